"""What is done with the search's winner: finer levels, and the phase field's rounds on each."""

from collections.abc import Callable
from dataclasses import dataclass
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
_AFFORDABLE = 5.0  # log likelihood that a shorter boundary may cost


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
        state = settle(fitter, fitter.corrected(state), 3)
        state = fitter.marched(fitter.recentred(without_idle_terms(fitter, state, brief)))
        for _ in range(2):
            state = settle(fitter, fitter.corrected(state), 4)
    return with_phases(fitter, state)


def sharpened(fitter: Fitter, state: State, last: bool) -> State:
    """One round of defect correction: the working times are shifted to match the accurate ones."""
    if not movable(state):
        return state
    state = fitter.reweighed(fitter.corrected(state))
    slack, most_cost = 1.0, fitter.cost(state) + _AFFORDABLE * fitter.dearness
    for _ in range(-(-fitter.most_evaluations // _ROUND) if last else 1):
        relaxed = relax(fitter, state, _ROUND, slack)
        # Length is priced here, and not in the score. So a thin cover would draw back from its ends.
        if fitter.sigma is None and fitter.cost(relaxed) > most_cost:
            slack /= 4
        elif (state := relaxed).converged:
            break
    return state
