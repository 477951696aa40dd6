"""What a layout would be if its last coordinate were the vertical, and whether the times bear that out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey.geometry import STEEPEST_GROUND, distinct_rows, distinct_sensors, offsets, top_sensors
from ftt_dolfinx.survey.screening import SAME_PLACE
from ftt_dolfinx.survey.survey import Survey

_MOST_RAYS = 2000  # enough to judge a layout by
_SHALLOW = 0.05  # of the layout's size: how deep a shot may be buried on a surface line
_DETOUR, _DETOUR_SHARE = 1.08, 0.05  # rays cross the air if this share of them is this much longer under it
_FAR_GAIN = 1.5  # of far over near velocity along the time curve, from which waves dive


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The distinct sensors, and a sample of the rays. `times` is NaN for a pick that is not usable."""

    sensors: Floats
    sources: Floats
    receivers: Floats
    times: Floats

    @classmethod
    def of(cls, survey: Survey) -> "Arrangement":
        rows = np.flatnonzero(offsets(survey.sources, survey.receivers) >= SAME_PLACE)
        rows = rows[survey.usable[rows]] if survey.usable.any() else rows
        sensors = distinct_sensors(survey.sources[rows], survey.receivers[rows])
        if len(rows) > _MOST_RAYS:
            rows = np.random.default_rng(0).choice(rows, _MOST_RAYS, replace=False)
        if len(sensors) > 2 * _MOST_RAYS:
            sensors = distinct_sensors(survey.sources[rows], survey.receivers[rows])
        times = np.where(survey.usable, survey.times, np.nan)
        return cls(sensors, survey.sources[rows], survey.receivers[rows], times[rows])

    @cached_property
    def ground(self) -> Floats:
        """The sensors that would stand on the surface of a section, from left to right."""
        return self.sensors[top_sensors(self.sensors)]

    @cached_property
    def is_buried(self) -> Bools:
        depths = np.interp(self.sensors[:, 0], *self.ground.T) - self.sensors[:, 1]
        return depths > _SHALLOW * np.ptp(self.sensors, axis=0).max()

    @property
    def is_profile(self) -> bool:
        """Whether the sensors could be a line on the ground."""
        width, height = np.ptp(self.sensors, axis=0)
        return bool(height < width and not self.is_buried.any())

    @property
    def has_boreholes(self) -> bool:
        """Whether many sensors have their nearest neighbour steeply above or below them."""
        steps = self._steps_to_neighbours[:, 0]
        is_steep = np.abs(steps[:, -1]) > 3 * np.linalg.norm(steps[:, :-1], axis=1)
        # Round a ring a fifth of the steps are that steep.
        return bool(is_steep.sum() >= 4 and is_steep.mean() >= 0.3 and not is_ring(self.sensors))

    @property
    def has_overhang(self) -> bool:
        """Whether a row of sensors runs beneath others, as no line on the ground and no borehole does."""
        run, rise = np.abs(self._steps_to_neighbours).T
        distances = np.hypot(run, rise)
        in_a_row = ((distances < 1.2 * distances[0]) & (rise < STEEPEST_GROUND * run)).any(axis=0)
        return bool((self.is_buried & in_a_row).mean() > 0.15)

    @property
    def is_surface_array(self) -> bool:
        """Whether sensors that are level in x and y stand on the ground, and not round it."""
        return self._waves_dive and not is_ring(self.sensors[:, :2])

    @property
    def _waves_dive(self) -> bool:
        """Whether the time curve flattens with offset, as over ground that is faster at depth."""
        sound = np.isfinite(self.times)
        distances, times = offsets(self.sources, self.receivers)[sound], self.times[sound]
        if len(times) < 20:
            return False
        groups = np.array_split(np.argsort(distances), 10)
        (d0, t0), (d1, t1), (d2, t2), (d3, t3) = (
            (np.median(distances[groups[k]]), np.median(times[groups[k]])) for k in (0, 2, 5, 9)
        )
        spans_offsets = d0 < d1 and d2 < d3 and 4 * d0 < d3
        return bool(spans_offsets and t3 > t2 and (t1 - t0) / (d1 - d0) > _FAR_GAIN * (t3 - t2) / (d3 - d2))

    @cached_property
    def misfit_through_air(self) -> float | None:
        """How well straight rays explain the times, as a share of the misfit of paths under the ground.

        None if few rays would cross the air, and 1 if there are no times to tell.
        """
        straight, below = offsets(self.sources, self.receivers), self._paths_below_ground()
        if (below > _DETOUR * straight).mean() < _DETOUR_SHARE:
            return None
        sound = np.isfinite(self.times)
        shot = distinct_rows(self.sources[sound])[1]
        if sound.sum() < len(set(shot)) + 10 or not np.ptp(self.times[sound]):
            return 1.0
        direct, round_about = (_misfit(each[sound], self.times[sound], shot) for each in (straight, below))
        return direct / round_about if round_about else 1.0

    def _paths_below_ground(self) -> Floats:
        """Each ray's length by way of the one point of the surface that forces the longest detour."""
        lengths = offsets(self.sources, self.receivers)
        steps = self.receivers - self.sources
        for point in self.ground:
            before, after = point - self.sources, self.receivers - point
            is_between = before[:, 0] * after[:, 0] > 0
            is_under = (steps[:, 0] * before[:, 1] - steps[:, 1] * before[:, 0]) * steps[:, 0] < 0
            detours = np.hypot(*before.T) + np.hypot(*after.T)
            lengths = np.where(is_between & is_under, np.maximum(lengths, detours), lengths)
        return lengths

    @cached_property
    def _steps_to_neighbours(self) -> Floats:
        """(sensors, 3, axes) from each sensor to its nearest three."""
        from scipy.spatial import KDTree  # Slow to import, and seldom needed.

        neighbours = KDTree(self.sensors).query(self.sensors, k=[2, 3, 4])[1]
        return self.sensors[neighbours] - self.sensors[:, None]


def is_ring(sensors: Floats) -> bool:
    """Whether sensors in a plane stand on all four sides of ground that holds none."""
    extent = np.ptp(sensors, axis=0)
    # Bumpy ground reaches all four sides of its box too, but none of its sensors is under another.
    if sensors.shape[1] != 2 or extent.min() <= 0.1 * extent.max() or top_sensors(sensors).mean() > 0.8:
        return False
    spots = 2 * (sensors - sensors.min(axis=0)) / extent - 1
    is_central = np.abs(spots) < 0.75
    sides = [(sign * spots[:, axis] > 0.7) & is_central[:, 1 - axis] for axis in (0, 1) for sign in (-1, 1)]
    return all(side.any() for side in sides) and not (np.abs(spots) < 0.4).all(axis=1).any()


def _misfit(lengths: Floats, times: Floats, shot: Ints) -> float:
    """The mean residual about a smooth curve of time against length, with a delay for each shot."""
    columns = np.column_stack([lengths, np.sqrt(lengths), times])
    means = np.column_stack([np.bincount(shot, column) for column in columns.T]) / np.bincount(shot)[:, None]
    columns -= means[shot]
    curve, centred = columns[:, :2], columns[:, 2]
    return float(np.abs(centred - curve @ np.linalg.lstsq(curve, centred)[0]).mean())
