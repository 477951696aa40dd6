"""Times added to the picks outside the ground: a common time zero, a delay at each sensor, and its shift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.ground.priors import DELAY, SHIFT, TIME_ZERO, WANDER, WANDER_KNOTS, Block
from ftt_dolfinx.survey.geometry import distinct_rows, index_sensors, offsets
from ftt_dolfinx.survey.wells import tube_numbers

ZERO, SOURCES, RECEIVERS, SHIFTS = KINDS = range(4)
_LEAST_SHARE = 0.1  # of a traveltime, that an early trigger leaves of it


@dataclass(frozen=True, eq=False)
class Delays:
    """`design` (picks, delays) adds each pick's. Each `kind` of delay has its own standard deviation.

    No sensor is just where it was noted, so a ring and a pile have shifts too, as the time that a wave takes
    to cover them.
    """

    design: sparse.csr_array
    kind: Ints
    block: Block

    @classmethod
    def none(
        cls, sources: Floats, receivers: Floats, typical_time: float = 1.0, subject: str = "ground"
    ) -> Delays:
        """A delay of zero for each distinct end of these picks."""
        (shots, shot), (stations, station) = distinct_rows(sources), distinct_rows(receivers)
        columns = np.column_stack([0 * shot, 1 + shot, 1 + len(shots) + station]).ravel()
        design = sparse.csr_array((np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 3)))
        of_shifts, of_kind = design[:, :0], SHIFT
        if subject == "pile":
            of_shifts, of_kind = _wander(sources, receivers), WANDER
        elif subject != "ground":
            of_shifts = _shifts(sources, receivers)
        kind = np.repeat(KINDS, [1, len(shots), len(stations), of_shifts.shape[1]])
        patterns = typical_time**2 * (kind == np.array(KINDS)[:, None])
        block = Block.of(patterns, TIME_ZERO, DELAY, DELAY, of_kind)
        return cls(sparse.hstack([design, of_shifts], format="csr"), kind, block)

    def with_later(self, later: Sequence[Delays]) -> Delays:
        """These, which all visits share, and each later visit's own on top of them. Those picks come last.

        The later visits' kinds follow the usual ones, and their time zero is as free as a trigger.
        """
        if not later:
            return self
        own = sparse.block_diag([each.design for each in later], "csr")
        own = sparse.vstack([sparse.csr_array((self.design.shape[0] - own.shape[0], own.shape[1])), own])
        patterns = diagonal_of(self.block.patterns, np.hstack([each.block.patterns for each in later]))
        hyperpriors = np.vstack([self.block.hyperpriors, DELAY, self.block.hyperpriors[1:]])
        return Delays(
            sparse.hstack([self.design, own], format="csr"),
            np.concatenate([self.kind, *(len(KINDS) + each.kind for each in later)]),
            Block(np.zeros(patterns.shape[1]), np.zeros(len(patterns)), patterns, hyperpriors),
        )

    def by_pick(self, kinds: Sequence[int] = KINDS) -> Floats:
        """The sum of each pick's delays of these kinds, a later visit's own among them."""
        is_wanted = np.array([kind in kinds for kind in KINDS])
        return self.design @ (self.block.values * is_wanted[self.kind % len(KINDS)])


def _shifts(sources: Floats, receivers: Floats) -> sparse.csr_array:
    """How much longer each straight ray gets as each sensor moves round the ring."""
    sensors, *ends = index_sensors(sources, receivers)
    spokes = (sensors - sensors.mean(axis=0))[:, :2]
    tangents = spokes[:, ::-1] * [-1, 1] / (np.linalg.norm(spokes, axis=1, keepdims=True) + 1e-12)
    along = (receivers - sources)[:, :2] / offsets(sources, receivers)[:, None]
    entries = np.column_stack([(along * tangents[end]).sum(axis=1) for end in ends]) * [-1, 1]
    layout = np.column_stack(ends).ravel(), 2 * np.arange(len(sources) + 1)
    return sparse.csr_array((entries.ravel(), *layout))


def _wander(sources: Floats, receivers: Floats) -> sparse.csr_array:
    """The same for the distance between each pair of tubes, which is linear in depth between a few knots."""
    sensors, *ends = index_sensors(sources, receivers)
    tube = tube_numbers(sensors)
    # Checkpoints hold the pairs in the order of their tubes' places, to a quarter of the pile's width.
    plans = sensors[np.unique(tube, return_index=True)[1], :-1]
    places = np.rint(4 * plans / np.ptp(sensors[:, :-1], axis=0).max())
    tubes = distinct_rows(np.column_stack([places, np.arange(len(places))]))[1][tube[np.array(ends)]]
    pair, heights = distinct_rows(np.sort(tubes, axis=0).T * 1.0)[1], (sources + receivers)[:, -1] / 2
    hats = np.maximum(1 - np.abs((WANDER_KNOTS - 1) * heights[:, None] - np.arange(WANDER_KNOTS)), 0)
    columns = WANDER_KNOTS * pair[:, None] + np.arange(WANDER_KNOTS)
    return sparse.csr_array((hats.ravel(), columns.ravel(), WANDER_KNOTS * np.arange(len(pair) + 1)))


def delayed(times: Floats, delays: Floats) -> Floats:
    """The predicted picks. However early a sensor, a wave is not picked before it has set out."""
    return np.maximum(times + delays, _LEAST_SHARE * times)
