"""`invert`: from picks to a result."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

import dolfinx
from threadpoolctl import threadpool_limits

from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.tao_options import check_tao_options
from ftt_dolfinx.inversion.checkpoint import Checkpoint, require_same
from ftt_dolfinx.inversion.memory import return_freed_memory
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.run import Run
from ftt_dolfinx.parallel import on_root, thread_count
from ftt_dolfinx.results.files import folder as folders
from ftt_dolfinx.results.files.geography import to_wgs84
from ftt_dolfinx.results.pictures.helpers import VIEWER, standing_by
from ftt_dolfinx.results.result import Result, load_record
from ftt_dolfinx.results.summary import record_from
from ftt_dolfinx.settings import READING_FIELDS, Settings, command_line, reading_options
from ftt_dolfinx.survey import Survey, read_survey
from ftt_dolfinx.survey.reading.files import Paths, as_paths
from ftt_dolfinx.survey.screening import BAD_ERROR


def invert(
    survey: Survey | Paths,
    settings: Settings | None = None,
    *,
    out: str | PathLike[str] | None = None,
    mesh: dolfinx.mesh.Mesh | str | PathLike[str] | None = None,
    comm: MPI.Comm | None = None,
    progress: Callable[[str, float], None] | None = None,
    **options: Any,
) -> Result:
    """Recover a model of one to four materials from first-arrival picks. Collective.

    Args:
        survey: the picks, the same on every rank, or the path of their file, or a list of paths.
        settings: the options; keyword `options` such as `velocities=(3500, 2700)` override them.
        out: a folder for checkpoints during the run, and for the result after it.
        mesh: triangles or tetrahedra in the survey's coordinates, or the path of a mesh file.
        comm: by default the mesh's communicator, or else all ranks.
        progress: called on rank 0 with the present step and the share of the run that is done.

    Raises:
        InputError: for picks or options that cannot be used.
    """
    started, own_mesh = time.perf_counter(), None
    if not isinstance(settings, Settings | None):
        raise InputError("give options as keywords, as in invert(survey, cells=80), or as Settings(cells=80)")
    if isinstance(mesh, dolfinx.mesh.Mesh):
        comm, own_mesh, options = comm or mesh.comm, PhaseSpace(mesh).whole_mesh(), options | {"mesh": None}
    elif mesh is not None:
        options["mesh"] = mesh
    comm = comm or MPI.COMM_WORLD
    settings = Settings(**((settings.model_dump() if settings else {}) | options))
    if settings.resume and out is None:
        raise InputError("resume needs `out`, the folder of the run to go on with")
    survey = survey if isinstance(survey, Survey) else as_paths(survey)
    picks = _as_survey(survey, settings, comm)
    # Both are first needed at the end of the run, which a mistake should not waste.
    check_tao_options()
    if settings.crs:
        to_wgs84(settings.crs, picks)
    earlier = load_record(settings.start, comm).model if settings.start else None
    with ExitStack() as stack:
        # The cores belong to the marching threads, and idle BLAS threads would spin on them.
        stack.enter_context(threadpool_limits(1, "blas"))
        problem = Problem.of(picks, settings, comm, own_mesh, earlier)
        checkpoint = None
        if out is not None:
            if finished := _claim(Path(out), problem, comm):
                return finished
            checkpoint = Checkpoint(Path(out) / folders.CHECKPOINT, comm, problem.fingerprint)
            if problem.frame.dimension == 3 and comm.rank == 0:
                stack.enter_context(standing_by(VIEWER))
        record = record_from(problem, Run(problem, comm, checkpoint, progress).solve())
        return_freed_memory()
        record.summary.update(
            command=_repeating_command(survey, settings, out or "out", own_mesh is not None),
            ranks=comm.size,
            threads=thread_count(comm),
            seconds=time.perf_counter() - started,
        )
        result = Result(record, comm)
        if out is not None:
            result.save(out, overwrite=True)
    return result


def _claim(folder: Path, problem: Problem, comm: MPI.Comm) -> Result | None:
    """Make the folder ready. If the run to resume has finished already, give its result."""
    settings = problem.settings
    on_root(comm, lambda: folders.claim(folder, settings.overwrite, settings.resume))
    if settings.overwrite or not settings.resume or not on_root(comm, lambda: folders.is_finished(folder)):
        return None
    record = load_record(folder, comm)
    require_same(record.summary["fingerprint"], problem.fingerprint, folder)
    return Result(record, comm)


def _as_survey(survey: Survey | Paths, settings: Settings, comm: MPI.Comm) -> Survey:
    reading = reading_options(settings)
    if isinstance(survey, Survey):
        for name, value in reading.items():
            is_level = name == "vertical" and value == "none" and "y" in survey.axes
            if name != "columns" and value != getattr(survey, name, None) and not is_level:
                raise InputError(
                    f"{name}={value!r} applies when a file is read: pass it to read_survey instead"
                )
    else:
        survey = on_root(comm, partial(read_survey, survey, **reading))
    # A given error replaces the stated ones, so a pick needs none of its own.
    return replace(survey, errors=None) if settings.error and BAD_ERROR in survey.left_out else survey


def _repeating_command(
    survey: Survey | Paths, settings: Settings, out: str | PathLike[str], own_mesh: bool
) -> str:
    """What was given as an object has no file yet, so a comment says how to make one."""
    steps = []
    if isinstance(survey, Survey):
        survey, settings = "picks.csv", settings.model_copy(update=dict.fromkeys(READING_FIELDS))
        steps.append(f'result.survey.save("{survey}")')
    if own_mesh:
        settings = settings.model_copy(update={"mesh": Path("mesh.xdmf")})
        steps.append(f"write the mesh to {settings.mesh}")
    command = command_line(settings, "invert", *as_paths(survey), "--out", Path(out))
    return f"{command}  # first, in Python: {', and '.join(steps)}" if steps else command
