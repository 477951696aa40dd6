"""How well the picks are fitted, by pick and by sensor, in a readable unit of time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.results.user_units import shown_time_unit
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.units import SECONDS_IN

if TYPE_CHECKING:
    from ftt_dolfinx.results.record import Record


@dataclass(frozen=True, eq=False)
class SensorResiduals:
    """One entry for each sensor, in the order of their coordinates."""

    places: Floats
    picks: Ints
    mean: Floats
    deviation: Floats

    @classmethod
    def of(cls, ends: Floats, residuals: Floats) -> SensorResiduals:
        places, sensor = distinct_rows(ends)
        picks = np.bincount(sensor)
        mean = np.bincount(sensor, residuals) / picks
        return cls(places, picks, mean, np.sqrt(np.bincount(sensor, (residuals - mean[sensor]) ** 2) / picks))


@dataclass(frozen=True, eq=False)
class Fit:
    """Of the picks that were used, which are the survey's `rows`."""

    rows: Ints
    time_unit: str
    observed: Floats
    predicted: Floats
    down_weighted: Bools
    sensors: dict[str, SensorResiduals]

    @classmethod
    def of(cls, record: Record) -> Fit:
        from ftt_dolfinx.results.piles import is_mispick  # here, so that the painter need not load SciPy

        survey, rows = record.survey, np.flatnonzero(np.isfinite(record.predicted))
        unit = shown_time_unit(survey)
        observed, predicted = (t[rows] / SECONDS_IN[unit] for t in (survey.times, record.predicted))
        ends = {"source": survey.sources[rows], "receiver": survey.receivers[rows]}
        sensors = {role: SensorResiduals.of(places, observed - predicted) for role, places in ends.items()}
        return cls(rows, unit, observed, predicted, is_mispick(record)[rows], sensors)
