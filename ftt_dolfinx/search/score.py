"""One score for all models, minus the log evidence; and successive halving, which ranks them by it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.changes import EVERY_VISIT
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import (
    BED_AND_BODY,
    BODY_IN_LAYERS,
    CHANGE_PRICE,
    FAINT_CHANGE,
    FAINT_CONTRAST,
    FAINT_JUMP,
    FURTHER_LAYERS,
    INDEPENDENT_PICKS,
    INTRICATE,
    LAYERS_EXPECTED,
    NEAR_LIMIT,
    NOT_A_LAYER,
    PART_PRICE,
    RARE_SHARE,
    REACHED,
    UNIFORM_LAYERS,
    UNREPEATED_PRICE,
)
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.simplifying import without_empty, without_faint_anisotropy, without_unseen
from ftt_dolfinx.sharing import share_out

_SAME = 0.85  # intersection over union
_FOOT = 0.9  # of the depth of the model; below it run the rays that would have gone deeper
MARGIN = 20.0  # of score: a model that is no further behind may yet lead to the best
STEPS = 3  # of Gauss-Newton on each rung
_KEPT = (4, 3, 3, 2, 2, 2)  # after each rung
_RUNGS_OF_FIXED_PRIORS = 2


def price_factor(fitter: Fitter) -> float:
    """What prices and margins are multiplied by, as very many picks prove less than it seems."""
    return max(1.0, fitter.picks.per_visit / fitter.setup.domain.spreads / INDEPENDENT_PICKS)


def _parts(state: State, place: int) -> int:
    """Of a compact material, by its boundary's pieces. A bed and a body are seldom of the same material."""
    closed = state.geometry.closed_outlines(place)
    return len(state.movable[place].closed) + BED_AND_BODY * bool(closed.any() and not closed.all())


def _price(state: State) -> float:
    """Minus the log of the prior odds of this kind of model.

    A second material is what the survey was made to find, so it is free, and only its pieces are priced. One
    that hardly differs from another is more likely a patch of smooth variation.
    """
    ground, movable = state.ground, state.movable
    bodies = [n for n in movable if n not in ground.horizons]
    parts = sum(1 + (_parts(state, n) if state.materials[n].compact else INTRICATE) for n in bodies)
    parts -= bool(bodies) and not state.level.setup.domain.layered  # a line is shot to find layers
    contrasts = np.diff(np.sort(ground.means[[*movable, -1]]))
    faintness = np.log1p((FAINT_CONTRAST / np.maximum(contrasts, 1e-3)) ** 2).sum()
    of_wood = ground.priors.wood * (ground.anisotropy.kind == "wood")
    of_line = _price_of_layers(state) + _price_of_speed(state) if state.level.setup.domain.layered else 0.0
    return float(PART_PRICE * parts + faintness + of_wood + of_line)


def change_price(fitter: Fitter) -> float:
    """That of ground that did not stay as it was. What a model misses cancels only in repeated pairs."""
    return CHANGE_PRICE + UNREPEATED_PRICE * fitter.objective.misfit.covariance.unrepeated


def _price_of_changes(fitter: Fitter, state: State) -> float:
    """Each pays for its pieces as a body does, and for the odds that the ground stayed as it was."""
    price = 0.0
    for change in state.changes:
        pieces = sum(len(each.closed) for each in change.model.movable.values())
        contrast = np.log(change.factor) + state.ground.means[change.like] - state.ground.means[change.within]
        price += PART_PRICE * max(pieces, 1) + np.log1p((FAINT_CHANGE / max(abs(contrast), 1e-3)) ** 2)
        price += change_price(fitter) * (change.visit != EVERY_VISIT)
    return price


def _price_of_speed(state: State) -> float:
    """Ground near the limit of velocity is rare, and under a line it is often a trend that ran away."""
    is_near = np.log(np.maximum(state.slowness, 1e-9)) < state.ground.fastest + NEAR_LIMIT
    return 2 * PART_PRICE * min(float(np.average(is_near, weights=state.seen)) / RARE_SHARE, 1.0)


def _price_of_layers(state: State) -> float:
    """Layers are expected, but not many. A horizon with a faint jump, or beyond the rays, is unlikely."""
    count, is_asked = len(state.ground.horizons), state.ground.priors.layers_asked
    price = (NOT_A_LAYER * is_asked + BODY_IN_LAYERS * bool(count)) * (len(state.movable) - count)
    if count:
        jumps, reached = _at_horizons(state)
        is_real = np.minimum(reached / REACHED, 1) * (
            1 if is_asked else 1 - 1 / (1 + (jumps / FAINT_JUMP) ** 4)
        )
        price += LAYERS_EXPECTED * (2 * np.sum(1 - is_real) - 1) + FURTHER_LAYERS[count - 1]
        price += UNIFORM_LAYERS * (not state.materials[-1].trend.stds.any())
    return float(price)


def _at_horizons(state: State) -> tuple[Floats, Floats]:
    """By how much the log slowness falls across each where rays pass, and the share of it that they reach."""
    places, level = [*state.ground.horizons, -1], state.level
    logs, jumps, reached = np.log(state.slownesses[places]), [], []
    for above, place in enumerate(places[:-1]):
        at_horizon = level.view.grid.interpolation(state.geometry.boundaries[place].points)
        seen = at_horizon @ (
            state.seen * (level.columns.depths.ravel() < _FOOT * level.setup.domain.thickness)
        )
        jumps.append(np.average(at_horizon @ (logs[above] - logs[above + 1]), weights=seen + 1e-6))
        reached.append(seen.mean())
    return np.maximum(jumps, 0), np.array(reached)


@dataclass(frozen=True, eq=False)
class Candidate:
    state: State
    score: float

    @classmethod
    def of(cls, fitter: Fitter, state: State) -> Candidate:
        """Of a fitted state, whose values and small moves are integrated out."""
        price = price_factor(fitter) * (_price(state) + _price_of_changes(fitter, state))
        return cls(state, fitter.objective.value(state) + state.complexity + price)

    @property
    def count(self) -> int:
        """Of the materials that have any ground."""
        return len(self.state.movable) + 1

    @property
    def bodies(self) -> int:
        """How many of those are neither the host nor a layer."""
        return self.count - 1 - len(self.state.ground.horizons)

    def is_match_for(self, other: Candidate) -> bool:
        """Whether its score may stop the other's fit. More materials fit sooner, and so do bodies."""
        has_more_changes = len(self.state.changes) > len(other.state.changes)
        return self.count <= other.count and self.bodies <= other.bodies and not has_more_changes

    def is_like(self, other: State) -> bool:
        """Whether both have the same kinds of prior, and materials and changes in nearly the same places."""
        if self.state.level is not other.level:
            return False
        kinds, regions = [], []
        for state in (self.state, other):
            present = [each for each in np.argsort(state.ground.means) if state.geometry.regions[each].any()]
            pieces = sum(len(boundary.closed) for boundary in state.movable.values())
            is_compact = all(state.materials[each].compact for each in state.movable)
            is_wood = state.ground.anisotropy.kind == "wood"
            changes = sorted(state.changes, key=lambda each: each.kind)
            of_changes = [each.kind for each in changes]
            kinds.append((len(present), pieces, len(state.ground.horizons), is_compact, is_wood, of_changes))
            regions.append(np.vstack([state.geometry.regions[present], *map(state.region_of, changes)]))
        ours, theirs = regions
        return kinds[0] == kinds[1] and all((ours & theirs).sum(1) >= _SAME * (ours | theirs).sum(1))


def fitted(fitter: Fitter, constraints: Constraints, states: Iterable[State], best: float) -> list[Candidate]:
    """Fit all a little, and only the best of them further. `best` is the score to beat."""
    margin = MARGIN * price_factor(fitter)
    running, stopped = [Candidate(state, np.inf) for state in states], list[Candidate]()
    for rung, most in enumerate(_KEPT):
        is_early = rung < _RUNGS_OF_FIXED_PRIORS
        after = _one_rung(fitter, constraints, is_early, [each.state for each in running])
        gains = {new: old.score - new.score for old, new in zip(running, after, strict=True)}
        kept = distinct([*gains, *stopped], constraints)
        leads = {each: min(other.score for other in kept if other.is_match_for(each)) for each in kept}
        most += any(each.state.ground.horizons for each in kept)  # layers must not crowd out all bodies
        kept = sorted(kept, key=lambda each: each.score - leads[each])[:most]
        # One stops when its last gain would not bring it within the margin, or when its score stands.
        running = [each for each in kept if each in gains]
        if rung > _RUNGS_OF_FIXED_PRIORS:
            running = [each for each in running if abs(gains[each]) > PART_PRICE / 2]
        goals = {each: margin + min(leads[each], np.inf if is_early else best) for each in running}
        running = [each for each in running if each.score - max(gains[each], 0) < goals[each]]
        stopped = [each for each in kept if each not in running and not is_early]
    return running + stopped


def _fitted_further(fitter: Fitter, constraints: Constraints, is_early: bool, state: State) -> Candidate:
    state = state if is_early else without_faint_anisotropy(without_unseen(state))
    state = without_empty(constraints.applied(without_empty(state)))
    return Candidate.of(
        fitter, gauss_newton(fitter, state if is_early else state.corrected(), STEPS, is_early)
    )


def _one_rung(
    fitter: Fitter, constraints: Constraints, is_early: bool, states: list[State]
) -> list[Candidate]:
    """Fit states of one level, which are shared among the ranks and threads. Only the ends are watched."""
    if not states:
        return []
    level, unwatched = states[0].level, replace(fitter, watch=lambda _: None)
    fit = partial(_fitted_further, unwatched, constraints, is_early)
    with level.for_teams() as common:
        found = share_out(level.setup.comm, level.threads, fit, states, common)
    for each in found:
        fitter.watch(each.state)
    return found


def distinct(candidates: Iterable[Candidate], constraints: Constraints) -> list[Candidate]:
    """Ranked by score, and without any that is like a better one.

    If a number of materials was asked for, those that come nearer to it go first. Under a line it is a number
    of layers, and bodies count only in a model that beats all those with fewer materials.
    """
    kept, candidates = list[Candidate](), list(candidates)

    def shortfall(each: Candidate) -> int:
        count = each.count
        if constraints.priors.layers_asked and any(
            o.count < count and o.score < each.score for o in candidates
        ):
            count -= each.bodies
        return abs(count - (constraints.count or count))

    for each in sorted(candidates, key=lambda each: (shortfall(each), each.score)):
        if not any(each.is_like(other.state) for other in kept):
            kept.append(each)
    return kept
