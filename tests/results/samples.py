"""Small records of known ground, which the output tests share."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.domain.simplices import box
from ftt_dolfinx.domain.site import Site, fit_frame
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.phasefield.law import own_phases
from ftt_dolfinx.results.bodies import find_bodies
from ftt_dolfinx.results.damage import damage_within_rim
from ftt_dolfinx.results.depths import depths_under
from ftt_dolfinx.results.files.outputs import outputs_of
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.labels import ring_numbers
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.synthetic import layouts

HOST, BODY, BAND = 2000.0, 1000.0, 0.4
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


def line(length=40.0, **options):
    """Eleven geophones on level ground, with a shot at every fifth."""
    stations = np.column_stack([np.linspace(0, length, 11), np.zeros(11)])
    return _through_the_host(layouts.all_pairs(stations[::5], stations), **options)


def ring(**options):
    """Twelve sensors round a circle 10 m across, anticlockwise from the east."""
    return _through_the_host(layouts.ring(5.0, 12), axes=("x", "y"), **options)


def _through_the_host(plan, **options):
    times = np.linalg.norm(plan.receivers - plan.sources, axis=1) / HOST
    return Survey(plan.sources, plan.receivers, times, **options)


def ball(survey, radius=3.0, centre=0.5):
    """A slow ball; `centre` is in local coordinates."""
    frame = fit_frame(survey)
    counts = np.full(frame.dimension, 30 if frame.dimension == 2 else 12)
    mesh = box(np.zeros(frame.dimension), np.ones(frame.dimension), counts)
    return made_up(survey, mesh, counts, [within(frame, mesh, radius, centre)], [HOST, BODY])


def within(frame, mesh, radius, centre):
    """Metres into a ball."""
    return radius - frame.scale * np.linalg.norm(mesh.points - centre, axis=1)


def made_up(survey, mesh, counts, distances, velocities):
    """A record of materials 1, 2 and so on, each given by the metres into it, and the earlier ones on top.

    The band reaches `BAND` to each side of a boundary, and each residual is a hundredth of its time.
    """
    frame, ones = fit_frame(survey), np.ones(len(mesh.points))
    grid = Grid.spanning(mesh.points.min(axis=0), mesh.points.max(axis=0), counts)
    labels, delays = np.roll(np.arange(len(velocities)), -1), np.empty((0, frame.dimension + 1))
    materials = np.clip(np.array(distances) / 1.5, -1, 1), ones / np.array(velocities)[labels, None], labels
    model = Model(frame, mesh, *materials, 0.05, True, grid, 1.0, "factored", delays, delays, 0.0)
    used = np.where(survey.usable, 1.0, np.nan)
    return Record(
        survey,
        model,
        summary_of(survey, model, velocities),
        predicted=0.99 * survey.times * used,
        errors=1e-4 * used,
        trust=used,
        coverage=ones,
        sampled=ones,
        smooth_slowness=ones / HOST,
        probabilities=None,
        history=np.array([[1, 0, 40.0], [5, 0, 3.0], [9, 1, 1.1]]),
        margins=np.roll(own_phases(np.array(distances) / BAND), 1, axis=0).clip(-3, 3),
    )


def layered(survey, bases=(2.0, 5.0)):
    """Level layers of 500 and 1,000 m/s on the host, under a `line`."""
    chosen, counts = Layout.of(Site.of(survey)), np.array([40, 40])
    mesh, scale = chosen.domain.mesh(counts), chosen.site.frame.scale
    velocities = [HOST, 500.0, BODY][: 1 + len(bases)]
    record = made_up(survey, mesh, counts, [base + scale * mesh.points[:, 1] for base in bases], velocities)
    record.summary["layout"] = "refraction"
    record.summary["depths"] = depths_under(
        record.model, record.margins, record.sampled, chosen.domain, 150, chosen.site.sensors
    )
    return record


def trunk(survey, radius=2.0, centre=(0.7, 0.5), velocities=(HOST, BODY), inverted=False):
    """A disc within a `ring`. If `inverted`, the disc is the host and the rest is the body."""
    chosen, counts = Layout.of(Site.of(survey)), np.array([30, 30])
    mesh = chosen.domain.mesh(counts)
    distance = within(chosen.site.frame, mesh, radius, centre)
    record = made_up(survey, mesh, counts, [-distance if inverted else distance], velocities)
    record.summary["layout"] = "ring"
    record.summary["damage"] = damage_within_rim(record, ring_numbers)
    return record


def three_balls(survey):
    """Two slow materials and a fast one; the fast ball is cut by the side x = 10 m."""
    plain = ball(survey).model
    balls = (2.2, (0.3, 0.5, 0.7)), (1.6, (0.45, 0.5, 0.25)), (2.0, (1.0, 0.5, 0.5))
    axes = [0, 2] if plain.frame.dimension == 2 else [0, 1, 2]
    distances = [within(plain.frame, plain.mesh, radius, np.array(centre)[axes]) for radius, centre in balls]
    return made_up(
        survey, plain.mesh, np.array(plain.grid.shape) - 1, distances, [HOST, BODY, 1500.0, 3000.0]
    )


def with_ensemble(record):
    ranges = {"host_velocity": [1990.0, 2010.0], "body_velocity": None, "body_size": [25.0, 31.0]}
    summary = record.summary | {"ensemble": {"members": 20, "members_with_body": 19} | ranges}
    return replace(record, summary=summary, probabilities=(record.model.phase_by_label + 1) / 2)


def written(record, folder, *patterns):
    """Write those of the record's outputs whose names match, and give their paths."""
    outputs = [each for each in outputs_of(Plan.of(record)) if any(map(Path(each.name).match, patterns))]
    write_result(record, folder, outputs)
    return [folder / each.name for each in outputs]


def write_boundary(record, folder):
    written(record, folder, "interface.vtp", "boundary.*")


def summary_of(survey, model, velocities):
    bodies = [
        {
            "material": body.material,
            "centre": dict(zip(survey.axes, body.centre.tolist(), strict=True)),
            "extent": {name: [body.lower[k], body.upper[k]] for k, name in enumerate(model.frame.axis_names)},
            "size": body.size,
            "size_range": [0.9 * body.size, 1.1 * body.size],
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
        "materials": [
            {
                "velocity": each,
                "velocity_range": [0.95 * each, 1.05 * each],
                "velocity_is_upper_bound": False,
                "variation": "constant",
            }
            for each in velocities
        ],
        "layout": "crosshole",
        "depths": [],
        "damage": None,
        "anisotropy": None,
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
