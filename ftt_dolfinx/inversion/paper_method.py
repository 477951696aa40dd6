"""`--method paper`: the paper's descent alone, with its weight from the user or the discrepancy principle."""

import numpy as np

from ftt_dolfinx.fitting.phase_field import minimise_phases
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.descent import flat_start, with_phase_on, without_sigma
from ftt_dolfinx.search.score import STEPS, Candidate
from ftt_dolfinx.search.searcher import Searcher

_RUNS = ((0, False), (1, False), (1, True))  # the level of each, and whether its law is steep
_LIGHTEST = 0.3  # the first weight, over the perimeter's usual one
_HEAVIEST = 300.0  # the upper end of the bisection, over the perimeter's usual weight
_BISECTIONS = 6
_RENEWALS = 3


def descent_alone(searcher: Searcher, smooth: State) -> list[Candidate]:
    """The descent's model and then the smooth one, which is there for comparison and cannot win."""
    state = _weighted(flat_start(searcher, smooth), _LIGHTEST)
    for index, is_steep in _RUNS:
        level = searcher.level(index)
        state = minimise_phases(without_sigma(searcher), with_phase_on(level, state, is_steep), level.energy)
    state = _sharpened(searcher, searcher.held(state))
    if searcher.objective.shapes.sigma is None:
        state = _heaviest_that_fits(
            searcher, state, 1.0 if searcher.picks.errors_stated else searcher.scatter(smooth)
        )
    scored = Candidate.of(searcher, _with_evidence(searcher, state))
    # The weight counts against the stated errors, so it follows the new estimate of the noise.
    weight = state.materials[0].smoothness * (state.noise.scale / scored.state.noise.scale) ** 2
    return [Candidate(_weighted(scored.state, weight), scored.score), Candidate.of(searcher, smooth)]


def _weighted(state: State, weight: float) -> State:
    return state.but(ground=state.ground.with_smoothness([weight, weight]))


def _sharpened(searcher: Searcher, state: State) -> State:
    """The state after runs that each start from the paper's profile, with a new defect correction.

    A faint phase stands in for velocities between the two, which the sharp model does not have.
    """
    for _ in range(_RENEWALS):
        state = minimise_phases(searcher, state.with_phase_fields().corrected(), state.level.energy)
    return state.corrected()


def _heaviest_that_fits(searcher: Searcher, light: State, scatter: float) -> State:
    """The model of the greatest weight whose residuals scatter no more than this, over the errors.

    If the `light` one does not fit so well it stays, as a still lighter weight would only add specks. Each
    trial starts from it, since a body that too heavy a weight has melted does not come back.
    """
    best = light
    low = np.log(_LIGHTEST)
    high = np.log(_HEAVIEST)
    for _ in range(_BISECTIONS if searcher.scatter(light) < scatter else 0):
        middle = (low + high) / 2
        trial = _sharpened(searcher, _weighted(light, np.exp(middle)))
        if searcher.scatter(trial) <= scatter:
            best = trial
            low = middle
        else:
            high = middle
    return best


def _with_evidence(searcher: Searcher, state: State) -> State:
    """The state with the noise and the perimeter's weight that the picks choose, and its complexity then.

    The phase is not fitted again: that weight is too light to hold it at the obstacle, and specks would grow.
    """
    fit = searcher.objective.linearised(state.on(state.level))
    for _ in range(2 * STEPS):
        fit = fit.with_ground(fit.state.with_smoothness(fit.likelier_smoothness()).ground)
    state = state.but(ground=fit.state.ground, complexity=fit.complexity, fitted=fit.fitted)
    return searcher.objective.misfit.with_noise(state)
