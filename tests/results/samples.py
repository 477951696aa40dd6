"""Small records of a known ball, which the output tests share."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.domain.simplices import box
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.bodies import find_bodies
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.survey import Frame, Survey

HOST, BODY = 2000.0, 1000.0
UTM = np.array([612_345.678, 5_432_109.876, 250.0])


def crosshole(sources, receivers, **options):
    """Picks through the host, between holes 10 m deep whose collars are given."""
    down = np.outer(np.linspace(0, 10, 5), np.eye(len(sources[0]))[-1])
    starts, ends = (np.vstack([collar - down for collar in collars]) for collars in (sources, receivers))
    starts, ends = np.repeat(starts, len(ends), axis=0), np.tile(ends, (len(starts), 1))
    return Survey(starts, ends, np.linalg.norm(ends - starts, axis=1) / HOST, **options)


def section(**options):
    return crosshole([[0.0, 0]], [[10.0, 0]], **options)


def four_holes(**options):
    collars = UTM + np.array([[0, 0, 0], [10, 10, 0], [10, 0, 0], [0, 10, 0]])
    return crosshole(collars[:2], collars[2:], **options)


def ball(survey, radius=3.0, centre=0.5):
    """A slow ball; `centre` is in local coordinates. Each residual is a hundredth of its time."""
    frame = Frame.fit(survey)
    lower, upper = np.zeros(frame.dimension), np.ones(frame.dimension)
    counts = np.full(frame.dimension, 30 if frame.dimension == 2 else 12)
    mesh = box(lower, upper, counts)
    phase = np.clip((radius - frame.scale * np.linalg.norm(mesh.points - centre, axis=1)) / 1.5, -1, 1)
    ones, grid = np.ones(len(phase)), Grid.spanning(lower, upper, counts)
    delays = np.empty((0, frame.dimension + 1))
    materials = phase[None], ones / np.array([[BODY], [HOST]]), np.array([1, 0])
    model = Model(frame, mesh, *materials, 0.05, True, grid, 1.0, "factored", delays, delays, 0.0)
    used = np.where(survey.usable, 1.0, np.nan)
    history = np.array([[1, 0, 40.0], [5, 0, 3.0], [9, 1, 1.1]])
    summary = summary_of(survey, model)
    return Record(
        survey,
        model,
        summary,
        0.99 * survey.times * used,
        1e-4 * used,
        used,
        ones,
        ones,
        ones / HOST,
        None,
        history,
    )


def with_ensemble(record):
    ranges = {"host_velocity": [1990.0, 2010.0], "body_velocity": None, "body_size": [25.0, 31.0]}
    summary = record.summary | {"ensemble": {"members": 20, "members_with_body": 19} | ranges}
    return replace(record, summary=summary, probability=(record.model.phase + 1) / 2)


def summary_of(survey, model):
    bodies = [
        {
            "material": body.material,
            "centre": dict(zip(survey.axes, body.centre.tolist(), strict=True)),
            "extent": {name: [body.lower[k], body.upper[k]] for k, name in enumerate(model.frame.axis_names)},
            "size": body.size,
            "velocity": body.velocity,
        }
        for body in find_bodies(model)
    ]
    return {
        "finding": "One slow body: a ball." if bodies else "No body found: one material.",
        "survey": survey.name,
        "command": f"ftt invert {survey.name}",
        "velocities": {"host": HOST, "body": BODY},
        "body_velocity_is_upper_bound": False,
        "bodies": bodies,
        "materials": [{"velocity_is_upper_bound": False} for _ in model.labels],
        "evidence": [],
        "dimension": model.frame.dimension,
        "picks_used": int(survey.usable.sum()),
        "settings": {"rays": False, "velocities": [HOST, None]},
        "versions": {"python": "3.12"},
        "warnings": [],
        "notes": [],
        "ensemble": None,
        "converged": True,
        "domain": "box",
    } | dict.fromkeys(
        ("chi2", "rms", "evaluations", "cells", "interface_width", "sigma", "seconds", "ranks", "threads"), 1
    )
