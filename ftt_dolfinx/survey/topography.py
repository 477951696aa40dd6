"""A survey on the ground that a table of heights describes."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, line_direction
from ftt_dolfinx.survey.survey import Survey


def on_ground(survey: Survey, ground: Floats, name: str, read_as: tuple[str, ...] = ()) -> Survey:
    """Put the sensors on the ground, or as far below it as they were below zero.

    `ground` is (points, 2 or 3) metres, from the file with this `name`; `read_as` are the notes on that file.
    """
    points = np.vstack([survey.sources, survey.receivers])
    points = np.pad(points, [(0, 0), (0, 1)]) if survey.axes == ("x", "y") else points
    is_known = np.isfinite(points).all(axis=1)
    plan, below = points[is_known, :-1], _heights_above_ground(survey, points[is_known, -1])
    if plan.shape[1] == 2 and (along := line_direction(ground[:, :2])) is not None:
        plan, ground = (plan @ along)[:, None], np.column_stack([ground[:, :2] @ along, ground[:, 2]])
    lower, upper = ground[:, :-1].min(axis=0), ground[:, :-1].max(axis=0)
    places = distinct_rows(plan)[0]
    beyond = int((np.abs(places - places.clip(lower, upper)) > 1e-3 * (upper - lower)).any(axis=1).sum())
    if beyond > len(places) / 2:
        raise InputError(
            f"{name} does not reach {beyond} of the {len(places)} sensors of {survey.name}. "
            "Give both the same origin and unit, and name the columns x and z, or x, y and z."
        )
    points[is_known, -1] = ground_through(ground)(plan) + below
    note = f"The heights are from {name}: {ground[:, -1].min():g} to {ground[:, -1].max():g} m."
    note += f" Sensors beyond its ends get the nearest height: {beyond}." * bool(beyond)
    sources, receivers = np.split(points, 2)
    axes = ("x", "z") if points.shape[1] == 2 else ("x", "y", "z")
    notes = (*survey.notes, *read_as, note)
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
