"""`invert` and `compare`: from picks to a result."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

import dolfinx
from threadpoolctl import threadpool_limits

from ftt_dolfinx.comparison.problem import LaterSurvey, RepeatProblem
from ftt_dolfinx.comparison.run import RepeatRun
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.checkpoint import Checkpoint
from ftt_dolfinx.inversion.fingerprint import require_same
from ftt_dolfinx.inversion.memory import return_freed_memory
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.run import Run
from ftt_dolfinx.launchers import refuse_unjoined_tasks
from ftt_dolfinx.method.tao_options import check_tao_options
from ftt_dolfinx.parallel import on_root, thread_count
from ftt_dolfinx.results.changes import with_later_surveys
from ftt_dolfinx.results.files import claiming, placing
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT, RAYS, SERIES
from ftt_dolfinx.results.files.geography import to_wgs84
from ftt_dolfinx.results.files.outputs import file_names, outputs_of
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.pictures.helpers import VIEWER, standing_by
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.result import Result, load_record, store_record
from ftt_dolfinx.results.several_lines import advice_on_lines
from ftt_dolfinx.results.summary import record_from
from ftt_dolfinx.results.unused_options import name_unused_options
from ftt_dolfinx.settings import (
    READING_FIELDS,
    Settings,
    command_line,
    given_options,
    input_paths,
    reading_options,
)
from ftt_dolfinx.steering import steered
from ftt_dolfinx.survey import Survey, read_survey
from ftt_dolfinx.survey.reading.files import Paths, as_paths
from ftt_dolfinx.survey.screening import BAD_ERROR
from ftt_dolfinx.windows import free_unused_windows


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
        InputError: for picks or options that cannot be used, and if another run has `out` or the result
            would replace an input or a file of the user's.
    """
    return _run_with(survey, (), settings, out, mesh, comm, progress, options)


def compare(
    before: Survey | Paths,
    *later: Survey | Paths,
    settings: Settings | None = None,
    out: str | PathLike[str] | None = None,
    mesh: dolfinx.mesh.Mesh | str | PathLike[str] | None = None,
    comm: MPI.Comm | None = None,
    progress: Callable[[str, float], None] | None = None,
    **options: Any,
) -> Result:
    """Find what changed from one survey to each `later` one of the same ground. Collective.

    Each survey is given as to `invert`, and so are the other arguments. What the options say of the ground,
    such as its velocities, pins and boreholes, holds for the first survey.

    Raises:
        InputError: as `invert` does, and if the surveys have no ground in common.
    """
    if later and isinstance(later[-1], Settings) and settings is None:  # as `invert` takes them
        settings, later = later[-1], later[:-1]
    if not later:
        raise InputError("a comparison needs a later survey too, as in compare(before, after)")
    return _run_with(before, later, settings, out, mesh, comm, progress, options)


def _run_with(
    survey: Survey | Paths,
    later: Sequence[Survey | Paths],
    settings: Settings | None,
    out: str | PathLike[str] | None,
    mesh: dolfinx.mesh.Mesh | str | PathLike[str] | None,
    comm: MPI.Comm | None,
    progress: Callable[[str, float], None] | None,
    options: dict[str, Any],
) -> Result:
    own_mesh = None
    if isinstance(mesh, dolfinx.mesh.Mesh):
        comm, own_mesh, options = comm or mesh.comm, PhaseSpace(mesh).whole_mesh(), options | {"mesh": None}
    elif mesh is not None:
        options["mesh"] = mesh
    settings = settings_of(settings, options, comm, progress)
    folder = None if out is None else Path(out)
    return run_inversion(survey, settings, folder, comm or MPI.COMM_WORLD, progress, own_mesh, later=later)


def settings_of(
    settings: Settings | None, options: dict[str, Any], comm: MPI.Comm | None, progress: object
) -> Settings:
    """The settings of a call from Python, with its keyword `options` over them. The other two are checked."""
    if not isinstance(settings, Settings | None):
        raise InputError("give options as keywords, as in invert(survey, cells=80), or as Settings(cells=80)")
    if comm is None:
        refuse_unjoined_tasks()
    settings = Settings(**((given_options(settings) if settings else {}) | options))
    if progress and settings.quiet:
        warnings.warn("`progress` is never called with quiet=True.", stacklevel=4)
    return settings


def run_inversion(
    survey: Survey | Paths,
    settings: Settings,
    out: Path | None,
    comm: MPI.Comm,
    progress: Callable[[str, float], None] | None,
    own_mesh: Simplices | None = None,
    other_inputs: Sequence[Path] = (),
    later: Sequence[Survey | Paths] = (),
) -> Result:
    """As `invert`, or with `later` surveys as `compare`.

    `other_inputs` are files that the caller has read, which must not be replaced either.
    """
    started = time.perf_counter()
    if settings.resume and out is None:
        raise InputError("resume needs `out`, the folder of the run to go on with")
    given = [each if isinstance(each, Survey) else as_paths(each) for each in (survey, *later)]
    picks, *later_picks = _named_apart([as_survey(each, settings, comm) for each in given], given)
    picks, *later_picks = (steered(each, settings) for each in (picks, *later_picks))
    check_tao_options()  # they are first needed late in the run, which a mistake should not waste
    earlier = load_record(settings.start, comm).model if settings.start else None
    with threadpool_limits(1, "blas"):  # the cores belong to the marching threads, and idle BLAS threads spin
        problem: Problem
        if later_picks:
            visits = [LaterSurvey(each, each) for each in later_picks]
            problem = RepeatProblem.comparing(picks, visits, settings, comm, mesh=own_mesh, earlier=earlier)
        else:
            problem = Problem.of(picks, settings, comm, own_mesh, earlier)
        if advice := advice_on_lines(problem):
            warnings.warn(advice, stacklevel=3)  # now, since such a run is long
        command = partial(_repeating_command, given, out=out or "out", own_mesh=own_mesh is not None)
        inputs = [*_input_files(given, settings), *other_inputs]
        return Result(finished(problem, settings, out, comm, progress, command, inputs, started), comm)


def finished(
    problem: Problem,
    settings: Settings,
    out: Path | None,
    comm: MPI.Comm,
    progress: Callable[[str, float], None] | None,
    command: Callable[[Settings], str],
    inputs: Sequence[Path],
    started: float,
) -> Record:
    """Solve a problem, or go on with it, and write its result to any folder `out`. Collective.

    The `settings` are as the user gave them, and `started` is the `perf_counter` at the run's start.
    """
    if settings.crs:  # a mistake in it should not waste the run
        to_wgs84(settings.crs, problem.on_map)
    with ExitStack() as stack:
        checkpoint = None
        if out is not None:
            stack.enter_context(claiming.holding(out, comm))
            if (
                settings.resume
                and not settings.overwrite
                and on_root(comm, lambda: claiming.is_finished(out))
            ):
                return _finished_record(out, problem, inputs, command, comm)
            on_root(comm, lambda: require_free(out, problem, inputs, comm.size))
            checkpoint = Checkpoint(out / CHECKPOINT, comm, problem.fingerprint)
            if problem.frame.dimension == 3 and comm.rank == 0:
                stack.enter_context(standing_by(VIEWER))
        problem, record = _solved(problem, comm, checkpoint, progress)
        name_unused_options(record.summary, settings, problem, has_out=out is not None)
        return_freed_memory()
        record.summary["command"] = command(settings)
        record.summary["ranks"] = comm.size
        record.summary["threads"] = thread_count(comm)
        record.summary["seconds"] = time.perf_counter() - started
        if out is not None:
            store_record(record, out, comm)
    return record


def _solved(
    problem: Problem,
    comm: MPI.Comm,
    checkpoint: Checkpoint | None,
    progress: Callable[[str, float], None] | None,
) -> tuple[Problem, Record]:
    """The problem with its slips mended, and the record of its solution."""
    arguments = comm, checkpoint, progress
    run = RepeatRun(problem, *arguments) if isinstance(problem, RepeatProblem) else Run(problem, *arguments)
    solution = run.solve()
    free_unused_windows(comm)
    return_freed_memory()
    record = record_from(run.problem, solution)
    if isinstance(run, RepeatRun):
        record = with_later_surveys(record, run.problem, solution, run.later)
    return run.problem, record


def _named_apart(surveys: list[Survey], given: Sequence[Survey | list[Path]]) -> list[Survey]:
    """Surveys of one name, such as two files called picks.csv, go by their paths or else their numbers."""
    paths = [each.name if isinstance(each, Survey) else " ".join(map(str, each)) for each in given]
    names = [each.name for each in surveys]
    if len(set(names)) == len(names):
        return surveys
    if len(set(paths)) < len(paths):
        paths = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return [replace(each, name=name) for each, name in zip(surveys, paths, strict=True)]


def _input_files(given: Sequence[Survey | list[Path]], settings: Settings) -> list[Path]:
    picks = [path for each in given if not isinstance(each, Survey) for path in each]
    start = [settings.start / ARCHIVE] if settings.start else []
    return [*picks, *input_paths(settings.model_dump()), *start]


def require_free(folder: Path, problem: Problem, inputs: Sequence[Path], ranks: int) -> None:
    """Refuse a folder in which this problem's result would do harm."""
    settings, dimension = problem.settings, problem.frame.dimension
    compared = len(problem.others) + bool(problem.others)
    names = file_names(
        Plan(settings.model_dump(), dimension, problem.layout.has_depths, ranks, compared=compared)
    )
    claiming.require_free(folder, [*names, CHECKPOINT], inputs, settings.overwrite, settings.resume)


def _finished_record(
    folder: Path, problem: Problem, inputs: Sequence[Path], command: Callable[[Settings], str], comm: MPI.Comm
) -> Record:
    """The result of a run that is resumed after its end. It gains rays if they are now asked for."""
    record, settings = load_record(folder, comm), problem.settings
    require_same(record.summary["fingerprint"], problem.fingerprint, folder)
    stored = record.summary["settings"]
    has = on_root(comm, lambda: {name: (folder / name).exists() for name in (RAYS, SERIES)})
    if settings.series and not (stored["series"] and has[SERIES]):
        warnings.warn(
            f"{folder} is finished and its iterations were not kept, so --series cannot be added. "
            "Run it again with --overwrite in place of --resume.",
            stacklevel=4,
        )
    if settings.rays and not (stored["rays"] and has[RAYS]):
        record = record.with_rays()
        changed = [output for output in outputs_of(Plan.of(record)) if output.shows_rays]
        on_root(comm, lambda: claiming.require_replaceable(folder, [each.name for each in changed], inputs))
        record.summary["command"] = command(settings.model_copy(update={"series": stored["series"]}))
        write = partial(write_result, record, only=changed)
        on_root(comm, lambda: placing.place_files(folder, write, keep_others=True))
    return record


def as_survey(survey: Survey | Paths, settings: Settings, comm: MPI.Comm) -> Survey:
    """The picks, read by the settings if they are a file. Collective."""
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
    given: Sequence[Survey | list[Path]], settings: Settings, out: str | PathLike[str], own_mesh: bool
) -> str:
    """What was given as an object has no file yet, so a comment says how to make one."""
    steps, is_comparison = [], len(given) > 1
    files = [path for each in given if not isinstance(each, Survey) for path in each]
    # On the command line, each survey of a comparison is one file.
    if any(isinstance(each, Survey) or (is_comparison and len(each) > 1) for each in given):
        settings = settings.model_copy(update=dict.fromkeys(READING_FIELDS))
        files = [Path(f"picks{number if is_comparison else ''}.csv") for number in range(1, len(given) + 1)]
        saving = f"save the surveys as {', '.join(map(str, files))}"
        steps.append(saving if is_comparison else f'result.survey.save("{files[0]}")')
    if own_mesh:
        settings = settings.model_copy(update={"mesh": Path("mesh.xdmf")})
        steps.append(f"write the mesh to {settings.mesh}")
    command = command_line(settings, "compare" if is_comparison else "invert", *files, "--out", Path(out))
    return f"{command}  # first, in Python: {', and '.join(steps)}" if steps else command
