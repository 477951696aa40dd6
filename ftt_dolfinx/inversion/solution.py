"""A final state in the user's units, whole on every rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.fitting.changes import Changed
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.gravity import GravityFit
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.neighbours import first_picks
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import RECEIVERS, SOURCES, ZERO, Delays, delayed
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.inversion.change_sizes import Piece, pieces_of
from ftt_dolfinx.inversion.checkpoint import Journal
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.posterior import Posterior, whole_phases, with_all_terms
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.profiles import Profiles
from ftt_dolfinx.phasefield.law import Mixture, claimed_fraction, own_phases
from ftt_dolfinx.survey.geometry import distinct_rows

_FULL_TRUST = 0.99  # no pick is beyond all doubt
_WELL_SAMPLED = 0.1  # of the mean coverage
_BELOW_RAYS = 0.02  # of a spread: sparse sensors on the surface do not make a ray see deeper


class Snapshot(NamedTuple):
    """One iterate on its own local mesh; `phase` is as in model.vtu."""

    evaluation: int
    mesh: Simplices
    phase: Floats
    velocity: Floats


class LaterVisit(NamedTuple):
    """Its `solution` is the first's, with this visit's own ground, delays and picks."""

    solution: Solution
    changed: Floats  # by point: a phase, positive where the ground changed
    first_rows: Ints  # by row: that of the same pair in the first survey, or -1
    pieces: list[Piece]


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays by pick follow the survey's rows, with NaN for a pick that was left out."""

    model: Model
    predicted: Floats  # seconds, with the delays
    errors: Floats  # seconds; where none were stated, as estimated
    trust: Floats
    coverage: Floats  # by point: metres of ray in a square (cubic) metre
    sampled: Floats  # by point: 0 where no ray comes near, 1 where enough do
    smooth_slowness: Floats  # by point: s/m in the best model with no boundary
    velocities: list[float]  # by label: the mean, m/s
    variation: list[str]  # by label: constant, gradient or smooth
    posterior: Posterior
    profiles: Profiles | None  # under a line
    gravity: GravityFit | None
    free_gravity: GravityFit | None  # the same, heedless of a given contrast
    void: int | None  # the label of the material that is held impenetrable
    noise: float  # the residuals' scatter over the errors
    smooth_noise: float  # the same for a smooth model
    errors_stated: bool
    noise_model: Noise
    sigma: float
    interface_width: float  # metres
    interface_size: float  # J / P in metres, or square metres
    converged: bool
    evidence: Evidence
    evaluations: int
    history: Floats
    members: Floats | None  # rows from `ensemble.run_member`
    snapshots: list[Snapshot]
    later: Sequence[LaterVisit] = ()

    def sampled_velocities(self) -> tuple[float, float]:
        """The least and the greatest where rays pass, but for a hundredth of that ground at each end."""
        seen = self.sampled >= min(0.5, float(self.sampled.max()))
        low, high = np.percentile(1 / self.model.slowness[seen], [1, 99])
        return float(low), float(high)


def solution_of(
    problem: Problem, fitter: Fitter, state: State, journal: Journal, snapshots: list[Snapshot]
) -> Solution:
    picks, frame, level, evidence = problem.picks, problem.frame, state.level, journal.evidence
    state = fitter.objective.misfit.with_noise(state.corrected())
    assert isinstance(state.geometry, PhaseFields) and evidence
    ground, by_label = state.ground, np.argsort(state.ground.labels)
    model = Model(
        frame=frame,
        mesh=level.space.whole_mesh(),
        phases=whole_phases(state),
        slownesses=level.space.gather(level.on_dofs(ground).T).T / picks.velocity_unit,
        labels=np.array(ground.labels),
        softness=level.sharpest,
        body_is_slower=_body_is_slower(ground),
        grid=level.accurate.grid,
        halo=problem.domain.halo,
        scheme=fitter.setup.scheme,
        anisotropy=state.ground.anisotropy,
        **_delays_at(fitter.picks, ground.delays, 0),
    )
    of_picks, unit = _fit_at(fitter, state, 0, picks, len(problem.survey))
    given = (*problem.settings.velocities, None, None)
    coverage, sampled = (partial(_at_points, level, field) for field in _coverage(fitter, state))
    fit, points = with_all_terms(fitter, state, problem.constraints), model.mesh.points
    smooth = problem.lattice.interpolation(model.mesh.points) @ evidence.smooth_slowness / picks.velocity_unit
    is_smooth = len(ground.materials) == 1 and problem.settings.background != "constant"
    # A mean beyond the limit of velocity stands for that limit.
    means = picks.velocity_unit / np.exp(np.maximum(ground.means, ground.fastest))[by_label]
    slowest, gravity, shapes = int(means.argmin()), problem.gravity, fitter.objective.shapes
    weight = min(shapes.weights(state), default=shapes.factor * ground.priors.bending)
    solution = Solution(
        model=model,
        **of_picks,
        coverage=coverage(points) * frame.scale ** (1 - frame.dimension),
        sampled=sampled(points),
        smooth_slowness=model.slowness if is_smooth else smooth,
        velocities=[given[label] or float(mean) for label, mean in enumerate(means)],
        variation=[ground.materials[each].kind_of_variation for each in by_label],
        posterior=Posterior.of(fitter, state, fit, problem.logs, points, evidence.rival_bases),
        profiles=Profiles.of(state, fit, picks, problem.settings.contours, sampled)
        if problem.domain.layered
        else None,
        gravity=gravity.fit_of(state) if gravity else None,
        free_gravity=replace(gravity, contrast=None).fit_of(state) if gravity else None,
        void=slowest
        if problem.settings.void and slowest and ground.materials[by_label[slowest]].held
        else None,
        smooth_noise=evidence.smooth_noise / unit,
        noise_model=state.noise.unweighted(),
        sigma=float(weight) * state.noise.scale**2,
        interface_width=problem.settings.interface_width * level.spacing * frame.scale,
        interface_size=level.energy.of_materials(state.geometry.phases)
        * frame.scale ** (frame.dimension - 1),
        converged=state.converged,
        evidence=evidence,
        evaluations=fitter.evaluations,
        history=np.array(journal.history).reshape(-1, 3) / (1, 1, unit**2),
        members=np.array(journal.members) if journal.members else None,
        snapshots=snapshots,
    )
    later = [_later_visit(problem, fitter, state, fit, solution, visit) for visit in state.visits[1:]]
    return replace(solution, later=later)


def _later_visit(
    problem: Problem, fitter: Fitter, state: State, fit: LinearFit, first: Solution, visit: int
) -> LaterVisit:
    model, own, picks = first.model, problem.later[visit - 1], problem.later_picks[visit - 1]
    changes = list(state.changes_at(visit).values())
    phases = [each.own(own_phases(whole_phases(each.model))) for each in changes]
    fractions = [claimed_fraction(each, model.softness)[0] for each in phases]
    shares, of_materials = Mixture(model.phases, model.softness).shares, own_phases(model.phases)
    slownesses = Changed.of(shares, model.slownesses, changes, fractions).slownesses
    within = [
        np.minimum(phase, of_materials[each.within]) for each, phase in zip(changes, phases, strict=True)
    ]
    partners = first_picks(*fitter.picks.first_places, fitter.picks.visit)[fitter.picks.visit == visit]
    first_rows = np.full(len(own.survey), -1)
    first_rows[picks.rows] = np.where(partners >= 0, problem.picks.rows[partners], -1)
    solution = replace(
        first,
        model=replace(model, slownesses=slownesses, **_delays_at(fitter.picks, state.ground.delays, visit)),
        evidence=replace(first.evidence, slips=own.slips),
        sampled=_at_points(state.level, _coverage(fitter, state, visit)[1], model.mesh.points),
        **_fit_at(fitter, state, visit, picks, len(own.survey))[0],
    )
    changed = np.max([np.full(len(model.mesh.points), -1.0), *within], axis=0)
    return LaterVisit(
        solution, changed, first_rows, list(pieces_of(state, fit, visit, problem.picks.stations))
    )


def _fit_at(
    fitter: Fitter, state: State, visit: int, picks: LocalPicks, rows: int
) -> tuple[dict[str, Any], float]:
    """What a solution says of one visit's `picks`, in a survey of so many rows; and their errors' scale."""
    is_own, trust = fitter.picks.visit == visit, state.noise.trust * np.ones(len(fitter.picks))
    predicted = delayed(state.accurate_times, state.ground.delays.by_pick((ZERO, SOURCES, RECEIVERS)))
    noise = float(np.sqrt(fitter.chi2(state, is_own * trust**2)))
    unit, by_row = 1.0 if picks.errors_stated else noise, np.full((3, rows), np.nan)
    by_row[:, picks.rows] = (
        picks.time_unit * (predicted[is_own] + picks.lateness),
        picks.time_unit * picks.errors * unit,
        np.minimum(trust[is_own] / _FULL_TRUST, 1.0),
    )
    fields = dict(zip(("predicted", "errors", "trust"), by_row, strict=True))
    return fields | {"noise": noise / unit, "errors_stated": picks.errors_stated}, unit


def _delays_at(picks: LocalPicks, delays: Delays, visit: int) -> dict[str, Any]:
    """A model's tables of delays, and its time zero, at one visit."""
    rows, tables = np.flatnonzero(picks.visit == visit), dict[str, Any]()
    common = float(np.quantile(picks.lateness[rows], 0.5, method="lower"))
    for name, ends, by_pick in (
        ("source", picks.sources, delays.by_pick([SOURCES]) + (picks.lateness - common)),
        ("receiver", picks.receivers, delays.by_pick([RECEIVERS])),
    ):
        places, sensor = distinct_rows(ends[rows])
        seconds = picks.time_unit * by_pick[rows[np.unique(sensor, return_index=True)[1]]]
        tables[f"{name}_delays"] = np.column_stack([places, seconds])[: len(places) * bool(seconds.any())]
    return tables | {"time_zero": picks.time_unit * float(common + delays.by_pick([ZERO])[rows[0]])}


def _body_is_slower(ground: Ground) -> bool:
    """With no body, the host counts as the faster material."""
    labels, means = ground.labels, ground.means
    return 1 not in labels or bool(means[labels.index(1)] >= means[labels.index(0)])


def _coverage(fitter: Fitter, state: State, visit: int = 0) -> tuple[Floats, Floats]:
    """A solution's `coverage` in local units, and its `sampled`, on the grid."""
    level = state.level
    grid, inside = level.view.grid, level.view.projection.inside
    density = (state.coverage_at(visit) if visit else state.coverage) / np.prod(grid.steps)
    # Ground between two neighbouring rays is sampled, and so is a slow body that rays pass all round.
    reach = np.full(grid.dimension, 0.4 * fitter.picks.of_visit(0).sensor_spacing)
    if fitter.setup.domain.layered:
        reach[-1] = min(reach[-1], _BELOW_RAYS * fitter.setup.domain.spread)
    reach = np.maximum(reach, level.view.step) / grid.steps
    blurred = ndimage.gaussian_filter(density.reshape(grid.shape), reach, mode="nearest", truncate=2.5)
    sampled = np.minimum(blurred / (_WELL_SAMPLED * density[inside].mean()), 1.0)
    if not fitter.setup.domain.layered:
        slow = state.geometry.regions[state.ground.means > state.ground.means[state.ground.labels.index(0)]]
        sampled[slow.any(axis=0).reshape(grid.shape) & ndimage.binary_fill_holes(sampled > 0.99)] = 1.0
    return density, sampled.ravel()


def _at_points(level: Level, field: Floats, points: Floats) -> Floats:
    return level.view.grid.holds(points) * level.sample(field, points)


def snapshot(problem: Problem, evaluation: int, state: State, earlier: list[Snapshot]) -> Snapshot:
    level, labels, phases = state.level, state.ground.labels, own_phases(whole_phases(state))
    phase = (phases[labels.index(1)] if 1 in labels else -phases[0]) * (
        1 if _body_is_slower(state.ground) else -1
    )
    mesh = earlier[-1].mesh if earlier and len(earlier[-1].phase) == len(phase) else level.space.whole_mesh()
    velocity = problem.picks.velocity_unit / level.sample(state.slowness, mesh.points)
    return Snapshot(evaluation, mesh, phase.astype(np.float32), velocity.astype(np.float32))
