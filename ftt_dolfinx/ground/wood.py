"""Wood: slower round the rings than across them, and fastest along the stem. Rot has no grain."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground import priors
from ftt_dolfinx.ground.priors import Spread

_CORE = 0.015  # of the stem's width: so near the pith, the grain has no direction


@dataclass(frozen=True)
class Wood:
    """The slowness is the radial one, and in 3D the stem is upright.

    The values are departures from the `expected` ones: the pith's two coordinates, the log of radial over
    tangential velocity and, in 3D, the log of that along the stem over the radial. Some may be `held`.
    """

    expected: tuple[float, ...]
    held: tuple[bool, ...]

    kind: ClassVar = "wood"
    spread: ClassVar = Spread(1.0, 1.0, 1.0)

    def variances(self) -> Floats:
        spreads = np.array([priors.PITH, priors.PITH, priors.GRAIN.spread, priors.STEM.spread])
        return np.where(self.held, 0.0, spreads[: len(self.held)] ** 2)

    def pith_and_log_ratios(self, values: Floats) -> tuple[Floats, Floats]:
        whole = values + self.expected
        round_rings = whole[2] if self.held[2] else priors.within_reach(whole[2])
        return whole[:2], np.append(round_rings, whole[3:])

    def excesses(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        pith, log_ratios = self.pith_and_log_ratios(values)
        x, y = (points[:, :2] - pith).T
        loss = np.expm1(-2 * log_ratios[0]) / (x * x + y * y + _CORE**2)
        xx, yy, xy = loss * y * y, loss * x * x, -loss * x * y
        if len(log_ratios) == 1:
            return np.array([xx, yy, xy]), np.zeros((3, 1))
        return np.array([xx, yy, np.expm1(2 * log_ratios[1]) + 0 * xy, xy, 0 * xy, 0 * xy]), np.zeros((6, 1))
