"""A survey on the ground that a table of heights describes."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, line_direction, usual_gap
from ftt_dolfinx.survey.survey import Survey

TAKEN_AS_LEVEL = (
    "The file gives only positions along a line, so the ground is taken as level, at elevation 0. "
    "--topography gives it heights."
)
# How far the highest sensor may be off the ground: a share of the gap between sensors, and metres.
_SAME_DATUM, _MOST_ABOVE_GROUND = 0.25, 1.0


def on_ground(survey: Survey, ground: Floats, name: str, read_as: tuple[str, ...] = ()) -> Survey:
    """Put the sensors on the ground, or as far below it as they were below zero. Own elevations are kept.

    `ground` is (points, 2 or 3) metres, from the file with this `name`; `read_as` are the notes on that file.
    """
    points = np.vstack([survey.sources, survey.receivers])
    points = np.pad(points, [(0, 0), (0, 1)]) if survey.axes == ("x", "y") else points
    is_known = np.isfinite(points).all(axis=1)
    plan, heights = points[is_known, :-1], points[is_known, -1]
    if plan.shape[1] == 2 and (along := line_direction(ground[:, :2])) is not None:
        plan, ground = (plan @ along)[:, None], np.column_stack([ground[:, :2] @ along, ground[:, 2]])
    lower, upper = ground[:, :-1].min(axis=0), ground[:, :-1].max(axis=0)
    places, place = distinct_rows(plan)
    is_beyond = (np.abs(places - places.clip(lower, upper)) > 1e-3 * (upper - lower)).any(axis=1)
    beyond = int(is_beyond.sum())
    if beyond > len(places) / 2:
        raise InputError(
            f"{name} does not reach {beyond} of the {len(places)} sensors of {survey.name}. "
            "Give both the same origin and unit, and name the columns x and z, or x, y and z."
        )
    surface, span = ground_through(ground)(plan), f"{ground[:, -1].min():g} to {ground[:, -1].max():g} m"
    is_relative = survey.vertical == "depth" or _are_mostly_zero(heights)
    if is_relative or np.ptp(heights) == 0:
        above = heights * is_relative
        points[is_known, -1] = surface + above
        note = f"The heights are from {name}: {span}."
        note += f" Sensors beyond its ends get the nearest height: {beyond}." * bool(beyond)
    else:
        above = np.where(is_beyond[place], 0.0, heights - surface)
        _require_same_datum(survey, name, above[~is_beyond[place]], places)
        note = f"The ground is from {name}: {span}. The sensors keep their own elevations."
        note += f" Those beyond its ends are taken to stand on the ground: {beyond}." * bool(beyond)
    depths = np.full(len(points), np.nan)
    depths[is_known] = np.maximum(-above, 0.0)
    sources, receivers = np.split(points, 2)
    axes = ("x", "z") if points.shape[1] == 2 else ("x", "y", "z")
    notes = (*(each for each in survey.notes if not each.endswith(TAKEN_AS_LEVEL)), *read_as, note)
    survey = replace(survey, sources=sources, receivers=receivers, axes=axes, vertical="elevation")
    return replace(survey, notes=notes, depths=depths.reshape(2, -1).T)


def lacks_elevations(survey: Survey) -> bool:
    """Whether this is a survey from the surface whose heights count from the ground, wherever that is."""
    heights = np.concatenate([survey.sources[:, -1], survey.receivers[:, -1]])
    return survey.depths is None and _are_mostly_zero(heights[np.isfinite(heights)])


def _are_mostly_zero(heights: Floats) -> bool:
    return bool(heights.max() == 0 and (heights == 0).mean() > 0.3)


def _require_same_datum(survey: Survey, name: str, above: Floats, places: Floats) -> None:
    """Refuse elevations that put a sensor in the air, or none on the ground. `above` is each one's height."""
    if abs(highest := above.max()) > min(_SAME_DATUM * usual_gap(places), _MOST_ABOVE_GROUND):
        where = f"stand up to {highest:.3g} m above" if highest > 0 else f"lie {-highest:.3g} m or more below"
        raise InputError(
            f"{survey.name} has heights of its own, and its sensors {where} the ground of {name}. Give both "
            "the same datum, leave out --topography or, if those are depths below the ground, give "
            "--vertical depth."
        )
