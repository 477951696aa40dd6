"""Times added to the picks outside the ground: a common time zero, a delay at each sensor, and its shift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.ground.blocks import Block, Hyperprior
from ftt_dolfinx.ground.priors import DELAY, SHIFT, TIME_ZERO
from ftt_dolfinx.survey.geometry import distinct_rows

ZERO, SOURCES, RECEIVERS, SHIFTS = KINDS = range(4)
_LEAST_SHARE = 0.1  # of a traveltime, that an early trigger leaves of it


class Shifts(NamedTuple):
    """The ways in which sensors may stand off their noted places.

    `design` (picks, shifts) has how much longer each makes a ray. A shift counts as the time to cover it.
    """

    design: sparse.csr_array
    hyperprior: Hyperprior = SHIFT


@dataclass(frozen=True, eq=False)
class Delays:
    """The sensors' delays, as a block of values that add to the picks' times.

    `design` (picks, delays) adds up each pick's delays, and `kind` (delays,) has one of KINDS for each.

    The block's first standard deviations are those of the KINDS, in their order.
    """

    design: sparse.csr_array
    kind: Ints
    block: Block

    @classmethod
    def none(
        cls, sources: Floats, receivers: Floats, typical_time: float = 1.0, shifts: Shifts | None = None
    ) -> Delays:
        """Delays held at zero: a time zero, one for each distinct source and receiver, and any shifts."""
        shots, shot = distinct_rows(sources)
        stations, station = distinct_rows(receivers)
        columns = np.column_stack([0 * shot, 1 + shot, 1 + len(shots) + station]).ravel()
        design = sparse.csr_array((np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 3)))
        shifts = shifts or Shifts(design[:, :0])
        kind = np.repeat(KINDS, [1, len(shots), len(stations), shifts.design.shape[1]])
        patterns = typical_time**2 * (kind == np.array(KINDS)[:, None])
        block = Block.of(patterns, TIME_ZERO, DELAY, DELAY, shifts.hyperprior)
        return cls(sparse.hstack([design, shifts.design], format="csr"), kind, block)

    def with_block(self, block: Block) -> Delays:
        return replace(self, block=block)

    def by_pick(self, kinds: Sequence[int] = KINDS) -> Floats:
        """The sum of each pick's delays of these kinds, (picks,)."""
        is_wanted = np.array([kind in kinds for kind in KINDS])
        return self.design @ (self.block.values * is_wanted[self.kind])

    def derivative(self) -> sparse.csr_array:
        return self.design


def delayed(times: Floats, delays: Floats) -> Floats:
    """The predicted picks: traveltimes plus delays.

    However early a sensor, no wave is picked before it sets out.
    """
    return np.maximum(times + delays, _LEAST_SHARE * times)
