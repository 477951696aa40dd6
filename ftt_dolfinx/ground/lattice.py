"""Smooth fields over a domain: values on a coarse lattice, made of a trend and cosine modes."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.ground.priors import LAYER_MODES, SOFT_TOP, SPECTRA

TRENDS = 2
_SURFACE_ASPECT = 0.4  # of the lattice under a ground surface, whose rows crowd towards the top
_BREADTH_POWER = 1 / 3  # the algebra grows as the cube of the modes


class Lattice:
    """The smooth shapes of ground in which no direction is special.

    They are the `trends`, of depth and its square, and then the `modes`, the longest waves first.

    Attributes:
        spectra: (kinds of variation, modes) the modes' variances.
        breadth: how many times the usual number of modes it has, which is more than 1 under a long line.
        trend_degree: the degree of the polynomial in depth which such ground follows; 0 with no trend.
        flatnesses: how many ever flatter lenses stand for its bodies, a ball being the first.
    """

    trend_degree = 0
    flatnesses = 1
    _stretch = 1.0  # how many times its share of the modes the last axis gets
    _kinds: tuple[tuple[float, float], ...] = tuple(kind for kind in SPECTRA if kind[1] == 1)

    def __init__(self, domain: Domain, modes: int) -> None:
        self._domain = domain
        sides = self._sides()
        self.breadth = domain.spreads**_BREADTH_POWER
        modes = round(modes * self.breadth)
        stretched = np.append(sides[:-1], sides[-1] * self._stretch / self.breadth)
        counts = np.maximum(
            stretched * (modes / stretched.prod()) ** (1 / len(sides)), modes ** (1 / len(sides))
        )
        orders = np.indices(np.rint(4 * counts).astype(int) + 1).reshape(len(sides), -1).T
        by_length = np.argsort(np.round(np.linalg.norm(orders / stretched, axis=1), 4), kind="stable")
        orders = orders[by_length[1 : modes + 1]]
        self._wavenumbers = np.pi * orders / sides
        cells = np.maximum((3 if len(sides) == 2 else 2) * orders.max(axis=0, initial=0), 1)
        cells[-1] = max(cells[-1], 12)
        self.grid = Grid.spanning(np.zeros(len(sides)), np.ones(len(sides)), cells)
        self.trends = self._trends_down(1 - self.grid.points()[:, -1])
        # The modes are products of a wave along each axis, so sums over them go one axis at a time.
        self._orders = tuple(orders.T)
        self._waves = []
        for along, most in zip(self.grid.axes(), orders.max(axis=0, initial=0), strict=True):
            waves = np.cos(np.pi * along[:, None] * np.arange(most + 1))
            self._waves.append(waves / np.sqrt(np.mean(waves**2, axis=0)))
        self.spectra = np.array([self._spectrum(*kind) for kind in self._kinds])

    @property
    def extent(self) -> Floats:
        """The sides of the box that holds the `levelled` ground."""
        return self._domain.upper - self._domain.lower

    def levelled(self, points: Floats) -> Floats:
        """The points (n, axes) in coordinates in which the ground's beds would be level."""
        return points

    def field(self, coefficients: Floats) -> Floats:
        """The sum of the first shapes with these coefficients, (lattice nodes,)."""
        of_modes = coefficients[TRENDS:]
        field = np.zeros([waves.shape[1] for waves in self._waves])
        field[tuple(order[: len(of_modes)] for order in self._orders)] = of_modes
        for waves in self._waves:
            field = field.reshape(waves.shape[1], -1).T @ waves.T
        return self.trends @ coefficients[:TRENDS] + field.ravel()

    def projected(self, fields: Floats) -> Floats:
        """The inner product of each field (k, lattice nodes) with each shape, (k, shapes)."""
        sums = fields.reshape(-1, *self.grid.shape)
        for waves in self._waves:
            sums = np.tensordot(sums, waves, (1, 0))
        return np.hstack([fields @ self.trends, np.moveaxis(sums, 0, -1)[self._orders].T])

    @cached_property
    def shapes(self) -> Floats:
        """The trends and the modes in single precision, (lattice nodes, shapes)."""
        index = np.unravel_index(np.arange(self.grid.size), self.grid.shape)
        factors = (
            waves[:, order][at] for waves, order, at in zip(self._waves, self._orders, index, strict=True)
        )
        return np.hstack([self.trends, math.prod(factors)], dtype=np.float32)

    def interpolation(self, points: Floats) -> sparse.csr_array:
        """The matrix that takes a field from the lattice to these points, (points, lattice nodes)."""
        return self.grid.interpolation(self.coordinates(points))

    def coordinates(self, points: Floats) -> Floats:
        """The points (n, axes) in the lattice's unit box."""
        domain = self._domain
        unit = (points - domain.lower) / (domain.upper - domain.lower)
        if domain.ground:
            depth = np.clip((domain.ground(points) - points[:, -1]) / domain.thickness, 0, 1)
            unit[:, -1] = 1 - self._rows_down(depth)
        return unit

    def _sides(self) -> Floats:
        return self.extent / self.extent.max()

    def _rows_down(self, depths: Floats) -> Floats:
        """How far down the lattice these shares of the ground's thickness lie, from 0 to 1."""
        return depths

    def _trends_down(self, rows: Floats) -> Floats:
        """The trends at these shares of the way down the lattice, (rows, TRENDS)."""
        return _trends(rows)

    def _spectrum(self, length: float, flattening: float) -> Floats:
        """The modes' variances, of sum 1, in a Matern field `flattening` times shorter in the last axis."""
        scaled = self._wavenumbers * length
        scaled[:, -1] /= flattening
        variances = (1 + (scaled**2).sum(axis=1)) ** -(1 + self.grid.dimension / 2)
        return variances / max(variances.sum(), 1e-300)


class BeddedLattice(Lattice):
    """The smooth shapes of ground that changes fastest with depth, so more of the modes go to that axis."""

    trend_degree = 1
    flatnesses = 2
    _stretch = 2.0
    _kinds = SPECTRA


class DepthLattice(BeddedLattice):
    """The smooth shapes of layers under a surface. Trends are of log depth, so the first is a power law."""

    trend_degree = 3
    flatnesses = 3

    @property
    def extent(self) -> Floats:
        return np.append(super().extent[:-1], self._domain.thickness)

    def levelled(self, points: Floats) -> Floats:
        assert self._domain.ground
        return np.column_stack([points[:, :-1], points[:, -1] - self._domain.ground(points)])

    @cached_property
    def layer_spectra(self) -> Floats:
        """The `spectra` of a layer, which varies chiefly along the line, as its trend is its law of depth."""
        is_level = ~np.any(self._orders[:-1], axis=0)
        is_along = self._orders[-1] == 0
        is_broad = np.arange(len(is_level)) < LAYER_MODES * self.breadth
        spectra = self.spectra * [is_along, is_along, is_broad & ~is_level, np.zeros_like(is_level)]
        return spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-300)

    @property
    def unit_power(self) -> float:
        """The first trend's coefficient where the velocity is in proportion to depth."""
        return -0.5 * float(np.log1p(self._domain.thickness / (SOFT_TOP * self._domain.spread)))

    def trends_at(self, depths: Floats) -> Floats:
        """The trends at any array of local depths, along one more axis."""
        depths = np.clip(depths, 0, self._domain.thickness)
        return _trends(np.log1p(depths / (SOFT_TOP * self._domain.spread)) / (-2 * self.unit_power))

    def _sides(self) -> Floats:
        return np.append(self.extent[:-1] / self._domain.spread, _SURFACE_ASPECT)

    def _rows_down(self, depths: Floats) -> Floats:
        return (np.sqrt(1 + 24 * depths) - 1) / 4

    def _trends_down(self, rows: Floats) -> Floats:
        return self.trends_at(self._domain.thickness * ((1 + 4 * rows) ** 2 - 1) / 24)


def _trends(downwards: Floats) -> Floats:
    down = 2 * downwards - 1
    return np.stack([down, 1.5 * down**2 - 0.5], axis=-1)
