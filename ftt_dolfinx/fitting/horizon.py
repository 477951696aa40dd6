"""A horizon: the base of a layer, whose log depth below the surface is a smooth function of place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.ground.priors import Relief

_MOST_WAVES = {2: 600, 3: 200}
_SHALLOWEST = 0.005  # a horizon's least depth, as a share of the domain's thickness
_DEEPEST = 1.5  # a horizon's greatest depth, as a multiple of the domain's thickness
_NEAR = 3.0  # grid steps


class Columns:
    """The upright columns of a grid under a surface, and the cosine waves of which horizons are made.

    No wave is finer than `detail`, so the grids of all levels have the same ones. The first is constant.

    Attributes:
        plan: each column's place, (columns, dimension - 1).
        depths: of the nodes below the surface, (columns, rows).
        waves: (columns, waves), each with a mean square of 1.
        stiffness: each wave's cost for a unit coefficient, as a length of bent boundary.
    """

    def __init__(self, domain: Domain, grid: Grid, ground: Bools, detail: float, relief: Relief) -> None:
        assert domain.ground
        self.grid = grid
        self._domain = domain
        rows = grid.shape[-1]
        tops = grid.kept_points[rows - 1 :: rows]
        self.plan = tops[:, :-1]
        self.surface = domain.ground(tops)
        self.depths = self.surface[:, None] - grid.axes()[-1]
        self._ground = ground.reshape(-1, rows)
        sides = (domain.upper - domain.lower)[:-1]
        orders = np.indices((sides / detail).astype(int) + 1).reshape(len(sides), -1).T
        lengths = np.linalg.norm(orders / sides, axis=1).round(6)
        orders = orders[np.argsort(lengths, kind="stable")[: _MOST_WAVES[grid.dimension]]]
        self._wavenumbers = np.pi * orders / sides
        self.waves = self.waves_at(self.plan)
        self._inverse = np.linalg.pinv(self.waves)
        scaled = relief.length * domain.spread * np.linalg.norm(self._wavenumbers, axis=1)
        variances = (1 + scaled**2) ** -(relief.smoothness + len(sides) / 2)
        variances *= relief.std**2 / (variances @ 0.5 ** (orders == 0).sum(axis=1))
        self.stiffness = (scaled > 0) / variances * domain.spread / relief.bending

    def waves_at(self, plan: Floats) -> Floats:
        """The waves at any places in plan, (places, waves)."""
        phases = (plan - self._domain.lower[:-1])[:, None, :] * self._wavenumbers
        return np.where(self._wavenumbers > 0, np.sqrt(2) * np.cos(phases), 1.0).prod(axis=2)

    def covers(self, field: Floats) -> bool:
        """Whether the field is positive along nearly all of the surface, and not at the foot."""
        depths = self._crossings(field)[0] / self._domain.thickness
        return bool(np.mean((depths > _SHALLOWEST) & (depths < 1)) > 0.8)

    def coefficients(self, field: Floats) -> Floats:
        """The waves' coefficients for the horizon on which a field first turns negative, going down."""
        return self._inverse @ np.log(self._crossings(field)[0])

    def by_field(self, field: Floats, by_coefficients: Floats) -> Floats:
        """Turn a derivative by the `coefficients` of a field into one by the field."""
        depths, nodes, slopes = self._crossings(field)
        loads = slopes * (by_coefficients @ self._inverse / depths)
        return np.bincount(nodes.ravel(), loads.ravel(), self.grid.size)

    def _crossings(self, field: Floats) -> tuple[Floats, Ints, Floats]:
        """Each column's depth; the two nodes between which it lies, and its derivatives by their values."""
        values = field.reshape(self.depths.shape)
        rows = self.depths.shape[1]
        lowest = self._ground.argmax(axis=1)
        highest = rows - 1 - self._ground[:, ::-1].argmax(axis=1)
        below = np.where(self._ground & (values <= 0), np.arange(rows), -1).max(axis=1)
        nodes = rows * np.arange(len(values)) + np.clip(below, lowest, highest - 1) + [[0], [1]]
        low, high = field[nodes]
        step = self.grid.steps[-1]
        rise = np.maximum(high - low, 1e-9 * np.abs(low) + 1e-100)
        found = self.depths.ravel()[nodes[0]] + step * low / rise
        depths = np.clip(found, _SHALLOWEST * self._domain.thickness, _DEEPEST * self._domain.thickness)
        return depths, nodes, (depths == found) * step * np.array([high, -low]) / rise**2


@dataclass(frozen=True, eq=False)
class Horizon:
    """The base of a layer, with one point in each column. It serves wherever a `Boundary` does.

    Its basis functions are the waves times its depth, so its moves and its prior favour no depth.
    """

    columns: Columns
    coefficients: Floats

    closed = np.zeros(1, bool)

    @cached_property
    def depths(self) -> Floats:
        """The depth below the surface in each column, (columns,)."""
        return np.exp(self.columns.waves @ self.coefficients)

    def depths_at(self, plan: Floats) -> Floats:
        """The depth below the surface at any places in plan, (places,)."""
        return np.exp(self.columns.waves_at(plan) @ self.coefficients)

    @cached_property
    def points(self) -> Floats:
        return np.column_stack([self.columns.plan, self.columns.surface - self.depths])

    @cached_property
    def normals(self) -> Floats:
        grid = self.columns.grid
        heights = self.points[:, -1].reshape(grid.shape[:-1])
        slopes = [np.gradient(heights, step, axis=axis).ravel() for axis, step in enumerate(grid.steps[:-1])]
        downwards = np.column_stack([*slopes, -np.ones(heights.size)])
        return downwards / np.linalg.norm(downwards, axis=1, keepdims=True)

    @property
    def areas(self) -> Floats:
        return np.prod(self.columns.grid.steps[:-1]) / -self.normals[:, -1]

    @cached_property
    def distance(self) -> Floats:
        """Each node's distance from the horizon's tangent in its column, positive above, (nodes,)."""
        return ((self.columns.depths - self.depths[:, None]) * self.normals[:, -1:]).ravel()

    @cached_property
    def near(self) -> Ints:
        return np.flatnonzero(np.abs(self.distance) < _NEAR * max(self.columns.grid.steps))

    @cached_property
    def basis_at_points(self) -> Floats:
        return -(self.depths * self.normals[:, -1])[:, None] * self.columns.waves

    @cached_property
    def basis(self) -> Floats:
        return self.basis_at_points.astype(np.float32)[self.near // self.columns.depths.shape[1]]

    @cached_property
    def mean_square(self) -> Floats:
        """The quadratic form in the coefficients that stands for the mean squared move."""
        return np.mean(self.depths**2) * np.eye(len(self.coefficients))

    def cost(self, compact: bool) -> float:
        """The cost of the relief under a Matern prior on log depth, as a length of bent boundary."""
        return 0.5 * float(self.columns.stiffness @ self.coefficients**2)

    def linearised_cost(self, compact: bool) -> tuple[Floats, Floats]:
        """The gradient and the Hessian of `cost` by the coefficients."""
        return self.columns.stiffness * self.coefficients, np.diag(self.columns.stiffness)
