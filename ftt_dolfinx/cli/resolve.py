"""`ftt resolve`."""

import json
from pathlib import Path

from mpi4py import MPI

import numpy as np

from ftt_dolfinx import api
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.cli.display import progress_display, say, show_summary
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.locate import outside
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results import folder as folders
from ftt_dolfinx.settings import READING_FIELDS, Settings
from ftt_dolfinx.survey import Survey, read_survey
from ftt_dolfinx.synthetic.resolve import verdict
from ftt_dolfinx.synthetic.shapes import ball
from ftt_dolfinx.synthetic.simulate import simulate, survey_domain, two_materials, with_noise


def run(path: Path, size: float, at: str | None, out: Path | None, settings: Settings) -> None:
    """The inversion is told neither velocity, as in a real survey."""
    comm, (host, body) = MPI.COMM_WORLD, settings.velocities
    assert host and body
    reading = settings.model_dump(include=set(READING_FIELDS))
    survey = on_root(comm, lambda: read_survey(path, require_times=False, **reading))
    centre = _centre(survey, at, size)
    if out:
        on_root(comm, lambda: folders.claim(out, settings.overwrite))
    error, truth = settings.error or _usual_error(survey), ball(centre.tolist(), size / 2)
    with progress_display() as progress:
        picks = with_noise(
            survey, simulate(survey, two_materials(truth, host, body), comm), error, settings.seed
        )
        result = api.invert(picks, cells=settings.cells, quiet=settings.quiet, progress=progress)
    answer = verdict(result._record.model, truth, slower=body < host)
    answer |= {"centre": centre.tolist(), "size": size, "host": host, "body": body, "error": error}
    if out:
        result.save(out, overwrite=True)
        on_root(comm, lambda: (out / "resolve.json").write_text(json.dumps(answer, indent=2) + "\n"))
    show_summary(result.summary, settings.quiet)
    say(f"{answer['answer']} IoU {answer['iou']:.2f}, with pick errors of {error}.")


def _usual_error(survey: Survey) -> str:
    if survey.errors is None or not (survey.errors > 0).any():
        return "0.5%"
    return f"{np.median(survey.errors[survey.errors > 0]):.3g}s"


def _centre(survey: Survey, at: str | None, size: float) -> Floats:
    """In model coordinates."""
    frame, domain = survey_domain(survey)
    if not 0 < size < frame.scale:
        raise InputError(f"--size must be above 0 and under the survey's own size, {frame.scale:.4g} m")
    if at is None:
        return frame.from_local(0.5 * (domain.lower + domain.upper))
    try:
        point = np.array(at.split(","), float).reshape(1, len(survey.axes))
    except ValueError:
        raise InputError(f"--at {at}: give the centre as {','.join(survey.axes)}, in metres") from None
    centre = frame.to_model(point)
    if not np.isfinite(centre).all() or len(
        outside(domain.mesh(domain.cells(24)), frame.to_local(centre), 0.02)
    ):
        raise InputError(
            f"--at {at} is outside the ground that the survey spans. Give metres, with z as elevation"
        )
    return centre[0]
