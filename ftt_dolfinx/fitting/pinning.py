"""Make boundaries on the grid honour the known material."""

from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State


def pinned(fitter: Fitter, state: State, fields: Sequence[Floats]) -> list[Floats]:
    """The boundaries' fields, changed so that each of the state's labels wins where it is pinned."""
    known, result = fitter.level(state.level).known_distances, list(fields)
    for material, label in enumerate(state.labels):
        if label in known:
            result[:material] = [np.minimum(field, -known[label]) for field in result[:material]]
            if material < len(result):
                result[material] = np.maximum(result[material], known[label])
    return result
