"""Remove small bodies and holes that do not earn their place.

A speck barely has to cross the phase's middle to change the velocity, so it costs less than its outline
should, and noise alone can pay for it. The optimiser cannot climb out of such a minimum.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State

_MOST_TRIED = 12
_SMALL = 0.2  # of the largest part of its material
_LEAST_GAIN = 15.0  # of log likelihood, with all else held


def remove_specks(fitter: Fitter, state: State) -> State:
    level, misfit, weight = fitter.level(state.level), fitter.misfit(state), fitter.weight(state)
    grid, projection = level.view.grid, level.view.projection
    phase = projection.to_grid(state.phase)

    def cost(state: State) -> float:
        return misfit.value(fitter.times(state)) + weight * fitter.length(state)

    specks = []
    for sign in (1, -1):
        labels = ndimage.label(((sign * phase > -0.3) & projection.active).reshape(grid.shape))[0].ravel()
        sizes = np.bincount(labels)[1:]
        specks += [
            (sizes[k], sign, labels, k + 1) for k in np.flatnonzero(sizes < _SMALL * sizes.max(initial=0))
        ]
    before = cost(state) if specks else 0.0
    for _, sign, labels, label in sorted(specks, key=lambda speck: speck[0])[:_MOST_TRIED]:
        others = ((labels > 0) & (labels != label)).reshape(grid.shape)
        region = ndimage.binary_dilation((labels == label).reshape(grid.shape), iterations=2, mask=~others)
        wiped = (level.sample(1.0 * region.ravel(), level.points) > 0.5) & (level.known == 0)
        trial = replace(state, phase=np.where(wiped, -sign, state.phase))
        if (after := cost(trial)) < before + _LEAST_GAIN:
            state, before = trial, after
    return state
