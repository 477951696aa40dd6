"""Settle proposals in heats, so that the effort goes to those that may win."""

from collections.abc import Iterable

import numpy as np

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.settling import settle
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.bedding import without_faint_anisotropy
from ftt_dolfinx.search.edits import Proposal, without_empty
from ftt_dolfinx.search.regrouping import without_unseen
from ftt_dolfinx.search.score import Rival
from ftt_dolfinx.search.swelling import is_restless

PROGRESS = 2.0  # of score; less is within the scatter of the fits
_STARTERS, _RUNNERS, _FINALISTS = 4, 3, 2
_MOST_CORRECTIONS = 5
# Of score: what a runner may yet make up once it is placed, once it is corrected, and once it is settled.
_EARLY_REACH, _MIDDLE_REACH, _LATE_REACH = 100.0, 40.0, 10.0
_UPSET = 5.0  # of score
_SAME = 0.85  # intersection over union


def finalists(fitter: Fitter, proposals: list[Proposal], best: Rival) -> list[Rival]:
    """The best of the proposals, settled as far as they may matter, and ranked."""
    unit, young = fitter.dearness, [proposal.state for proposal in proposals if proposal.young]
    runners = _ranked(_placed(fitter, fitter.marched(fitter.recentred(state)), 2) for state in young)
    # Where much is left to explain, two steps tell too little of which proposal will do it.
    runners = _leading(fitter, runners, best, len(runners) if is_restless(best.state) else _STARTERS, np.inf)
    runners = _ranked(_placed(fitter, rival.state, 2) for rival in runners)
    runners = _leading(fitter, runners, best, _RUNNERS, _EARLY_REACH * unit)
    runners = _ranked(_placed(fitter, fitter.corrected(rival.state), 6) for rival in runners)
    states = [rival.state for rival in _leading(fitter, runners, best, _RUNNERS, _MIDDLE_REACH * unit)]
    states = [_tidied(fitter, state) for state in states]
    states += [
        fitter.corrected(_tidied(fitter, fitter.marched(each.state))) for each in proposals if not each.young
    ]
    tried = _ranked(Rival.of(fitter, settle(fitter, state, 3)) for state in states)
    if not tried:
        return []
    lead = min(tried[0].score, best.score)
    close = [rival for rival in tried[1:_FINALISTS] if rival.score < lead + _LATE_REACH * unit]
    chosen = _with_plainest(tried[:1] + close, tried, best)
    # While the smooth model leads, the best sharp one is the search's only way on.
    to_beat, furthest = (best.score, best.score) if best.count > 1 else (np.inf, tried[0].score)
    final = _ranked(
        each
        if each.score > furthest + _MIDDLE_REACH * unit
        else finished(fitter, each.state, each.score, to_beat)
        for each in chosen
    )
    # The other first bodies may yet get a turn. Their scores are too rough to win by.
    others = [each for each in tried if best.count == 1 and each.count == 2 and each not in chosen]
    return final + [each for each in others if each.score > final[-1].score]


def _leading(fitter: Fitter, ranked: list[Rival], best: Rival, most: int, reach: float) -> list[Rival]:
    """Those within `reach` of the first, but for any that has come to the same model as a better one.

    The further all are behind the best, the more their drift has yet to do, and the less their order says.
    """
    chosen: list[Rival] = []
    reach += 0.5 * max(ranked[0].score - best.score, 0.0) if ranked else 0.0
    for rival in ranked:
        if len(chosen) == most or rival.score > ranked[0].score + reach:
            break
        if not any(_same(fitter, rival, each) for each in chosen):
            chosen.append(rival)
    return _with_plainest(chosen, ranked, best)


def _same(fitter: Fitter, first: Rival, second: Rival) -> bool:
    ours, theirs = (
        fitter.regions(each.state)[np.argsort(each.state.materials.means)] for each in (first, second)
    )
    return len(ours) == len(theirs) and bool(
        ((ours & theirs).sum(axis=1) >= _SAME * (ours | theirs).sum(axis=1)).all()
    )


def _with_plainest(chosen: list[Rival], ranked: list[Rival], best: Rival) -> list[Rival]:
    """Until a boundary is found, one with fewest materials stays in. More fit sooner, but may mislead."""
    plainest = min(ranked, key=lambda rival: rival.count, default=None)
    return [*chosen, plainest] if plainest and best.count == 1 and plainest not in chosen else chosen


def finished(fitter: Fitter, state: State, so_far: float = np.inf, to_beat: float = np.inf) -> Rival:
    """Correct and settle by turns until the score stands, or falls too slowly to beat another."""
    rivals = []
    for _ in range(_MOST_CORRECTIONS):
        rivals.append(latest := Rival.of(fitter, settle(fitter, fitter.corrected(_tidied(fitter, state)), 3)))
        gain, so_far, state = so_far - latest.score, latest.score, latest.state
        # A first loss shows that the last correction was far out of date, so one that led has another turn.
        is_upset = len(rivals) == 1 and -gain > _UPSET * fitter.dearness and latest.score + gain < to_beat
        if gain < max(PROGRESS / 2, (latest.score - to_beat) / 3) and not is_upset:
            break
    return _ranked(rivals)[0]


def _placed(fitter: Fitter, state: State, steps: int) -> Rival:
    return Rival.of(fitter, settle(fitter, state, steps, young=True))


def _tidied(fitter: Fitter, state: State) -> State:
    state = state if state.labels else without_empty(fitter, without_unseen(fitter, state))
    return fitter.marched(fitter.recentred(without_faint_anisotropy(state)))


def _ranked(rivals: Iterable[Rival]) -> list[Rival]:
    return sorted(rivals, key=lambda rival: rival.score)
