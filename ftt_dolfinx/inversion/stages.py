"""What is done with the search's winner: finer levels, TAO's runs on each, and a bound on slow bodies."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ftt_dolfinx.fitting.gauss_newton import gauss_newton, resolved
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.phase_field import minimise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.inversion.memory import return_freed_memory
from ftt_dolfinx.search.constraints import with_beds
from ftt_dolfinx.search.score import STEPS, Candidate
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.simplifying import without_idle_terms

_SHORT_RUN = 6  # evaluations
_WEAKER = 0.9  # of the contrast, in each trial
_MOST_TRIALS = 12


@dataclass(frozen=True)
class Stage:
    """One step of the finish. A `resumable` stage may be run again from any state that it passed through."""

    name: str
    run: Callable[[State], State]
    resumable: bool = False


def finishing_stages(searcher: Searcher) -> list[Stage]:
    """The stages after the search: refining and sharpening on each finer level, then bounding velocities."""
    stages = []
    for index, (cells, _) in enumerate(searcher.resolutions[1:], 1):
        stages.append(Stage(f"refining to {cells} cells", partial(refined, searcher, index=index)))
        stages.append(Stage(f"sharpening on {cells} cells", partial(sharpened, searcher), resumable=True))
    return [*stages, Stage("bounding the velocities", partial(with_weakest_contrasts, searcher))]


def refined(searcher: Searcher, state: State, index: int) -> State:
    """The state on the level of this index, with phase fields. Level 1 also decides which terms it keeps."""
    if state.level is searcher.level(index) and isinstance(state.geometry, PhaseFields):
        return searcher.held(state)  # the paper's descent has come this far
    if index > 1:  # a large mesh needs the room
        for level in searcher.levels.values():
            level.forget_responses()
        return_freed_memory()
    state = state.on(searcher.level(index))
    if index == 1:
        full = gauss_newton(searcher, searcher.held(with_beds(state)), 2)
        plain = searcher.constraints.centred(without_idle_terms(searcher, full)).corrected()
        plain = gauss_newton(searcher, plain, 2 * STEPS)
        # Terms were dropped by the linearised evidence, which can mislead near the limit of velocity.
        loss = Candidate.of(searcher, plain).score - Candidate.of(searcher, full).score
        state = plain if loss < PART_PRICE * len(full.ground.blocks) else full
        if not state.movable:  # TAO's runs renew the correction for the others
            state = resolved(searcher, state, STEPS)
    if not state.ground.anisotropy:
        state = state.but(ground=replace(state.ground, anisotropy=Anisotropy()))
    return state.with_phase_fields().but(converged=not any(each.movable for each in state.models))


def sharpened(searcher: Searcher, state: State) -> State:
    """The state after short runs of TAO, which go on while each lowers the objective by a part's price.

    What TAO sees holds only near a run's start: the correction of the working times, and the anchor of the
    bending. A long run would leave the sharp model behind, so both are renewed, and a run is judged by them.
    """
    if state.converged:
        return state
    state = searcher.objective.misfit.with_noise(state.corrected())
    near = _anchored(searcher, state)
    for _ in range(0, searcher.most_evaluations, _SHORT_RUN):
        before = searcher.evaluations
        after = minimise(near, state, _SHORT_RUN)
        is_whole = after.converged or searcher.evaluations - before >= _SHORT_RUN  # and not cut short
        after = after.corrected().but(converged=False)
        near_after = _anchored(searcher, after)
        if (gain := near.objective.value(state) - near_after.objective.value(after)) > 0:
            state = after
            near = near_after
        if gain < PART_PRICE * searcher.price_factor:
            return state.but(converged=is_whole)
    return state


def _anchored(searcher: Searcher, state: State) -> Searcher:
    return replace(searcher, objective=searcher.objective.anchored(state))


def with_weakest_contrasts(searcher: Searcher, state: State) -> State:
    """Raise each estimated slow body's velocity for as long as the picks hardly notice.

    First arrivals that pass round such a body fit any lower velocity too.
    """
    misfit = searcher.objective.misfit
    host = state.ground.means[state.ground.labels.index(0)]
    noise = misfit.with_noise(state).noise
    for index, boundary in state.movable.items():
        mean = state.materials[index].mean
        if state.materials[index].held or mean <= host or not boundary.closed.any():
            continue
        # Only the change in the times is needed, so a mesh finer than the usual is spared.
        coarse = state if state.level is searcher.level(1) else state.on(searcher.level(1))
        residuals = misfit.residuals(state) + coarse.accurate_times / misfit.errors
        least = before = misfit.likelihood.cost(noise.innovations(misfit.residuals(state)), noise.scale)
        for _ in range(_MOST_TRIALS):
            weaker = host + _WEAKER * (mean - host)
            times = _with_mean(coarse, index, weaker).accurate_times
            cost = misfit.likelihood.cost(noise.innovations(residuals - times / misfit.errors), noise.scale)
            least = min(least, cost)
            # The cost is convex, so this share of the last trial keeps within the limit.
            limit = least + PART_PRICE
            mean = float(np.interp(limit, [before, max(cost, limit)], [mean, weaker]))
            before = cost
            if cost > limit:
                break
        state = _with_mean(state, index, mean)
    return state


def _with_mean(state: State, index: int, mean: float) -> State:
    materials = list(state.materials)
    materials[index] = replace(materials[index], mean=mean)
    return state.with_materials(materials)
