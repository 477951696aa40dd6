"""The best model with no boundary: where the search starts, and the rival of every sharp model."""

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.score import STEPS
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.simplifying import without_faint_anisotropy


def smooth_models(searcher: Searcher, first: State) -> list[State]:
    """A smooth model for each law of anisotropy, given the `first` law's."""
    return [first, *(smooth_model(searcher, law) for law in range(1, len(searcher.constraints.laws)))]


def smooth_model(searcher: Searcher, law: int = 0) -> State:
    """The fitted model of one smoothly varying material, under the law of anisotropy with this index."""
    ground = searcher.uniform_ground(law)
    ground = ground.with_materials([searcher.layout.first_host(ground.materials[0], ground.priors)])
    state = State(Contours.of(searcher.level(0)), ground)
    if not np.isfinite(state.times).all():
        raise InputError(
            "no path through the ground joins some sources to their receivers; give one connected mesh"
        )
    state = gauss_newton(searcher, gauss_newton(searcher, state, 2 * STEPS, fixed_priors=True), 3 * STEPS)
    return gauss_newton(searcher, without_faint_anisotropy(state).corrected(), 2 * STEPS)
