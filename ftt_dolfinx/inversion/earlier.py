"""An earlier result as the starting model."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.materials import BODY, HOST
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.background import drift_limit, follow, trend_variances
from ftt_dolfinx.search.candidates import first_materials

_CLOSELY = 1e10  # weight of the earlier log slowness


def start_from_earlier(problem: Problem, fitter: Fitter, smooth: State) -> State:
    """`problem.earlier` on level 1. Ground that it does not cover starts as its nearest part."""
    model, level = problem.earlier, fitter.level(1)
    assert model is not None
    points = model.points_in(problem.frame)
    moved = replace(model, mesh=replace(model.mesh, points=points))
    unit = problem.picks.velocity_unit
    fields = np.array([model.phase, np.log(unit * model.host), np.log(unit * model.body)])
    fields, location = moved.on_grid(level.view.grid, fields)
    phase, host, body = (level.view.grid.extend(field, location.active) for field in fields)

    def mean(field: Floats, weights: Floats) -> float:
        return float(np.exp(np.average(field, weights=weights + 1e-9)))

    slowness = mean(host, np.ones_like(phase)), problem.given[BODY] or mean(body, 1.0 * (phase > 0))
    materials = first_materials(problem.lattice, *slowness, problem.given)
    start = level.pinned(np.clip(level.sample(phase, level.points), -1, 1))
    state = replace(smooth, level=1, phase=start, materials=materials, softness=level.working_softness)
    for material, field in ((HOST, host), (BODY, body)) if problem.settings.background != "constant" else ():
        spectrum = drift_limit(fitter, state) ** 2 * problem.lattice.spectrum(0.1, 1.0)
        if np.ptp(field) > 1e-6:
            layered = np.ptp(field.reshape(-1, level.view.grid.shape[-1]), axis=0).max() < 1e-3
            variances = np.concatenate([trend_variances(fitter) * problem.trend, spectrum * (not layered)])
            state = follow(fitter, state, material, field, np.full_like(field, _CLOSELY), variances)
    return fitter.fit_materials(fitter.reweigh(fitter.correct(state)), 2)
