"""Propose that the hollows in the top of the rock are pockets of a third material, under an even base."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.gauss_newton import gauss_newton, resolved
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.edits import with_material
from ftt_dolfinx.search.score import STEPS

_LEAST_HOLLOW = 0.3  # of the deepest
_EVEN_WEIGHT = 30.0  # of the even base's relief, over the usual
_EVEN_SHARE = 0.35  # of the line, under which the rock is taken to reach the even base


def with_pockets(fitter: Fitter, state: State) -> Iterator[State]:
    """The state with its deepest horizon made even, and pockets beneath that delay the head wave as much.

    Their slowness is midway between that of the rock and that of the layer on it.
    """
    if not state.ground.horizons or len(state.movable) != len(state.ground.horizons):
        return
    index = state.ground.horizons[-1]
    base = state.geometry.boundaries[index]
    assert isinstance(base, Horizon)
    layer, rock = state.ground.means[[index, -1]]
    if layer <= rock:
        return
    depths = state.level.columns.depths
    even = float(np.quantile(base.depths, _EVEN_SHARE))
    # A metre of the layer delays the head wave as much as this many metres of a pocket.
    hollows = (base.depths - even) * np.sqrt(np.exp(layer - rock) + 1)
    bottoms = np.where(hollows > _LEAST_HOLLOW * hollows.max(), even + hollows, 0.0)
    fields = list(state.geometry.distances)
    fields[index] = (even - depths).ravel()
    materials = list(state.materials)
    materials[index] = replace(materials[index], smoothness=_EVEN_WEIGHT)
    # They go on up into the layer, which hides them there, so that no rock is left on top of them.
    pockets = np.minimum(bottoms[:, None] - depths, depths - even / 2)
    start = with_material(state.with_materials(materials, fields), pockets.ravel(), (layer + rock) / 2)
    # It changes two boundaries at once, so it starts further behind than its rivals do.
    fitted = gauss_newton(fitter, start, 2 * STEPS, fixed_priors=True)
    # A rough horizon can fit the picks to their noise too, so a scatter within its standard error will do.
    if fitter.scatter(fitted) < fitter.scatter(state) * (1 + (2 * len(fitter.picks)) ** -0.5):
        yield resolved(fitter, gauss_newton(fitter, fitted.corrected(), STEPS), STEPS)
