"""The traveltime misfit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.simulation import Simulation


@dataclass(frozen=True, eq=False)
class Misfit:
    """Half the weighted sum of squared residuals.

    Weights are 1 / error^2 for picks; dense data on a boundary take `arc_lengths` as a factor. With a
    finite `delay_stiffness` (1 / variance), the picks of each `shot` share the delay that suits them best.
    """

    observed: Floats
    weights: Floats
    shot: Ints | None = None
    delay_stiffness: float = np.inf

    def delays(self, times: Floats) -> Floats:
        """Each pick's source delay."""
        if self.shot is None or np.isinf(self.delay_stiffness):
            return np.zeros(len(times))
        pull = np.bincount(self.shot, self.weights * (self.observed - times))
        return (pull / (np.bincount(self.shot, self.weights) + self.delay_stiffness))[self.shot]

    def residuals(self, times: Floats) -> Floats:
        return self.observed - times - self.delays(times)

    def value(self, times: Floats) -> float:
        # At the best delays, this product includes their penalty.
        return 0.5 * float((self.weights * self.residuals(times)) @ (self.observed - times))

    def evaluate(self, simulation: Simulation, slowness: Floats) -> tuple[float, Floats, Floats]:
        """The value, its derivative by the grid's slowness, and the times."""
        times, gradient = simulation.gradient(slowness, self.observed, self.weights, self.delay_stiffness)
        return self.value(times), gradient, times

    def normal_equations(self, simulation: Simulation, slowness: Floats, changes: Floats) -> Floats:
        """[G r]^T W [G r]: G is the response to `changes` and r the residual."""

        def of_shot(picks: Ints, times: Floats, jacobian: Floats) -> Floats:
            rows, weights = np.column_stack([jacobian, self.observed[picks] - times]), self.weights[picks]
            mean = weights @ rows
            return (rows.T * weights) @ rows - np.outer(mean, mean / (weights.sum() + self.delay_stiffness))

        return simulation.linearise(slowness, changes, of_shot)


def arc_lengths(curve: Floats, closed: bool) -> Floats:
    """The trapezoidal rule's weights for points in order along a curve."""
    sides = np.linalg.norm(np.roll(curve, -1, axis=0) - curve, axis=1)
    if not closed:
        sides[-1] = 0.0
    return 0.5 * (sides + np.roll(sides, 1))
