"""How large a change the search could have missed, by the same linear scan that proposes changes."""

from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.comparison.priors import NEW_CONTRAST
from ftt_dolfinx.comparison.terms import RepeatSearcher
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.search.detection import least_sizes, threshold
from ftt_dolfinx.search.scan import Scan

_SHARES = (0.1, 0.25)  # by which the velocity changes
_POOR = 0.9  # the quantile of the sampled ground that stands for a poorly covered place


def least_changes(searcher: RepeatSearcher, state: State) -> dict[str, Any]:
    """The least changes that would be found nine times in ten at the state's last visit, in local units.

    `bodies` has, for each share of the velocity, the size of a round body at a typical and at a poor place.
    That is infinite if even a large one could be missed. `moves` has the least move of each whole horizon.
    """
    sizes, informations = Scan(searcher, state, by_material=True).balls()
    bodies = []
    for share in _SHARES:
        least = least_sizes(
            sizes, np.log1p(share) * np.sqrt(informations) / _threshold(searcher, informations)
        )
        typical, poor = np.quantile(least, [0.5, _POOR], method="nearest").tolist()
        bodies.append({"velocity_share": share, "typical": typical, "poor": poor})
    return {"bodies": bodies, "moves": _least_moves(searcher, state).tolist()}


def _least_moves(searcher: RepeatSearcher, state: State) -> Floats:
    if not (horizons := list(state.ground.horizons)):
        return np.empty(0)
    by_depths = state.geometry.mixture.derivative(state.slownesses)[horizons]
    trials = by_depths / (state.ground.priors.contrast * np.maximum(state.slowness, 1e-9))
    fit = searcher.objective.linearised(state, trials.T.astype(np.float32), searcher.objective.misfit)
    informations = np.maximum(np.diag(fit.of_last(len(horizons)).matrix), 1e-12)
    return _threshold(searcher, np.ones(len(horizons))) / np.sqrt(informations)


def _threshold(searcher: RepeatSearcher, informations: Floats) -> Floats:
    """The standard deviations by which a change must show."""
    return threshold(searcher.price_factor * (PART_PRICE + searcher.change_price), NEW_CONTRAST, informations)
