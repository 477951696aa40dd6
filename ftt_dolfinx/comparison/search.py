"""The search for what changed between the first survey and each later one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ftt_dolfinx.comparison.changes import EVERY_VISIT, Change
from ftt_dolfinx.comparison.detection import least_changes
from ftt_dolfinx.comparison.problem import RepeatProblem
from ftt_dolfinx.comparison.proposals import change_proposals
from ftt_dolfinx.comparison.state import Comparison
from ftt_dolfinx.comparison.terms import RepeatSearcher
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.search.loop import best_first
from ftt_dolfinx.search.score import STEPS, Candidate, distinct, fitted
from ftt_dolfinx.search.searcher import Searcher


def with_changes(
    problem: RepeatProblem,
    searcher: Searcher,
    firsts: list[tuple[State, Evidence]],
    watch: Callable[[Searcher, State], None],
) -> tuple[Comparison, Evidence, list[dict[str, Any]]]:
    """The best of these models of the first visit with every later visit's changes, and its evidence.

    The third result has what was weighed for each later visit: its `rivals`, and what could be `missed`.

    Each later visit is searched together with the first, so the cost goes in proportion to their number. The
    first change that is found settles which of the models it is.
    """

    def watched(visits: list[int] | None) -> RepeatSearcher:
        joint = problem.of_visits(searcher, visits)
        joint.watch = partial(watch, joint)
        return joint

    changes = list[Change]()
    latest = list[Change]()
    weighed = []
    starts = [searcher.held(each.on(searcher.level(0)).corrected()) for each, _ in firsts]
    evidences = {len(start.materials): each for start, (_, each) in zip(starts, firsts, strict=True)}
    for visit in range(1, 1 + len(problem.later)):
        pair = watched([visit])
        roots = [_fitted_to(pair, Comparison.of(each, (0, visit))) for each in starts]
        found = distinct((Candidate.of(pair, each) for each in roots), pair)
        if latest:  # a change that the visit before met is likely to be there still
            kept = roots[0].but(changes=tuple(replace(each, visit=visit) for each in latest))
            found = distinct(found + fitted(pair, [kept], found[0].score), pair)
            roots = [_state_of(found[0])]
        found = best_first(pair, found, list(roots), change_proposals)
        state = _state_of(found[0]).without_empty()
        latest = _true_changes(state)
        changes += latest
        starts = [each for each in starts if not changes or len(each.materials) == len(state.materials)]
        missed = None if latest else least_changes(pair, state)
        weighed.append({"rivals": [_describe(pair, each, found[0]) for each in found], "missed": missed})
    whole = state.but(visits=tuple(range(1 + len(problem.later))), changes=tuple(changes))
    if (whole.visits, whole.changes) != (state.visits, state.changes):
        state = _fitted_to(watched(None), whole)
    return state, evidences[len(state.materials)], weighed


def _fitted_to(searcher: RepeatSearcher, state: Comparison) -> Comparison:
    """A state that was fitted to other visits' picks, fitted to the searcher's."""
    state = state.but(
        ground=searcher.with_fresh_timing(state.ground), noise=state.noise.unweighted()
    ).corrected()
    return gauss_newton(searcher, gauss_newton(searcher, state, STEPS).corrected(), 2 * STEPS)


def _state_of(candidate: Candidate) -> Comparison:
    assert isinstance(candidate.state, Comparison)
    return candidate.state


def _true_changes(state: Comparison) -> list[Change]:
    return [each for each in state.changes if each.visit != EVERY_VISIT]


def _describe(searcher: Searcher, rival: Candidate, winner: Candidate) -> dict[str, Any]:
    """A rival's entry in the summary. `size` is over the winner's; `overlap` is intersection over union."""
    seen = searcher.layout.counted(winner.state) + 1e-6
    ours, theirs = (
        np.any([each.region_of(change) for change in _true_changes(each)], axis=0)
        for each in map(_state_of, (rival, winner))
    )
    size, of_winner, common, either = (
        np.sum(seen * each) for each in (ours, theirs, ours & theirs, ours | theirs)
    )
    return {
        "changes": len(_true_changes(_state_of(rival))),
        "lost_by": float(rival.score - winner.score),
        "size": float(size / of_winner) if of_winner else None,
        "overlap": float(common / either) if either else 1.0,
    }
