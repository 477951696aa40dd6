"""One score for all models, minus the log evidence; and successive halving, which ranks them by it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.simplifying import without_faint_anisotropy
from ftt_dolfinx.sharing import share_out

_SAME = 0.85  # intersection over union
MARGIN = 20.0  # of score: a model that is no further behind may yet lead to the best
STEPS = 3  # of Gauss-Newton on each rung
_KEPT = (4, 3, 3, 2, 2, 2)  # after each rung
_RUNGS_OF_FIXED_PRIORS = 2


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model with its score, which is minus its log evidence. The lowest score wins."""

    state: State
    score: float

    @classmethod
    def of(cls, searcher: Searcher, state: State) -> Candidate:
        """Score a fitted state, with its values and small moves integrated out."""
        price = searcher.price_factor * searcher.price(state)
        return cls(state, searcher.objective.value(state) + state.complexity + price)

    @property
    def count(self) -> int:
        """The number of materials that have any ground."""
        return len(self.state.movable) + 1

    @property
    def bodies(self) -> int:
        """The number of materials with any ground that are neither the host nor a layer."""
        return self.count - 1 - len(self.state.ground.horizons)

    def is_match_for(self, other: Candidate) -> bool:
        """Whether this score may stop the other's fit. More materials fit sooner, and so do bodies."""
        has_more_models = len(self.state.models) > len(other.state.models)
        return self.count <= other.count and self.bodies <= other.bodies and not has_more_models

    def is_like(self, other: State) -> bool:
        """Whether both models have the same kinds of prior, and their parts in nearly the same places."""
        if self.state.level is not other.level:
            return False
        our_kind, ours = self.state.outline()
        their_kind, theirs = other.outline()
        return our_kind == their_kind and all((ours & theirs).sum(1) >= _SAME * (ours | theirs).sum(1))


def fitted(searcher: Searcher, states: Iterable[State], best: float) -> list[Candidate]:
    """The candidates left after all states are fitted a little, and the best further.

    `best` is the score to beat.
    """
    margin = MARGIN * searcher.price_factor
    running = [Candidate(state, np.inf) for state in states]
    stopped = list[Candidate]()
    for rung, most in enumerate(_KEPT):
        is_early = rung < _RUNGS_OF_FIXED_PRIORS
        after = _one_rung(searcher, is_early, [each.state for each in running])
        gains = {new: old.score - new.score for old, new in zip(running, after, strict=True)}
        kept = distinct([*gains, *stopped], searcher)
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


def refitted(searcher: Searcher, state: State) -> Candidate:
    """The best of the state's scores on two more late rungs, or on three if the second gains much."""
    fits = [_fitted_further(searcher, False, state)]
    while len(fits) == 1 or (len(fits) == 2 and fits[1].score < fits[0].score - PART_PRICE):
        fits.append(_fitted_further(searcher, False, fits[-1].state))
    return min(fits, key=lambda each: each.score)


def _fitted_further(searcher: Searcher, is_early: bool, state: State) -> Candidate:
    state = state if is_early else without_faint_anisotropy(searcher.layout.supported(state))
    state = searcher.held(state.without_empty()).without_empty()
    state = gauss_newton(searcher, state if is_early else state.corrected(), STEPS, is_early)
    # Where the grid hardly holds a model, the last correction may hide how well it fits by now.
    checked = () if is_early else (searcher.objective.misfit.with_noise(state.corrected()),)
    return min((Candidate.of(searcher, each) for each in (state, *checked)), key=lambda each: each.score)


def _one_rung(searcher: Searcher, is_early: bool, states: list[State]) -> list[Candidate]:
    """Fit states of one level, which are shared among the ranks and threads. Only the ends are watched."""
    if not states:
        return []
    level = states[0].level
    unwatched = replace(searcher, watch=lambda _: None)
    fit = partial(_fitted_further, unwatched, is_early)
    with level.for_teams() as common:
        found = share_out(level.setup.comm, level.threads, fit, states, common)
    for each in found:
        searcher.watch(each.state)
    return found


def distinct(candidates: Iterable[Candidate], searcher: Searcher) -> list[Candidate]:
    """The candidates ranked by score, without any that is like a better one.

    If a number of materials was asked for, those that come nearer to it go first. Where it is a number of
    layers, bodies count only in a model that beats all those with fewer materials.
    """
    kept = list[Candidate]()
    candidates = list(candidates)
    asked = searcher.constraints.count

    def shortfall(each: Candidate) -> int:
        is_beaten = any(other.count < each.count and other.score < each.score for other in candidates)
        count = each.count - each.bodies * (is_beaten and searcher.layout.counts_layers(asked))
        return abs(count - (asked or count))

    for each in sorted(candidates, key=lambda each: (shortfall(each), each.score)):
        if not any(each.is_like(other.state) for other in kept):
            kept.append(each)
    return kept
