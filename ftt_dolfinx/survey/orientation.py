"""Plan view or section: settled by option, recognised with a note, or asked about."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.arrangement import Arrangement
from ftt_dolfinx.survey.geometry import line_direction
from ftt_dolfinx.survey.survey import Survey

_HIGHEST_GROUND = 11_000.0  # metres from sea level, up or down
_FEWEST_SENSORS = 4
# Of `misfit_through_air`: straight rays fit clearly better, somewhat better, or not much worse.
_CLEARLY, _SOMEWHAT, _NO_WORSE = 0.7, 0.9, 1.5
_IF_LEVEL = "If this is a plan view or an array on the ground, give --vertical none."
_PLAN_OR_ARRAY = (
    "x and y are read as a plan view, but the times are like those of surface lines. "
    "If the sensors stand on the ground, give them a z, or give --topography."
)
_ARRAY_OR_PLAN = "The level sensors are taken to stand on the ground. For a plan view, give --domain hull."


def with_level_y(survey: Survey, has_z: bool) -> Survey:
    """With the second coordinate as y. The sensors stand at z = 0 if `has_z`, or if they form one line."""
    survey = survey if len(survey.axes) == 3 else replace(survey, axes=("x", "y"))
    if len(survey.axes) == 3 or not (has_z or _is_one_line(survey)):
        return survey
    sources, receivers = (np.pad(ends, [(0, 0), (0, 1)]) for ends in (survey.sources, survey.receivers))
    survey = replace(survey, sources=sources, receivers=receivers, axes=("x", "y", "z"))
    return survey if has_z else noted(survey, "The sensors are taken to stand on level ground, at z = 0.")


def with_y_settled(survey: Survey, has_z: bool) -> Survey:
    """Of a section whose vertical the file calls y, as pyGIMLi does, or does not name."""
    layout = Arrangement.of(survey)
    is_judged = len(layout.sensors) >= _FEWEST_SENSORS
    is_array = is_judged and layout.has_overhang and layout.is_surface_array
    misfit = layout.misfit_through_air if is_judged else None
    if _is_northing(layout):
        reason = f"{layout.sensors[0, 1]:,.0f} m is no elevation"
    elif is_array:
        reason = "rows of sensors would run beneath one another, yet the times are those of surface lines"
    elif misfit is not None and misfit < _CLEARLY:
        reason = "in a section the rays would have to cross the air"
    elif misfit is not None and misfit < _SOMEWHAT:
        raise InputError(
            f"{survey.name} may be a plan view: in a section many rays would cross the air. "
            "Give --vertical none if y is level, or --vertical elevation if it is the height."
        )
    elif has_z or (is_judged and not layout.is_profile and layout.sensors[:, 1].max() > 0):
        zero = "z is 0 for every sensor, so " * has_z
        return noted(survey, f"{zero}y is read as the vertical, as in pyGIMLi's 2D files. {_IF_LEVEL}")
    else:
        return survey
    note = f"y is read as level, because {reason}. If it is the height, give --vertical elevation."
    return with_level_y(noted(survey, note), has_z or is_array)


def vertical_doubts(survey: Survey) -> list[str]:
    """Notes on a vertical axis that may point the other way, be level, or be taken for a level one."""
    layout = Arrangement.of(survey)
    if len(layout.sensors) < _FEWEST_SENSORS:
        return []
    extent = np.ptp(layout.sensors, axis=0)
    heights, relief = layout.sensors[:, -1], extent[-1]
    lowest = heights.min()
    if survey.axes == ("x", "y"):
        if relief < 0.25 * extent[0] and not _is_northing(layout):
            return [
                "x and y are read as a plan view. If y is the vertical, give --vertical elevation or depth."
            ]
        return [_PLAN_OR_ARRAY] if layout.is_surface_array else []
    is_level_area = len(extent) == 3 and relief == 0 and line_direction(layout.sensors) is None
    if is_level_area and layout.is_surface_array:
        return [_ARRAY_OR_PLAN]
    is_section = len(survey.axes) == 2
    if is_section and not any(_IF_LEVEL in note for note in survey.notes):
        if _is_northing(layout):
            return [f"{heights[0]:,.0f} m is read as an elevation, but looks like a northing. {_IF_LEVEL}"]
        if relief > 0 and (misfit := layout.misfit_through_air) is not None and misfit < _NO_WORSE:
            return [f"Read as a section, in which many straight rays would cross the air. {_IF_LEVEL}"]
    if survey.vertical == "depth" and relief > 0 and heights.max() > 0:
        if lowest >= 0:
            return ["No depth is positive. If these are elevations, give --vertical elevation."]
        # The top of a hole may well stand a little above the datum.
        if heights.max() > 0.2 * relief or not layout.has_boreholes:
            return [
                "Some depths are negative, so the sense of the vertical is ambiguous. They are read as "
                "pointing down. If they are elevations, the slope is mirrored: give --vertical elevation."
            ]
    elif 0 <= lowest <= relief and relief > 0 and layout.has_boreholes:
        return [
            f"z runs from {lowest:g} to {lowest + relief:g} m along boreholes, as depths would, "
            "but is read as elevation. If it points down, give --vertical depth."
        ]
    return []


def noted(survey: Survey, *notes: str) -> Survey:
    return replace(survey, notes=(*survey.notes, *notes)) if notes else survey


def _is_one_line(survey: Survey) -> bool:
    sensors = Arrangement.of(survey).sensors
    return len(sensors) > 2 and line_direction(sensors) is not None


def _is_northing(layout: Arrangement) -> bool:
    return bool(len(layout.sensors) and np.abs(layout.sensors[:, -1]).min() > _HIGHEST_GROUND)
