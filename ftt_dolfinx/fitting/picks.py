"""A survey's usable picks in scaled variables and in a fixed order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, offsets, usual_gap
from ftt_dolfinx.survey.time_zero import TimeZero

_FEWEST_PICKS = 6
# With no errors stated, these shares of the median time and of each time; only their ratio steers the fit.
_ASSUMED_ERROR = (0.015, 0.005)
_PUT_BACK = 0.3  # of the usual gap between sensors
_BY_PICK = ("sources", "receivers", "times", "errors", "rows", "visit", "lateness", "readings", "aside")
_EARLIEST = 0.01  # of the median time: what is left of a mispick that came before its late trigger


@dataclass(frozen=True, eq=False)
class LocalPicks:
    """Lengths are in the frame's local unit and times in `time_unit` seconds, so that slowness is near 1.

    The values are rounded, far below any error, and sorted. The same survey shuffled, in other units
    or far from the origin then gives the very same numbers, and so the same model. The picks of several
    visits to the same ground follow one another, and `visit` counts those from 0.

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
    visit: Ints
    lateness: Floats
    readings: Floats
    aside: Floats

    @classmethod
    def of(
        cls,
        survey: Survey,
        frame: Frame,
        error_model: tuple[float, float] | None = None,
        time_unit: float | None = None,
        with_delays: bool = False,
    ) -> LocalPicks:
        """`error_model` is an absolute error in seconds and a relative one; it replaces stated errors.

        The zero-offset picks are read only `with_delays`.
        """
        rows = np.flatnonzero(survey.usable)
        sources, receivers = frame.local_ends(survey, rows)
        apart = (sources != receivers).any(axis=1)
        rows, sources, receivers = rows[apart], sources[apart], receivers[apart]
        if len(rows) < _FEWEST_PICKS:
            raise InputError(
                f"{survey.name} has {len(rows)} usable picks, and an inversion needs {_FEWEST_PICKS}. "
                "`ftt check` shows which were left out and why"
            )
        zero = TimeZero.of(survey) if with_delays else TimeZero.unread(len(survey))
        times = (survey.times - zero.lateness)[rows]
        times = np.where(times > 0, times, _EARLIEST * np.median(survey.times[rows]))
        unit = time_unit or float(np.median(times / offsets(sources, receivers)))
        if error_model is not None:
            errors = error_model[0] + error_model[1] * times
        elif survey.errors is not None:
            errors = survey.errors[rows]
        else:
            errors = _ASSUMED_ERROR[0] * np.median(times) + _ASSUMED_ERROR[1] * times
        times, errors = rounded(times / unit), rounded(errors / unit)
        order = np.lexsort((errors, times, *receivers.T[::-1], *sources.T[::-1]))
        return cls(
            sources[order],
            receivers[order],
            times[order],
            errors[order],
            rows[order],
            unit,
            frame.scale / unit,
            error_model is not None or survey.errors is not None,
            np.zeros(len(rows), int),
            rounded(zero.lateness / unit)[rows[order]],
            rounded((zero.readings - zero.lateness) / unit)[rows[order]],
            rounded(np.full(len(rows), zero.aside / unit)),
        )

    def followed_by(self, later: Sequence[LocalPicks]) -> LocalPicks:
        """With the picks of later visits, which have the same frame and unit of time."""
        parts = [self, *later]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in parts]) for name in _BY_PICK
        }
        arrays["visit"] = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        return replace(self, **arrays)

    def __len__(self) -> int:
        return len(self.times)

    def resampled(self, random: np.random.Generator) -> LocalPicks:
        """A random half. Fits to those scatter as a bootstrap's do, and no pick counts twice as evidence."""
        return self.chosen(np.sort(random.permutation(len(self))[: max(len(self) // 2, _FEWEST_PICKS)]))

    def chosen(self, picks: Ints) -> LocalPicks:
        return replace(self, **{name: getattr(self, name)[picks] for name in _BY_PICK})

    def of_visit(self, visit: int) -> LocalPicks:
        return self.chosen(np.flatnonzero(self.visit == visit))

    @property
    def per_visit(self) -> float:
        return len(self) / (1 + int(self.visit[-1]))

    @cached_property
    def first_places(self) -> tuple[Floats, Floats]:
        """The sources and the receivers, with any that was put back near a first sensor moved onto it."""
        if not self.visit[-1]:
            return self.sources, self.receivers
        first = self.of_visit(0)
        ends = np.array([self.sources, self.receivers])
        apart, nearest = KDTree(first.sensors).query(ends)
        is_back = apart < _PUT_BACK * usual_gap(first.sensors)
        sources, receivers = np.where(is_back[..., None], first.sensors[nearest], ends)
        is_apart = (sources != receivers).any(axis=1, keepdims=True)
        return np.where(is_apart, sources, self.sources), np.where(is_apart, receivers, self.receivers)

    @property
    def sensor_spacing(self) -> float:
        """The typical gap between neighbours, among the sources or the receivers, whichever are closer."""
        gaps = [usual_gap(distinct_rows(points)[0]) for points in (self.sources, self.receivers)]
        # Dense sensors resolve no more than there are picks to resolve it with.
        return float(np.clip(min(gaps), 0.25 * len(self) ** (-1 / self.sources.shape[1]), 0.3))

    @cached_property
    def sensors(self) -> Floats:
        return distinct_sensors(self.sources, self.receivers)

    @cached_property
    def stations(self) -> Floats:
        """The sensors' distinct places in plan."""
        return distinct_rows(self.sensors[:, :-1])[0]

    @cached_property
    def shot(self) -> Ints:
        return distinct_rows(self.sources)[1]


def rounded(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float32).astype(float)
