"""Let the materials vary smoothly where, and only as far as, the picks call for it."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.materials import BODY, CONTRAST, HOST

_AS_GOOD = 1.02  # constants that fit as well as a blur leave no variation to find
_SLIGHT_TREND = 0.005  # of the velocity


def trend_variances(fitter: Fitter) -> Floats:
    """Of log slowness, with depth and with its square. Between wells a strong bend could hide a body."""
    return np.array([0.3, 0.05 if fitter.setup.domain.layered else 0.003]) ** 2


def drift_limit(fitter: Fitter, state: State) -> float:
    """The largest spread of log slowness within a material: any more could stand in for the body."""
    share = 0.35 if fitter.setup.domain.layered else 0.15
    return max(share * abs(float(state.materials.coefficients[CONTRAST])), 0.01)


def follow(
    fitter: Fitter, state: State, material: int, field: Floats, weights: Floats, variances: Floats
) -> State:
    """Fit one material's shapes, with these priors, to a log slowness on the grid. `weights` are averaged."""
    materials, shapes = state.materials, state.materials.lattice.shapes
    centred = (shapes - materials.regions[material] @ shapes) * np.sqrt(variances)
    design, weights = fitter.level(state.level).from_lattice @ centred, weights / len(field)
    normal = (design.T * weights) @ design + np.eye(len(variances))
    departure = field - np.log(materials.means()[material])
    values = np.sqrt(variances) * np.linalg.solve(normal, (weights * departure) @ design)
    return replace(state, materials=materials.with_values(materials.shapes(material), values, variances))


def drop_slight_trend(state: State) -> State:
    trend = state.materials.trend(HOST)
    if np.abs(state.materials.coefficients[trend]).sum() > _SLIGHT_TREND:
        return state
    return replace(state, materials=state.materials.with_values(trend, 0.0, 0.0))


def admit_variation(fitter: Fitter, state: State, trend: bool, forced: bool) -> State:
    """Free each material's trend, then its drift, if that raises the evidence decisively.

    The body is fitted first, so the variation is judged on what the body leaves unexplained.
    """
    materials = state.materials
    if not (forced or materials.variances[2:].any() or state.noise > _AS_GOOD * state.smooth_noise):
        return state
    present = (HOST, BODY) if fitter.has_body(state) else (HOST,)
    everything = materials
    for material in present:
        everything = everything.freed(materials.shapes(material), 1.0)
    fit = fitter.linearise(state, everything)
    decisive = max(12.0, 0.02 * len(fitter.picks))
    if forced or materials.drifts:
        decisive = -np.inf
    largest = drift_limit(fitter, state)
    variances = materials.variances.copy()
    variances[2:] = 0.0
    cost = fit.solve(variances)[1]
    for material in present if trend else ():
        trial = variances.copy()
        trial[materials.trend(material)] = trend_variances(fitter)
        if cost - (trial_cost := fit.solve(trial)[1]) > decisive:
            variances, cost = trial, trial_cost
    for material in present:
        trial, trial_cost = fit.choose_drift(variances, material, largest)
        # Once one material needs drift, the ground is not simple, and any gain will do.
        if cost - trial_cost > (min(decisive, 0.0) if variances[materials.drift(HOST)].any() else decisive):
            variances, cost = trial, trial_cost
    if not (variances[2:].any() or materials.variances[2:].any()):
        return state
    target = replace(materials, coefficients=fit.solve(variances)[0], variances=variances)
    kept = materials.with_values(slice(2, None), materials.coefficients[2:] * (variances[2:] > 0))
    return fitter.reweigh(fitter.step_towards(replace(state, materials=kept), target)[0])
