"""A survey's sensors in their frame, and the ground that they enclose or stand on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.cover import Cover
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.arrangement import Arrangement
from ftt_dolfinx.survey.geometry import distinct_sensors, offsets
from ftt_dolfinx.survey.survey import layout_rows

_LEAST_THICKNESS = 0.05  # of the survey's size


@dataclass(frozen=True, eq=False)
class Site:
    """The picks with these `rows` of a survey, as a layout is recognised by them.

    Attributes:
        sources, receivers: (picks, axes) in local coordinates.
        velocity: the picks' median apparent velocity in m/s; NaN if they have no times.
    """

    survey: Survey
    frame: Frame
    rows: Bools
    sources: Floats
    receivers: Floats
    velocity: float

    @classmethod
    def of(cls, survey: Survey, frame: Frame | None = None, rows: Ints | None = None) -> Site:
        """The site of a survey, by default in its own frame and with all the picks that have a place."""
        frame = frame or fit_frame(survey)
        chosen = layout_rows(survey) if rows is None else np.isin(np.arange(len(survey)), rows)
        velocities = offsets(survey.sources[chosen], survey.receivers[chosen]) / survey.times[chosen]
        velocity = float(np.median(velocities)) if survey.usable.any() else np.nan
        return cls(survey, frame, chosen, *frame.local_ends(survey, chosen), velocity)

    @classmethod
    def planned(cls, survey: Survey) -> Site:
        """The site of all the survey's sensors, whatever its times."""
        return cls.of(survey.with_times(np.nan))

    @cached_property
    def sensors(self) -> Floats:
        return distinct_sensors(self.sources, self.receivers)

    @cached_property
    def cover(self) -> Cover:
        return Cover.of(self.survey, self.frame, self.rows)

    def box(self, option: str = "auto") -> Domain:
        """The sensors' bounding box. `option` is the user's `--domain`, for the message if it is flat."""
        _require_extent(self.sensors, option)
        return domains.box(self.sensors.min(axis=0), self.sensors.max(axis=0))

    def hull(self, outline: Floats | None = None) -> Domain:
        """The ground within an outline through the sensors, by default the convex one."""
        try:
            hull = domains.hull(self.sensors, outline)
        except QhullError:
            hull = None
        if hull is None or hull.volume < 1e-3 ** (self.frame.dimension - 1):
            raise InputError(
                "the sensors lie in one line and enclose no ground; give --domain box or a --mesh"
            )
        return hull

    def under_surface(self, thickness: float = _LEAST_THICKNESS, beyond: Floats | None = None) -> Domain:
        """At least this thickness of ground under the surface, which also runs through points `beyond`."""
        if not self.frame.has_vertical:
            raise InputError("--domain surface needs elevations, but the survey is a plan view (x and y)")
        _require_extent(self.sensors[:, :-1], "surface")
        beyond = self.sensors[:0] if beyond is None else beyond
        return domains.surface(
            np.vstack([self.sensors, beyond]), np.vstack([self.cover.stations, beyond]), thickness
        )


def fit_frame(survey: Survey, solid: bool = False, domain: str = "auto") -> Frame:
    """Sensors near a plane are projected onto it, unless they are an array spread over level ground."""
    frame = Frame.fit(survey, project=not solid)
    if len(survey.axes) == 2 or frame.axis_names != ("x", "y") or domain in ("box", "hull"):
        return frame
    rows = layout_rows(survey)
    plan = frame.to_local(frame.to_model(distinct_sensors(survey.sources[rows], survey.receivers[rows])))
    sides = ConvexHull(plan, qhull_options="QJ").equations
    well_inside = (plan @ sides[:, :2].T + sides[:, 2]).max(axis=1) < -0.1
    is_array = domain == "surface" or well_inside.mean() > 0.2 or Arrangement.of(survey).is_surface_array
    return Frame.fit(survey, project=False) if is_array else frame


def _require_extent(sensors: Floats, option: str) -> None:
    if np.ptp(sensors, axis=0).min() < 1e-3:
        cure = "use --domain surface for a line on the ground, or give a --mesh"
        raise InputError(f"the sensors lie in one line, so --domain {option} holds no ground; {cure}")
