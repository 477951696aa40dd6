"""Times added to the picks outside the ground: a common time zero, a delay at each sensor, and its shift."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.ground.priors import DELAY, SHIFT, TIME_ZERO, Block
from ftt_dolfinx.survey.geometry import distinct_rows, index_sensors, offsets

ZERO, SOURCES, RECEIVERS, SHIFTS = KINDS = range(4)
_LEAST_SHARE = 0.1  # of a traveltime, that an early trigger leaves of it


@dataclass(frozen=True, eq=False)
class Delays:
    """`design` (picks, delays) adds each pick's. Each `kind` of delay has its own standard deviation.

    `places` are the sensors' positions, with NaN for the time zero. Round a ring each sensor also has a
    shift along the rim, as the time that a wave takes to cover it. No tape measure is exact.
    """

    design: sparse.csr_array
    kind: Ints
    places: Floats
    block: Block

    @classmethod
    def none(
        cls, sources: Floats, receivers: Floats, typical_time: float = 1.0, ring: bool = False
    ) -> Delays:
        """A delay of zero for each distinct end of these picks."""
        (shots, shot), (stations, station) = distinct_rows(sources), distinct_rows(receivers)
        columns = np.column_stack([0 * shot, 1 + shot, 1 + len(shots) + station]).ravel()
        design = sparse.csr_array((np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 3)))
        sensors, of_shifts = _shifts(sources, receivers) if ring else (shots[:0], design[:, :0])
        kind = np.repeat(KINDS, [1, len(shots), len(stations), len(sensors)])
        places = np.vstack([np.full_like(shots[:1], np.nan), shots, stations, sensors])
        patterns = typical_time**2 * (kind == np.array(KINDS)[:, None])
        block = Block.of(patterns, TIME_ZERO, DELAY, DELAY, SHIFT)
        return cls(sparse.hstack([design, of_shifts], format="csr"), kind, places, block)

    def by_pick(self, with_shifts: bool = True) -> Floats:
        return self.design @ (self.block.values * (with_shifts | (self.kind != SHIFTS)))


def _shifts(sources: Floats, receivers: Floats) -> tuple[Floats, sparse.csr_array]:
    """The sensors, and how much longer each straight ray gets as one of them moves round their middle."""
    sensors, *ends = index_sensors(sources, receivers)
    spokes = (sensors - sensors.mean(axis=0))[:, :2]
    tangents = spokes[:, ::-1] * [-1, 1] / (np.linalg.norm(spokes, axis=1, keepdims=True) + 1e-12)
    along = (receivers - sources)[:, :2] / offsets(sources, receivers)[:, None]
    entries = np.column_stack([(along * tangents[end]).sum(axis=1) for end in ends]) * [-1, 1]
    layout = np.column_stack(ends).ravel(), 2 * np.arange(len(sources) + 1)
    return sensors, sparse.csr_array((entries.ravel(), *layout))


def delayed(times: Floats, delays: Floats) -> Floats:
    """The predicted picks. However early a sensor, a wave is not picked before it has set out."""
    return np.maximum(times + delays, _LEAST_SHARE * times)
