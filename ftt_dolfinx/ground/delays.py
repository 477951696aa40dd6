"""Times added to the picks outside the ground: a common time zero, and a delay at each sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.ground.priors import DELAY, TIME_ZERO, Block
from ftt_dolfinx.survey.geometry import distinct_rows

ZERO, SOURCES, RECEIVERS = KINDS = range(3)
_LEAST_SHARE = 0.1  # of a traveltime, that an early trigger leaves of it


@dataclass(frozen=True, eq=False)
class Delays:
    """`design` (picks, delays) adds each pick's. Each `kind` of delay has its own standard deviation.

    `places` are the sensors' positions, with NaN for the time zero.
    """

    design: sparse.csr_array
    kind: Ints
    places: Floats
    block: Block

    @classmethod
    def none(cls, sources: Floats, receivers: Floats, typical_time: float = 1.0) -> Delays:
        """A delay of zero for each distinct end of these picks."""
        (shots, shot), (stations, station) = distinct_rows(sources), distinct_rows(receivers)
        kind = np.repeat(KINDS, [1, len(shots), len(stations)])
        columns = np.column_stack([0 * shot, 1 + shot, 1 + len(shots) + station]).ravel()
        starts = np.arange(0, len(columns) + 1, len(KINDS))
        design = sparse.csr_array((np.ones(len(columns)), columns, starts))
        places = np.vstack([np.full_like(shots[:1], np.nan), shots, stations])
        patterns = typical_time**2 * (kind == np.array(KINDS)[:, None])
        return cls(design, kind, places, Block.of(patterns, TIME_ZERO, DELAY, DELAY))

    @property
    def of_picks(self) -> Ints:
        """Which delays each pick has, (picks, kinds)."""
        return self.design.indices.reshape(-1, len(KINDS))

    def by_pick(self) -> Floats:
        return self.design @ self.block.values


def delayed(times: Floats, delays: Floats) -> Floats:
    """The predicted picks. However early a sensor, a wave is not picked before it has set out."""
    return np.maximum(times + delays, _LEAST_SHARE * times)
