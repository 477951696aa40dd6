"""The priors as terms of the objective: for the ground's values, and for the boundaries' shapes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, diagonal_of
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.priors import AREA_PRICE, PERIMETER, smoothness_cost
from ftt_dolfinx.ground.relief import log_visibilities


class GroundPrior:
    """Minus the log of the prior on the ground's values, and of the hyperpriors on their stds.

    It is normal, but for a narrower side where the ground would get slower with depth: within a material, or
    from one layer to the next.
    """

    def value(self, state: State) -> float:
        ground = state.ground
        of_values = 0.5 * self._precisions(ground) @ ground.departures**2
        of_softening = 0.5 * np.sum((self._softenings(ground) @ ground.values) ** 2)
        return float(of_values + of_softening + np.sum(np.hypot(1, ground.stds / ground.hyperpriors[0]) - 1))

    def gradient(self, state: State) -> Gradient:
        by_values = self._precisions(state.ground) * state.ground.departures
        last = len(state.materials) - 1
        by_values[last] -= by_values[:last] @ [not each.held for each in state.materials[:-1]]
        softenings = self._softenings(state.ground)
        return Gradient(by_values=by_values + softenings @ state.ground.values @ softenings)

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        ground = state.ground
        matrix = np.diag(self._precisions(ground)[ground.free])
        if not ground.materials[-1].is_fixed:  # the means that are not given are expected near this one
            last = np.count_nonzero(ground.free < len(ground.materials)) - 1
            ties = np.diag(matrix)[:last] * [not ground.materials[n].held for n in ground.free[:last]]
            matrix[last, :last] = matrix[:last, last] = -ties
            matrix[last, last] += ties.sum()
        if len(softenings := self._softenings(ground)[:, ground.free]):
            matrix += softenings.T @ softenings
        return Quadratic(matrix, np.asarray(self.gradient(state).by_values)[ground.free])

    def _precisions(self, ground: Ground) -> Floats:
        precisions = np.zeros(len(ground.values))
        precisions[ground.free] = 1 / ground.variances[ground.free]
        return precisions

    def _softenings(self, ground: Ground) -> Floats:
        """A row for each way in which the ground now gets slower downwards, over its std, (ways, values)."""
        layers = [*ground.horizons, len(ground.materials) - 1]
        # Rays keep to the top of rock that softens, so its trend only says how that top varies.
        trends = (
            ground.slices["trend", n].start for n in range(len(ground.materials) - bool(ground.horizons))
        )
        ways = [{index: 1.0} for index in trends if ground.values[index] > 0]
        for above, below in pairwise(layers):
            is_held = ground.materials[above].held and ground.materials[below].held
            if ground.values[below] > ground.values[above] and not is_held:
                ways.append({above: -1.0, below: 1.0})
        rows = np.zeros((len(ways), len(ground.values)))
        for row, signs in zip(rows, ways, strict=True):
            row[list(signs)] = list(signs.values())
        return rows / ground.priors.softening


class _Anchor(NamedTuple):
    """The shape prior at the start of a run of TAO.

    It has each field's weight, its contour's cost, and its energy: J / P plus the term of the `loads`.
    """

    weights: Floats
    costs: Floats
    energies: Floats
    loads: Floats  # (fields, owned dofs)
    log_depths: Floats  # by horizon


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """Each boundary's weight times its cost: its perimeter or, if it is compact, its bending.

    Contours measure these directly. For phase fields the perimeter is the paper's J / P, and bending needs
    the prior to be `anchored` first.

    Attributes:
        sigma: the weight against the misfit at the stated errors, if the user gives one.
        factor: multiplies the usual weights.
    """

    sigma: float | None = None
    factor: float = 1.0
    anchor: _Anchor | None = None

    def weights(self, state: State) -> Floats:
        """The log likelihood that a unit of each boundary's cost is worth, (materials - 1,)."""
        noise = state.noise
        smoothness = np.array([each.smoothness for each in state.materials[:-1]])
        if self.sigma is not None:
            return np.full(len(smoothness), self.sigma / noise.scale**2)
        usual = np.where(_is_compact(state), state.ground.priors.bending, PERIMETER)
        factor = self.factor * (AREA_PRICE if state.level.view.grid.dimension == 3 else 1.0)
        weights = factor * smoothness * usual
        if horizons := list(state.ground.horizons):
            weights[horizons] *= np.exp(2 * self._visibilities(state)[0])
        return weights

    def value(self, state: State) -> float:
        value = self.weights(state) @ self._costs(state)
        if anchor := self.anchor:
            value += anchor.weights @ (_energies(state, anchor.loads) - anchor.energies)
        return float(
            value + sum(smoothness_cost(each.smoothness, each.layer) for each in state.materials[:-1])
        )

    def gradient(self, state: State) -> Gradient:
        assert isinstance(state.geometry, PhaseFields)
        weights, loads = (self.anchor.weights, self.anchor.loads) if self.anchor else (self.weights(state), 0)
        by_phases = weights[:, None] * (state.geometry.perimeters[1] + loads)
        return Gradient(by_values=self._through_weights(state)[0], by_phases=by_phases)

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        """The quadratic in the boundaries' moves.

        A wide prior on each piece's place, centred where it is, keeps the evidence finite.
        """
        by_values, by_depths = self._through_weights(state)
        weights = self.weights(state)
        gradients = [by_values[state.ground.free]]
        matrices = []
        for index, boundary in state.movable.items():
            gradient, matrix = boundary.linearised_cost(state.materials[index].compact)
            gradients.append(weights[index] * gradient)
            gradients[-1][0] += by_depths[index]
            matrices.append(weights[index] * matrix + boundary.mean_square / state.ground.priors.place**2)
        return Quadratic(diagonal_of(*matrices), np.concatenate(gradients), len(state.ground.free))

    def anchored(self, state: State) -> ShapePrior:
        """The prior whose phase-field form has the value and the gradient of the contours' at this state.

        J / P pulls a compact boundary towards a shorter one, which its prior does not ask for. A linear
        term takes that pull off and puts the bending's in its place, so J / P gives only the second order.
        """
        geometry = state.geometry
        level = state.level
        assert isinstance(geometry, PhaseFields)
        costs = geometry.perimeters[0].copy()
        pulls = geometry.perimeters[1]
        loads = np.zeros(pulls.shape)
        for index in np.flatnonzero(_is_compact(state)):
            boundary = geometry.boundaries[index]
            phase = geometry.phases[index]
            pressure = np.zeros(level.view.grid.size)
            if len(boundary.points):
                pressure[boundary.near] = boundary.basis @ _density(
                    boundary, boundary.linearised_cost(True)[0]
                )
            # A unit move of the interface adds 2 to the integral of the phase across it.
            of_bending = 0.5 * level.energy.volumes * level.sample(pressure, level.points)
            is_on_obstacle = (np.abs(phase) == 1) & (phase * pulls[index] <= 0)
            costs[index] = boundary.cost(True)
            loads[index] = np.where(is_on_obstacle, 0.0, of_bending - pulls[index])
        return replace(
            self,
            anchor=_Anchor(
                self.weights(state), costs, _energies(state, loads), loads, state.geometry.log_depths
            ),
        )

    def _costs(self, state: State) -> Floats:
        if self.anchor:
            return self.anchor.costs
        if isinstance(state.geometry, PhaseFields):
            return state.geometry.perimeters[0]
        pairs = zip(state.geometry.boundaries, _is_compact(state), strict=True)
        return np.array([boundary.cost(compact) for boundary, compact in pairs])

    def _visibilities(self, state: State) -> tuple[Floats, Floats, Floats]:
        if self.anchor:
            return log_visibilities(state.ground, self.anchor.log_depths)
        return state.visibilities

    def _through_weights(self, state: State) -> tuple[Floats, Floats]:
        """The derivatives through the horizons' weights: by the values, and by each field's log depth."""
        by_values = np.zeros(len(state.ground.values))
        by_depths = np.zeros(len(state.materials))
        if (horizons := list(state.ground.horizons)) and self.sigma is None:
            loads = 2 * (self.weights(state) * self._costs(state))[horizons]
            by_values, by_depths[horizons] = (loads @ each for each in self._visibilities(state)[1:])
        return by_values, by_depths


def _density(boundary: Boundary | Horizon, integrals: Floats) -> Floats:
    """The coefficients of the function whose products with the basis functions have these integrals."""
    mass = (boundary.basis_at_points.T * boundary.areas) @ boundary.basis_at_points
    return np.linalg.solve(mass + 1e-3 * np.diag(np.diag(mass)), integrals)


def _is_compact(state: State) -> list[bool]:
    return [each.compact for each in state.materials[:-1]]


def _energies(state: State, loads: Floats) -> Floats:
    geometry = state.geometry
    assert isinstance(geometry, PhaseFields)
    return geometry.perimeters[0] + state.level.setup.comm.allreduce((loads * geometry.phases).sum(axis=1))
