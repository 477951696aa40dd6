"""`--method paper`: the paper's descent alone, with its weight from the user or the discrepancy principle."""

import numpy as np

from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.descent import descent, last_of, reweighted, with_evidence
from ftt_dolfinx.search.score import Candidate

_HEAVIEST = 1000.0  # times the descent's usual weight
_BISECTIONS = 6


def descent_alone(fitter: Fitter, constraints: Constraints, smooth: State) -> list[Candidate]:
    """The descent's model and then the smooth one, which is there for comparison and cannot win."""
    state = last_of(descent(fitter, constraints, smooth))
    if fitter.objective.shapes.sigma is None:
        scatter = 1.0 if fitter.picks.errors_stated else fitter.scatter(smooth)
        state = _heaviest_that_fits(fitter, constraints, state, scatter)
    scored = Candidate.of(fitter, with_evidence(fitter, state))
    # The weight counts against the stated errors, so it follows the new estimate of the noise.
    weight = state.materials[0].smoothness * (state.noise.scale / scored.state.noise.scale) ** 2
    state = scored.state.but(ground=state.ground.with_smoothness([weight, weight]))
    return [Candidate(state, scored.score), Candidate.of(fitter, smooth)]


def _heaviest_that_fits(fitter: Fitter, constraints: Constraints, light: State, scatter: float) -> State:
    """The model of the greatest weight whose residuals scatter no more than this, over the errors.

    If the `light` one does not fit so well it stays, as a still lighter weight would only add specks. Each
    trial starts from it, since a body that too heavy a weight has melted does not come back.
    """
    best, low, high = light, 0.0, np.log(_HEAVIEST)
    for _ in range(_BISECTIONS if fitter.scatter(light) < scatter else 0):
        middle = (low + high) / 2
        trial = reweighted(fitter, constraints, light, light.materials[0].smoothness * np.exp(middle))
        if fitter.scatter(trial) <= scatter:
            best, low = trial, middle
        else:
            high = middle
    return best
