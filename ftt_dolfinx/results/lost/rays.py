"""The rays that a crew set out to time, and which of them have no arrival."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import are_shared, distinct_rows, index_sensors, offsets, rows_by_label
from ftt_dolfinx.survey.screening import BAD_TIME, MARKED_INVALID, NO_TIME, SAME_PLACE
from ftt_dolfinx.survey.wells import find_wells, tube_numbers

_GAP = 1.75  # usual steps between two levels of a log, from which a level is absent
_STEPS_BESIDE = 5  # to each side of a gap, that give the usual step
_ACROSS = -0.2  # the greatest cosine between the ways to two receivers that are on either side of a third
_SPARSE = 10  # pairs of a source and a receiver for each ray, beyond which a survey has no plan to fill
_SHORTER = 0.99  # than another ray, beyond rounding


@dataclass(frozen=True, eq=False)
class Rays:
    """Each pair of sensors once, however often and whichever way it was shot.

    Attributes:
        sources, receivers: (n, 2 or 3) metres, in model coordinates.
        is_lost: (n,) True where no pick of the pair has a time.
        is_absent: (n,) True for a lost ray that has no row in the survey.
    """

    sources: Floats
    receivers: Floats
    is_lost: Bools
    is_absent: Bools

    @classmethod
    def noted(cls, survey: Survey, frame: Frame) -> Rays:
        """The rays of the survey's rows. A time that is empty, not positive or marked invalid is lost."""
        sources, receivers = frame.to_model(survey.sources), frame.to_model(survey.receivers)
        rows = np.flatnonzero(offsets(sources, receivers) >= SAME_PLACE)
        is_heard = ~np.isin(survey.left_out[rows], [NO_TIME, BAD_TIME, MARKED_INVALID])
        _, *ends = index_sensors(sources[rows], receivers[rows])
        pair = distinct_rows(np.sort(ends, axis=0).T * 1.0)[1]
        first = rows[np.unique(pair, return_index=True)[1]]
        is_lost = np.bincount(pair, is_heard) == 0
        return cls(sources[first], receivers[first], is_lost, np.zeros(len(first), bool))

    @property
    def lengths(self) -> Floats:
        return offsets(self.sources, self.receivers)

    @property
    def heights(self) -> Floats:
        """The elevation of each ray's middle."""
        return (self.sources + self.receivers)[:, -1] / 2

    def with_absent(self, sources: Floats, receivers: Floats) -> Rays:
        added = np.ones(len(sources), bool)
        return Rays(
            np.vstack([self.sources, sources]),
            np.vstack([self.receivers, receivers]),
            np.append(self.is_lost, added),
            np.append(self.is_absent, added),
        )


def tubes_by_ray(rays: Rays) -> Ints:
    """The numbers (rays, 2) of the tubes at each ray's source and receiver."""
    sensors, *ends = index_sensors(rays.sources, rays.receivers)
    return tube_numbers(sensors)[np.transpose(ends)]


def with_skipped_levels(rays: Rays) -> tuple[Rays, Ints]:
    """A pile's rays with the levels that are absent within a pair's log, and each ray's two tubes, sorted."""
    tubes, heights = tubes_by_ray(rays), rays.heights
    ends = np.stack([rays.sources, rays.receivers], axis=1)
    ends = np.take_along_axis(ends, np.argsort(tubes, axis=1)[..., None], axis=1)
    tubes = np.sort(tubes, axis=1)
    added, beside = [ends[:0]], list[int]()
    for rows in rows_by_label(distinct_rows(tubes * 1.0)[1]):
        levels = rows[np.unique(heights[rows].round(3), return_index=True)[1]]
        steps = np.diff(heights[levels])
        for gap in np.flatnonzero(steps > _GAP * np.median(steps)) if len(steps) > 1 else ():
            # The longer of the two sides' steps counts, since a log may be finer in one part.
            sides = steps[:gap][-_STEPS_BESIDE:], steps[gap + 1 :][:_STEPS_BESIDE]
            count = steps[gap] / max(np.median(side) for side in sides if len(side))
            if count > _GAP:
                below, above = ends[levels[[gap, gap + 1]]]
                added.append(np.linspace(below, above, round(float(count)) + 1)[1:-1])
                beside += [levels[gap]] * len(added[-1])
    absent = np.concatenate(added)
    return rays.with_absent(absent[:, 0], absent[:, 1]), np.vstack([tubes, tubes[beside]])


def with_skipped_pairs(rays: Rays, frame: Frame, is_ring: bool) -> Rays:
    """These rays, and those that are absent from within a source's fan, as an empty cell of a matrix is.

    A pair beyond a fan's edge may never have been shot, so it tells nothing.
    """
    sensors, source, receiver = index_sensors(rays.sources, rays.receivers)
    if are_shared(rays.sources, rays.receivers):
        source, receiver = np.append(source, receiver), np.append(receiver, source)
    shots, stations = np.unique(source), np.unique(receiver)
    if len(shots) * len(stations) > _SPARSE * len(source):
        return rays
    well = np.full(len(sensors), -1)
    for number, own in enumerate([] if is_ring else find_wells(frame, sensors)):
        well[own] = number
    # Nobody leaves out the longest rays of a ring by choice.
    longest = rays.lengths.max() / _SHORTER if is_ring and frame.dimension == 2 else np.inf
    within, beyond = [], []
    for shot in shots:
        noted = np.union1d(receiver[source == shot], source[receiver == shot])
        lengths = np.linalg.norm(sensors - sensors[shot], axis=1)
        others = np.setdiff1d(stations, noted)
        others = others[(lengths[others] > _SHORTER * lengths[noted].min())]
        others = others[np.isin(well[others], well[noted])]
        within += [(shot, each) for each in others[_is_between(sensors[others], sensors[noted])]]
        beyond += [(shot, each) for each in others[lengths[others] > longest]]
    # Where most pairs are absent, that was the plan.
    pairs = np.array(beyond + within * (len(within) < len(source)), int).reshape(-1, 2)
    pairs = pairs[np.unique(np.sort(pairs, axis=1), axis=0, return_index=True)[1]]
    return rays.with_absent(sensors[pairs[:, 0]], sensors[pairs[:, 1]])


def _is_between(points: Floats, others: Floats) -> Bools:
    """Whether each point has one of the `others` on the side away from the nearest of them."""
    distances = cdist(points, others)
    to_nearest = (others[distances.argmin(axis=1)] - points) / distances.min(axis=1, keepdims=True)
    along = to_nearest @ (others - others[0]).T - np.vecdot(to_nearest, points - others[0])[:, None]
    return (along < _ACROSS * distances).any(axis=1)
