"""Take out of a model what the picks do not support: ground that no ray sees, and terms that earn nothing."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Bools
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.delays import KINDS, ZERO
from ftt_dolfinx.ground.directions import Bedded, Ellipsoid
from ftt_dolfinx.ground.priors import PART_PRICE, VARIATION
from ftt_dolfinx.search.constraints import Constraints

_SLIGHT = 0.1  # of the usual standard deviation
_UNSEEN = 0.1  # a part is unsupported if rays are nowhere denser than this share of what is well seen


class Part(NamedTuple):
    """A connected region on one side of a boundary."""

    field: int
    nodes: Bools
    share: float  # its size over that of the largest on that side


def parts_of(state: State) -> Iterator[Part]:
    view = state.level.view
    exposed = view.projection.active
    for field, distance in enumerate(state.geometry.distances):
        for side in () if field in state.geometry.horizons else (distance > 0, distance <= 0):
            labels = ndimage.label((side & exposed).reshape(view.grid.shape))[0].ravel()
            sizes = np.bincount(labels)[1:]
            yield from (Part(field, labels == n, size / sizes.max()) for n, size in enumerate(sizes, 1))
        exposed = exposed & (distance < view.step)


def without_parts(state: State, parts: list[Part]) -> State:
    """With these parts given to the other side of their boundary."""
    fields = state.geometry.distances.copy()
    for field, nodes, _ in parts:
        fields[field, nodes] *= -1
    return state.with_materials(state.materials, fields) if parts else state


def without_unseen(state: State) -> State:
    """Without the parts that no ray comes near. Under a line, the cover could return below the rock."""
    if not (state.movable and state.level.setup.domain.layered):
        return state
    is_seen = state.seen.reshape(state.level.view.grid.shape) > _UNSEEN
    near_rays = ndimage.binary_dilation(is_seen, iterations=2).ravel()
    return without_parts(state, [part for part in parts_of(state) if not near_rays[part.nodes].any()])


def without_empty(state: State) -> State:
    """Without the materials that have no ground; or such changes, which need the materials to stay."""
    if len(state.visits) > 1:
        return state.but(changes=tuple(each for each in state.changes if state.region_of(each).any()))
    present = np.flatnonzero(state.geometry.regions.any(axis=1))
    if len(present) == len(state.materials):
        return state
    return state.with_materials([state.materials[n] for n in present], state.geometry.fields[present[:-1]])


def without_faint_anisotropy(state: State) -> State:
    """A general anisotropy that is weaker than the usual smooth variation only slows the march."""
    law, values = state.ground.anisotropy.law, state.ground.anisotropy.values
    if isinstance(law, Ellipsoid) and not law.asked_for and np.linalg.norm(values[:-1]) < VARIATION.usual:
        return state.but(ground=replace(state.ground, anisotropy=Anisotropy()))
    return state


def without_variation(state: State) -> State:
    return state.with_materials(each.uniformly() for each in state.materials)


def without_idle_terms(fitter: Fitter, state: State, constraints: Constraints) -> State:
    """Drop the trend, variation, anisotropy or kind of delay that earns least, until all the rest pay."""
    ground = state.ground
    *of_materials, of_law, of_delays = ground.places_of_stds
    # A layer is expected to stiffen and to vary, however little the picks show of that.
    is_optional = [constraints.background == "auto" and not each.layer for each in state.materials]
    terms = list(compress(of_materials, np.repeat(is_optional, 2)))
    if constraints.delays == "auto":
        # Correlated errors can stand in for the sensors' delays, which then earn little but are still there.
        block = ground.delays.block
        is_kept = any(state.noise.correlations) & (block.stds > _SLIGHT * block.hyperpriors[:, 0])
        kinds = [kind for kind in KINDS if kind == ZERO or not is_kept[kind]]
        terms += [slice(of_delays.start + kind, of_delays.start + kind + 1) for kind in kinds]
    if constraints.anisotropy == "auto" and isinstance(ground.anisotropy.law, Bedded):
        terms.append(of_law)
    terms = [term for term in terms if ground.stds[term].any()]
    fit, losses = fitter.objective.linearised(state), np.full(len(terms), -np.inf)
    # A term earns more, if anything, once another has gone. So only the idlest so far is weighed again.
    trials: dict[int, LinearFit] = {}
    while terms and losses[idlest := int(losses.argmin())] <= PART_PRICE:
        if idlest in trials:
            fit, trials, losses[idlest] = trials[idlest], {}, np.inf
            continue
        trial, added = fit.without(terms[idlest])
        # What is left may take over a dropped term's part.
        trials[idlest] = trial.with_likelier_stds(2)
        losses[idlest] = trials[idlest].cost() + added - fit.cost()
    return fit.state.but(ground=fit.state.ground.stepped(fit.step_of_values()))
