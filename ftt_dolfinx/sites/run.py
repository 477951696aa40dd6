"""Solve a site: search each line alone, settle their layers, and finish each under the others' pull."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.api import settings_of
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.fingerprint import AFRESH, require_same
from ftt_dolfinx.inversion.run import Progress
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files import claiming, placing
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT, SITE_LINES
from ftt_dolfinx.results.pictures.scales import limits_round
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.settings import Settings, command_line, input_paths
from ftt_dolfinx.sites.files import SITE_FILES, write_site
from ftt_dolfinx.sites.lines import Alone, Line
from ftt_dolfinx.sites.preparing import Job
from ftt_dolfinx.sites.record import SiteRecord, SiteResult
from ftt_dolfinx.sites.solvers import Solvers, line_solvers
from ftt_dolfinx.sites.summary import site_record
from ftt_dolfinx.sites.tying import Ties, common_horizons
from ftt_dolfinx.storage import read_archive, write_archive
from ftt_dolfinx.survey import Survey

type Given = Survey | str | PathLike[str]


def site(
    lines: Given | Iterable[Given],
    *more: Given | Settings,
    settings: Settings | None = None,
    out: str | PathLike[str] | None = None,
    comm: MPI.Comm | None = None,
    progress: Callable[[str, float], None] | None = None,
    **options: Any,
) -> SiteResult:
    """Invert several refraction lines as one ground, and map the depth to rock. Collective.

    The lines are a list of surveys or of files, or one argument each. The other arguments are those of
    `invert`.

    Raises:
        InputError: as `invert` does, and for a survey that is no line or has no place on the map.
    """
    first = [lines] if isinstance(lines, Survey | str | PathLike) else list(lines)
    settings = next((each for each in more if isinstance(each, Settings)), settings)
    settings = settings_of(settings, options, comm, progress)
    given = [
        each if isinstance(each, Survey) else Path(each)
        for each in (*first, *more)
        if not isinstance(each, Settings)
    ]
    if settings.resume and out is None:
        raise InputError("resume needs `out`, the folder of the run to go on with")
    comm = comm or MPI.COMM_WORLD
    with ExitStack() as stack:
        solvers = stack.enter_context(line_solvers(comm, len(given)))
        folder = out or on_root(comm, lambda: stack.enter_context(tempfile.TemporaryDirectory()))
        return run_site(given, settings, Path(folder), solvers, progress)


def run_site(
    given: Sequence[Survey | Path],
    settings: Settings,
    out: Path,
    solvers: Solvers,
    progress: Progress | None,
    other_inputs: Sequence[Path] = (),
) -> SiteResult:
    """As `site`. `other_inputs` are files that the caller has read, which must not be replaced either."""
    started = time.perf_counter()
    comm = solvers.comm
    files = [each for each in given if isinstance(each, Path)]
    inputs = [*files, *input_paths(settings.model_dump()), *other_inputs]
    job = Job.of(given, settings, out, inputs)
    words = (
        each if isinstance(each, Path) else f"{name}.csv" for each, name in zip(given, job.names, strict=True)
    )
    command = command_line(settings, "site", *words, "--out", out)
    with claiming.holding(out, comm):
        if settings.resume and not settings.overwrite and on_root(comm, lambda: claiming.is_finished(out)):
            on_root(comm, lambda: _stored(out / ARCHIVE, job))
            return SiteResult(on_root(comm, lambda: SiteRecord.read(out)), comm)
        on_root(
            comm, lambda: claiming.require_free(out, SITE_FILES, inputs, settings.overwrite, settings.resume)
        )
        is_heard = progress if comm.rank == 0 and not settings.quiet else None
        run = _SiteRun(job, settings, out / CHECKPOINT, solvers, is_heard)
        ties, records = run.solve(command)
        record = site_record(job, ties, run.first_horizons, records, settings, command)
        record.summary["seconds"] = time.perf_counter() - started
        on_root(comm, lambda: placing.place_files(out, partial(write_site, record, out)))
    return SiteResult(record, comm)


@dataclass(eq=False)
class _SiteRun:
    """One solve of a site. Its checkpoint holds what each line said alone, which its finish forgets.

    Attributes:
        first_horizons: each line's number of horizons, as its own search chose.
    """

    job: Job
    settings: Settings
    checkpoint: Path
    solvers: Solvers
    progress: Progress | None
    first_horizons: list[int] = field(default_factory=list)
    _alone: list[Alone] = field(default_factory=list)
    _common: int | None = None
    _done: float = 0.0

    def solve(self, command: str) -> tuple[Ties, list[Record]]:
        lines = self.job.lines
        is_resumed = self._resume()
        if not self._alone:
            update = {"overwrite": self.settings.overwrite or is_resumed}
            self._save()
            self._alone = self._each("searched", [(_with(line, update),) for line in lines])
            self.first_horizons = [each.horizons for each in self._alone]
            self._save()
        self._done = max(self._done, 0.5)
        if self._common is None:
            self._settle_layers()
        assert self._common is not None
        ties = Ties(self._alone, self.job.crossings, self._common)
        limits = self.settings.colour_limits or limits_round(
            np.array([each.velocities for each in self._alone])
        )
        tasks = []
        for number, line in enumerate(lines):
            others = [each.rock_velocities for each in self._alone if each is not self._alone[number]]
            line = _with(self._layered(number), {"colour_limits": limits})
            tasks.append((line, ties.pull_on(number), tuple(np.concatenate(others).tolist()), command))
        return ties, self._each("finished", tasks)

    def _settle_layers(self) -> None:
        """Search again those lines that chose other layers than the site as a whole does."""
        self._common = common_horizons(self._alone)
        odd = [number for number, count in enumerate(self.first_horizons) if count != self._common]
        tasks = [(_with(self._layered(number), {"overwrite": True, "resume": False}),) for number in odd]
        for number, alone in zip(odd, self._each("searched", tasks, share=0.0), strict=True):
            self._alone[number] = alone
        self._save()

    def _layered(self, number: int) -> Line:
        """A line that is held to the site's number of layers, if it chose another."""
        assert self._common is not None
        is_odd = self.first_horizons[number] != self._common
        return _with(self.job.lines[number], {"materials": self._common + 1} if is_odd else {})

    def _each(self, job: str, tasks: Sequence[tuple[Any, ...]], share: float = 0.5) -> list[Any]:
        """The results of one of the jobs of `lines`, for tasks that each begin with a line."""
        step = {"searched": "each line alone", "finished": "the lines together"}[job]

        def report(gain: float) -> None:
            self._done = min(self._done + gain, 1.0)
            if self.progress:
                self.progress(step, self._done)

        report(0.0)
        order = np.argsort([-len(line.survey) for line, *_ in tasks], kind="stable")
        done = partial(report, share * self.solvers.comm.size / max(len(tasks), 1))
        results = self.solvers.each(f"{__package__}.lines:{job}", [tasks[each] for each in order], done)
        return [results[each] for each in np.argsort(order)]

    def _save(self) -> None:
        values: dict[str, Any] = {
            SITE_LINES: self.job.names,
            "fingerprint": self.job.fingerprint,
            "first_horizons": self.first_horizons,
            "common": self._common,
        }
        for number, alone in enumerate(self._alone):
            values |= {f"line{number}_{name}": value for name, value in alone._asdict().items()}
        on_root(self.solvers.comm, lambda: write_archive(self.checkpoint, values))

    def _resume(self) -> bool:
        """Take up the checkpoint, and say whether there was one to take."""
        comm = self.solvers.comm
        if not (self.settings.resume and on_root(comm, self.checkpoint.exists)):
            return False
        values = on_root(comm, lambda: _stored(self.checkpoint, self.job))
        self.first_horizons = values["first_horizons"]
        self._common = values["common"]
        self._alone = [
            Alone(*(values[f"line{number}_{name}"] for name in Alone._fields))
            for number in range(len(self.first_horizons))
        ]
        return True


def _with(line: Line, options: dict[str, Any]) -> Line:
    return line._replace(settings=line.settings.model_copy(update=options))


def _stored(path: Path, job: Job) -> dict[str, Any]:
    """The content of a site's checkpoint or archive. Raises `InputError` if it is of another job."""
    values = read_archive(path, AFRESH)
    if values.get(SITE_LINES) != job.names:
        raise InputError(f"cannot resume {path.parent}, as it is not of these lines in this order. {AFRESH}")
    stored = values["fingerprint"]
    require_same({"boreholes": stored["boreholes"]}, job.fingerprint, path.parent)
    for line in job.lines:
        require_same(stored["lines"][line.name], job.fingerprint["lines"][line.name], line.folder)
    return values
