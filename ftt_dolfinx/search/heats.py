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

PROGRESS = 2.0  # of score; less is within the scatter of the fits
_RUNNERS, _FINALISTS = 3, 2
_MOST_CORRECTIONS = 5
_EARLY_REACH, _LATE_REACH = 100.0, 10.0  # of score: what a runner may yet make up after each heat


def finalists(fitter: Fitter, proposals: list[Proposal], best: Rival) -> list[Rival]:
    """The best one or two of the proposals, settled to the end and ranked."""
    unit = fitter.dearness
    placed = _ranked(_placed(fitter, proposal.state) for proposal in proposals if proposal.young)
    leading = [rival for rival in placed[:_RUNNERS] if rival.score <= placed[0].score + _EARLY_REACH * unit]
    runners = [rival.state for rival in _with_plainest(leading, placed, best)]
    runners = [settle(fitter, fitter.corrected(state), 6, young=True) for state in runners]
    runners += [fitter.marched(proposal.state) for proposal in proposals if not proposal.young]
    tried = _ranked(_settled(fitter, state) for state in runners)
    close = [
        rival
        for rival in tried[1:_FINALISTS]
        if rival.score < min(tried[0].score, best.score) + _LATE_REACH * unit
    ]
    # While the smooth model leads, the best sharp one is the search's only way on.
    to_beat = best.score if best.count > 1 else np.inf
    chosen = _with_plainest(tried[:1] + close, tried, best)
    return _ranked(finished(fitter, rival.state, rival.score, to_beat) for rival in chosen)


def _with_plainest(chosen: list[Rival], ranked: list[Rival], best: Rival) -> list[Rival]:
    """Until a boundary is found, one with fewest materials stays in. More fit sooner, but may mislead."""
    plainest = min(ranked, key=lambda rival: rival.count, default=None)
    return [*chosen, plainest] if plainest and best.count == 1 and plainest not in chosen else chosen


def finished(fitter: Fitter, state: State, so_far: float = np.inf, to_beat: float = np.inf) -> Rival:
    """Correct and settle by turns until the score stands, or falls too slowly to beat another."""
    rivals = []
    for _ in range(_MOST_CORRECTIONS):
        rivals.append(latest := _settled(fitter, state))
        gain, so_far, state = so_far - latest.score, latest.score, latest.state
        if gain < max(PROGRESS / 2, (latest.score - to_beat) / 3):
            break
    return _ranked(rivals)[0]


def _placed(fitter: Fitter, state: State) -> Rival:
    state = fitter.marched(fitter.recentred(state))
    return Rival.of(fitter, settle(fitter, state, 4, young=True))


def _settled(fitter: Fitter, state: State) -> Rival:
    state = state if state.labels else without_empty(fitter, without_unseen(fitter, state))
    state = fitter.marched(fitter.recentred(without_faint_anisotropy(state)))
    return Rival.of(fitter, settle(fitter, fitter.corrected(state), 3))


def _ranked(rivals: Iterable[Rival]) -> list[Rival]:
    return sorted(rivals, key=lambda rival: rival.score)
