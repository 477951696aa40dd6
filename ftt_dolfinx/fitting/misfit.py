"""The traveltime misfit, with the picks' own model of their noise."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import Changes
from ftt_dolfinx.fitting.jacobian import Jacobian
from ftt_dolfinx.fitting.noise import Covariance, Likelihood, Noise, rows_scaled
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.fitting.triggers import Triggers
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.priors import FORWARD_ERROR, INDEPENDENT_PICKS
from ftt_dolfinx.sharing import team_of

_DRAWS = 8  # from the posterior, for the part of the errors that was fitted


@dataclass(frozen=True, eq=False)
class RobustMisfit:
    """Half the square of the whitened residuals, as a data term of the objective.

    The `errors` only weigh the picks against one another. Their scale is in a state's `noise`.
    """

    observed: Floats
    errors: Floats
    covariance: Covariance
    likelihood: Likelihood = field(default_factory=Likelihood)
    triggers: tuple[Triggers, ...] = ()  # the terms of the same picks' zero-offset readings

    @classmethod
    def of(cls, picks: LocalPicks, robust: bool) -> RobustMisfit:
        forward = FORWARD_ERROR * float(np.median(picks.times))
        errors = np.hypot(picks.errors, forward)
        # Exact picks are fitted no closer than the model's own error, which more of them do not average away.
        least = (
            0.7 * forward * max(1.0, picks.per_visit / INDEPENDENT_PICKS) ** 0.5 / float(np.median(errors))
        )
        covariance = Covariance.of(*picks.first_places, picks.times, picks.visit)
        return cls(picks.times, errors, covariance, Likelihood(robust, least), Triggers.of_each_visit(picks))

    def residuals(self, state: State) -> Floats:
        """In units of the errors."""
        return (self.target(state) - state.times) / self.errors

    def weights(self, state: State) -> Floats:
        """One over each pick's variance, heedless of its neighbours."""
        noise = state.noise
        return noise.trust / (noise.scale * self.errors * self.covariance.sizes(noise)) ** 2

    def with_noise(self, state: State, from_rms: bool = False) -> State:
        """The state with its noise's scale and its mispicks estimated afresh."""
        residuals = self.residuals(state)
        noise = self.covariance.estimated(state.noise, residuals, self.likelihood, state.fitted, from_rms)
        return state.but(noise=noise)

    def likelier_noise(self, state: State, jacobian: Jacobian, step: Floats, root: Floats) -> Noise:
        """With the growth and correlations that the picks prefer, given a linear fit's step and posterior."""
        draws = np.random.default_rng(0).choice([-1.0, 1.0], (len(root), _DRAWS)) / np.sqrt(_DRAWS)
        changes = jacobian.times(np.column_stack([step, root @ draws]))
        left, most = self.residuals(state) - changes[:, 0], state.ground.priors.most_correlation
        return self.covariance.likelier(state.noise, left, changes[:, 1:], most)

    def value(self, state: State) -> float:
        return state.noise.cost(self.residuals(state))

    def gradient(self, state: State) -> Gradient:
        if any(state.noise.all_correlations):  # a shot's loads then need other shots' times: a second march
            whitening = state.noise.whitening(len(self.errors))
            loads = whitening.T @ (whitening @ self.residuals(state)) / self.errors
            by_media = state.adjoint(state.times + loads, np.ones(len(loads)))
        else:
            by_media = state.adjoint(self.target(state), weights := self.weights(state))
            loads = weights * self.errors * self.residuals(state)
        by_delays = np.zeros(len(state.ground.values))
        by_delays[state.ground.places[-1]] = -loads @ state.ground.delays.design
        of_visits = map(partial(_through_medium, state), state.visits, by_media)
        return Gradient.sum(Gradient(by_values=by_delays), *of_visits)

    def gauss_newton(self, state: State, unknowns: Unknowns, by_pick: Floats | None = None) -> Quadratic:
        """`by_pick` (picks, k) are changes of the times, as further unknowns after the rest."""
        jacobian, whitening = (
            self._jacobian(state, unknowns, by_pick),
            state.noise.whitening(len(self.errors)),
        )
        team = team_of(state.level.setup.comm)
        matrix, gradient = jacobian.normal_equations(whitening, self.residuals(state), team)
        return Quadratic(matrix, gradient, jacobian=jacobian)

    def target(self, state: State) -> Floats:
        """What the working times should be."""
        return self.observed - state.correction - state.ground.delays.by_pick()

    def _jacobian(self, state: State, unknowns: Unknowns, by_pick: Floats | None) -> Jacobian:
        ground, count = state.ground, len(state.materials)
        starts = [place.start for place in ground.places[-2:]]
        _, of_law, of_delays = np.split(ground.free, np.searchsorted(ground.free, starts))
        shapes, values, centres = _free_shapes(ground)
        by_visit = [_responses(state, unknowns, visit, of_law - starts[0], shapes) for visit in state.visits]
        dense = by_visit[0] if len(by_visit) == 1 else np.vstack(by_visit)
        dense = dense if by_pick is None else np.hstack([dense, by_pick], dtype=np.float32)
        dense *= (1 / self.errors[:, None]).astype(np.float32)
        moves = sum(own.stop - own.start for own in unknowns.moves.values())
        ends = [*np.cumsum([len(of_law), moves, len(values)]), dense.shape[1]]
        law, moved, materials, further, delays = np.split(np.arange(ends[-1] + len(of_delays)), ends)
        # Each shape is taken about its mean over the material, whose own column is the last one before it.
        means = np.maximum.accumulate(np.where(values < count, materials, 0))
        dense[:, ends[1] : ends[2]] -= centres.astype(np.float32) * dense[:, means]
        materials = materials[np.intersect1d(values, ground.free, return_indices=True)[1]]
        by_delays = rows_scaled(1 / self.errors, ground.delays.design)
        order = np.concatenate([materials, law, delays, moved, further])
        return Jacobian(dense, by_delays[:, of_delays - starts[1]], order)


def _through_medium(state: State, visit: int, by_medium: Floats) -> Gradient:
    """From a derivative by the medium of one visit, that by all that the medium is made of."""
    level, ground, met = state.level, state.ground, state.at_visit(visit)
    (by_slowness,), by_tensors = np.split(by_medium, [1])
    by_shares = by_slowness * met.slownesses
    by_values: Floats = np.zeros(len(ground.values))
    if len(ground.free):
        by_logs = by_slowness * met.weights * state.on_grid[1]
        by_values = ground.pull_back((level.to_lattice @ by_logs.T).T)
    if ground.anisotropy:
        points, host = level.view.points, state.geometry.mixture.shares[-1]
        by_shares[-1] += (by_tensors * ground.anisotropy.by_host(points)).sum(axis=0)
        by_values[ground.places[-2]] = np.tensordot(ground.anisotropy.by_values(host, points), by_tensors)
    by_fields, by_contrasts = np.zeros((len(state.changes), len(by_slowness))), np.zeros(len(state.changes))
    for own, (index, change) in enumerate(state.changes_at(visit).items()):
        by_sides = change.on_both_sides(by_slowness * met.by_fractions[own])
        (by_fields[index],) = change.model.geometry.mixture.derivative(by_sides)
        by_contrasts[index] = by_slowness @ met.by_contrasts[own]
    return Gradient(by_shares, by_values, 0.0, level.view.to_dofs(by_fields), by_contrasts)


def _responses(state: State, unknowns: Unknowns, visit: int, of_law: Ints, shapes: list[Ints]) -> Floats:
    """Those of one visit's picks to the law's values, the moves, the materials, the changes and the trials.

    Each material has a column for its mean and then for each of its `shapes`, which are not yet centred.
    """
    level, ground, met = state.level, state.ground, state.at_visit(visit)
    by_moves, metric_changes = unknowns.by_moves(met.slownesses), None
    if anisotropy := ground.anisotropy:
        points, host = level.view.points, state.geometry.mixture.shares[-1]
        turns = anisotropy.by_values(host, points)[of_law].transpose(1, 2, 0)
        of_host = unknowns.by_moves(np.eye(len(state.materials))[-1][:, None])
        moves = anisotropy.by_host(points)[..., None] * of_host
        metric_changes = np.concatenate([turns, moves], axis=2, dtype=np.float32)
    # What changes the metric must come first.
    columns = [Changes.of(np.zeros((len(by_moves), len(of_law))), by_moves)]
    for chosen, gains in zip(shapes, met.weights * state.on_grid[1], strict=True):
        columns += [block._replace(scale=gains) for block in level.shapes(tuple(chosen.tolist()))]
    is_met = [True] * sum(each.width for each in columns)
    changes = state.changes_at(visit)
    for index, (_, of_change) in enumerate(unknowns.of_changes):
        is_met += [index in changes] * len(of_change)
    for own, (index, change) in enumerate(changes.items()):
        of_moves = unknowns.of_changes[index][1].by_moves(change.on_both_sides(met.by_fractions[own]))
        columns.append(Changes.of(met.by_contrasts[own, :, None], of_moves))
    is_met += [visit == state.visits[-1]] * unknowns.trials.shape[1]
    if visit == state.visits[-1] and unknowns.trials.size:
        slowness = ground.priors.contrast * state.geometry.mixture.of(met.slownesses)
        columns += Changes.in_blocks(unknowns.trials * slowness.astype(np.float32)[:, None])
    responses = level.simulation(level.view, visit).jacobian(state.medium(visit), columns, metric_changes)
    if all(is_met):
        return responses
    whole = np.zeros((len(responses), len(is_met)), np.float32)
    whole[:, is_met] = responses
    return whole


def _free_shapes(ground: Ground) -> tuple[list[Ints], Ints, Floats]:
    """Those of the lattice's shapes that are free in each material.

    Also, for the columns of each material's mean and then of those shapes: each one's place among the
    ground's values, and its mean over the material, or zero for a mean.
    """
    free, shapes, values, centres = ground.free, list[Ints](), list[int](), list[float]()
    for index, material in enumerate(ground.materials):
        start, stop = ground.places[2 * index].start, ground.places[2 * index + 1].stop
        shapes.append(free[(free >= start) & (free < stop)] - start)
        values += [index, *(start + shapes[-1])]
        centres += [0.0, *material.centres[shapes[-1]]]
    return shapes, np.array(values), np.array(centres)
