"""A boundary on the grid: its signed distance, the basis functions that move it, and its shape's cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.fitting import contours
from ftt_dolfinx.ground.priors import STRETCH_PRICE

REACH = 6.0  # grid steps, within which distances are measured
_NEARLY_CLOSED = 0.3  # the length of the mean normal
_STRETCH_SHARE = 1 - STRETCH_PRICE**0.5
_MOST_KNOTS = {2: 100, 3: 250}


@dataclass(frozen=True, eq=False)
class Boundary:
    """The zero contour of a field, sampled at the `points` where it crosses the grid's edges.

    `distance` is by node and positive inside. `normals` point outwards, and `areas` are the points' shares
    of the contour. The nodes `near` it each have a `nearest` point. It moves along its normal by a sum of
    smooth basis functions, one about each of its knots.
    """

    grid: Grid
    distance: Floats
    points: Floats
    normals: Floats
    areas: Floats
    near: Ints
    nearest: Ints
    detail: float

    @classmethod
    def of(cls, field: Floats, grid: Grid, ground: Bools, detail: float = 0.0) -> Boundary:
        """The zero contour of a field (nodes,), between nodes that are `ground`.

        Its knots are at least `detail` apart.
        """
        steps = np.array(grid.steps)
        shape = np.array(grid.shape)
        points, normals = contours.crossings(np.ascontiguousarray(field, float), ground, shape, steps)
        size = np.full(grid.size, REACH * steps.max())
        nearest = np.full(grid.size, -1)
        squares = size**2
        contours.find_nearest(points, shape, steps, squares, nearest)
        near = np.flatnonzero(nearest >= 0)
        points = points + grid.lower
        nearest = nearest[near]
        # Each point stands for a small flat patch.
        offsets = grid.kept_points.take(near, 0) - points.take(nearest, 0)
        across = np.einsum("nd,nd->n", offsets, normals.take(nearest, 0))
        along = np.sqrt(np.maximum(squares[near] - across**2, 0))
        size[near] = np.sqrt(across**2 + np.maximum(along - 0.7 * steps.max(), 0) ** 2)
        distance = np.where(field > 0, size + 1e-12, -size)
        areas = steps.prod() / (np.abs(normals) @ steps)
        return cls(grid, distance, points, normals, areas, near, nearest, detail)

    @cached_property
    def pieces(self) -> Ints:
        """The connected piece of each point. The two faces of a thin bed are two pieces."""
        pieces = np.arange(len(self.points))
        contours.join(*self._neighbours, pieces)
        return pieces

    @cached_property
    def closed(self) -> Bools:
        """Whether each piece encloses a body, or nearly does, (pieces,)."""
        return np.linalg.norm(self._averaging @ self.normals, axis=1) < _NEARLY_CLOSED

    def cost(self, compact: bool) -> float:
        """The boundary's length (its area in 3D), or for a `compact` shape its bending.

        Bending is half the integral of the squared difference between the normals and those of a plane or a
        ball. It is about the length that each piece has beyond theirs, so it favours no size. The part of it
        that is a plain stretch counts for little, since most bodies are elongated.
        """
        return float(self._costs(compact).sum()) if len(self.points) else 0.0

    def linearised_cost(self, compact: bool) -> tuple[Floats, Floats]:
        """The gradient and the Gauss-Newton Hessian of `cost` by the coefficients of the basis functions."""
        return self._of_bending if compact else self._of_perimeter

    def _costs(self, compact: bool) -> Floats:
        return 0.5 * self.areas * (self._misalignment**2).sum(axis=1) if compact else self.areas

    @cached_property
    def _of_perimeter(self) -> tuple[Floats, Floats]:
        rows = self._integrand(self._turns)
        return (self.areas * self._curvatures) @ self.basis_at_points, rows.T @ rows

    @cached_property
    def _of_bending(self) -> tuple[Floats, Floats]:
        basis = self.basis_at_points
        of_ball = self._roundness[:, None] * self.normals
        turns = self._centred(self._turns - of_ball[:, :, None] * basis[:, None, :])
        turns -= self._offsets[:, :, None] * self._slope(turns)[:, None, :]
        rows = self._integrand(self._unstretched(turns))
        by_area = (self._costs(True) * self._curvatures) @ basis
        return self._integrand(self._misalignment[..., None])[:, 0] @ rows + by_area, rows.T @ rows

    def _integrand(self, vectors: Floats) -> Floats:
        """Rows whose products sum to integrals over the contour, for vectors (points, dimension, k)."""
        return (vectors * np.sqrt(self.areas)[:, None, None]).reshape(-1, vectors.shape[2])

    @property
    def _turns(self) -> Floats:
        """The derivative of the normals by the coefficients, (points, dimension, knots)."""
        basis = self.basis_at_points
        knots, width = self._knots
        normals = self.normals[:, :, None]
        towards_knots = self.points[knots].T - (basis @ self.points[knots])[:, :, None]
        slopes = basis[:, None, :] * towards_knots / width**2
        return normals * (slopes * normals).sum(axis=1, keepdims=True) - slopes

    @cached_property
    def _neighbours(self) -> tuple[Ints, Ints]:
        """The two ends of each pair of points that are close, and do not face apart."""
        first, second = KDTree(self.points).query_pairs(1.5 * max(self.grid.steps), output_type="ndarray").T
        is_joined = np.einsum("pd,pd->p", self.normals.take(first, 0), self.normals.take(second, 0)) > -0.3
        return first[is_joined], second[is_joined]

    @cached_property
    def _curvatures(self) -> Floats:
        """The sum of the principal curvatures, (points,), from how the normals turn between neighbours."""
        first, second = self._neighbours
        chords = self.points.take(first, 0) - self.points.take(second, 0)
        ends = np.append(first, second)
        turned, squares = (
            np.bincount(ends, np.tile(np.einsum("pd,pd->p", each, chords), 2), len(self.points))
            for each in (self.normals.take(first, 0) - self.normals.take(second, 0), chords)
        )
        sharpest = 1 / max(self.grid.steps)
        return (self.grid.dimension - 1) * np.clip(turned / (squares + 1e-12), -sharpest, sharpest)

    @cached_property
    def mean_square(self) -> Floats:
        """The quadratic form in the coefficients that sums each piece's mean squared move."""
        shares = self.areas / np.bincount(self.pieces, self.areas)[self.pieces]
        form = (self.basis_at_points.T * shares) @ self.basis_at_points
        return form + 1e-6 * np.diag(np.diag(form))

    @cached_property
    def basis(self) -> Floats:
        """The basis functions at the `near` nodes, (nodes, knots). They sum to one."""
        normals = self.normals.take(self.nearest, 0)
        points = self.grid.kept_points.take(self.near, 0)
        across = np.einsum("nd,nd->n", points - self.points.take(self.nearest, 0), normals)
        return self._basis(points - across[:, None] * normals, self.nearest)

    @cached_property
    def basis_at_points(self) -> Floats:
        """The basis functions at the contour's points, (points, knots)."""
        return self._basis(self.points, np.arange(len(self.points)))

    def _basis(self, places: Floats, owners: Ints) -> Floats:
        knots, width = self._knots
        basis = np.empty((len(places), len(knots)))
        points = self.points / width
        contours.fill_basis(places / width, owners, points, self.normals, self.pieces, knots, basis)
        return basis

    @cached_property
    def _knots(self) -> tuple[Ints, float]:
        """The indices of evenly spaced points, each furthest from those before; and the basis' width."""
        dimension = self.grid.dimension
        affordable = (self.areas.sum() / _MOST_KNOTS[dimension]) ** (1 / (dimension - 1))
        gap = max(self.detail, max(self.grid.steps), float(affordable))
        knots = np.empty(len(self.points), int)
        squares = np.full(len(self.points), np.inf)
        count = contours.choose_knots(self.points, self.normals, self.pieces, gap, squares, knots)
        return knots[:count], gap

    @cached_property
    def _roundness(self) -> Floats:
        """One over the radius of the ball that each point's piece is most like, (points,)."""
        return self._slope(self._centred(self.normals[..., None]))[:, 0]

    @cached_property
    def _misalignment(self) -> Floats:
        off_ball = self._centred(self.normals) - self._roundness[:, None] * self._offsets
        return self._unstretched(off_ball[..., None])[..., 0]

    def _unstretched(self, vectors: Floats) -> Floats:
        """The vectors (points, dimension, k), less most of their regression on position in each piece."""
        gradient = _summed(self._regression, vectors)[self.pieces]
        return vectors - _STRETCH_SHARE * (self._offsets[:, :, None, None] * gradient).sum(axis=1)

    @cached_property
    def _regression(self) -> Floats:
        weighted = self._averaging[:, None, :] * self._offsets.T
        moments = weighted @ self._offsets
        floor = 0.02 * np.trace(moments, axis1=1, axis2=2) + 1e-3 * min(self.grid.steps) ** 2
        return np.linalg.inv(moments + np.eye(self.grid.dimension) * floor[:, None, None]) @ weighted

    @cached_property
    def _offsets(self) -> Floats:
        return self._centred(self.points)

    @cached_property
    def _averaging(self) -> Floats:
        weights = self.areas * (self.pieces == np.arange(self.pieces.max(initial=0) + 1)[:, None])
        return weights / weights.sum(axis=1, keepdims=True)

    def _piece_means(self, values: Floats) -> Floats:
        return _summed(self._averaging, values).take(self.pieces, 0)

    def _centred(self, values: Floats) -> Floats:
        return values - self._piece_means(values)

    def _slope(self, vectors: Floats) -> Floats:
        """The regression of centred vectors (points, dimension, k) on position, within each piece."""
        moments = self._piece_means((self._offsets**2).sum(axis=1)) + 1e-3 * min(self.grid.steps) ** 2
        return self._piece_means(np.einsum("fd,fdk->fk", self._offsets, vectors)) / moments[:, None]


def _summed(weights: Floats, values: Floats) -> Floats:
    """The product `np.tensordot(weights, values, 1)`, without that function's overhead on small arrays."""
    flat = values.reshape(len(values), math.prod(values.shape[1:]))
    return (weights @ flat).reshape(*weights.shape[:-1], *values.shape[1:])
