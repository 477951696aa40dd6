"""Would this layout see this body? Simulate, invert, and score."""

from collections.abc import Callable
from dataclasses import replace

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.api import invert
from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.locate import first_outside
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.result import Result, record_of
from ftt_dolfinx.results.user_units import length_decimals, speed
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings, error_model, given_options
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.plausibility import wave_kind
from ftt_dolfinx.survey.units import duration
from ftt_dolfinx.synthetic.shapes import Shape, ball, overlap
from ftt_dolfinx.synthetic.simulate import times_at, two_materials, with_noise

_SCORING_NODES = 200_000
_RESOLVED_IOU, _DETECTED_IOU, _DETECTED_SHARE = 0.6, 0.15, 0.8
_ANSWERS = {
    "resolved": "Yes: the body is found, with about its true place and size.",
    "detected": "Partly: a body is found there, but its outline is not to be trusted.",
    "missed": "No: this layout would miss the body, or put it elsewhere.",
}


def trial(
    survey: Survey,
    size: float,
    at: str | None,
    settings: Settings,
    progress: Callable[[str, float], None],
    command: str,
) -> Result:
    """The inversion of a round body's picks, which is told no velocity. Its summary gains `trial`."""
    layout = Layout.planned(survey)
    (host, body, *_), centre = settings.velocities, _centre(layout, survey.axes, at, size).tolist()
    assert host and body
    error, truth = settings.error or _usual_error(survey), ball(centre, size / 2)
    if wave_kind(host) is None and error_model(error, survey.time_unit)[0]:
        raise InputError(
            f"--velocities: {host:g} m/s is neither seismic nor radar. Give m/s: 0.1 m/ns is 1e8 m/s"
        )
    times = times_at(layout, two_materials(truth, host, body), MPI.COMM_WORLD, settings=settings)
    picks = replace(
        with_noise(survey, times, error, settings.seed), name=f"a simulated trial on {survey.name}"
    )
    shown = None if settings.quiet else progress
    result = invert(picks, cells=settings.cells, quiet=settings.quiet, progress=shown)
    found, inside = _found_and_true(result, truth, slower=body < host)
    iou, verdict = overlap(found, inside), _verdict(found, inside)
    answer = _ANSWERS[verdict]

    # The report and the picture must not pass for a finding in real ground.
    summary, digits = record_of(result).summary, length_decimals(layout.site.frame.scale)
    place = ", ".join(
        f"{name} = {x:z.{digits}f}" for name, x in zip(layout.site.frame.axis_names, centre, strict=True)
    )
    tried = f"a round body {size:g} m across at {place} m, of {speed(body)} in a host of {speed(host)}"
    summary["notes"].insert(0, f"The picks were simulated through {tried}. Would the layout see it? {answer}")
    if "anisotropy" in given_options(settings):
        summary["notes"].append("--anisotropy is of the simulated host. The inversion was not told of it.")
    summary["finding"] = f"Simulated trial. {summary['finding']}"
    summary["command"] = command
    summary["trial"] = {
        "verdict": verdict,
        "answer": answer,
        "iou": iou,
        "centre": centre,
        "size": size,
        "host": host,
        "body": body,
        "error": error,
    }
    return result


def score(result: Result, truth: Shape, slower: bool) -> float:
    """The IoU of the slower, or else the faster, material with a true body in model coordinates."""
    return overlap(*_found_and_true(result, truth, slower))


def _verdict(found: Bools, inside: Bools) -> str:
    iou = overlap(found, inside)
    if iou >= _RESOLVED_IOU:
        return "resolved"
    # A body that comes out far too large, or joined to the ground below it, has still been seen.
    is_covered = (found & inside).sum() > _DETECTED_SHARE * inside.sum()
    return "detected" if iou >= _DETECTED_IOU or is_covered else "missed"


def _found_and_true(result: Result, truth: Shape, slower: bool) -> tuple[Bools, Bools]:
    model = record_of(result).model
    lower, upper = model.mesh.points.min(axis=0), model.mesh.points.max(axis=0)
    step = (np.prod(upper - lower) / _SCORING_NODES) ** (1 / len(lower))
    grid = Grid.spanning(lower, upper, np.ceil((upper - lower) / step).astype(int))
    phases, location = model.on_grid(grid, model.phase_by_label)
    # The sought kind is every material on that side of the most widespread one.
    material, means = phases[:, location.inside].argmax(axis=0), np.log(model.slowness_by_label).mean(axis=1)
    beyond = (means - means[np.bincount(material).argmax()]) * (1 if slower else -1)
    found = beyond[material] > 0
    return found, truth(model.frame.from_local(grid.points()))[location.inside]


def _usual_error(survey: Survey) -> str:
    if survey.errors is None or not (survey.errors > 0).any():
        return "0.5%"
    return duration(float(np.median(survey.errors[survey.errors > 0])), survey.time_unit)


def _centre(layout: Layout, axes: tuple[str, ...], at: str | None, size: float) -> Floats:
    """In model coordinates."""
    frame, domain = layout.site.frame, layout.domain
    if not 0 < size < frame.scale:
        raise InputError(f"--size must be above 0 and under the survey's own size, {frame.scale:.4g} m")
    if at is None:
        return frame.from_local(0.5 * (domain.lower + domain.upper))
    try:
        point = np.array(at.split(","), float).reshape(1, len(axes))
    except ValueError:
        raise InputError(f"--at {at}: give the centre as {','.join(axes)}, in metres") from None
    centre = frame.to_model(point)
    coarse = domain.mesh(domain.cells(24))
    if not np.isfinite(centre).all() or first_outside(coarse, frame.to_local(centre), 0.02) is not None:
        raise InputError(
            f"--at {at} is outside the ground that the survey spans. Give metres, with z as elevation"
        )
    return centre[0]
