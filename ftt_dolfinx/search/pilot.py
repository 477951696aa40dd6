"""A smooth, blurred model, fitted first. It tells the noise, the mispicks and where to look for a body."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.materials import HOST, LEVEL, Materials

WIDE = 4.0  # a prior variance of log slowness that says next to nothing
_FORWARD_ERROR = 1e-3  # of the median time: no picks are fitted closer than this
_STEPS = 12


def _fit_background(fitter: Fitter) -> State:
    """One material, whose velocity changes with depth alone."""
    picks, level = fitter.picks, fitter.level(0)
    materials = Materials.constant(fitter.setup.lattice, 1.0, 1.0).freed(LEVEL, WIDE)
    trend = materials.trend(HOST)
    # Under a surface the velocity must rise from the start, or no ray would ever leave it.
    materials = materials.with_values(
        trend, np.array([-0.7 if fitter.setup.domain.layered else 0.0, 0.0]), 1.0
    )
    host = -np.ones(level.space.owned)
    state = State(
        0, host, materials, None, 1.0, _forward_noise(fitter), np.ones(len(picks)), np.zeros(len(picks))
    )
    if not np.isfinite(fitter.times(state)).all():
        raise InputError(
            "no path through the ground joins some sources to their receivers; give one connected mesh"
        )
    return fitter.fit_materials(fitter.reweigh(state), _STEPS)


def _forward_noise(fitter: Fitter) -> float:
    return _FORWARD_ERROR * float(np.median(fitter.picks.times / fitter.picks.errors))


def fit_pilot(fitter: Fitter, start: State | None = None) -> State:
    """A trend with depth, and as much drift as the evidence supports. `start` is an earlier pilot."""
    state = (
        _fit_background(fitter)
        if start is None
        else fitter.reweigh(replace(start, least_noise=_forward_noise(fitter)))
    )
    noise, background = state.noise, state
    for step in range(_STEPS):
        fit = fitter.linearise(state, state.materials.freed(state.materials.drift(HOST), 1.0))
        variances = fit.choose_drift(state.materials.variances, HOST, 1.0)[0]
        best, _, relative_noise = fit.solve(variances)
        noise, trust = state.noise * relative_noise, state.trust
        state, gain = fitter.step_towards(
            state, replace(state.materials, coefficients=best, variances=variances)
        )
        state = fitter.reweigh(state, retrust=step > 0)
        if step > 1 and gain < 0.01 * len(trust) and np.abs(state.trust - trust).max() < 0.3:
            break
    without = fitter.reweigh(replace(background, trust=state.trust)).noise if start is None else 0.0
    signal = max(state.signal, 0.5 * len(state.trust) * ((without / state.noise) ** 2 - 1))
    state = replace(state, signal=signal)
    # With few picks a model can fit the noise. The evidence's estimate allows for that; residuals do not.
    return replace(
        state,
        smooth_noise=state.noise,
        least_noise=max(state.least_noise, 0.85 * min(noise, 1.5 * state.noise)),
    )
