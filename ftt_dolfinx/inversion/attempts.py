"""The picks as noted, and as a crew's slips would mend them: rival problems under one score."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.evidence import Evidence, weigh
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.score import Candidate
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.shot_subset import with_all_shots
from ftt_dolfinx.search.slips import likeliest_slip
from ftt_dolfinx.search.smooth import smooth_model, smooth_models
from ftt_dolfinx.survey.slips import MOST_SLIPS

type Start = Callable[[Attempt], State | None]
"""Gives an attempt the first proposal of its search, if there is one."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """A problem with some slips mended, or none, and its searchers.

    `smooth` is the smooth model of the `subset` of the shots that is searched. `price` is what the problem's
    slips add to a score.
    """

    problem: Problem
    searcher: Searcher
    subset: Searcher
    smooth: State
    price: float = 0.0

    @cached_property
    def roots(self) -> list[State]:
        """The subset's smooth model for each law of anisotropy."""
        return smooth_models(self.subset, self.smooth)

    @cached_property
    def best_smooth(self) -> Candidate:
        """The best of the `roots`, fitted to all the shots and scored."""
        return self._whole(min(self.roots, key=lambda each: Candidate.of(self.subset, each).score))

    def searched(self, start: Start) -> list[tuple[Candidate, Evidence]]:
        """Run the search, and return the models that `weigh` keeps, fitted to all the shots."""
        weighed = weigh(self.problem, self.subset, self.roots, start(self))
        found = [(self._whole(state), evidence) for state, evidence in weighed]
        if self.subset is not self.searcher:
            noise = self.searcher.scatter(self.best_smooth.state)
            found = [(each, replace(evidence, smooth_noise=noise)) for each, evidence in found]
            self.subset.destroy()  # its grids and tapes would add to the peak of memory
            self.searcher.earlier_evaluations = self.subset.evaluations
        return found

    def with_next_slip(self, comm: MPI.Comm, stack: ExitStack) -> Attempt | None:
        """An attempt with the likeliest slip mended too, if the smooth model then scores better; or None."""
        if not (found := likeliest_slip(self.searcher, self.best_smooth.state, self.problem.survey)):
            return None
        try:
            problem = self.problem.mended([found[0]])
            searcher, subset = searchers(problem, comm, stack)
            mended = Attempt(problem, searcher, subset, smooth_model(subset))
        except InputError:  # such as a sensor that would leave the user's mesh
            return None
        mended = replace(mended, price=self.price + found[1])
        return mended if mended.best_smooth.score < self.best_smooth.score else None

    def _whole(self, state: State) -> Candidate:
        state = with_all_shots(self.searcher, self.subset, state)
        return Candidate(state, Candidate.of(self.searcher, state).score + self.price)


def searchers(
    problem: Problem, comm: MPI.Comm, stack: ExitStack, **options: Any
) -> tuple[Searcher, Searcher]:
    """The searcher of all the picks, and the searcher of the shots that the search uses.

    The `options` go to `Problem.searcher`. The stack frees both.
    """
    searcher = problem.searcher(comm, **options)
    subset = problem.subset_of(searcher)
    for each in (searcher, subset):
        stack.callback(each.destroy)
    return searcher, subset


def with_slips(noted: Attempt, stack: ExitStack) -> list[Attempt]:
    """The attempt as noted, and then with one more slip mended each time, while the smooth model gains."""
    attempts = [noted]
    problem = noted.problem
    has_slips = problem.settings.method != "paper" and problem.layout.has_slips
    while has_slips and len(attempts) <= MOST_SLIPS:
        if not (mended := attempts[-1].with_next_slip(noted.searcher.setup.comm, stack)):
            break
        attempts.append(mended)
    return attempts


def best_attempt(attempts: list[Attempt], start: Start) -> tuple[Attempt, list[tuple[State, Evidence]]]:
    """The attempt to go on with, among those from `with_slips`; and its models, with the slips that won.

    A body near a sensor can look like a slip. So the last slip must also win against a whole search without
    it, and failing that, so must the one before.
    """
    noted = attempts[0]
    settings = attempts[0].problem.settings
    best = attempts[-1]
    searches = {best: best.searched(start)}
    for rival in reversed(attempts[:-1]):
        searches[rival] = rival.searched(start)
        if searches[best][0][0].score < searches[rival][0][0].score:
            break
        best = rival
    chosen = noted if settings.slips == "keep" else best
    found = searches.get(chosen) or chosen.searched(start)
    return chosen, [(each.state, replace(evidence, slips=best.problem.slips)) for each, evidence in found]
