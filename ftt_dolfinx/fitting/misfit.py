"""The traveltime misfit, with the picks' own model of their noise."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import Changes
from ftt_dolfinx.fitting.noise import Likelihood
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.delays import KINDS
from ftt_dolfinx.ground.priors import FORWARD_ERROR


@dataclass(frozen=True, eq=False)
class RobustMisfit:
    """Half the weighted sum of squared residuals, as a data term of the objective.

    The `errors` only weigh the picks against one another. Their scale is in a state's `noise`.
    """

    observed: Floats
    errors: Floats
    likelihood: Likelihood = field(default_factory=Likelihood)

    @classmethod
    def of(cls, picks: LocalPicks, robust: bool) -> RobustMisfit:
        forward = FORWARD_ERROR * float(np.median(picks.times))
        errors = np.hypot(picks.errors, forward)
        least = 0.7 * forward / float(np.median(errors))  # exact picks are not fitted any closer
        return cls(picks.times, errors, Likelihood(robust, least))

    def residuals(self, state: State) -> Floats:
        """In units of the errors."""
        return (self.target(state) - state.times) / self.errors

    def weights(self, state: State) -> Floats:
        return state.noise.trust / (state.noise.scale * self.errors) ** 2 / state.noise.picks_per_error

    def with_noise(self, state: State, from_rms: bool = False) -> State:
        """The state with its noise estimated afresh."""
        residuals = self.residuals(state)
        scale = self.likelihood.scale(residuals, state.fitted, from_rms)
        return state.but(noise=self.likelihood.noise(residuals, scale, state.noise.picks_per_error))

    def value(self, state: State) -> float:
        return state.noise.cost(self.residuals(state))

    def gradient(self, state: State) -> Gradient:
        level, ground, shares = state.level, state.ground, state.geometry.mixture.shares
        weights = self.weights(state)
        by_slowness, by_tensors = np.split(state.adjoint(self.target(state), weights), [1])
        slownesses, gains = level.on_grid(ground)
        by_shares, points = by_slowness * slownesses, level.view.points
        if ground.anisotropy:
            by_shares[-1] += (by_tensors * ground.anisotropy.by_host(points)).sum(axis=0)
        if not len(ground.free):
            return Gradient(by_shares)
        by_values = ground.pull_back((level.to_lattice @ (by_slowness * shares * gains).T).T)
        if ground.anisotropy:
            turns = ground.anisotropy.by_values(shares[-1], points)
            by_values[ground.places[-2]] = np.tensordot(turns, by_tensors)
        by_values[ground.places[-1]] = -(weights * self.errors * self.residuals(state)) @ ground.delays.design
        return Gradient(by_shares, by_values)

    def gauss_newton(self, state: State, unknowns: Unknowns, by_pick: Floats | None = None) -> Quadratic:
        """`by_pick` (picks, k) are changes of the times, as further unknowns after the rest."""
        ground, count = state.ground, len(state.materials)
        starts = [place.start for place in ground.places[-2:]]
        _, of_law, of_delays = np.split(ground.free, np.searchsorted(ground.free, starts))
        by_moves, metric_changes = unknowns.by_moves(state.slownesses), None
        if anisotropy := ground.anisotropy:
            points, host = state.level.view.points, state.geometry.mixture.shares[-1]
            turns = anisotropy.by_values(host, points)[of_law - starts[0]].transpose(1, 2, 0)
            moves = anisotropy.by_host(points)[..., None] * unknowns.by_moves(np.eye(count)[-1][:, None])
            metric_changes = np.concatenate([turns, moves], axis=2, dtype=np.float32)
        trials = unknowns.trials * (ground.priors.contrast * state.slowness).astype(np.float32)[:, None]
        # What changes the metric must come first.
        changes = [Changes.of(np.zeros((len(by_moves), len(of_law))), by_moves)]
        of_materials, values, centres = _by_materials(state)
        changes += [*of_materials, *Changes.in_blocks(trials)]
        dense = self.errors * self.residuals(state)
        dense = np.column_stack([dense] if by_pick is None else [by_pick, dense])
        normal = self._normal_equations(state, changes, metric_changes, dense, of_delays - starts[1])
        further = trials.shape[1] + dense.shape[1] - 1
        ends = np.cumsum([len(of_law), by_moves.shape[1], len(values), further, 1])
        law, moved, materials, tried, residual, delays = np.split(np.arange(len(normal)), ends)
        # Each shape is taken about its mean over the material, whose own column is the last one before it.
        means = np.maximum.accumulate(np.where(values < count, materials, 0))
        normal[materials] -= centres[:, None] * normal[means]
        normal[:, materials] -= centres * normal[:, means]
        materials = materials[np.intersect1d(values, ground.free, return_indices=True)[1]]
        order = np.concatenate([materials, law, delays, moved, tried])
        return Quadratic(normal.take(order, 0).take(order, 1), -normal[order, residual])

    def target(self, state: State) -> Floats:
        """What the working times should be."""
        return self.observed - state.correction - state.ground.delays.by_pick()

    def _normal_equations(
        self, state: State, changes: list[Changes], of_metric: Floats | None, dense: Floats, free_delays: Ints
    ) -> Floats:
        """A^T W A, where A has the responses to `changes`, then the `dense` columns, and then the delays."""
        weights, delays, count = self.weights(state), state.ground.delays, len(free_delays)
        root, places = np.sqrt(weights), np.full(len(delays.kind), count)  # one more takes the held ones
        places[free_delays] = np.arange(count)
        places = places[delays.of_picks]

        def of_batch(picks: Ints, jacobian: Floats) -> Floats:
            rows = np.concatenate([jacobian, dense[picks]], axis=1)
            rows *= root[picks, None]
            starts = len(KINDS) * np.arange(len(picks) + 1)
            entries = np.repeat(root[picks], len(KINDS)), places[picks].ravel(), starts
            return np.vstack([rows.T @ rows, sparse.csc_array(entries, (count + 1, len(picks))) @ rows])

        left = state.level.view.simulation.linearise(state.medium, changes, of_batch, of_metric)[:-1]
        pairs = (count + 1) * places[:, :, None] + places[:, None, :]
        among = np.bincount(pairs.ravel(), np.repeat(weights, len(KINDS) ** 2), (count + 1) ** 2)
        return np.hstack([left, np.vstack([left[left.shape[1] :].T, among.reshape(count + 1, -1)[:-1, :-1]])])


def _by_materials(state: State) -> tuple[list[Changes], Ints, Floats]:
    """The slowness's changes by each material's mean and then its free shapes, which are not yet centred.

    Also each column's place among the ground's values, and its mean over the material, or zero for a mean.
    """
    ground, level, free = state.ground, state.level, state.ground.free
    changes, values, centres = list[Changes](), list[int](), list[float]()
    for index, gains in enumerate(state.geometry.mixture.shares * level.on_grid(ground)[1]):
        start, stop = ground.places[2 * index].start, ground.places[2 * index + 1].stop
        shapes = free[(free >= start) & (free < stop)] - start
        changes += [block._replace(scale=gains) for block in level.shapes(tuple(shapes.tolist()))]
        values += [index, *(start + shapes)]
        centres += [0.0, *ground.materials[index].centres[shapes]]
    return changes, np.array(values), np.array(centres)
