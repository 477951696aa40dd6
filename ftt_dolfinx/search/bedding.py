"""What the anisotropy that a search has found amounts to: beds, the grain of wood, or none."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.bedded import Ellipsoid
from ftt_dolfinx.ground.priors import LEAST_GRAIN
from ftt_dolfinx.ground.wood import Wood

_FAINTEST = 0.012  # log ratio


def has_grain(state: State) -> bool:
    """Whether it is wood, with a ratio that wood can have."""
    law, values = state.ground.anisotropy.law, state.ground.anisotropy.values
    return isinstance(law, Wood) and bool(law.pith_and_log_ratios(values)[1][0] > np.log(LEAST_GRAIN))


def without_faint_anisotropy(state: State) -> State:
    """An ellipsoid that the picks have shrunk to nothing only slows the march."""
    law, values = state.ground.anisotropy.law, state.ground.anisotropy.values
    if isinstance(law, Ellipsoid) and not law.asked_for and np.linalg.norm(values[:-1]) < _FAINTEST:
        return replace(state, ground=replace(state.ground, anisotropy=Anisotropy()))
    return state


def with_beds(state: State) -> State:
    """The materials' slowness becomes that across the beds."""
    anisotropy = state.ground.anisotropy
    if not isinstance(anisotropy.law, Ellipsoid):
        return state
    law, values, (of_host, of_bodies) = anisotropy.law.as_bedded(anisotropy.values)
    gains = np.append(np.full(len(state.boundaries), of_bodies), of_host)
    state = state.with_materials(replace(state.materials, means=state.materials.means + gains))
    return replace(state, ground=replace(state.ground, anisotropy=Anisotropy.of(law, values)))
