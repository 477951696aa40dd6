"""What the zero-offset picks say of each shot's trigger, with no model of the ground.

Such a pick is the trigger's delay, and the time that the wave took if the shot stood a little aside.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey.geometry import distinct_rows, offsets, rows_by_label
from ftt_dolfinx.survey.screening import ZERO_OFFSET
from ftt_dolfinx.survey.survey import Survey

_ASIDE = (1.2, 0.25)  # how far aside a shot may stand: metres or, if more, a share of the next offset
_ERROR = 0.03  # of the median time: the error of a poor pick
_CLEAR = 3.0  # such errors
_UNLIKE = 2.0  # the factor by which the slowness up to the next receiver may differ from its median


@dataclass(frozen=True, eq=False)
class TimeZero:
    """All times are in seconds.

    Attributes:
        is_read: (picks,) True for the zero-offset picks that are taken as data.
        is_placeholder: (picks,) True for those that seem to stand for no pick.
        readings: (picks,) the zero-offset time of each pick's shot, or NaN.
        lateness: (picks,) how late each pick's trigger clearly is; negative if early, and else zero.
        common: the lateness of all shots but those that have their own.
        aside: the most that a shot a little aside would add to a reading.
    """

    is_read: Bools
    is_placeholder: Bools
    readings: Floats
    lateness: Floats
    common: float = 0.0
    aside: float = 0.0

    @classmethod
    def unread(cls, count: int) -> TimeZero:
        """For so many picks, none of which tells the time zero."""
        return cls(np.zeros(count, bool), np.zeros(count, bool), np.full(count, np.nan), np.zeros(count))

    @classmethod
    def of(cls, survey: Survey) -> TimeZero:
        times = survey.times
        is_zero = (survey.left_out == ZERO_OFFSET) & np.isfinite(times)
        is_placeholder = _placeholders(times, is_zero)
        unread = replace(cls.unread(len(survey)), is_placeholder=is_placeholder)
        if not (is_zero & ~is_placeholder).any():
            return unread
        shot = distinct_rows(survey.sources)[1]
        next_offsets, next_times = _next_picks(survey, shot)
        # A trigger moves the next pick too, which a mispick does not.
        slowness = (next_times[shot] - times) / next_offsets[shot]
        if not (is_read := is_zero & ~is_placeholder & (slowness > 0)).any():
            return unread
        ratios = slowness / np.quantile(slowness[is_read], 0.5, method="lower")
        is_read &= (ratios > 1 / _UNLIKE) & (ratios < _UNLIKE)
        if 2 * is_read.sum() < np.sum(is_zero & ~is_placeholder & np.isfinite(slowness)):
            return unread  # the few that suit may do so by chance
        readings = np.full(len(next_times), np.nan)
        for each in np.unique(shot[is_read]):
            readings[each] = np.median(times[is_read & (shot == each)])

        has_one = np.isfinite(readings)
        usual = float(np.median(readings[has_one]))
        offset = float(np.median(next_offsets[has_one]))
        rise = float(np.median((next_times - readings)[has_one]))
        error = _CLEAR * _ERROR * abs(float(np.median(times[survey.usable])) - usual)
        margin = error / np.sqrt(has_one.sum())
        share = min(max(_ASIDE[0] / offset, _ASIDE[1]), 1.0)
        aside = share * rise / (np.hypot(1, share) - share)  # as the next receiver is further off then too
        is_off = not -margin <= usual <= max(aside, margin)
        # The other shots cannot share a time zero that comes after their picks.
        is_shared = np.sum(next_times[~has_one] <= usual) < has_one.sum()
        common = usual if is_off and is_shared else 0.0
        own = readings - (0.0 if is_off else usual)
        lateness = np.where(np.abs(own - common) > share * rise + error, own, common)
        aside = share * rise if is_off else aside
        return cls(is_read, is_placeholder, readings[shot], lateness[shot], common, float(aside))


def _placeholders(times: Floats, is_zero: Bools) -> Bools:
    """A time that is not positive, and is the very same in most zero-offset picks, was not measured."""
    values, counts = np.unique(times[is_zero & (times <= 0)], return_counts=True)
    return is_zero & np.isin(times, values[2 * counts > is_zero.sum()])


def _next_picks(survey: Survey, shot: Ints) -> tuple[Floats, Floats]:
    """The offset and the time of each shot's nearest usable pick; NaN for a shot with none."""
    distances = np.where(survey.usable, offsets(survey.sources, survey.receivers), np.inf)
    nearest = np.array([rows[distances[rows].argmin()] for rows in rows_by_label(shot)])
    next_offsets, next_times = np.where(survey.usable, [distances, survey.times], np.nan)[:, nearest]
    return next_offsets, next_times
