"""What is done with the search's winner: finer levels, and the phase field's rounds on each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ftt_dolfinx.fitting.evidence import movable
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.relaxing import relax, with_phases
from ftt_dolfinx.fitting.settling import settle
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.bounds import with_weakest_contrasts
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.terms import without_idle_terms

_ROUND = 30  # evaluations in one run of the optimiser
_NOTABLE = 8.0  # log likelihood gained in a round, after which the correction is out of date
_AFFORDABLE = 5.0  # log likelihood that a shorter boundary, or a correction out of date, may cost


@dataclass(frozen=True)
class Stage:
    """A `resumable` stage may be run again from any state that it has passed through."""

    name: str
    run: Callable[[State], State]
    resumable: bool = False


def finishing_stages(fitter: Fitter, brief: Brief) -> list[Stage]:
    stages = []
    for index, (cells, _) in enumerate(fitter.resolutions[1:], 1):
        stages.append(Stage(f"refining to {cells} cells", partial(refined, fitter, brief, index=index)))
        for last in (False, True):
            stages.append(Stage(f"sharpening on {cells} cells", partial(sharpened, fitter, last=last), True))
    return [*stages, Stage("bounding the velocities", partial(with_weakest_contrasts, fitter))]


def refined(fitter: Fitter, brief: Brief, state: State, index: int) -> State:
    """On a finer level, and with phases. Level 1 also settles it, and decides which terms it keeps."""
    state = fitter.moved(state, index)
    if index == 1:
        state = settle(fitter, state, 2)
        state = fitter.marched(fitter.recentred(without_idle_terms(fitter, state, brief)))
        state = settle(fitter, fitter.corrected(state), 5)
    return with_phases(fitter, state)


def sharpened(fitter: Fitter, state: State, last: bool) -> State:
    """One round of defect correction: the working times are shifted to match the accurate ones.

    The `last` round is needed only if the first has changed the fit, or the correction.
    """
    if not movable(state) or (last and state.converged):
        return state
    start = fitter.reweighed(fitter.corrected(state))
    state = _relaxed(fitter, start, last)
    checked, unit = fitter.corrected(state), fitter.dearness
    before, hoped, after = map(fitter.cost, (start, state, checked))
    if not last:
        has_changed = before - hoped > _NOTABLE * unit or after - hoped > _AFFORDABLE * unit
        return replace(checked, converged=state.converged and not has_changed)
    # A gap of under a cell may be open to rays on one grid and shut on the other. The steps then mislead.
    is_misled = after > max(before, hoped) + _NOTABLE * unit
    return replace(start, converged=False) if is_misled else checked


def _relaxed(fitter: Fitter, state: State, last: bool) -> State:
    slack, before = 1.0, fitter.cost(state)
    for _ in range(-(-fitter.most_evaluations // _ROUND) if last else 1):
        relaxed = relax(fitter, state, _ROUND, slack)
        # Length is priced here, and not in the score. So a thin cover would draw back from its ends.
        if fitter.sigma is None and fitter.cost(relaxed) > before + _AFFORDABLE * fitter.dearness:
            slack, state = slack / 4, replace(state, converged=state.converged and last)
        elif (state := relaxed).converged:
            break
    return state
