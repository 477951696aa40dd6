"""The objective near a state as a quadratic: its best step, its evidence, and the likeliest priors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat

import numpy as np

from ftt_dolfinx.arrays import Floats, diagonal_of
from ftt_dolfinx.fitting.cholesky import Cholesky
from ftt_dolfinx.fitting.regularisers import GroundPrior, ShapePrior
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import OtherPrior, Quadratic, Unknowns
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.priors import smoothness_cost

_MOST_GROWTH = 4.0  # of a standard deviation or of a boundary's weight, in one update


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The objective near a state, as a quadratic in the `unknowns`.

    `data` is the data's part. The priors' parts follow from the unknowns' state.
    """

    unknowns: Unknowns
    data: Quadratic
    shape_prior: ShapePrior
    ground_prior: GroundPrior
    other_priors: tuple[OtherPrior, ...]

    @property
    def state(self) -> State:
        return self.unknowns.state

    @cached_property
    def shapes(self) -> Quadratic:
        """The priors' quadratic in all the unknowns that follow the ground's values."""
        parts = [
            each.gauss_newton(self.state, self.unknowns) for each in (self.shape_prior, *self.other_priors)
        ]
        gradient = np.concatenate([parts[0].gradient, *(each.gradient[each.start :] for each in parts[1:])])
        return Quadratic(diagonal_of(*(each.matrix for each in parts)), gradient, parts[0].start)

    @cached_property
    def total(self) -> Quadratic:
        """The quadratic of the whole objective: the data and all the priors."""
        total = Quadratic(self.data.matrix.copy(), self.data.gradient.copy())
        for part in (self.shapes, self.ground_prior.gauss_newton(self.state, self.unknowns)):
            part.add_to(total)
        return total

    def step(self, damping: Floats | None = None) -> Floats:
        """The Gauss-Newton step, (unknowns,), with any `damping` added to the matrix."""
        factor = self._factor if damping is None else Cholesky(self.total.matrix + damping)
        return factor.solve(-self.total.gradient)

    def step_of_values(self) -> Floats:
        """The Gauss-Newton step of the ground's free values, with the boundaries held.

        The values' part of a joint step would overshoot if the boundaries stayed.
        """
        count = len(self._variances)
        return Cholesky(self.total.matrix[:count, :count]).solve(-self.total.gradient[:count])

    def promise(self, step: Floats) -> float:
        """How far a step would lower the objective if the fit were linear."""
        return -float(step @ (self.total.gradient + 0.5 * (self.total.matrix @ step)))

    @cached_property
    def complexity(self) -> float:
        """The evidence's charge for the unknowns: the log of their prior over their posterior volume."""
        of_prior = np.log(self._variances).sum() - np.linalg.slogdet(self.shapes.matrix)[1]
        return 0.5 * float(self._factor.log_determinant + of_prior)

    @property
    def root(self) -> Floats:
        """A root R of the posterior covariance R R^T, (unknowns, unknowns)."""
        return self._factor.root.T

    @property
    def fitted(self) -> float:
        """How many of the unknowns the data determine."""
        count = len(self._variances)
        moves = self.root[count:]
        by_prior = np.sum(self._factor.variances[:count] / self._variances)
        return float(len(self.root) - by_prior - np.sum(moves @ moves.T * self.shapes.matrix))

    def cost(self) -> float:
        """Minus the log evidence, less the terms of the data and the shapes at the present values."""
        gain = -0.5 * float(self.total.gradient @ self.step())
        return self.ground_prior.value(self.state) - gain + self.complexity

    def with_ground(self, ground: Ground) -> LinearFit:
        """The fit for a ground that has other standard deviations, and the same free values."""
        return replace(self, unknowns=replace(self.unknowns, state=self.state.but(ground=ground)))

    def with_likelier_stds(self, updates: int = 1) -> LinearFit:
        """The fit after MacKay's fixed-point updates towards the stds with the highest evidence."""
        ground = self.state.ground
        variances = self._variances
        count = len(variances)
        wanted = ((ground.departures[ground.free] + self.step()[:count]) / variances) ** 2
        expected = np.maximum(1 - self._factor.variances[:count] / variances, 1e-12) / variances
        patterns = ground.patterns[:, ground.free]
        usual, least, most = ground.hyperpriors
        of_hyperprior = 1 / (usual * np.hypot(usual, ground.stds))
        growth = np.sqrt((patterns @ wanted) / (patterns @ expected + of_hyperprior))
        stds = np.clip(ground.stds * np.clip(growth, 1 / _MOST_GROWTH, _MOST_GROWTH), least, most)
        fit = self.with_ground(ground.with_stds(stds * (ground.stds > 0)))
        return fit.with_likelier_stds(updates - 1) if updates > 1 else fit

    def likelier_smoothness(self) -> list[list[float]]:
        """The boundaries' weights, moved towards the highest evidence: by model, and then by material."""
        step = self.step()
        priors = chain([self.shape_prior], repeat(ShapePrior()))
        return [
            self._likelier_smoothness(prior, each, step[own], self.root[own])
            for prior, (own, each) in zip(priors, self.unknowns.of_models, strict=False)
        ]

    @staticmethod
    def _likelier_smoothness(
        prior: ShapePrior, unknowns: Unknowns, step: Floats, root: Floats
    ) -> list[float]:
        state = unknowns.state
        materials = state.materials
        weights = prior.weights(state)
        chosen = [each.smoothness for each in materials]
        for index, own in unknowns.moves.items() if prior.sigma is None else ():
            boundary = state.movable[index]
            compact = materials[index].compact
            weight = weights[index]
            gradient, hessian = boundary.linearised_cost(compact)
            cost = boundary.cost(compact)
            before = np.linalg.inv(weight * hessian + boundary.mean_square / state.ground.priors.place**2)
            determined = weight * np.sum(hessian * (before - root[own] @ root[own].T))
            # The step may shrink a small piece to less than nothing.
            change = float(compact * step[own] @ (gradient + 0.5 * hessian @ step[own]))
            cost = max(cost + change, cost / _MOST_GROWTH)
            growths = np.geomspace(_MOST_GROWTH**-0.5, _MOST_GROWTH, 25)
            costs = growths * weight * cost - 0.5 * determined * np.log(growths)
            chosen[index] *= float(
                growths[np.argmin(costs + smoothness_cost(chosen[index] * growths, materials[index].layer))]
            )
        return chosen

    def without(self, rows: slice) -> tuple[LinearFit, float]:
        """The fit with these `rows` of the stds, and their values, at zero; and the misfit that this adds."""
        before = self.state.ground
        stds = self.state.ground.stds.copy()
        stds[rows] = 0.0
        ground = before.with_stds(stds)
        count = len(before.free)
        change = np.zeros(len(self.data.gradient))
        kept = np.ones(len(self.data.gradient), bool)
        change[:count] = (ground.values - before.values)[before.free]
        kept[:count] = ground.variances[before.free] > 0
        response = self.data.matrix @ change
        data = Quadratic(self.data.matrix[kept][:, kept], (self.data.gradient + response)[kept])
        added = float(change @ (0.5 * response + self.data.gradient))
        return replace(self.with_ground(ground), data=data), added

    def of_last(self, count: int) -> Quadratic:
        """The quadratic in the last `count` unknowns, with the rest integrated out."""
        matrix, gradient = self.total[:2]
        root = Cholesky(matrix[:-count, :-count]).root
        carried = root @ matrix[:-count, -count:]
        left = gradient[-count:] - root @ gradient[:-count] @ carried
        return Quadratic(matrix[-count:, -count:] - carried.T @ carried, left)

    @property
    def _variances(self) -> Floats:
        return self.state.ground.variances[self.state.ground.free]

    @cached_property
    def _factor(self) -> Cholesky:
        return Cholesky(self.total.matrix)
