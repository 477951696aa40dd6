"""The quantities that a line shares with the rest of its site, and the rest's data term on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import DataTerm, Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.lattice import DepthLattice
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.sites.priors import COMPARED_DEPTHS


class Linear(NamedTuple):
    """Quantities (q,), with their derivatives by the ground's values and by each horizon's coefficients."""

    values: Floats
    by_values: Floats
    by_horizons: dict[int, Floats]

    def by_unknowns(self, unknowns: Unknowns) -> Floats:
        """The derivative (q, unknowns)."""
        free = unknowns.state.ground.free
        rows = np.zeros((len(self.values), len(unknowns)))
        rows[:, : len(free)] = self.by_values[:, free]
        for index, own in self.by_horizons.items():
            rows[:, unknowns.moves[index]] = own
        return rows


class Slots(NamedTuple):
    """The order of a line's shared quantities, if it has so many horizons.

    First come the powers of depth of the layers above the rock. Then each crossing has its horizons' log
    depths in metres, and its log slownesses in s/m.
    """

    horizons: int

    @property
    def slownesses(self) -> int:
        return self.horizons or len(COMPARED_DEPTHS)

    def at_crossing(self, number: int) -> range:
        """The indices of the quantities at the line's crossing with this index."""
        size = self.horizons + self.slownesses
        return range(self.horizons + number * size, self.horizons + (number + 1) * size)


@dataclass(frozen=True, eq=False)
class Shared:
    """The shared quantities of a problem whose line is crossed at `places`, (crossings, axes).

    `spread` is the site's, in metres, so that all its lines compare their slownesses at the same depths.
    """

    problem: Problem
    places: Floats
    spread: float

    def of(self, state: State) -> Linear:
        """The quantities in the order of `Slots`. They are linear in the state's values and coefficients."""
        parts = list(self._parts(state))
        horizons = state.ground.horizons
        waves = state.level.columns.waves.shape[1]
        by_values = np.zeros((len(parts), len(state.ground.values)))
        by_horizons: dict[int, Floats] = {index: np.zeros((len(parts), waves)) for index in horizons}
        for row, (_, horizon, derivative) in enumerate(parts):
            (by_values if horizon is None else by_horizons[horizon])[row] = derivative
        return Linear(np.array([value for value, *_ in parts]), by_values, by_horizons)

    def _parts(self, state: State) -> Iterator[tuple[float, int | None, Floats]]:
        """Each quantity, with the horizon that it depends on or else None, and its derivative."""
        ground = state.ground
        lattice = ground.lattice
        assert isinstance(lattice, DepthLattice)
        scale = self.problem.frame.scale
        for index in ground.horizons:
            row = np.zeros(len(ground.values))
            row[ground.slices["trend", index].start] = 1 / lattice.unit_power
            yield float(row @ ground.values), None, row
        layers = ground.horizons or [len(state.materials) - 1] * len(COMPARED_DEPTHS)
        for plan in self.problem.frame.snapped(self.places)[:, None, :-1]:
            (waves,) = state.level.columns.waves_at(plan)
            for index in ground.horizons:
                horizon = state.geometry.boundaries[index]
                assert isinstance(horizon, Horizon)
                yield waves @ horizon.coefficients + np.log(scale), index, waves
            for index, depth in zip(layers, COMPARED_DEPTHS, strict=False):
                material = state.materials[index]
                point = self.problem.domain.below(plan, depth * self.spread / scale)
                shapes = lattice.projected(lattice.interpolation(point).toarray())[0] - material.centres
                row = np.zeros(len(ground.values))
                row[index] = 1.0
                first = ground.slices["trend", index].start
                row[first : first + len(material.coefficients)] = shapes[: len(material.coefficients)]
                yield row @ ground.values - np.log(self.problem.picks.velocity_unit), None, row


class Pull(NamedTuple):
    """Minus the log likelihood of a line's shared quantities by the other lines, as a quadratic about
    `middle`.
    """

    horizons: int
    middle: Floats
    gradient: Floats
    matrix: Floats


@dataclass(frozen=True, eq=False)
class OtherLines(DataTerm):
    """The objective's data term for the other lines of a site. It is silent on a model with other layers."""

    shared: Shared
    pull: Pull

    def value(self, state: State) -> float:
        if not self._applies(state):
            return 0.0
        apart = self.shared.of(state).values - self.pull.middle
        return float(apart @ (self.pull.gradient + 0.5 * self.pull.matrix @ apart))

    def gradient(self, state: State) -> Gradient:
        if not self._applies(state):
            return Gradient()
        linear = self.shared.of(state)
        loads = self._loads(linear)
        fields = state.geometry.fields
        by_fields = np.zeros(fields.shape)
        for index, rows in linear.by_horizons.items():
            by_fields[index] = state.level.columns.by_field(fields[index], loads @ rows)
        by_phases = state.level.view.to_dofs(by_fields) if len(fields) else 0.0
        return Gradient(by_values=loads @ linear.by_values, by_phases=by_phases)

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        if not self._applies(state):
            return Quadratic(np.empty((0, 0)), np.empty(0))
        linear = self.shared.of(state)
        rows = linear.by_unknowns(unknowns)
        return Quadratic(rows.T @ self.pull.matrix @ rows, self._loads(linear) @ rows)

    def _applies(self, state: State) -> bool:
        return len(state.ground.horizons) == self.pull.horizons and len(self.pull.middle) > 0

    def _loads(self, linear: Linear) -> Floats:
        return self.pull.gradient + self.pull.matrix @ (linear.values - self.pull.middle)
