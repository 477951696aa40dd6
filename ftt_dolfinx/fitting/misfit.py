"""The traveltime misfit, with the picks' own model of their noise."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import Changes
from ftt_dolfinx.fitting.jacobian import Jacobian
from ftt_dolfinx.fitting.noise import Covariance, Likelihood, Noise
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.priors import FORWARD_ERROR, INDEPENDENT_PICKS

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

    @classmethod
    def of(cls, picks: LocalPicks, robust: bool) -> RobustMisfit:
        forward = FORWARD_ERROR * float(np.median(picks.times))
        errors = np.hypot(picks.errors, forward)
        # Exact picks are fitted no closer than the model's own error, which more of them do not average away.
        least = 0.7 * forward * max(1.0, len(picks) / INDEPENDENT_PICKS) ** 0.5 / float(np.median(errors))
        covariance = Covariance.of(picks.sources, picks.receivers, picks.times)
        return cls(picks.times, errors, covariance, Likelihood(robust, least))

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
        level, ground, shares = state.level, state.ground, state.geometry.mixture.shares
        if any(state.noise.correlations):  # a shot's loads then need the times of other shots: a second march
            whitening = state.noise.whitening(len(self.errors))
            loads = whitening.T @ (whitening @ self.residuals(state)) / self.errors
            by_medium = state.adjoint(state.times + loads, np.ones(len(loads)))
        else:
            by_medium = state.adjoint(self.target(state), weights := self.weights(state))
            loads = weights * self.errors * self.residuals(state)
        by_slowness, by_tensors = np.split(by_medium, [1])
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
        by_values[ground.places[-1]] = -loads @ ground.delays.design
        return Gradient(by_shares, by_values)

    def gauss_newton(self, state: State, unknowns: Unknowns, by_pick: Floats | None = None) -> Quadratic:
        """`by_pick` (picks, k) are changes of the times, as further unknowns after the rest."""
        jacobian, whitening = (
            self._jacobian(state, unknowns, by_pick),
            state.noise.whitening(len(self.errors)),
        )
        matrix, gradient = jacobian.normal_equations(whitening, self.residuals(state), state.level.setup.comm)
        return Quadratic(matrix, gradient, jacobian=jacobian)

    def target(self, state: State) -> Floats:
        """What the working times should be."""
        return self.observed - state.correction - state.ground.delays.by_pick()

    def _jacobian(self, state: State, unknowns: Unknowns, by_pick: Floats | None) -> Jacobian:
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
        dense = state.level.view.simulation.jacobian(state.medium, changes, metric_changes)
        dense = dense if by_pick is None else np.hstack([dense, by_pick], dtype=np.float32)
        dense *= (1 / self.errors[:, None]).astype(np.float32)
        ends = [*np.cumsum([len(of_law), by_moves.shape[1], len(values)]), dense.shape[1]]
        law, moved, materials, tried, delays = np.split(np.arange(ends[-1] + len(of_delays)), ends)
        # Each shape is taken about its mean over the material, whose own column is the last one before it.
        means = np.maximum.accumulate(np.where(values < count, materials, 0))
        dense[:, ends[1] : ends[2]] -= centres.astype(np.float32) * dense[:, means]
        materials = materials[np.intersect1d(values, ground.free, return_indices=True)[1]]
        by_delays = sparse.diags_array(1 / self.errors, format="csr") @ ground.delays.design
        order = np.concatenate([materials, law, delays, moved, tried])
        return Jacobian(dense, by_delays[:, of_delays - starts[1]], order)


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
