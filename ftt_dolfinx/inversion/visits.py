"""Later surveys of the same ground: their own slips, and the search for what changed."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.domain.numbering import renumbering
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.changes import EVERY_VISIT, Change
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.attempts import Attempt, best_attempt, fitters, with_slips
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.inversion.problem import LaterSurvey, Problem
from ftt_dolfinx.search.changes import change_proposals
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.detection import least_changes
from ftt_dolfinx.search.loop import best_first
from ftt_dolfinx.search.score import STEPS, Candidate, distinct, fitted
from ftt_dolfinx.search.simplifying import without_empty
from ftt_dolfinx.search.smooth import smooth_model, with_fresh_delays
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.slips import Slip

# What is known of the first survey's ground need not hold for a later one's.
_OF_FIRST_GROUND = dict.fromkeys(
    ("pin", "rim", "boreholes", "gravity", "density_contrast", "start", "positions")
)


def with_slips_found(problem: Problem, comm: MPI.Comm) -> list[LaterSurvey]:
    """The later surveys with their slips, which would pass for changes. Collective.

    A ring's numbering is tested against the first survey, and then each survey is tested alone.
    """
    settings, found = problem.settings.model_copy(update=_OF_FIRST_GROUND), []
    for each in problem.later:
        renumbered = _renumbered(problem, each.survey)
        survey = renumbered[0].mended(each.survey) if renumbered else each.survey
        alone = problem.of_survey(survey, settings=settings, earlier=None, later=())
        with ExitStack() as stack:
            fitter, subset = fitters(alone, comm, stack)
            attempts = with_slips(
                Attempt(alone, fitter, subset, smooth_model(subset, alone.constraints)), stack
            )
            weighed = best_attempt(attempts, lambda _: None)[1] if len(attempts) > 1 else []
            found.append(renumbered + (weighed[0][1].slips if weighed else ()))
    return as_mended(problem, found)


def _renumbered(problem: Problem, later: Survey) -> tuple[Slip, ...]:
    """The slip of a later survey's numbering, if the picks prove one."""
    found = renumbering(problem.noted, later)
    if not (found and found.is_proven):
        return ()
    if found.is_of_first and problem.settings.slips == "auto":
        raise InputError(
            f"{problem.noted.name} and {later.name} seem to number the ring's sensors differently, and only "
            f"the times of {later.name} suit the sensors' places. Correct the numbers in "
            f"{problem.noted.name}, or give --slips keep if they are right"
        )
    return (found.slip,)


def as_mended(problem: Problem, slips: Sequence[tuple[Slip, ...]]) -> list[LaterSurvey]:
    """The later surveys with these slips of each, which are mended unless they are to be kept."""
    is_mended = problem.settings.slips == "auto"
    return [
        LaterSurvey(
            reduce(lambda survey, slip: slip.mended(survey), own * is_mended, each.noted), each.noted, own
        )
        for each, own in zip(problem.later, slips, strict=True)
    ]


def with_changes(
    problem: Problem,
    fitter: Fitter,
    firsts: list[tuple[State, Evidence]],
    watch: Callable[[Fitter, State], None],
) -> tuple[State, Evidence]:
    """The best of these models of the first visit, with every later visit and its changes.

    Each later visit is searched together with the first, so the cost goes in proportion to their number. The
    first change that is found settles which of the models it is.
    """

    def watched(visits: list[int] | None) -> Fitter:
        joint = problem.of_visits(fitter, visits)
        joint.watch = partial(watch, joint)
        return joint

    constraints, changes, latest, weighed = problem.constraints, list[Change](), list[Change](), []
    starts = [constraints.applied(each.on(fitter.level(0)).corrected()) for each, _ in firsts]
    evidences = {len(start.materials): each for start, (_, each) in zip(starts, firsts, strict=True)}
    for visit in range(1, 1 + len(problem.later)):
        pair = watched([visit])
        roots = [_fitted_to(pair, constraints, each.but(visits=(0, visit))) for each in starts]
        found = distinct((Candidate.of(pair, each) for each in roots), constraints)
        if latest:  # a change that the visit before met is likely to be there still
            kept = roots[0].but(changes=tuple(replace(each, visit=visit) for each in latest))
            found = distinct(found + fitted(pair, constraints, [kept], found[0].score), constraints)
            roots = [found[0].state]
        found = best_first(pair, constraints, found, roots, change_proposals)
        state = without_empty(found[0].state)
        changes += (latest := _true_changes(state))
        starts = [each for each in starts if not changes or len(each.materials) == len(state.materials)]
        missed = None if latest else least_changes(pair, state)
        weighed.append({"rivals": [_describe(each, found[0]) for each in found], "missed": missed})
    whole = state.but(visits=tuple(range(1 + len(problem.later))), changes=tuple(changes))
    if (whole.visits, whole.changes) != (state.visits, state.changes):
        state = _fitted_to(watched(None), constraints, whole)
    return state, replace(evidences[len(state.materials)], changes=weighed)


def _fitted_to(fitter: Fitter, constraints: Constraints, state: State) -> State:
    """A state that was fitted to other visits' picks, fitted to these."""
    ground = with_fresh_delays(fitter, constraints, state.ground)
    state = state.but(ground=ground, noise=state.noise.unweighted()).corrected()
    return gauss_newton(fitter, gauss_newton(fitter, state, STEPS).corrected(), 2 * STEPS)


def _true_changes(state: State) -> list[Change]:
    return [each for each in state.changes if each.visit != EVERY_VISIT]


def _describe(rival: Candidate, winner: Candidate) -> dict[str, Any]:
    """`size` is over the winner's, and `overlap` is the intersection over union of their changed ground."""
    seen = winner.state.seen + 1e-6 if winner.state.level.setup.domain.layered else 1.0
    ours, theirs = (
        np.any([each.region_of(change) for change in _true_changes(each)], axis=0)
        for each in (rival.state, winner.state)
    )
    size, of_winner, common, either = (
        np.sum(seen * each) for each in (ours, theirs, ours & theirs, ours | theirs)
    )
    return {
        "changes": len(_true_changes(rival.state)),
        "lost_by": float(rival.score - winner.score),
        "size": float(size / of_winner) if of_winner else None,
        "overlap": float(common / either) if either else 1.0,
    }
