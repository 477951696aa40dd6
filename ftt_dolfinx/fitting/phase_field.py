"""The paper's inverse problem: minimise the objective over the phase fields and the free values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from dolfinx import fem
from scipy import linalg

from ftt_dolfinx import method
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.objective import Fitter, Objective
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.method.optimizers import minimise_descent, minimise_tao
from ftt_dolfinx.method.tao_options import given_option
from ftt_dolfinx.survey.geometry import offsets

_PATIENCE = 5  # evaluations
_TOLERANCE = 2e-3  # of the objective for each pick, gained in those evaluations; at least 1 in all
_NEWTON_PATIENCE = 2  # Gauss-Newton steps, whose last ones are dear
_NEWTON_TOLERANCE = 6e-2  # of the objective for each pick, gained in those steps
_ALPHA = 4.0  # the alpha of the paper's descent, times the stiffness
_ETA = 1e-3  # the eta of the paper's descent, times the stiffness
_LEAST_SLOPE = 1e-3  # the squared gradient at which the paper's descent ends


class PhaseProblem:
    """The objective as a function of one bounded vector, for the optimisers.

    The controls are this rank's owned dofs of each phase field and, on rank 0, steps of the free values.
    `steps` (free, k) turns the last k controls into changes of those values, which are held without it.
    """

    def __init__(self, objective: Objective, start: State, steps: Floats | None = None) -> None:
        self.comm = start.level.setup.comm
        self._objective = objective
        self._start = self.latest = start
        self._geometries = [each.geometry for each in start.models if isinstance(each.geometry, PhaseFields)]
        self._counts = np.cumsum([len(each.ground.free) for each in start.models])
        self._steps = np.empty((self._counts[-1], 0)) if steps is None else steps
        lower, upper = np.hstack([start.level.bounds(each.ground.labels) for each in start.models])
        unbounded = np.full(self._steps.shape[1] if self.comm.rank == 0 else 0, np.inf)
        self.lower = np.append(lower, -unbounded)
        self.upper = np.append(upper, unbounded)
        phases = np.vstack([each.phases for each in self._geometries])
        self.controls = np.append(phases, np.zeros(len(unbounded)))

    def at(self, controls: Floats) -> State:
        """The state that these controls stand for. Collective."""
        *phases, steps = np.split(
            np.array(controls), np.cumsum([each.phases.size for each in self._geometries])
        )
        grounds = [each.ground for each in self._start.models]
        if self._steps.size:
            by_model = np.split(self._steps @ self.comm.bcast(steps), self._counts[:-1])
            grounds = [each.stepped(step) for each, step in zip(grounds, by_model, strict=True)]
        return self._start.with_models(
            State(replace(geometry, phases=own.reshape(geometry.phases.shape)), ground)
            for geometry, own, ground in zip(self._geometries, phases, grounds, strict=True)
        )

    def evaluate(self, controls: Floats) -> tuple[float, Floats]:
        """The objective's value, and its gradient by this rank's controls. Collective."""
        self.latest = state = self.at(controls)
        by_phases, by_values = self._objective.gradient(state)
        by_steps = by_values @ self._steps
        return self._objective.value(state), np.append(by_phases, by_steps if self.comm.rank == 0 else [])


def minimise(fitter: Fitter, state: State, evaluations: int) -> State:
    """The state after one run of TAO, or of the paper's descent, over its phase fields and free values."""
    stiffness = _stiffness(fitter, state)
    problem = PhaseProblem(fitter.objective, state, _whitening(fitter, state, stiffness))
    evaluations = min(evaluations, fitter.most_evaluations)
    best = state

    def watch(controls: Floats) -> None:
        nonlocal best
        best = problem.latest
        fitter.watch(best)

    if fitter.optimizer == "tao":
        outcome = minimise_tao(problem, problem.controls, evaluations, _tolerance(fitter), watch, _PATIENCE)
    else:
        steps = _ALPHA / stiffness, _ETA / stiffness
        outcome = minimise_descent(problem, problem.controls, evaluations, _LEAST_SLOPE, watch, *steps)
    return best.but(converged=outcome.converged)


def minimise_phases(
    fitter: Fitter, state: State, energy: method.Term, fits_velocities: bool = False
) -> State:
    """The state of two uniform materials, fitted by the library to the times and the boundary's `energy`."""
    level = state.level
    geometry = state.geometry
    robust = fitter.objective.misfit
    assert isinstance(geometry, PhaseFields)
    # Whatever else the state predicts, such as its anisotropy, is held and taken off the picks.
    by_direction = state.times - level.view.simulation.times(state.slowness)
    observed = robust.target(state) - by_direction
    errors = robust.weights(state) ** -0.5
    start = state.slownesses.mean(axis=1)
    slownesses = [fem.Constant(level.space.space.mesh, each) for each in start]
    misfit = method.Misfit(
        level.view, observed, errors, slowness=slownesses[::-1], softness=geometry.softness
    )
    objective = misfit + fitter.objective.shapes.weights(state)[0] * energy
    u = level.space.function(0.0, "u")
    bcs = level.conditions(state.ground.labels)
    best = state
    u.x.array[: level.space.owned] = geometry.phases[0]

    def watch(value: float) -> None:
        nonlocal best
        gains = np.log([each.value for each in slownesses] / start)
        materials = (
            replace(old, mean=old.mean + gain) for old, gain in zip(state.materials, gains, strict=True)
        )
        phases = u.x.array[None, : level.space.owned].copy()
        best = state.with_materials(materials).but(geometry=replace(geometry, phases=phases))
        best.predictions["times"] = misfit.predicted + by_direction
        fitter.watch(best)

    most = fitter.most_evaluations
    if fitter.optimizer == "tao":
        is_newton = given_option("tao_type", {}) is None
        pairs = zip(slownesses, state.materials, strict=True)
        outcome = method.minimise(
            objective,
            u,
            bcs,
            controls=[slowness for slowness, material in pairs if fits_velocities and not material.held],
            tolerance=_tolerance(fitter, _NEWTON_TOLERANCE if is_newton else _TOLERANCE),
            patience=_NEWTON_PATIENCE if is_newton else _PATIENCE,
            max_evaluations=most,
            callback=watch,
        )
    else:
        alpha, eta = np.divide((_ALPHA, _ETA), _stiffness(fitter, state))
        outcome = method.descend(
            objective, u, bcs, alpha=alpha, eta=eta, tolerance=_LEAST_SLOPE, max_steps=most, callback=watch
        )
    return best.but(converged=outcome.converged)


def _tolerance(fitter: Fitter, per_pick: float = _TOLERANCE) -> float:
    return max(1.0, per_pick * len(fitter.picks))


def _stiffness(fitter: Fitter, state: State) -> float:
    """Roughly the objective's curvature in one phase dof: from its rays, and from the energy."""
    h = state.level.spacing
    domain = fitter.setup.domain
    objective = fitter.objective
    jump = min(max(float(np.ptp(np.exp(each.ground.means))) for each in state.models), 3.0)
    by_rays = objective.misfit.weights(state) @ offsets(fitter.picks.sources, fitter.picks.receivers)
    by_energy = 4 * max(objective.shapes.weights(each).max(initial=0) for each in state.models)
    return float(by_rays * (h * jump) ** 2 / domain.volume + by_energy) * h ** (domain.dimension - 1)


def _whitening(fitter: Fitter, state: State, stiffness: float) -> Floats | None:
    """Steps of the free values along which the objective's curvature is `stiffness`, uncoupled.

    A velocity moves every pick and a phase dof only a few. Unscaled, the optimiser would crawl.
    """
    if not (count := sum(len(each.ground.free) for each in state.models)):
        return None
    fit = fitter.objective.linearised(state.on(fitter.level(0)))
    parts = fit.unknowns.of_models
    values = np.concatenate([own.start + np.arange(len(each.state.ground.free)) for own, each in parts])
    hessian = fit.total.matrix[np.ix_(values, values)]
    scale = 1 / np.sqrt(np.diag(hessian))
    factor = linalg.cholesky(hessian * scale * scale[:, None] + 1e-11 * np.eye(count))
    return np.sqrt(stiffness) * scale[:, None] * linalg.solve_triangular(factor, np.eye(count))
