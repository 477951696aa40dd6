"""Number a model's materials for the user, and hold it to the velocities, pins and void that were given."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.pinning import pinned
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import VOID_SLOWNESS
from ftt_dolfinx.search.bedding import with_beds
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.edits import with_material

_BY_PINS, _BY_VELOCITY = 1e3, 1e6  # how far each outranks the usual order
_LARGE = 0.3  # of the largest material, by size times depth


def is_bound(fitter: Fitter, brief: Brief) -> bool:
    """Whether naming changes a model."""
    has_contrast = fitter.setup.gravity is not None and fitter.setup.gravity.contrast is not None
    return brief.void or any(brief.given) or fitter.setup.pins is not None or has_contrast


def named(fitter: Fitter, state: State, brief: Brief) -> State:
    """Materials that were given and not found are added with no ground."""
    nowhere = np.full(fitter.level(state.level).view.grid.size, -1.0)
    while len(state.materials) < len(brief.given):
        state = with_material(fitter, state, nowhere, state.materials.means[-1], first=True)
    state = with_beds(fitter.recentred(state))
    mismatch = _mismatch(fitter, state, brief)
    labels = np.array(min(permutations(range(len(mismatch))), key=lambda order: mismatch[:, order].trace()))
    materials = state.materials.chosen(np.arange(len(labels)))
    slowest = int(materials.means.argmax())
    if brief.void and labels[slowest] != 0 and materials.means[slowest] > materials.means[labels == 0][0]:
        materials.means[slowest] = materials.means[labels == 0][0] + np.log(VOID_SLOWNESS)
        materials.held[slowest], materials.trends[slowest], materials.trend_spreads[slowest] = True, 0.0, 0.0
    for label, slowness in enumerate(brief.given):
        if slowness:
            materials.means[labels == label], materials.held[labels == label] = np.log(slowness), True
    state = replace(state.with_materials(materials), labels=tuple(labels.tolist()))
    return fitter.marched(fitter.shaped(state, pinned(fitter, state, list(fitter.distances(state)))))


def _mismatch(fitter: Fitter, state: State, brief: Brief) -> Floats:
    """How ill each label (columns) suits each material (rows)."""
    regions, level, domain = fitter.regions(state), fitter.level(state.level), fitter.setup.domain
    sizes = regions.sum(axis=1)
    # The host is the largest and the rest follow by size. Under a surface it is the rock, and the
    # rest count from the top.
    order = np.argsort(-sizes, kind="stable")
    if domain.layered and domain.ground:
        below = domain.ground(level.view.points) - level.view.points[:, -1]
        depths = np.where(sizes > 0, regions @ below / (sizes + 1e-9), 9.0)
        # Beneath the rays a slow zone may spread further than the rock does, so size alone cannot decide.
        is_large = depths * sizes >= _LARGE * np.max(depths * sizes)
        host = int(np.where(is_large, state.materials.means, np.inf).argmin())
        order = np.array([host, *(each for each in np.argsort(depths, kind="stable") if each != host)])
    ranks, labels = np.argsort(order), np.arange(len(order))
    mismatch = 1.0 * (ranks[:, None] - labels) ** 2
    mismatch[sizes == 0, 0] += 100 * _BY_VELOCITY
    for label, distance in level.known_distances.items():
        mismatch[:, label] -= (
            _BY_PINS * regions[:, distance > 0].sum(axis=1) / max(int((distance > 0).sum()), 1)
        )
    for label, slowness in enumerate(brief.given):
        if slowness:
            apart = np.where(sizes > 0, (state.materials.means - np.log(slowness)) ** 2, 9.0)
            mismatch[:, label] += _BY_VELOCITY * apart
    return mismatch
