"""The paper's inverse problem: minimise over the phase fields, and the free values with them."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.boundary import REACH
from ftt_dolfinx.fitting.evidence import LinearFit
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.misfit import Misfit
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.optimizers import minimise_descent, minimise_tao
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.survey.geometry import offsets

_PATIENCE = 5  # evaluations; it is short, as Gauss-Newton steps have brought the model close
_PRESSURE_SHARE = 0.97  # a bubble at exactly its own pressure is unstable
_SMOOTHEST = 3.0  # times the usual weight: beyond that the mesh's own errors in J / P would move a boundary


def with_phases(fitter: Fitter, state: State) -> State:
    """Give each boundary the paper's profile."""
    level = fitter.level(state.level)
    distances = level.sample(fitter.distances(state), level.points)
    is_far = np.abs(distances) > 0.99 * REACH * max(level.view.grid.steps)
    phases = np.where(is_far, np.sign(distances), level.energy.profile(distances / level.energy.epsilon))
    return described(
        fitter,
        replace(state, phases=np.clip(phases, *level.bounds(state.labels)) if state.labels else phases),
    )


def described(fitter: Fitter, state: State) -> State:
    """With the boundaries and the times that its phases give."""
    assert state.phases is not None
    view = fitter.level(state.level).view
    fields = view.grid.extend(view.to_grid(state.phases), view.projection.active)
    return fitter.marched(fitter.shaped(state, fields))


def interface_weight(fitter: Fitter, state: State) -> float:
    """The one weight of J / P, in log likelihood: that of the roughest boundary."""
    usual = fitter.usual_smoothness(state)
    weight = float(min(fitter.smoothness(state), default=usual))
    return weight if fitter.sigma is not None else min(weight, _SMOOTHEST * usual)


def relax(fitter: Fitter, state: State, evaluations: int, slack: float = 1.0) -> State:
    """`slack` multiplies the weight of the interface."""
    assert state.phases is not None
    level, weight, before = (
        fitter.level(state.level),
        slack * interface_weight(fitter, state),
        fitter.evaluations,
    )
    misfit = Misfit(fitter.picks.times - state.correction, fitter.weights(state))
    stiffness = _stiffness(fitter, state, misfit)
    fit, curvatures = linearise(fitter, fitter.moved(state, 0)), _curvatures(fitter, state)
    steps, gravity = _whitening(fit, stiffness), fitter.gravity_fit(state)
    objective = Objective(
        level,
        misfit,
        state.ground,
        state.labels,
        weight,
        level.working_softness,
        steps,
        curvatures,
        fit.lean,
        gravity.noise if gravity else 1.0,
    )

    def at(controls: Floats) -> State:
        phases, ground = objective.unpack(controls)
        return replace(state, phases=phases, ground=ground, times=objective.latest_times)

    def watch(controls: Floats) -> None:
        fitter.evaluations = before + objective.evaluations
        if fitter.watch:
            current = at(controls)
            fitter.watch(fitter.chi2(current), lambda: current)

    start, evaluations = objective.pack(state.phases), min(evaluations, fitter.most_evaluations)
    if fitter.optimizer == "tao":
        tolerance = max(1.0, 2e-3 * len(fitter.picks))
        outcome = minimise_tao(objective, start, evaluations, tolerance, watch, _PATIENCE)
    else:
        outcome = minimise_descent(
            objective, start, evaluations, 1e-3, watch, 4 / stiffness, 1e-3 / stiffness
        )
    fitter.evaluations = before + objective.evaluations
    return described(fitter, replace(at(outcome.controls), converged=outcome.converged))


def _curvatures(fitter: Fitter, state: State) -> Floats:
    """At the owned dofs: a pressure that cancels the perimeter's pull where it would only shrink a body.

    Where no ray holds it, the shortest boundary is flat: a ball between four wells would come out with
    square sections. Under this pressure those parts take the curvature of their piece as a whole.
    """
    level = fitter.level(state.level)
    grid, most = (
        level.view.grid,
        2 * (level.view.grid.dimension - 1) / (fitter.setup.interface_width * level.spacing),
    )
    fields = np.zeros((len(state.boundaries), grid.size))
    for field, boundary, squeeze in zip(fields, state.boundaries, fitter.squeezes(state), strict=True):
        if len(boundary.feet):
            field[boundary.near] = np.clip(boundary.curvatures - squeeze * boundary.tension, -most, most)[
                boundary.nearest
            ]
    exposed = np.cumprod(np.vstack([np.ones(grid.size), fitter.distances(state)[:-1] < 0]), axis=0)
    pressures = _PRESSURE_SHARE * fields * exposed
    return level.sample(pressures, level.points)


def _stiffness(fitter: Fitter, state: State, misfit: Misfit) -> float:
    """Roughly the objective's curvature in one phase dof: from its rays, and from the energy."""
    h, domain = fitter.level(state.level).spacing, fitter.setup.domain
    jump = min(float(np.ptp(np.exp(state.materials.means))), 3.0)
    by_rays = misfit.weights @ offsets(fitter.picks.sources, fitter.picks.receivers) * (h * jump) ** 2
    return float(by_rays / domain.volume + 4 * interface_weight(fitter, state)) * h ** (domain.dimension - 1)


def _whitening(fit: LinearFit, stiffness: float) -> Floats | None:
    """Steps of the free values along which the objective's curvature is `stiffness`, uncoupled.

    A velocity moves every pick and a phase dof only a few. Unscaled, the optimiser would crawl.
    """
    if not (count := len(fit.ground.free)):
        return None
    hessian = fit.hessian[:count, :count]
    scale = 1 / np.sqrt(np.diag(hessian))
    factor = linalg.cholesky(hessian * scale * scale[:, None] + 1e-11 * np.eye(count))
    return np.sqrt(stiffness) * scale[:, None] * linalg.solve_triangular(factor, np.eye(count))
