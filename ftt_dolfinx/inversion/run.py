"""Drive a problem through its stages, with progress and checkpoints."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

from mpi4py import MPI

from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion import earlier
from ftt_dolfinx.inversion.attempts import Attempt, best_attempt, searchers, with_slips
from ftt_dolfinx.inversion.checkpoint import Checkpoint, Journal, journal_in, next_stage, slips_in, state_in
from ftt_dolfinx.inversion.compiling import compile_kernels
from ftt_dolfinx.inversion.draws import with_all_terms
from ftt_dolfinx.inversion.ensemble import run_member
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Snapshot, Solution, snapshot, solution_of
from ftt_dolfinx.inversion.stages import finishing_stages
from ftt_dolfinx.parallel import from_each_rank
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.smooth import smooth_model

type Progress = Callable[[str, float], None]
"""Takes a description of the present step, and the share of the run that is done."""

_CHECKPOINT_SECONDS = 10.0
_SNAPSHOT_EVERY = 5
_SAME_STAGES = 3  # the first format version with these stages, meshes and priors
_SEARCH = "finding the materials"


@dataclass(eq=False)
class Run[P: Problem]:
    """One solve of a problem, from the search to the solution. Its calls are collective."""

    problem: P
    comm: MPI.Comm
    checkpoint: Checkpoint | None = None
    progress: Progress | None = None
    _journal: Journal = field(default_factory=Journal)
    _snapshots: list[Snapshot] = field(default_factory=list)
    _saved_at: float = 0.0

    def solve(self) -> Solution:
        """Run the stages that are left. Afterwards `problem` has any slips mended."""
        with ExitStack() as stack:
            searcher, state = self._searched(stack)
            stages = finishing_stages(searcher)
            share = 1 / ((1 + len(stages)) * (1 + self.problem.settings.ensemble / self.comm.size))
            while (number := self._journal.stage) <= len(stages):
                stage = stages[number - 1]
                self._report(stage.name, number * share)
                searcher.watch = partial(self._watch, searcher, stage.name, number * share, stage.resumable)
                state = stage.run(state)
                self._journal.stage += 1
                self._save(searcher, state)
            self._run_members(searcher, state, (1 + len(stages)) * share)
            self._report("the final times", 1.0)
            state = searcher.objective.misfit.with_noise(state.corrected())
            return self._solution(searcher, state, with_all_terms(searcher, state))

    def _searched(self, stack: ExitStack) -> tuple[Searcher, State]:
        """The state after the search, or as far beyond as the checkpoint came.

        The stack frees the searcher.
        """
        saved = self.checkpoint.load() if self.checkpoint and self.problem.settings.resume else None
        self._prepare(saved)
        announce = partial(
            self._report, "compiling the kernels for this kind of survey (only this once)", 0.0
        )
        compile_kernels(self.problem.frame.dimension, any(self.problem.constraints.laws), self.comm, announce)
        if not (saved and saved["format_version"] >= _SAME_STAGES and next_stage(saved)):
            return self._search(saved, stack)
        searcher = self._finisher(searchers(self.problem, self.comm, stack)[0])
        return searcher, self._restored(saved, searcher)

    def _prepare(self, saved: dict[str, Any] | None) -> None:
        """Bring the problem to where the checkpoint, if there is one, left it."""
        if saved:
            slips = slips_in(saved.get("evidence_slips", ())) if self.problem.settings.slips == "auto" else ()
            self.problem = replace(
                self.problem.mended(slips), resolutions=list(map(tuple, saved["resolutions"]))
            )

    def _finisher(self, searcher: Searcher) -> Searcher:
        """The searcher for the stages after the search, given the searcher of the problem's picks."""
        return searcher

    def _winner(self, searcher: Searcher, weighed: list[tuple[State, Evidence]]) -> tuple[State, Evidence]:
        """The model that is to be finished, given those that the search kept."""
        return weighed[0]

    def _solution(self, searcher: Searcher, state: State, fit: LinearFit) -> Solution:
        return solution_of(self.problem, searcher, state, fit, self._journal, self._snapshots)

    def _stored(self, state: State) -> dict[str, Any]:
        """What a checkpoint holds beyond one survey's state."""
        return {}

    def _state_in(self, saved: dict[str, Any], searcher: Searcher) -> State:
        return state_in(saved, searcher)

    def _restored(self, saved: dict[str, Any], searcher: Searcher) -> State:
        state = searcher.objective.misfit.with_noise(self._state_in(saved, searcher))
        searcher.earlier_evaluations = saved["evaluations"]
        self._journal = journal_in(saved)
        return state

    def _search(self, saved: dict[str, Any] | None, stack: ExitStack) -> tuple[Searcher, State]:
        """Run the first stage, from a checkpoint of its start or of an earlier format if there is one."""
        problem = self.problem
        old = saved if saved and saved["format_version"] < _SAME_STAGES else None
        searcher, subset = searchers(problem, self.comm, stack)
        if saved and not old:
            smooth = self._restored(saved, subset)
        else:
            afresh = problem.settings.resume and not saved
            self._report(
                "no checkpoint to go on from, so starting afresh" if afresh else "a smooth model", 0.0
            )
            smooth = smooth_model(subset)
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
            model = problem.earlier
            frame = attempt.problem.frame
            return earlier.from_result(model, frame, attempt.subset, attempt.smooth) if model else None

        self._report(_SEARCH, 0.0)
        best, weighed = best_attempt(with_slips(Attempt(problem, searcher, subset, smooth), stack), start)
        self.problem = cast(P, best.problem)
        searcher = self._finisher(best.searcher)
        state, evidence = self._winner(best.searcher, weighed)
        self._journal.evidence = evidence
        self._journal.stage = 1
        self._save(searcher, state)
        return searcher, state

    def _run_members(self, searcher: Searcher, state: State, done: float) -> None:
        members = self._journal.members
        count = self.problem.settings.ensemble
        while len(members) < count:
            share = done + (1 - done) * len(members) / count
            self._report(f"ensemble member {len(members) + 1} of {count}", share)
            number = len(members) + self.comm.rank
            mine = run_member(self.problem, state, number) if number < count else None
            members += [member for member in from_each_rank(self.comm, mine) if member is not None]
            self._save(searcher, state)

    def _watch(self, searcher: Searcher, stage: str, done: float, resumable: bool, state: State) -> None:
        history = self._journal.history
        chi2 = searcher.chi2(state)
        history.append((searcher.evaluations, self._journal.stage, chi2))
        self._report(f"{stage}, chi2 {chi2:.3g}", done)
        if self.problem.settings.series and len(history) % _SNAPSHOT_EVERY == 1:
            self._snapshots.append(snapshot(self.problem, searcher.evaluations, state, self._snapshots))
        due = time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS
        if self.checkpoint and resumable and self.comm.bcast(due):
            self._save(searcher, state)

    def _save(self, searcher: Searcher, state: State) -> None:
        if self.checkpoint:
            self.checkpoint.save(searcher, state, self._journal, self._stored(state))
            self._saved_at = time.monotonic()

    def _report(self, step: str, done: float) -> None:
        if self.progress and self.comm.rank == 0 and not self.problem.settings.quiet:
            self.progress(step, done)
