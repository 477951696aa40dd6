"""A final state in the user's units, whole on every rank."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.gravity import GravityFit
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import RECEIVERS, SOURCES, ZERO, Delays, delayed
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.inversion.checkpoint import Journal
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.posterior import Posterior, whole_phases
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.profiles import Profiles
from ftt_dolfinx.inversion.rock_contour import RockContour
from ftt_dolfinx.phasefield.law import own_phases
from ftt_dolfinx.search.detection import least_widths
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey.geometry import distinct_rows

_FULL_TRUST = 0.99  # no pick is beyond all doubt
_WELL_SAMPLED = 0.1  # of the mean coverage


class Snapshot(NamedTuple):
    """One iterate on its own local mesh; `phase` is as in model.vtu."""

    evaluation: int
    mesh: Simplices
    phase: Floats
    velocity: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """A finished inversion. Arrays by pick follow the survey's rows, with NaN for a pick left out."""

    model: Model
    predicted: Floats  # seconds, with the delays
    errors: Floats  # seconds; where none were stated, as estimated
    trust: Floats
    coverage: Floats  # by point: metres of ray in a square (cubic) metre
    sampled: Floats  # by point: 0 where no ray comes near, 1 where enough do
    smooth_slowness: Floats  # by point: s/m in the best model with no boundary
    velocities: list[float]  # by label: the given one, or else the mean, m/s
    mean_velocities: list[float]  # by label, m/s
    variation: list[str]  # by label: constant, gradient or smooth
    posterior: Posterior
    profiles: Profiles | None  # under a line
    rock: RockContour | None  # where logs mark the rock in a gradient
    least_found: Floats | None  # by point, if there is no body: see `least_widths`; metres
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
    of_terms: dict[str, Any]  # what the terms of other data add to the summary

    def sampled_velocities(self) -> tuple[float, float]:
        """The first and the last percentile of the velocity where rays pass, in m/s."""
        return self.model.velocity_span(self.sampled)


def solution_of(
    problem: Problem,
    searcher: Searcher,
    state: State,
    fit: LinearFit,
    journal: Journal,
    snapshots: list[Snapshot],
) -> Solution:
    """The solution for the problem's own picks, which are the searcher's first. `fit` is `with_all_terms`."""
    picks = problem.picks
    frame = problem.frame
    level = state.level
    evidence = journal.evidence
    own = np.arange(len(picks))
    assert isinstance(state.geometry, PhaseFields) and evidence
    ground = state.ground
    by_label = np.argsort(state.ground.labels)
    mesh = level.space.whole_mesh()
    model = Model(
        frame=frame,
        mesh=mesh,
        phases=whole_phases(state),
        slownesses=level.space.gather(level.on_dofs(ground).T).T / picks.velocity_unit,
        labels=np.array(ground.labels),
        softness=level.sharpest,
        body_is_slower=_body_is_slower(ground),
        grid=level.accurate.grid,
        halo=problem.domain.halo,
        scheme=searcher.setup.scheme,
        anisotropy=state.ground.anisotropy,
        blur=ground.blur,
        met_factors=state.met_factors,
        overlying=level.share_above_at(mesh.points),
        **delays_of(searcher.picks, ground.delays, own),
    )
    of_picks, unit = fit_of(searcher, state, own, picks, len(problem.survey))
    given = (*problem.settings.velocities, None, None)
    coverage, sampled = (partial(at_points, level, field) for field in sampling_of(problem, state))
    points = model.mesh.points
    smooth = problem.lattice.interpolation(points) @ evidence.smooth_slowness
    smooth = problem.domain.with_overlying(smooth, model.overlying) / picks.velocity_unit
    is_smooth = len(ground.materials) == 1 and problem.settings.background != "constant"
    # A mean beyond the limit of velocity stands for that limit.
    means = picks.velocity_unit / np.exp(np.maximum(ground.means, ground.fastest))[by_label]
    slowest = int(means.argmin())
    gravity = problem.gravity
    shapes = searcher.objective.shapes
    weight = min(shapes.weights(state), default=shapes.factor * ground.priors.bending)
    is_all_clear = not (state.movable or problem.layout.has_depths or problem.others)
    profiles = None
    if problem.layout.has_depths:
        contours = problem.settings.contour_velocities
        profiles = Profiles.of(
            state, fit, problem.stations, picks.velocity_unit, contours, sampled, evidence.weighted
        )
    return Solution(
        model=model,
        **of_picks,
        coverage=coverage(points) * frame.scale ** (1 - frame.dimension),
        sampled=sampled(points) * (1 if model.overlying is None else model.overlying <= 0.5),
        smooth_slowness=model.slowness if is_smooth else smooth,
        velocities=[given[label] or float(mean) for label, mean in enumerate(means)],
        mean_velocities=means.tolist(),
        variation=[ground.materials[each].kind_of_variation for each in by_label],
        posterior=Posterior.of(searcher, state, fit, problem.logs, points, profiles, evidence.weighted),
        profiles=profiles,
        rock=RockContour.of(problem, state, fit, sampled) if profiles and not problem.others else None,
        least_found=frame.scale * least_widths(searcher, fit.state, points) if is_all_clear else None,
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
        evaluations=searcher.evaluations,
        history=np.array(journal.history).reshape(-1, 3) / (1, 1, unit**2),
        members=np.array(journal.members) if journal.members else None,
        snapshots=snapshots,
        of_terms={
            key: each for term in searcher.objective.other_data for key, each in term.summary(state).items()
        },
    )


def fit_of(
    searcher: Searcher, state: State, own: Ints, picks: LocalPicks, rows: int
) -> tuple[dict[str, Any], float]:
    """The fields of a solution that tell the fit of one survey's `picks`, and the scale of their errors.

    Those picks have the indices `own` among the searcher's, and their survey has so many `rows`.
    """
    is_own = np.isin(np.arange(len(searcher.picks)), own)
    trust = state.noise.trust * np.ones(len(searcher.picks))
    # A sensor's shift is no part of the model that is stored.
    of_sensors = state.ground.delays.by_pick((ZERO, SOURCES, RECEIVERS))
    added = sum(
        (each.by_pick() for name, each in state.ground.timing.items() if name != "delays"), of_sensors
    )
    predicted = delayed(state.accurate_times, added)
    noise = float(np.sqrt(searcher.chi2(state, is_own * trust**2)))
    unit = 1.0 if picks.errors_stated else noise
    by_row = np.full((3, rows), np.nan)
    by_row[:, picks.rows] = (
        picks.time_unit * (predicted[is_own] + picks.lateness),
        picks.time_unit * picks.errors * unit,
        np.minimum(trust[is_own] / _FULL_TRUST, 1.0),
    )
    fields = dict(zip(("predicted", "errors", "trust"), by_row, strict=True))
    return fields | {"noise": noise / unit, "errors_stated": picks.errors_stated}, unit


def delays_of(picks: LocalPicks, delays: Delays, rows: Ints) -> dict[str, Any]:
    """The fields of a `Model` that hold the delays and the time zero of the picks with these indices."""
    tables: dict[str, Any] = {}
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
    """Whether the main body is slower than the host. If there is none, it counts as slower."""
    labels = ground.labels
    means = ground.means
    return 1 not in labels or bool(means[labels.index(1)] >= means[labels.index(0)])


def sampling_of(problem: Problem, state: State) -> tuple[Floats, Floats]:
    """A solution's `coverage` in local units, and its `sampled`, both on the grid."""
    view = state.level.view
    density = state.coverage / np.prod(view.grid.steps)
    # Ground between two neighbouring rays is sampled too.
    reach = problem.layout.reach_of_rays(problem.domain, problem.picks.sensor_spacing)
    reach = np.maximum(reach, view.step) / view.grid.steps
    blurred = ndimage.gaussian_filter(density.reshape(view.grid.shape), reach, mode="nearest", truncate=2.5)
    sampled = np.minimum(blurred / (_WELL_SAMPLED * density[view.projection.inside].mean()), 1.0)
    sampled[problem.layout.passed_round(state, sampled > 0.99)] = 1.0
    return density, sampled.ravel()


def at_points(level: Level, field: Floats, points: Floats) -> Floats:
    """A field on the level's grid at any points; zero beyond the grid."""
    return level.view.grid.holds(points) * level.sample(field, points)


def snapshot(problem: Problem, evaluation: int, state: State, earlier: list[Snapshot]) -> Snapshot:
    level = state.level
    labels = state.ground.labels
    phases = own_phases(whole_phases(state))
    phase = (phases[labels.index(1)] if 1 in labels else -phases[0]) * (
        1 if _body_is_slower(state.ground) else -1
    )
    mesh = earlier[-1].mesh if earlier and len(earlier[-1].phase) == len(phase) else level.space.whole_mesh()
    velocity = problem.picks.velocity_unit / level.sample(state.slowness, mesh.points)
    return Snapshot(evaluation, mesh, phase.astype(np.float32), velocity.astype(np.float32))
