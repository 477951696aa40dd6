"""A boundary on the grid: its signed distance, the smooth ways in which it can move, and how bent it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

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
    """The zero contour of a field, sampled at the `feet` where it crosses the grid's edges.

    `distance` is by node and positive inside. `normals` point outwards, and `areas` are the feet's shares
    of the contour. The nodes `near` it each have a `nearest` foot. It moves along its normal by a sum of
    smooth bumps, one about each of its knots.
    """

    grid: Grid
    distance: Floats
    feet: Floats
    normals: Floats
    areas: Floats
    near: Ints
    nearest: Ints
    detail: float

    @classmethod
    def of(cls, field: Floats, grid: Grid, ground: Bools, detail: float = 0.0) -> Boundary:
        """Only the contour between nodes that are `ground` counts. Its knots are at least `detail` apart."""
        steps, shape = np.array(grid.steps), np.array(grid.shape)
        feet, normals = contours.crossings(np.ascontiguousarray(field, float), ground, shape, steps)
        size, nearest = np.full(grid.size, REACH * steps.max()), np.full(grid.size, -1)
        contours.find_nearest(feet, shape, steps, squares := size**2, nearest)
        near = np.flatnonzero(nearest >= 0)
        feet, nearest = feet + grid.lower, nearest[near]
        # Each foot stands for a small flat patch.
        across = np.einsum(
            "nd,nd->n", grid.kept_points.take(near, 0) - feet.take(nearest, 0), normals.take(nearest, 0)
        )
        along = np.sqrt(np.maximum(squares[near] - across**2, 0))
        size[near] = np.sqrt(across**2 + np.maximum(along - 0.7 * steps.max(), 0) ** 2)
        distance = np.where(field > 0, size + 1e-12, -size)
        return cls(
            grid, distance, feet, normals, steps.prod() / (np.abs(normals) @ steps), near, nearest, detail
        )

    @cached_property
    def pieces(self) -> Ints:
        """The connected piece of each foot. The two faces of a thin bed are two pieces."""
        roots, reach = np.arange(len(self.feet)), 1.5 * max(self.grid.steps)
        contours.join_pieces(self.feet, self.normals, np.argsort(self.feet[:, 0]), reach, roots)
        return np.cumsum(roots == np.arange(len(roots)))[roots] - 1

    @cached_property
    def closed(self) -> Bools:
        """By piece: whether it encloses a body, or nearly."""
        return np.linalg.norm(self._averaging @ self.normals, axis=1) < _NEARLY_CLOSED

    @cached_property
    def curvatures(self) -> Floats:
        """By foot: the sum of the curvatures that its piece's ellipsoid has there, or zero for a plane."""
        gradient = _STRETCH_SHARE * self._stretch_gradient(self._off_ball[..., None])[self.pieces, ..., 0]
        stretch = np.trace(gradient, axis1=1, axis2=2) - np.einsum(
            "fa,fab,fb->f", self.normals, gradient, self.normals
        )
        return (self.grid.dimension - 1) * self._roundness + stretch

    @cached_property
    def bending(self) -> float:
        """Half the integral of the squared difference between the normals and those of a plane or a ball.

        It is about the length that each piece has beyond theirs, so it favours no size. The part of it
        that is a plain stretch counts for little, since most bodies are elongated.
        """
        return float(self.bends.sum())

    @cached_property
    def bends(self) -> Floats:
        """Each foot's part of the `bending`."""
        return 0.5 * self.areas * (self._misalignment**2).sum(axis=1)

    @cached_property
    def bending_model(self) -> tuple[Floats, Floats]:
        """The gradient and the Gauss-Newton Hessian of `bending` by the bumps' heights."""
        bumps, (knots, width) = self.at_feet, self._knots
        towards = (self.feet[knots].T - (bumps @ self.feet[knots])[:, :, None]) / width**2
        slopes = bumps[:, None, :] * towards
        normals = self.normals[:, :, None]
        turns: Floats = normals * (slopes * normals).sum(axis=1, keepdims=True) - slopes
        turns = self._centred(turns - self._roundness[:, None, None] * normals * bumps[:, None, :])
        turns = self._unstretched(turns - self._offsets[:, :, None] * self._slope(turns)[:, None, :])
        root = np.sqrt(self.areas)[:, None]
        rows = (turns * root[:, :, None]).reshape(-1, len(knots))
        return (self._misalignment * root).ravel() @ rows, rows.T @ rows

    @property
    def tension(self) -> Floats:
        """By foot: the length (area in 3D) that a body gains for each unit of ground. A hole has none."""
        return np.where(self.closed[self.pieces], self._roundness.clip(0), 0.0) * (self.grid.dimension - 1)

    @cached_property
    def mean_square(self) -> Floats:
        """The quadratic form in the bumps' heights that sums each piece's mean squared move."""
        shares = self.areas / np.bincount(self.pieces, self.areas)[self.pieces]
        form = (self.at_feet.T * shares) @ self.at_feet
        return form + 1e-6 * np.diag(np.diag(form))

    @cached_property
    def bumps(self) -> Floats:
        """At the `near` nodes, (nodes, knots). They sum to one."""
        normals, points = self.normals.take(self.nearest, 0), self.grid.kept_points.take(self.near, 0)
        across = np.einsum("nd,nd->n", points - self.feet.take(self.nearest, 0), normals)
        return self._bumps(points - across[:, None] * normals, self.nearest)

    def moved(self, heights: Floats) -> Floats:
        """A field whose zero contour is the boundary moved outwards by these bumps."""
        field = self.distance.copy()
        field[self.near] += self.bumps @ heights
        return field

    @cached_property
    def at_feet(self) -> Floats:
        """The bumps at the feet, (feet, knots)."""
        return self._bumps(self.feet, np.arange(len(self.feet)))

    def _bumps(self, points: Floats, feet: Ints) -> Floats:
        knots, width = self._knots
        bumps = np.empty((len(points), len(knots)))
        contours.fill_bumps(points / width, feet, self.feet / width, self.normals, self.pieces, knots, bumps)
        return bumps

    @cached_property
    def _knots(self) -> tuple[Ints, float]:
        """Feet that are spread evenly, each the furthest from those before it; and the bumps' width."""
        dimension = self.grid.dimension
        affordable = (self.areas.sum() / _MOST_KNOTS[dimension]) ** (1 / (dimension - 1))
        gap = max(self.detail, max(self.grid.steps), float(affordable))
        knots, squares = np.empty(len(self.feet), int), np.full(len(self.feet), np.inf)
        return knots[: contours.spread_knots(self.feet, self.normals, self.pieces, gap, squares, knots)], gap

    @cached_property
    def _roundness(self) -> Floats:
        """By foot: one over the radius of the ball that its piece is most like."""
        return self._slope(self._centred(self.normals[..., None]))[:, 0]

    @cached_property
    def _off_ball(self) -> Floats:
        return self._centred(self.normals) - self._roundness[:, None] * self._offsets

    @cached_property
    def _misalignment(self) -> Floats:
        return self._unstretched(self._off_ball[..., None])[..., 0]

    def _unstretched(self, vectors: Floats) -> Floats:
        gradient = self._stretch_gradient(vectors)[self.pieces]
        return vectors - _STRETCH_SHARE * (self._offsets[:, :, None, None] * gradient).sum(axis=1)

    def _stretch_gradient(self, vectors: Floats) -> Floats:
        """By piece: the matrix of the linear regression of vectors (feet, dimension, k) on position."""
        return _over_feet(self._regression, vectors)

    @cached_property
    def _regression(self) -> Floats:
        weighted = self._averaging[:, None, :] * self._offsets.T
        spread = weighted @ self._offsets
        floor = 0.02 * np.trace(spread, axis1=1, axis2=2) + 1e-3 * min(self.grid.steps) ** 2
        return np.linalg.inv(spread + np.eye(self.grid.dimension) * floor[:, None, None]) @ weighted

    @cached_property
    def _offsets(self) -> Floats:
        return self._centred(self.feet)

    @cached_property
    def _averaging(self) -> Floats:
        weights = self.areas * (self.pieces == np.arange(self.pieces.max(initial=0) + 1)[:, None])
        return weights / weights.sum(axis=1, keepdims=True)

    def _piece_means(self, values: Floats) -> Floats:
        return _over_feet(self._averaging, values).take(self.pieces, 0)

    def _centred(self, values: Floats) -> Floats:
        return values - self._piece_means(values)

    def _slope(self, vectors: Floats) -> Floats:
        """The regression of centred vectors (feet, dimension, k) on position, within each piece."""
        spread = self._piece_means((self._offsets**2).sum(axis=1)) + 1e-3 * min(self.grid.steps) ** 2
        return self._piece_means(np.einsum("fd,fdk->fk", self._offsets, vectors)) / spread[:, None]


def _over_feet(weights: Floats, values: Floats) -> Floats:
    """As `np.tensordot(weights, values, 1)`, which takes far longer for small arrays."""
    flat = values.reshape(len(values), math.prod(values.shape[1:]))
    return (weights @ flat).reshape(*weights.shape[:-1], *values.shape[1:])
