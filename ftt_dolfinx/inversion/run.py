"""Drive a problem through its stages, with progress and checkpoints."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion import earlier, visits
from ftt_dolfinx.inversion.attempts import Attempt, best_attempt, fitters, with_slips
from ftt_dolfinx.inversion.checkpoint import (
    Checkpoint,
    Journal,
    later_slips_in,
    next_stage,
    restore,
    slips_in,
)
from ftt_dolfinx.inversion.ensemble import run_member
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Snapshot, Solution, snapshot, solution_of
from ftt_dolfinx.inversion.stages import finishing_stages
from ftt_dolfinx.parallel import from_each_rank
from ftt_dolfinx.search.smooth import smooth_model
from ftt_dolfinx.storage import FORMAT_VERSION

type Progress = Callable[[str, float], None]
"""Takes a description of the present step, and the share of the run that is done."""

_CHECKPOINT_SECONDS = 10.0
_SNAPSHOT_EVERY = 5
_SEARCH, _CHANGES = "finding the materials", "finding the changes"


@dataclass(eq=False)
class Run:
    problem: Problem
    comm: MPI.Comm
    checkpoint: Checkpoint | None = None
    progress: Progress | None = None
    _journal: Journal = field(default_factory=Journal)
    _snapshots: list[Snapshot] = field(default_factory=list)
    _saved_at: float = 0.0

    def solve(self) -> Solution:
        """After it, `problem` has any slips mended."""
        saved = self.checkpoint.load() if self.checkpoint and self.problem.settings.resume else None
        if saved:
            slips = slips_in(saved) if self.problem.settings.slips == "auto" else ()
            resolutions = list(map(tuple, saved["resolutions"]))
            problem = self.problem.with_later(visits.as_mended(self.problem, later_slips_in(saved)))
            self.problem = replace(problem.mended(slips), resolutions=resolutions)
        elif self.problem.later:
            self._report("the later surveys' slips", 0.0)
            self.problem = self.problem.with_later(visits.with_slips_found(self.problem, self.comm))
        with ExitStack() as stack:
            if saved and saved["format_version"] == FORMAT_VERSION and next_stage(saved):
                fitter = self.problem.of_visits(fitters(self.problem, self.comm, stack)[0])
                state, self._journal = restore(saved, fitter, self.problem.constraints)
            else:
                fitter, state = self._search(saved, stack)
            stages = finishing_stages(fitter, self.problem.constraints)
            share = 1 / ((1 + len(stages)) * (1 + self.problem.settings.ensemble / self.comm.size))
            while (number := self._journal.stage) <= len(stages):
                stage = stages[number - 1]
                self._report(stage.name, number * share)
                fitter.watch = partial(self._watch, fitter, stage.name, number * share, stage.resumable)
                state = stage.run(state)
                self._journal.stage += 1
                self._save(fitter, state)
            self._run_members(fitter, state, (1 + len(stages)) * share)
            self._report("the final times", 1.0)
            return solution_of(self.problem, fitter, state, self._journal, self._snapshots)

    def _search(self, saved: dict[str, Any] | None, stack: ExitStack) -> tuple[Fitter, State]:
        """The first stage, from a checkpoint of its start or of an earlier format if there is one."""
        problem, old = self.problem, saved if saved and saved["format_version"] < FORMAT_VERSION else None
        fitter, subset = fitters(problem, self.comm, stack)
        if saved and not old:
            smooth, self._journal = restore(saved, subset, problem.constraints)
        else:
            afresh = problem.settings.resume and not saved
            self._report(
                "no checkpoint to go on from, so starting afresh" if afresh else "a smooth model", 0.0
            )
            smooth = smooth_model(subset, problem.constraints)
            if not old:  # that one is the search's start, so it stays until the search is over
                self._save(subset, smooth)

        def start(attempt: Attempt) -> State | None:
            attempt.subset.watch = partial(self._watch, attempt.subset, _SEARCH, 0.0, False)
            if old:
                return (
                    earlier.from_checkpoint(old, problem, subset, smooth)
                    if attempt.subset is subset
                    else None
                )
            model, frame = problem.earlier, attempt.problem.frame
            return earlier.from_result(model, frame, attempt.subset, attempt.smooth) if model else None

        self._report(_SEARCH, 0.0)
        best, weighed = best_attempt(with_slips(Attempt(problem, fitter, subset, smooth), stack), start)
        self.problem, fitter = best.problem, best.problem.of_visits(best.fitter)
        state, evidence = weighed[0]
        if problem.later:
            self._report(_CHANGES, 0.0)
            state, evidence = visits.with_changes(best.problem, best.fitter, weighed, self._watch_changes)
        self._journal.evidence, self._journal.stage = evidence, 1
        self._save(fitter, state)
        return fitter, state

    def _watch_changes(self, fitter: Fitter, state: State) -> None:
        self._watch(fitter, _CHANGES, 0.0, False, state)

    def _run_members(self, fitter: Fitter, state: State, done: float) -> None:
        members, count = self._journal.members, self.problem.settings.ensemble
        while len(members) < count:
            share = done + (1 - done) * len(members) / count
            self._report(f"ensemble member {len(members) + 1} of {count}", share)
            number = len(members) + self.comm.rank
            mine = run_member(self.problem, state, number) if number < count else None
            members += [member for member in from_each_rank(self.comm, mine) if member is not None]
            self._save(fitter, state)

    def _watch(self, fitter: Fitter, stage: str, done: float, resumable: bool, state: State) -> None:
        history, chi2 = self._journal.history, fitter.chi2(state)
        history.append((fitter.evaluations, self._journal.stage, chi2))
        self._report(f"{stage}, chi2 {chi2:.3g}", done)
        if self.problem.settings.series and len(history) % _SNAPSHOT_EVERY == 1:
            self._snapshots.append(snapshot(self.problem, fitter.evaluations, state, self._snapshots))
        due = time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS
        if self.checkpoint and resumable and self.comm.bcast(due):
            self._save(fitter, state)

    def _save(self, fitter: Fitter, state: State) -> None:
        if self.checkpoint:
            self.checkpoint.save(fitter, state, self._journal, [each.slips for each in self.problem.later])
            self._saved_at = time.monotonic()

    def _report(self, step: str, done: float) -> None:
        if self.progress and self.comm.rank == 0 and not self.problem.settings.quiet:
            self.progress(step, done)
