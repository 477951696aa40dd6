"""The paper's inverse problem: minimise the objective over the phase fields and the free values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.objective import Fitter, Objective
from ftt_dolfinx.fitting.optimizers import minimise_descent, minimise_tao
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.survey.geometry import offsets

_PATIENCE = 5  # evaluations
_TOLERANCE = 2e-3  # of the objective for each pick, gained in those evaluations; at least 1 in all


class PhaseProblem:
    """The objective as a function of one bounded vector, for the optimisers.

    The controls are this rank's owned dofs of each phase field and, on rank 0, steps of the free values.
    `steps` (free, k) turns the last k controls into changes of those values, which are held without it.
    """

    def __init__(self, objective: Objective, start: State, steps: Floats | None = None) -> None:
        assert isinstance(start.geometry, PhaseFields)
        self.comm, self._objective, self._geometry = start.level.setup.comm, objective, start.geometry
        self._start = self.latest = start
        self._steps = np.empty((len(start.ground.free), 0)) if steps is None else steps
        lower, upper = start.level.bounds(start.ground.labels)
        unbounded = np.full(self._steps.shape[1] if self.comm.rank == 0 else 0, np.inf)
        self.lower, self.upper = np.append(lower, -unbounded), np.append(upper, unbounded)
        self.controls = np.append(start.geometry.phases, np.zeros(len(unbounded)))

    def at(self, controls: Floats) -> State:
        phases, steps = np.split(np.array(controls), [self._geometry.phases.size])
        ground = self._start.ground
        if self._steps.size:
            ground = ground.stepped(self._steps @ self.comm.bcast(steps))
        geometry = replace(self._geometry, phases=phases.reshape(self._geometry.phases.shape))
        return self._start.but(geometry=geometry, ground=ground)

    def evaluate(self, controls: Floats) -> tuple[float, Floats]:
        self.latest = state = self.at(controls)
        by_phases, by_values = self._objective.gradient(state)
        by_steps = by_values[state.ground.free] @ self._steps
        return self._objective.value(state), np.append(by_phases, by_steps if self.comm.rank == 0 else [])


def minimise(fitter: Fitter, state: State, evaluations: int, free_values: bool = True) -> State:
    """One run of TAO, or of the paper's descent, from a state with phase fields."""
    stiffness = _stiffness(fitter, state)
    steps = _whitening(fitter, state, stiffness) if free_values else None
    problem = PhaseProblem(fitter.objective, state, steps)
    evaluations, best = min(evaluations, fitter.most_evaluations), state

    def watch(controls: Floats) -> None:
        nonlocal best
        fitter.watch(best := problem.latest)

    if fitter.optimizer == "tao":
        tolerance = max(1.0, _TOLERANCE * len(fitter.picks))
        outcome = minimise_tao(problem, problem.controls, evaluations, tolerance, watch, _PATIENCE)
    else:
        outcome = minimise_descent(
            problem, problem.controls, evaluations, 1e-3, watch, 4 / stiffness, 1e-3 / stiffness
        )
    return best.but(converged=outcome.converged)


def _stiffness(fitter: Fitter, state: State) -> float:
    """Roughly the objective's curvature in one phase dof: from its rays, and from the energy."""
    h, domain, objective = state.level.spacing, fitter.setup.domain, fitter.objective
    jump = min(float(np.ptp(np.exp(state.ground.means))), 3.0)
    by_rays = objective.misfit.weights(state) @ offsets(fitter.picks.sources, fitter.picks.receivers)
    by_energy = 4 * objective.shapes.weights(state).max()
    return float(by_rays * (h * jump) ** 2 / domain.volume + by_energy) * h ** (domain.dimension - 1)


def _whitening(fitter: Fitter, state: State, stiffness: float) -> Floats | None:
    """Steps of the free values along which the objective's curvature is `stiffness`, uncoupled.

    A velocity moves every pick and a phase dof only a few. Unscaled, the optimiser would crawl.
    """
    if not (count := len(state.ground.free)):
        return None
    hessian = fitter.objective.linearised(state.on(fitter.level(0))).total.matrix[:count, :count]
    scale = 1 / np.sqrt(np.diag(hessian))
    factor = linalg.cholesky(hessian * scale * scale[:, None] + 1e-11 * np.eye(count))
    return np.sqrt(stiffness) * scale[:, None] * linalg.solve_triangular(factor, np.eye(count))
