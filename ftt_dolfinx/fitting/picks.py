"""A survey's usable picks in scaled variables and in a fixed order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.noise import Covariance
from ftt_dolfinx.ground.delays import Delays, Shifts
from ftt_dolfinx.settings import Settings, error_model
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, offsets, usual_gap
from ftt_dolfinx.survey.time_zero import TimeZero

_FEWEST_PICKS = 6
# With no errors stated, these shares of the median time and of each time; only their ratio steers the fit.
_ASSUMED_ERROR = (0.015, 0.005)
BY_PICK = ("sources", "receivers", "times", "errors", "rows", "lateness", "readings", "aside")
_EARLIEST = 0.01  # of the median time: what is left of a mispick that came before its late trigger


@dataclass(frozen=True, eq=False)
class LocalPicks:
    """A survey's usable picks in local units, in which slowness is near 1.

    Lengths are in the frame's local unit, and times in `time_unit` seconds.

    The values are rounded, far below any error, and sorted. The same survey shuffled, in other units
    or far from the origin then gives the very same numbers, and so the same model.

    The `times` and the zero-offset `readings` of their shots count from the shot, as each trigger's clear
    `lateness` has been taken off them. `TimeZero` describes those, and `aside`.
    """

    sources: Floats
    receivers: Floats
    times: Floats
    errors: Floats
    rows: Ints  # in the survey
    time_unit: float
    velocity_unit: float  # m/s
    errors_stated: bool
    lateness: Floats
    readings: Floats
    aside: Floats

    @classmethod
    def of(
        cls,
        survey: Survey,
        frame: Frame,
        given_errors: tuple[float, float] | None = None,
        time_unit: float | None = None,
        with_delays: bool = False,
    ) -> LocalPicks:
        """A survey's usable picks. The zero-offset picks are read only `with_delays`.

        `given_errors`, an absolute error in seconds and a relative one, replace any that the survey states.
        """
        rows = np.flatnonzero(survey.usable)
        sources, receivers = frame.local_ends(survey, rows)
        apart = (sources != receivers).any(axis=1)
        rows = rows[apart]
        sources = sources[apart]
        receivers = receivers[apart]
        if len(rows) < _FEWEST_PICKS:
            raise InputError(
                f"{survey.name} has {len(rows)} usable picks, and an inversion needs {_FEWEST_PICKS}. "
                "`ftt check` shows which were left out and why"
            )
        zero = TimeZero.of(survey) if with_delays else TimeZero.unread(len(survey))
        times = (survey.times - zero.lateness)[rows]
        times = np.where(times > 0, times, _EARLIEST * np.median(survey.times[rows]))
        unit = time_unit or float(np.median(times / offsets(sources, receivers)))
        if given_errors is not None:
            errors = given_errors[0] + given_errors[1] * times
        elif survey.errors is not None:
            errors = survey.errors[rows]
        else:
            errors = _ASSUMED_ERROR[0] * np.median(times) + _ASSUMED_ERROR[1] * times
        times = rounded(times / unit)
        errors = rounded(errors / unit)
        order = np.lexsort((errors, times, *receivers.T[::-1], *sources.T[::-1]))
        return cls(
            sources[order],
            receivers[order],
            times[order],
            errors[order],
            rows[order],
            unit,
            frame.scale / unit,
            given_errors is not None or survey.errors is not None,
            rounded(zero.lateness / unit)[rows[order]],
            rounded((zero.readings - zero.lateness) / unit)[rows[order]],
            rounded(np.full(len(rows), zero.aside / unit)),
        )

    @classmethod
    def of_each(
        cls, surveys: Sequence[Survey], frame: Frame, settings: Settings, with_delays: bool
    ) -> list[LocalPicks]:
        """The picks of each survey, all in the first one's unit of time."""
        errors = error_model(settings.error, surveys[0].time_unit) if settings.error else None
        first = cls.of(surveys[0], frame, errors, with_delays=with_delays)
        return [first, *(cls.of(each, frame, errors, first.time_unit, with_delays) for each in surveys[1:])]

    def __len__(self) -> int:
        return len(self.times)

    def resampled(self, random: np.random.Generator) -> LocalPicks:
        """A random half of the picks.

        Fits to such halves scatter as a bootstrap's do, and no pick counts twice as evidence.
        """
        return self.chosen(np.sort(random.permutation(len(self))[: max(len(self) // 2, _FEWEST_PICKS)]))

    def chosen(self, picks: Ints) -> LocalPicks:
        """A copy with only the picks that have these indices."""
        return replace(self, **{name: getattr(self, name)[picks] for name in BY_PICK})

    @property
    def distinct(self) -> float:
        """How many picks there are, if those that repeat an earlier survey are not counted."""
        return len(self)

    @property
    def batches(self) -> list[Ints]:
        """The indices of each set of picks that were shot together."""
        return [np.arange(len(self))]

    def covariance(self) -> Covariance:
        return Covariance.of(self.sources, self.receivers, self.times)

    def delays(self, shifts: Callable[[Floats, Floats], Shifts | None]) -> Delays:
        """A held delay for each sensor. `shifts` gives the sensors' shifts, for any sources and receivers."""
        ends = self.sources, self.receivers
        return Delays.none(*ends, float(np.median(self.times)), shifts(*ends))

    @property
    def sensor_spacing(self) -> float:
        """The typical gap between neighbours, among the sources or the receivers, whichever are closer."""
        gaps = [usual_gap(distinct_rows(points)[0]) for points in (self.sources, self.receivers)]
        # Dense sensors resolve no more than there are picks to resolve it with.
        return float(np.clip(min(gaps), 0.25 * len(self) ** (-1 / self.sources.shape[1]), 0.3))

    @cached_property
    def sensors(self) -> Floats:
        """The distinct places of the sources and the receivers, (sensors, axes)."""
        return distinct_sensors(self.sources, self.receivers)

    @cached_property
    def shot(self) -> Ints:
        """The index of each pick's source among the distinct sources, (picks,)."""
        return distinct_rows(self.sources)[1]


def rounded(values: ArrayLike) -> Floats:
    """The values rounded to single precision, as doubles."""
    return np.asarray(values, np.float32).astype(float)
