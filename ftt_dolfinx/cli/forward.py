"""`ftt forward`."""

from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.cli.display import say, warn
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.result import load_result
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey, read_survey
from ftt_dolfinx.synthetic.gridded import times_through_table
from ftt_dolfinx.synthetic.shapes import SHAPES, SOLIDS
from ftt_dolfinx.synthetic.simulate import times_through_shape, with_noise


def run(
    model: str,
    survey: Path,
    out: Path,
    velocities: tuple[float, float] | None,
    noise: str | None,
    seed: int,
    overwrite: bool,
    reading: dict[str, Any],
) -> None:
    comm = MPI.COMM_WORLD
    Settings(velocities=velocities, error=noise)
    if on_root(comm, out.exists) and not overwrite:
        raise InputError(f"{out} exists. Give another --out, or replace it with --overwrite")
    layout = on_root(comm, lambda: read_survey(survey, require_times=False, **reading))
    times = _times(model, layout, velocities, comm)
    on_root(comm, lambda: with_noise(layout, times, noise, seed).save(out))
    if missing := int(np.isnan(times).sum()):
        warn(f"{missing} rows have no time, as a sensor has no place in the model.")
    say(f"Wrote {len(times)} rows to {out}.")


def _times(model: str, survey: Survey, velocities: tuple[float, float] | None, comm: MPI.Comm) -> Floats:
    path, shapes = Path(model), SHAPES | SOLIDS
    if model in shapes and (velocities or not path.exists()):
        return times_through_shape(model, survey, velocities, comm)
    if not path.exists():
        raise InputError(
            f"{model} is no result folder, velocity table or shape. The shapes are {', '.join(shapes)}"
        )
    if velocities:
        raise InputError(f"--velocities is for a named shape; {model} has its own. Leave it out")
    return load_result(path).predict(survey) if path.is_dir() else times_through_table(path, survey, comm)
