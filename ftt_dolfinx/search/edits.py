"""The changes to a model that proposals are made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import DRIFT


@dataclass(frozen=True, eq=False)
class Proposal:
    """A model to try. It is `young` if it has a boundary that has yet to find its place."""

    state: State
    young: bool = True


def rebuilt(fitter: Fitter, state: State, order: Sequence[int], fields: Sequence[Floats]) -> State:
    """With the materials in `order`, of which all but the last have a field on the grid."""
    known = (*state.smoothness, fitter.usual_smoothness(state))
    smoothness = tuple(known[material] for material in order[:-1])
    state = replace(state.with_materials(state.materials.chosen(order)), labels=(), smoothness=smoothness)
    return fitter.shaped(state, fields)


def with_material(fitter: Fitter, state: State, field: Floats, mean: float, first: bool = False) -> State:
    """A new uniform material where `field` is positive: in place of all if `first`, or else of the last."""
    count, fields = len(state.materials), list(fitter.distances(state))
    place = 0 if first else count - 1
    fields.insert(place, field)
    state = rebuilt(fitter, state, np.insert(np.arange(count), place, count - 1).tolist(), fields)
    materials = state.materials  # its arrays are new, so they may be changed
    materials.means[place], materials.held[place], materials.trends[place] = mean, False, 0.0
    materials.trend_spreads[place] = materials.priors.trend.usual * (materials.trend_spreads[place] > 0)
    return state


def stacked(fitter: Fitter, state: State, fields: Floats, means: Floats) -> State:
    """Uniform materials with these fields and log slownesses, in place of the state's."""
    last = state.materials.chosen([-1])
    spreads = last.priors.trend.usual * (last.trend_spreads > 0)
    last = replace(last, means=means[-1:], trends=0 * last.trends, trend_spreads=spreads)
    state = replace(state.with_materials(last), boundaries=(), smoothness=())
    for field, mean in zip(fields, means[:-1], strict=True):
        state = with_material(fitter, state, field, mean)
    return state


def without_empty(fitter: Fitter, state: State) -> State:
    """Without the materials that have lost all their ground."""
    present = np.flatnonzero(fitter.regions(state).any(axis=1)).tolist()
    if len(present) == len(state.materials):
        return state
    return fitter.marched(rebuilt(fitter, state, present, list(fitter.distances(state)[present[:-1]])))


def calmed(fitter: Fitter, state: State) -> State:
    """With its drift gone and held slight, so that what the drift hid shows in the residuals."""
    materials = state.materials
    spreads = np.where(materials.drift_spreads > 0, DRIFT.usual, 0.0)
    return fitter.marched(
        state.with_materials(replace(materials, drift=0 * materials.drift, drift_spreads=spreads, broad=True))
    )
