"""The search: propose, settle, score, and go on from the best while that pays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.settling import settle
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.bedding import has_grain
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.cuts import cut, peak
from ftt_dolfinx.search.edits import Proposal, calmed
from ftt_dolfinx.search.heats import PROGRESS, finalists, finished
from ftt_dolfinx.search.layers import layered
from ftt_dolfinx.search.naming import is_bound, named
from ftt_dolfinx.search.regrouping import merged, pruned, split
from ftt_dolfinx.search.scan import scanned
from ftt_dolfinx.search.score import MATERIAL_PRICE, PIECE_PRICE, Rival
from ftt_dolfinx.search.smooth import smooth_model
from ftt_dolfinx.search.swelling import is_restless, swollen
from ftt_dolfinx.search.terms import without_variation

_MOST_ROUNDS = 7
_SOME_DRIFT, _STRONG_DRIFT, _CALMER = 0.02, 0.06, 0.85  # two spreads, and a share of one
_AS_NOISY = 1.5  # times the best's noise; beyond it, a drift is slight only for want of settling
_NEAR_MISS = (15.0, 40.0)  # of score: to any model, and to a blur
_OTHER_LAWS_LEAD = 10.0  # of score, after which more bodies would only stand in for that law


@dataclass(frozen=True, eq=False)
class Search:
    """It runs blind to given velocities and pins. Its finalists are then held to those, and scored again."""

    fitter: Fitter
    brief: Brief

    def rivals(self, smooth: State, start: State | None = None) -> tuple[list[Rival], State]:
        """The finalists with their materials named, the winner first; and the smooth model of its law.

        `smooth` and `start` have the first law. A `start` that wins is kept.
        """
        fitter, brief, asked = self.fitter, self.brief, self.brief.count
        found = []
        for law in range(1, len(brief.laws)):
            wooden = smooth_model(fitter, brief, law)
            found += [(rival, wooden) for rival in self._finalists(wooden) if has_grain(rival.state)]
        to_beat = min((rival.score for rival, _ in found), default=np.inf)
        found += [(rival, smooth) for rival in self._finalists(smooth, start, to_beat)]
        found.sort(key=lambda pair: (abs(pair[0].count - (asked or pair[0].count)), pair[0].score))
        return [rival for rival, _ in found], found[0][1]

    def _finalists(self, smooth: State, start: State | None = None, to_beat: float = np.inf) -> list[Rival]:
        fitter, asked = self.fitter, self.brief.count
        if self.brief.background == "constant":
            smooth = settle(fitter, without_variation(fitter, smooth), 4)
        best = tip = Rival.of(fitter, smooth)
        found, tips = [best, *finalists(fitter, [Proposal(start, young=False)] if start else [], best)], []
        start_stands = found[-1].score < best.score and found[-1].count >= (asked or 0)
        for _ in range(0 if start_stands else _MOST_ROUNDS):
            tips.append(tip)
            latest = self._round(tip, best)
            found += latest
            if gained := bool(latest) and latest[0].score < best.score - PROGRESS:
                best = latest[0]
            # A smooth model that has only settled further would give the same proposals again.
            if gained and best.count + tip.count > 2:
                tip = best
            elif loser := self._another_turn(best, found, tips):
                tip = loser
            else:
                break
            is_wood = tip.state.ground.anisotropy.kind == "wood" and self.brief.anisotropy == "auto"
            is_beaten = min(tip.score, best.score) > to_beat + _OTHER_LAWS_LEAD and tip.count >= (asked or 0)
            if is_beaten or (is_wood and not has_grain(tip.state)):
                break
        return [self._conformed(rival) for rival in found if rival.count <= self.brief.most]

    def _round(self, tip: Rival, best: Rival) -> list[Rival]:
        """The finalists that come of one model, ranked."""
        latest = finalists(self.fitter, list(self._proposals(tip.state)), best)
        if latest and latest[0].score > best.score - PROGRESS:  # the search may end here
            latest += finalists(self.fitter, list(self._retries(latest[0], best, tip is best)), best)
        return sorted(latest, key=lambda rival: rival.score)

    def _retries(self, loser: Rival, best: Rival, is_first: bool) -> Iterator[Proposal]:
        """A restless smooth model is likely the blur of a body, so a loser to it gets more tries."""
        fitter, state = self.fitter, loser.state
        yield from pruned(fitter, state)
        is_blur, lost_by = best.count == 1 and is_restless(best.state), loser.score - best.score
        if lost_by < _NEAR_MISS[is_blur] * fitter.dearness and (is_blur or is_restless(state)):
            yield from swollen(fitter, state)
        yield from peak(fitter, best.state) if is_blur and is_first else ()

    def _another_turn(self, best: Rival, found: list[Rival], tips: list[Rival]) -> Rival | None:
        """A first body may lose while the drift still stands in for a second, so it gets a turn.

        Where the best leads only by a strong drift, the first body that needs least of it goes first.
        If that best is the smooth model, a loser with two bodies gets a turn too.
        """
        fitting = (
            each for each in found if each.count == 2 and each.state.noise < _AS_NOISY * best.state.noise
        )
        calmest = min(fitting, key=lambda each: each.drift, default=best)
        if best.drift > _STRONG_DRIFT and calmest.drift < _CALMER * min(tip.drift for tip in tips):
            return calmest
        is_strained = best.count == 1 and best.drift > _STRONG_DRIFT
        counts = set(range(best.count + 1, max(4 if is_strained else 3, self.brief.count or 0)))
        waiting = [rival for rival in found if rival.count in counts - {tip.count for tip in tips}]
        waiting += [rival for rival in found if self._is_promising(rival, best, tips)]
        return min(waiting, key=lambda rival: (rival.count, rival.score), default=None)

    def _is_promising(self, loser: Rival, best: Rival, tips: list[Rival]) -> bool:
        """Whether a further material lost by less than its price, and leaves drift for another to explain."""
        to_beat = [tip.score - PROGRESS for tip in tips if tip.count == loser.count]
        to_beat.append(best.score + (MATERIAL_PRICE + PIECE_PRICE) * self.fitter.dearness)
        has_room = 1 < best.count < loser.count < self.brief.most
        return has_room and loser.score < min(to_beat) and loser.drift > _SOME_DRIFT

    def _proposals(self, state: State) -> Iterator[Proposal]:
        fitter, brief, count = self.fitter, self.brief, len(state.materials)
        if brief.most == 1:
            return
        yield from pruned(fitter, state)
        yield from merged(fitter, state)
        yield from swollen(fitter, state) if is_restless(state) else ()
        yield from split(fitter, state) if count < brief.most else ()
        calm = settle(fitter, calmed(fitter, state), 2, young=True)
        for proposal in (
            *scanned(fitter, calm, count < (brief.count or 0), brief.most - count),
            *cut(fitter, state, calm),
        ):
            # With no room for another material, a new body joins the one that it is most like.
            yield proposal if count < brief.most else Proposal(next(merged(fitter, proposal.state)).state)
        for layers in range(count + 1, min(max(count + 1, 3), brief.most) + 1):
            yield from layered(fitter, calm, layers)

    def _conformed(self, rival: Rival) -> Rival:
        fitter = self.fitter
        state = named(fitter, rival.state, self.brief)
        if not is_bound(fitter, self.brief):
            return Rival(state, rival.score)
        return finished(fitter, settle(fitter, fitter.corrected(state), 4, young=True))
