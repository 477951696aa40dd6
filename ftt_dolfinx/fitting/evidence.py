"""The fit near a state as a quadratic: its best step, its evidence, and the spreads that the picks choose."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.parameters import Ground
from ftt_dolfinx.ground.priors import BOUNDARY_PLACE, smoothness_cost

_MOST_GROWTH = 4.0  # of a spread in one update


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The unknowns are steps of the ground's free values, then of `others` such as the boundaries' bumps.

    `normal` and `load` are the misfit's normal equations. The prior of the others has the Hessian
    `precision` and the gradient `pull`; `lean` is its gradient by the free values.
    """

    ground: Ground
    normal: Floats
    load: Floats
    precision: Floats
    pull: Floats
    lean: Floats

    def step(self, damping: Floats | float = 0.0) -> Floats:
        factor = self._factor if np.ndim(damping) == 0 else _Factor(self.hessian + damping)
        return factor.solve(self._descent)

    def step_of_values(self) -> Floats:
        """With the others held. Their part of a joint step would overshoot if the others did not move."""
        count = len(self.ground.free)
        return _Factor(self.hessian[:count, :count]).solve(self._descent[:count])

    def promise(self, step: Floats) -> float:
        """The log likelihood that a step would gain if the fit were linear."""
        return float(step @ (self._descent - 0.5 * self.hessian @ step))

    @cached_property
    def hessian(self) -> Floats:
        hessian, count = self.normal.copy(), len(self.ground.free)
        hessian[np.arange(count), np.arange(count)] += 1 / self._variances
        hessian[count:, count:] += self.precision
        return hessian

    @cached_property
    def complexity(self) -> float:
        """The evidence's charge for the unknowns: the log of their prior over their posterior volume."""
        of_prior = np.log(self._variances).sum() - np.linalg.slogdet(self.precision)[1]
        return 0.5 * float(self._factor.log_determinant + of_prior)

    def covariance(self, unknowns: slice) -> Floats:
        columns = self._factor.root[:, unknowns]
        return columns.T @ columns

    @property
    def root(self) -> Floats:
        """Times its own transpose, it is the covariance."""
        return self._factor.root.T

    @property
    def fitted(self) -> float:
        """How many of the unknowns the picks determine."""
        count, others = len(self.ground.free), self._factor.root[:, len(self.ground.free) :]
        by_prior = np.sum(self._factor.variances[:count] / self._variances)
        return float(len(self.load) - by_prior - np.sum(others.T @ others * self.precision))

    def cost(self) -> float:
        """Minus the log evidence, less the misfit at the present values."""
        return self.ground.penalty() - 0.5 * float(self._descent @ self.step()) + self.complexity

    def with_likelier_spreads(self) -> LinearFit:
        """One of MacKay's fixed-point updates towards the spreads with the highest evidence."""
        ground, variances = self.ground, self._variances
        count = len(variances)
        wanted = ((ground.departures[ground.free] + self.step()[:count]) / variances) ** 2
        expected = np.maximum(1 - self._factor.variances[:count] / variances, 1e-12) / variances
        patterns, usual = ground.patterns[:, ground.free], ground.limits[0]
        growth = np.sqrt(
            (patterns @ wanted) / (patterns @ expected + 1 / (usual * np.hypot(usual, ground.spreads)))
        )
        spreads = np.clip(
            ground.spreads * np.clip(growth, 1 / _MOST_GROWTH, _MOST_GROWTH), *ground.limits[1:]
        )
        return replace(self, ground=ground.with_spreads(spreads * (ground.spreads > 0)))

    def without(self, spreads: Ints) -> tuple[LinearFit, float]:
        """With these spreads and their values at zero; also the misfit that the zeroing adds."""
        ground = self.ground.with_spreads(
            np.where(np.isin(range(len(self.ground.spreads)), spreads), 0, self.ground.spreads)
        )
        change, kept = np.zeros(len(self.load)), np.ones(len(self.load), bool)
        change[: len(self.ground.free)] = (ground.values - self.ground.values)[self.ground.free]
        kept[: len(self.ground.free)] = ground.variances[self.ground.free] > 0
        response = self.normal @ change
        count = len(self.ground.free)
        normal, load = self.normal[kept][:, kept], (self.load - response)[kept]
        fit = replace(self, ground=ground, normal=normal, load=load, lean=self.lean[kept[:count]])
        return fit, float(change @ (0.5 * response - self.load) + change[:count] @ self.lean)

    def of_last(self, count: int) -> tuple[Floats, Floats]:
        """The misfit's normal equations in the last unknowns, with the rest integrated out."""
        rest, coupling = _Factor(self.hessian[:-count, :-count]), self.normal[:-count, -count:]
        carried, descent = rest.root @ coupling, rest.root @ self._descent[:-count]
        return self.normal[-count:, -count:] - carried.T @ carried, self.load[-count:] - descent @ carried

    @property
    def _variances(self) -> Floats:
        return self.ground.variances[self.ground.free]

    @cached_property
    def _descent(self) -> Floats:
        of_values = self.ground.penalty_gradient()[self.ground.free] + self.lean
        return self.load - np.concatenate([of_values, self.pull])

    @cached_property
    def _factor(self) -> _Factor:
        return _Factor(self.hessian)


class _Factor:
    """Cholesky's, of a matrix scaled to a unit diagonal."""

    def __init__(self, matrix: Floats) -> None:
        self._scale = 1 / np.sqrt(np.diag(matrix))
        scaled = matrix * self._scale
        scaled *= self._scale[:, None]
        np.fill_diagonal(scaled, 1 + 1e-11)
        self._lower, failed = linalg.lapack.dpotrf(scaled.T, lower=True, overwrite_a=True)
        if failed:
            raise linalg.LinAlgError("the fit's Hessian is not positive definite")
        self.log_determinant = 2 * float(np.log(np.diag(self._lower) / self._scale).sum())

    def solve(self, load: Floats) -> Floats:
        return (
            self._scale * linalg.lapack.dpotrs(self._lower, self._scale * load, lower=True)[0]
            if len(load)
            else load
        )

    @cached_property
    def root(self) -> Floats:
        """Its transpose times itself is the inverse."""
        half = linalg.lapack.dtrtri(self._lower, lower=True)[0] if len(self._scale) else self._lower
        return half * self._scale

    @cached_property
    def variances(self) -> Floats:
        """The inverse's diagonal."""
        return np.einsum("ij,ij->j", self.root, self.root)


def movable(state: State) -> list[Boundary]:
    return [boundary for boundary in state.boundaries if len(boundary.feet)]


def bumps_of(state: State, fit: LinearFit) -> Iterator[tuple[int, Boundary, slice]]:
    """Each movable boundary, after its material and before its bumps' places among the unknowns."""
    start = len(fit.ground.free)
    for material, boundary in enumerate(state.boundaries):
        if len(boundary.feet):
            yield material, boundary, slice(start, start := start + boundary.at_feet.shape[1])


def likelier_smoothness(fitter: Fitter, state: State, fit: LinearFit) -> tuple[float, ...]:
    """Each boundary's smoothness, moved towards that with the highest evidence under its prior."""
    chosen, step = list(state.smoothness), fit.step()
    for index, boundary, own in bumps_of(state, fit) if fitter.sigma is None else ():
        gradient, hessian = boundary.bending_model
        before = np.linalg.inv(chosen[index] * hessian + boundary.mean_square / BOUNDARY_PLACE**2)
        determined = chosen[index] * np.sum(hessian * (before - fit.covariance(own)))
        bending = boundary.bending + step[own] @ (gradient + 0.5 * hessian @ step[own])
        trials = chosen[index] * np.geomspace(0.5, 4, 25)
        costs = trials * bending - 0.5 * determined * np.log(trials)
        costs += smoothness_cost(trials / fitter.usual_smoothness(state))
        chosen[index] = float(trials[costs.argmin()])
    return tuple(chosen)
