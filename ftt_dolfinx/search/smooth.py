"""The best model with no boundary: the rival of every sharp one."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.settling import settle
from ftt_dolfinx.fitting.sharing import picks_per_error
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.materials import Materials
from ftt_dolfinx.ground.parameters import Ground
from ftt_dolfinx.ground.priors import HIDDEN_SHARING, INDEPENDENT_PICKS
from ftt_dolfinx.search.bedding import without_faint_anisotropy
from ftt_dolfinx.search.brief import Brief

_DELAY_KINDS = {"off": (0, 0, 0), "on": (1, 1, 0), "all": (1, 1, 1), "auto": (1, 1, 1)}
_MOST_DELAYS = 1000  # of one kind, unasked: the linear algebra grows as their cube
_FEWEST_PICKS_A_DELAY = 3
_FIRST_RISE = -0.7
_MOST_REFITS, _NOTABLY_MORE = 2, 1.25


def uniform_ground(fitter: Fitter, brief: Brief, law: int = 0) -> Ground:
    """One free material, with all the variation and the delays that are on offer at their first spreads."""
    picks, lattice = fitter.picks, fitter.setup.lattice
    materials = replace(
        Materials.constant(lattice, [1.0], brief.priors, brief.fastest), held=np.zeros(1, bool)
    )
    delays = Delays.none(picks.sources, picks.receivers, float(np.median(picks.times)))
    kinds = np.array(_DELAY_KINDS[brief.delays])
    if brief.delays == "auto":
        counts = np.bincount(delays.kind)
        kinds[1:] *= ((counts > 2) & (counts <= min(_MOST_DELAYS, len(picks) / _FEWEST_PICKS_A_DELAY)))[1:]
    ground = Ground(materials, delays, brief.laws[law])
    offered = np.r_[lattice.bedded, [1] * len(lattice.spectra), bool(ground.anisotropy), kinds]
    return ground.with_spreads(ground.limits[0] * offered)


def first_model(fitter: Fitter, brief: Brief) -> State:
    """The smooth model, whose residuals also tell the fitter how far the picks share their errors."""
    state = smooth_model(fitter, brief)
    for _ in range(_MOST_REFITS):
        if (sharing := shared_errors(fitter, state)) < _NOTABLY_MORE * fitter.sharing:
            break
        fitter.sharing = sharing
        state = smooth_model(fitter, brief)
    return state


def shared_errors(fitter: Fitter, state: State, fewest: float = INDEPENDENT_PICKS) -> float:
    """How many picks count as one. The `fewest` are left, or a small survey would be fitted too loosely."""
    measured = picks_per_error(fitter.picks, fitter.residuals(state) / state.noise)
    return max(1.0, min(1 + HIDDEN_SHARING * (measured - 1), len(fitter.picks) / fewest))


def smooth_model(fitter: Fitter, brief: Brief, law: int = 0) -> State:
    ground = uniform_ground(fitter, brief, law)
    if fitter.setup.domain.layered:
        # Under a surface the velocity must rise from the start, or no ray would ever leave it.
        rising = replace(ground.materials, trends=np.array([[_FIRST_RISE, 0.0]]), trend_spreads=np.ones(1))
        ground = replace(ground, materials=rising)
    nothing = np.zeros(len(fitter.picks))
    ground = replace(ground, materials=replace(ground.materials, broad=True))
    state = fitter.marched(State(0, ground, (), nothing, nothing))
    if not np.isfinite(state.times).all():
        raise InputError(
            "no path through the ground joins some sources to their receivers; give one connected mesh"
        )
    state = settle(fitter, settle(fitter, state, 4, young=True), 8)
    return settle(fitter, fitter.corrected(fitter.marched(without_faint_anisotropy(state))), 6)
