"""Drive a problem through its stages, with progress and checkpoints."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion import earlier
from ftt_dolfinx.inversion.checkpoint import Checkpoint, Journal, next_stage, restore
from ftt_dolfinx.inversion.ensemble import run_member
from ftt_dolfinx.inversion.evidence import weigh
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Snapshot, Solution, snapshot, solution_of
from ftt_dolfinx.inversion.stages import Stage, finishing_stages
from ftt_dolfinx.parallel import from_each_rank
from ftt_dolfinx.search.shot_subset import with_all_shots
from ftt_dolfinx.search.smooth import first_model
from ftt_dolfinx.storage import FORMAT_VERSION

type Progress = Callable[[str, float], None]
"""Takes a description of the present step, and the share of the run that is done."""

_CHECKPOINT_SECONDS = 10.0
_SNAPSHOT_EVERY = 5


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
        problem = self.problem
        saved = self.checkpoint.load() if self.checkpoint and problem.settings.resume else None
        fitter = problem.fitter(self.comm)
        old = saved if saved and saved["format_version"] < FORMAT_VERSION else None
        if saved:
            fitter.resolutions = list(map(tuple, saved["resolutions"]))
        subset = problem.subset_of(fitter)  # the states before the first stage's end are its own
        try:
            if saved and not old:
                owner = fitter if next_stage(saved) else subset
                state, self._journal = restore(saved, owner, problem.constraints)
            else:
                afresh = problem.settings.resume and not saved
                self._report("no checkpoint, so starting afresh" if afresh else "a smooth model", 0.0)
                state = first_model(subset, problem.constraints)
                if not old:  # that one is the search's start, so it stays until the search is over
                    self._save(subset, state)
            stages = [Stage("finding the materials", partial(self._search, fitter, subset, old))]
            stages += finishing_stages(fitter, problem.constraints)
            share = 1 / (len(stages) * (1 + problem.settings.ensemble / self.comm.size))
            while (number := self._journal.stage) < len(stages):
                self._report(stages[number].name, number * share)
                working = fitter if number else subset
                working.watch = partial(self._watch, working, stages[number], number * share)
                state = stages[number].run(state)
                self._journal.stage += 1
                self._save(fitter, state)
            self._run_members(fitter, state, len(stages) * share)
            self._report("the final times", 1.0)
            return solution_of(problem, fitter, state, self._journal, self._snapshots)
        finally:
            subset.destroy()
            fitter.destroy()

    def _search(self, fitter: Fitter, subset: Fitter, old: dict[str, Any] | None, smooth: State) -> State:
        problem, start = self.problem, None
        if old:
            start = earlier.from_checkpoint(old, subset, smooth)
        elif problem.earlier:
            start = earlier.from_result(problem.earlier, problem.frame, subset, smooth)
        state, self._journal.evidence = weigh(problem, subset, smooth, start)
        return with_all_shots(fitter, subset, state, problem.constraints)

    def _run_members(self, fitter: Fitter, state: State, done: float) -> None:
        members, count = self._journal.members, self.problem.settings.ensemble
        while len(members) < count:
            share = done + (1 - done) * len(members) / count
            self._report(f"ensemble member {len(members) + 1} of {count}", share)
            number = len(members) + self.comm.rank
            mine = run_member(self.problem, state, number) if number < count else None
            members += [member for member in from_each_rank(self.comm, mine) if member is not None]
            self._save(fitter, state)

    def _watch(self, fitter: Fitter, stage: Stage, done: float, state: State) -> None:
        history, chi2 = self._journal.history, fitter.chi2(state)
        history.append((fitter.evaluations, self._journal.stage, chi2))
        self._report(f"{stage.name}, chi2 {chi2:.3g}", done)
        if self.problem.settings.series and len(history) % _SNAPSHOT_EVERY == 1:
            self._snapshots.append(snapshot(self.problem, fitter.evaluations, state, self._snapshots))
        due = time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS
        if self.checkpoint and stage.resumable and self.comm.bcast(due):
            self._save(fitter, state)

    def _save(self, fitter: Fitter, state: State) -> None:
        if self.checkpoint:
            self.checkpoint.save(fitter, state, self._journal)
            self._saved_at = time.monotonic()

    def _report(self, step: str, done: float) -> None:
        if self.progress and self.comm.rank == 0 and not self.problem.settings.quiet:
            self.progress(step, done)
