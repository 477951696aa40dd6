"""Take out of a model what the picks do not support: parts of its bodies, and terms that earn nothing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Bools
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy, Bedded, Ellipsoid
from ftt_dolfinx.ground.delays import KINDS, ZERO
from ftt_dolfinx.ground.priors import PART_PRICE, VARIATION
from ftt_dolfinx.search.searcher import Searcher

_SLIGHT = 0.1  # of the usual standard deviation


class Part(NamedTuple):
    """A connected region on one side of a boundary."""

    field: int
    nodes: Bools
    share: float  # its size over that of the largest on that side


def parts_of(state: State) -> Iterator[Part]:
    """The connected regions on both sides of each boundary that is no horizon."""
    view = state.level.view
    exposed = view.projection.active
    for field, distance in enumerate(state.geometry.distances):
        for side in () if field in state.geometry.horizons else (distance > 0, distance <= 0):
            labels = ndimage.label((side & exposed).reshape(view.grid.shape))[0].ravel()
            sizes = np.bincount(labels)[1:]
            yield from (Part(field, labels == n, size / sizes.max()) for n, size in enumerate(sizes, 1))
        exposed = exposed & (distance < view.step)


def without_parts(state: State, parts: list[Part]) -> State:
    """The state with these parts given to the other side of their boundary."""
    fields = state.geometry.distances.copy()
    for field, nodes, _ in parts:
        fields[field, nodes] *= -1
    return state.with_materials(state.materials, fields) if parts else state


def without_faint_anisotropy(state: State) -> State:
    """The state without a general anisotropy weaker than the usual variation, which only slows the march."""
    law = state.ground.anisotropy.law
    values = state.ground.anisotropy.values
    if isinstance(law, Ellipsoid) and not law.asked_for and np.linalg.norm(values[:-1]) < VARIATION.usual:
        return state.but(ground=replace(state.ground, anisotropy=Anisotropy()))
    return state


def without_variation(state: State) -> State:
    """The state with every material's trend and smooth variation held at zero."""
    return state.with_materials(each.uniformly() for each in state.materials)


def without_idle_terms(searcher: Searcher, state: State) -> State:
    """Drop the trend, variation, anisotropy or kind of delay that earns least, until all the rest pay."""
    ground = state.ground
    given = searcher.constraints
    # A layer is expected to stiffen and to vary, however little the picks show of that.
    optional = [n for n, each in enumerate(state.materials) if given.background == "auto" and not each.layer]
    terms = [ground.std_slices[name, n] for n in optional for name in ("trend", "variation")]
    if given.delays == "auto":
        # Correlated errors can stand in for the sensors' delays, which then earn little but are still there.
        block = ground.delays.block
        is_kept = any(state.noise.correlations) & (block.stds > _SLIGHT * block.hyperpriors[:, 0])
        kinds = [kind for kind in KINDS if kind == ZERO or not is_kept[kind]]
        first = ground.std_slices["delays"].start
        terms += [slice(first + kind, first + kind + 1) for kind in kinds]
    if given.anisotropy == "auto" and isinstance(ground.anisotropy.law, Bedded):
        terms.append(ground.std_slices["anisotropy"])
    terms = [term for term in terms if ground.stds[term].any()]
    fit = searcher.objective.linearised(state)
    losses = np.full(len(terms), -np.inf)
    # A term earns more, if anything, once another has gone. So only the idlest so far is weighed again.
    trials: dict[int, LinearFit] = {}
    while terms and losses[idlest := int(losses.argmin())] <= PART_PRICE:
        if idlest in trials:
            fit = trials[idlest]
            trials = {}
            losses[idlest] = np.inf
            continue
        trial, added = fit.without(terms[idlest])
        # What is left may take over a dropped term's part.
        trials[idlest] = trial.with_likelier_stds(2)
        losses[idlest] = trials[idlest].cost() + added - fit.cost()
    return fit.state.but(ground=fit.state.ground.stepped(fit.step_of_values()))
