"""A final state in the user's units, whole on every rank."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.fitting.fitter import Fitter, scatter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.materials import BODY, HOST
from ftt_dolfinx.inversion.checkpoint import Journal
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.problem import Problem

_WELL_SAMPLED = 0.1  # of the mean coverage
_BELOW_RAYS = 0.02  # of the survey's size: sparse sensors on the surface do not make a ray see deeper


class Snapshot(NamedTuple):
    """One iterate on its own local mesh; a positive phase is the slower material."""

    evaluation: int
    mesh: Simplices
    phase: Floats
    velocity: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays by pick follow the survey's rows, with NaN for a pick that was left out."""

    model: Model
    predicted: Floats  # seconds, with the source's delay
    errors: Floats  # seconds; where none were stated, as estimated
    trust: Floats
    coverage: Floats  # by point: metres of ray in a square (cubic) metre
    sampled: Floats  # by point: 0 where no ray comes near, 1 where enough do
    velocities: tuple[float, float]  # means of host and body, m/s
    variation: tuple[str, str]  # of host and body: constant, gradient or smooth
    noise: float  # the residuals' scatter over the errors
    smooth_noise: float  # the same for a smooth model
    errors_stated: bool
    sigma: float
    interface_width: float  # metres
    interface_size: float  # J / P in metres, or square metres
    converged: bool
    blur_suffices: bool
    evaluations: int
    history: Floats
    members: Floats | None  # rows from `ensemble.run_member`
    snapshots: list[Snapshot]


def solution_of(
    problem: Problem, fitter: Fitter, state: State, journal: Journal, snapshots: list[Snapshot]
) -> Solution:
    picks, frame, level = problem.picks, problem.frame, fitter.level(state.level)
    state = fitter.reweigh(fitter.correct(state))
    misfit, times = fitter.misfit(state), fitter.times(state)
    delays = misfit.delays(times)
    first = np.unique(picks.shot, return_index=True)[1][: None if fitter.delays else 0]
    host, body = (
        level.space.gather(values) / picks.velocity_unit for values in level.on_dofs(state.materials)
    )
    # With no body and no velocity for one, the sign of the contrast means nothing.
    unnamed = None in problem.given and not fitter.has_body(state)
    model = Model(
        frame=frame,
        mesh=level.space.whole_mesh(),
        phase=level.space.gather(state.phase),
        host=host,
        body=body,
        softness=level.sharpest,
        body_is_slower=state.materials.body_is_slower or unnamed,
        grid=level.accurate.grid,
        halo=problem.domain.halo,
        scheme=problem.settings.scheme,
        delays=np.column_stack([picks.sources[first], picks.time_unit * delays[first]]),
    )

    def by_row(values: Floats) -> Floats:
        rows = np.full(len(problem.survey), np.nan)
        rows[picks.rows] = values
        return rows

    stated = problem.survey.errors is not None or problem.settings.error is not None
    noise = scatter(misfit.residuals(times) / picks.errors, state.trust)
    unit = 1.0 if stated else noise
    coverage, sampled = _coverage(fitter, state, model.mesh.points)
    means = picks.velocity_unit / state.materials.means()
    given = problem.settings.velocities
    return Solution(
        model=model,
        predicted=by_row(picks.time_unit * (times + state.correction + delays)),
        errors=by_row(picks.time_unit * picks.errors * unit),
        trust=by_row(state.trust),
        coverage=coverage * frame.scale ** (1 - frame.dimension),
        sampled=sampled,
        velocities=(given[HOST] or float(means[HOST]), given[BODY] or float(means[BODY])),
        variation=(state.materials.variation(HOST), state.materials.variation(BODY)),
        noise=noise / unit,
        smooth_noise=state.smooth_noise / unit,
        errors_stated=stated,
        sigma=fitter.weight(state) * state.noise**2,
        interface_width=problem.settings.interface_width * level.spacing * frame.scale,
        interface_size=fitter.length(state) * frame.scale ** (frame.dimension - 1),
        converged=state.converged,
        blur_suffices=state.blur_suffices,
        evaluations=fitter.evaluations,
        history=np.array(journal.history).reshape(-1, 3) / (1, 1, unit**2),
        members=np.array(journal.members) if journal.members else None,
        snapshots=snapshots,
    )


def _coverage(fitter: Fitter, state: State, points: Floats) -> tuple[Floats, Floats]:
    level = fitter.level(state.level)
    grid, inside = level.view.grid, level.view.projection.inside
    density = fitter.coverage(state) / np.prod(grid.steps)
    # Ground between two neighbouring rays is sampled, and so is a slow body that rays pass all round.
    reach = np.full(grid.dimension, 0.4 * fitter.picks.sensor_spacing)
    if fitter.setup.domain.layered:
        reach[-1] = min(reach[-1], _BELOW_RAYS)
    reach = np.maximum(reach, level.view.step) / grid.steps
    spread = ndimage.gaussian_filter(density.reshape(grid.shape), reach, mode="nearest", truncate=2.5)
    sampled = np.minimum(spread / (_WELL_SAMPLED * density[inside].mean()), 1.0)
    if fitter.is_slow_inclusion(state):
        body = level.view.projection.to_grid(state.phase).reshape(grid.shape) > 0
        sampled[body & ndimage.binary_fill_holes(sampled > 0.99)] = 1.0
    marched = grid.holds(points)
    return marched * level.sample(density, points), marched * level.sample(sampled.ravel(), points)


def snapshot(problem: Problem, fitter: Fitter, state: State, earlier: list[Snapshot]) -> Snapshot:
    level = fitter.level(state.level)
    phase = level.space.gather(state.phase) * (1 if state.materials.body_is_slower else -1)
    mesh = earlier[-1].mesh if earlier and len(earlier[-1].phase) == len(phase) else level.space.whole_mesh()
    velocity = problem.picks.velocity_unit / level.sample(fitter.slowness(state), mesh.points)
    return Snapshot(fitter.evaluations, mesh, phase.astype(np.float32), velocity.astype(np.float32))
