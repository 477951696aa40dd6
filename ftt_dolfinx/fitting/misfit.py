"""The traveltime misfit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats


@dataclass(frozen=True, eq=False)
class Misfit:
    """Half the weighted sum of squared residuals.

    Weights are 1 / error^2 for picks; dense data on a boundary take `arc_lengths` as a factor.
    """

    observed: Floats
    weights: Floats

    def value(self, times: Floats) -> float:
        return 0.5 * float(self.weights @ (self.observed - times) ** 2)


def arc_lengths(curve: Floats, closed: bool) -> Floats:
    """The trapezoidal rule's weights for points in order along a curve."""
    sides = np.linalg.norm(np.roll(curve, -1, axis=0) - curve, axis=1)
    if not closed:
        sides[-1] = 0.0
    return 0.5 * (sides + np.roll(sides, 1))
