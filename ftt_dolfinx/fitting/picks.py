"""A survey's usable picks in scaled variables and in a fixed order."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, offsets, usual_gap

_FEWEST_PICKS = 6
# With no errors stated, these shares of the median time and of each time; only their ratio steers the fit.
_ASSUMED_ERROR = (0.015, 0.005)


@dataclass(frozen=True, eq=False)
class LocalPicks:
    """Lengths are in the frame's local unit and times in `time_unit` seconds, so that slowness is near 1.

    The values are rounded, far below any error, and sorted. The same survey shuffled, in other units
    or far from the origin then gives the very same numbers, and so the same model.
    """

    sources: Floats
    receivers: Floats
    times: Floats
    errors: Floats
    rows: Ints  # in the survey
    time_unit: float
    velocity_unit: float  # m/s
    errors_stated: bool

    @classmethod
    def of(cls, survey: Survey, frame: Frame, error_model: tuple[float, float] | None = None) -> LocalPicks:
        """`error_model` is an absolute error in seconds and a relative one; it replaces stated errors."""
        rows = np.flatnonzero(survey.usable)
        sources, receivers = frame.local_ends(survey, rows)
        apart = (sources != receivers).any(axis=1)
        rows, sources, receivers = rows[apart], sources[apart], receivers[apart]
        if len(rows) < _FEWEST_PICKS:
            raise InputError(
                f"{survey.name} has {len(rows)} usable picks, and an inversion needs {_FEWEST_PICKS}. "
                "`ftt check` shows which were left out and why"
            )
        times = survey.times[rows]
        unit = float(np.median(times / offsets(sources, receivers)))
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
        )

    def __len__(self) -> int:
        return len(self.times)

    def resampled(self, random: np.random.Generator) -> LocalPicks:
        """A random half. Fits to those scatter as a bootstrap's do, and no pick counts twice as evidence."""
        return self.chosen(np.sort(random.permutation(len(self))[: max(len(self) // 2, _FEWEST_PICKS)]))

    def chosen(self, picks: Ints) -> LocalPicks:
        names = ("sources", "receivers", "times", "errors", "rows")
        return replace(self, **{name: getattr(self, name)[picks] for name in names})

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
