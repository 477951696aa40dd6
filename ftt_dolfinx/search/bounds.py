"""First arrivals that pass round a slow body fit any lower velocity. The highest that fits is reported."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State

_WEAKER = 0.9  # of the contrast, in each trial
_AS_GOOD = 2.0  # log likelihood
_MOST_TRIALS = 12


def with_weakest_contrasts(fitter: Fitter, state: State) -> State:
    """Raise each estimated slow body's velocity for as long as the picks hardly notice."""
    host = state.labels.index(0)
    for material, boundary in enumerate(state.boundaries):
        means, held = state.materials.means, state.materials.held
        if held[material] or means[material] <= means[host] or not len(boundary.feet):
            continue
        if not boundary.closed.any():
            continue
        coarse = fitter.corrected(fitter.moved(state, 0))
        # Only the change in the times is taken from the cheap level.
        offset = fitter.residuals(state) - fitter.residuals(coarse)
        least = before = fitter.likelihood.cost(fitter.residuals(coarse) + offset, state.noise)
        for _ in range(_MOST_TRIALS):
            weaker = means[host] + _WEAKER * (means[material] - means[host])
            trial = replace(state.materials, means=np.where(np.arange(len(means)) == material, weaker, means))
            residuals = fitter.residuals(fitter.corrected(coarse.with_materials(trial))) + offset
            least = min(least, cost := fitter.likelihood.cost(residuals, state.noise))
            # The cost is convex, so this share of the last trial keeps within the limit.
            limit = least + _AS_GOOD * fitter.sharing
            share = 1.0 if cost <= limit else (limit - before) / (cost - before)
            means, before = means + share * (trial.means - means), cost
            state = state.with_materials(replace(trial, means=means))
            if cost > limit:
                break
        state = fitter.marched(state)
    return state
