"""The picks as the charts need them, before an inversion or after one."""

from dataclasses import dataclass, field

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.results.labels import ROLES, Numbering
from ftt_dolfinx.results.user_units import shown_time_unit, time_label, velocity_unit
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows, offsets
from ftt_dolfinx.survey.units import SECONDS_IN


@dataclass(frozen=True, eq=False)
class Picks:
    """The survey's `rows`. `predicted` is in seconds for all its rows, and None before an inversion."""

    survey: Survey
    frame: Frame
    numbering: Numbering
    has_wells: bool
    rows: Ints
    predicted: Floats | None = None
    wells: dict[str, list[Ints]] = field(init=False, default_factory=dict)  # by role, of its distinct sensors

    def __post_init__(self) -> None:
        from ftt_dolfinx.survey.wells import find_wells  # here, so that the painter need not load SciPy

        if self.has_wells:
            for role, ends in zip(ROLES, self.ends, strict=True):
                self.wells[role] = find_wells(self.frame, self.frame.to_model(distinct_rows(ends)[0]))

    @property
    def time_unit(self) -> str:
        return time_label(shown_time_unit(self.survey))

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The sources and the receivers, in the survey's coordinates."""
        return self.survey.sources[self.rows], self.survey.receivers[self.rows]

    def shown(self, seconds: Floats) -> Floats:
        """These picks' share of a time for each of the survey's rows, in `time_unit`."""
        return seconds[self.rows] / SECONDS_IN[shown_time_unit(self.survey)]

    def apparent_velocities(self) -> tuple[Floats, str]:
        """The straight distance over the observed time, and its unit."""
        velocities = offsets(*self.ends) / self.survey.times[self.rows]
        unit, size = velocity_unit(float(np.median(velocities)))
        return velocities / size, unit


@dataclass(frozen=True, eq=False)
class Log:
    """The picks between two tubes, from the top down. `heights` are the elevations of their rays' middles."""

    tubes: tuple[str, str]
    heights: Floats
    distances: Floats
    times: Floats
    predicted: Floats
    rows: Ints  # of the survey
