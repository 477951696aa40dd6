"""Heights from --topography, for sensors that have none."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, line_direction
from ftt_dolfinx.survey.reading.cells import counts_up
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.point_table import PointTable, find_point_header
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import METRES_IN


def on_topography(survey: Survey, path: Path) -> Survey:
    """The survey with its sensors on the ground, or as far below it as they were below zero."""
    points = np.vstack([survey.sources, survey.receivers])
    points = np.pad(points, [(0, 0), (0, 1)]) if survey.axes == ("x", "y") else points
    is_known = np.isfinite(points).all(axis=1)
    plan, below = points[is_known, :-1], _heights_above_ground(survey, points[is_known, -1])
    ground = _read_ground(path, plan.shape[1], survey.length_unit)
    if plan.shape[1] == 2 and (along := line_direction(ground[:, :2])) is not None:
        plan, ground = (plan @ along)[:, None], np.column_stack([ground[:, :2] @ along, ground[:, 2]])
    lower, upper = ground[:, :-1].min(axis=0), ground[:, :-1].max(axis=0)
    places = distinct_rows(plan)[0]
    beyond = int((np.abs(places - places.clip(lower, upper)) > 1e-3 * (upper - lower)).any(axis=1).sum())
    if beyond > len(places) / 2:
        raise InputError(
            f"{path.name} does not reach {beyond} of the {len(places)} sensors of {survey.name}. "
            "Give both the same origin and unit, and name the columns x and z, or x, y and z."
        )
    points[is_known, -1] = ground_through(ground)(plan) + below
    note = f"The heights are from {path.name}: {ground[:, -1].min():g} to {ground[:, -1].max():g} m."
    note += f" Sensors beyond its ends get the nearest height: {beyond}." * bool(beyond)
    sources, receivers = np.split(points, 2)
    axes = ("x", "z") if points.shape[1] == 2 else ("x", "y", "z")
    notes = (*survey.notes, note)
    return replace(survey, sources=sources, receivers=receivers, axes=axes, vertical="elevation", notes=notes)


def _heights_above_ground(survey: Survey, heights: Floats) -> Floats:
    if survey.vertical == "depth" or (heights.max() == 0 and (heights == 0).mean() > 0.3):
        return heights
    if np.ptp(heights) > 0:
        raise InputError(
            f"{survey.name} has heights of its own, from {heights.min():g} to {heights.max():g} m. Leave out "
            "--topography or, if those are depths below the ground, give --vertical depth."
        )
    return np.zeros(len(heights))


def _read_ground(path: Path, level_axes: int, usual_unit: str) -> Floats:
    """(points, level_axes + 1) metres."""
    text = read_text(
        path,
        lambda title, _: re.search("topo|elev|height", title.lower()),
        lambda _, sheet: find_point_header(sheet),
    )
    table = PointTable.of(text)
    if table.columns:
        values, units = table.named_coordinates()
        is_complete = "x" in values and "depth" not in values
        columns = [values[axis] * METRES_IN[units.get(axis, usual_unit)] for axis in "xyz" if axis in values]
    else:
        numbers = table.numbers([index for index in range(len(table.cells)) if table.is_numeric(index)])
        # A column that counts up is x, and no station number, if the next is a y that stays the same.
        is_numbered = len(numbers) > 3 or (
            len(numbers) > level_axes + 1 and counts_up(numbers[0]) and np.ptp(numbers[1])
        )
        is_complete = True
        columns = [column * METRES_IN[usual_unit] for column in (numbers[1:] if is_numbered else numbers)]
    if level_axes == 1 and len(columns) == 3 and not np.ptp(columns[1]):
        del columns[1]
    elif level_axes == 1 and len(columns) == 3 and not columns[2].any():  # as pyGIMLi keeps a section
        del columns[2]
    if not is_complete or len(columns) != level_axes + 1 or len(table.lines) < 2:
        needed = "x and z" if level_axes == 1 else "x, y and z"
        raise table.error(f"the topography of this survey needs two or more points with {needed}")
    ground = np.column_stack(columns)
    _, first, place = np.unique(ground[:, :-1], axis=0, return_index=True, return_inverse=True)
    for row in np.flatnonzero(ground[:, -1] != ground[first[place.ravel()], -1]):
        raise text.error(table.lines[row], "this place has another height further up. Keep one of them.")
    return ground
