"""A boundary on the grid: its signed distance, the smooth ways in which it can move, and how bent it is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal import Grid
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
        steps = np.array(grid.steps)
        feet, normals = _crossings(field, grid, ground)
        reach, size = REACH * steps.max(), np.full(grid.size, REACH * steps.max())
        near = nearest = np.empty(0, int)
        if len(feet):
            points = grid.points()
            apart, foot = cKDTree(feet).query(points, distance_upper_bound=reach)
            near = np.flatnonzero(np.isfinite(apart))
            nearest = foot[near]
            # Each foot stands for a small flat patch.
            across = np.einsum("nd,nd->n", points[near] - feet[nearest], normals[nearest])
            along = np.sqrt(np.maximum(apart[near] ** 2 - across**2, 0))
            size[near] = np.hypot(across, np.maximum(along - 0.7 * steps.max(), 0))
        distance = np.where(field > 0, size + 1e-12, -size)
        return cls(
            grid, distance, feet, normals, steps.prod() / (np.abs(normals) @ steps), near, nearest, detail
        )

    @cached_property
    def pieces(self) -> Ints:
        """The connected piece of each foot. The two faces of a thin bed are two pieces."""
        pairs = cKDTree(self.feet).query_pairs(1.5 * max(self.grid.steps), output_type="ndarray")
        pairs = pairs[np.einsum("pd,pd->p", *self.normals[pairs.T]) > -0.3]
        links = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(self.feet),) * 2)
        return connected_components(links, directed=False)[1]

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
        """By foot: the length (area in 3D) that a closed piece gains for each unit of ground gained there."""
        return self.closed[self.pieces] * self._roundness * (self.grid.dimension - 1)

    @cached_property
    def mean_square(self) -> Floats:
        """The quadratic form in the bumps' heights that sums each piece's mean squared move."""
        shares = self.areas / np.bincount(self.pieces, self.areas)[self.pieces]
        form = (self.at_feet.T * shares) @ self.at_feet
        return form + 1e-6 * np.diag(np.diag(form))

    @cached_property
    def bumps(self) -> Floats:
        """At the `near` nodes, (nodes, knots). They sum to one."""
        normals, points = self.normals[self.nearest], self.grid.points(self.near)
        across = np.einsum("nd,nd->n", points - self.feet[self.nearest], normals)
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
        logs = -0.5 * cdist(points, self.feet[knots], "sqeuclidean") / width**2
        facing = np.clip(1 + self.normals[feet] @ self.normals[knots].T, 1e-9, 1)
        logs = np.where(self.pieces[feet, None] == self.pieces[knots], logs, -np.inf)
        weights = facing * np.exp(logs - logs.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    @cached_property
    def _knots(self) -> tuple[Ints, float]:
        """Feet that are spread evenly, each the furthest from those before it; and the bumps' width."""
        dimension = self.grid.dimension
        affordable = (self.areas.sum() / _MOST_KNOTS[dimension]) ** (1 / (dimension - 1))
        gap = max(self.detail, max(self.grid.steps), float(affordable))
        apart, knots = np.full(len(self.feet), np.inf), []
        while apart[knot := int(apart.argmax())] > gap**2:
            knots.append(knot)
            beside = (self.pieces == self.pieces[knot]) & (self.normals @ self.normals[knot] > -0.5)
            apart = np.where(
                beside, np.minimum(apart, ((self.feet - self.feet[knot]) ** 2).sum(axis=1)), apart
            )
        return np.array(knots), gap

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
        return vectors - _STRETCH_SHARE * np.einsum("fa,fabk->fbk", self._offsets, gradient)

    def _stretch_gradient(self, vectors: Floats) -> Floats:
        """By piece: the matrix of the linear regression of vectors (feet, dimension, k) on position."""
        weighted = self._averaging[:, None, :] * self._offsets.T
        spread, unit = weighted @ self._offsets, np.eye(self.grid.dimension)
        spread += (
            unit
            * (0.02 * np.trace(spread, axis1=1, axis2=2) + 1e-3 * min(self.grid.steps) ** 2)[:, None, None]
        )
        return np.tensordot(np.linalg.solve(spread, weighted), vectors, 1)

    @cached_property
    def _offsets(self) -> Floats:
        return self._centred(self.feet)

    @cached_property
    def _averaging(self) -> Floats:
        weights = self.areas * (self.pieces == np.arange(self.pieces.max(initial=0) + 1)[:, None])
        return weights / weights.sum(axis=1, keepdims=True)

    def _piece_means(self, values: Floats) -> Floats:
        return np.tensordot(self._averaging, values, 1)[self.pieces]

    def _centred(self, values: Floats) -> Floats:
        return values - self._piece_means(values)

    def _slope(self, vectors: Floats) -> Floats:
        """The regression of centred vectors (feet, dimension, k) on position, within each piece."""
        spread = self._piece_means((self._offsets**2).sum(axis=1)) + 1e-3 * min(self.grid.steps) ** 2
        return self._piece_means(np.einsum("fd,fdk->fk", self._offsets, vectors)) / spread[:, None]


def _crossings(field: Floats, grid: Grid, ground: Bools) -> tuple[Floats, Floats]:
    """Where the field changes sign along the grid's edges, and the outward normals there."""
    inside, ground = (field > 0).reshape(grid.shape), ground.reshape(grid.shape)
    numbers, ends = np.arange(grid.size).reshape(grid.shape), []
    for axis in range(grid.dimension):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        crossed = (inside[low] != inside[high]) & ground[low] & ground[high]
        ends.append([numbers[low][crossed], numbers[high][crossed]])
    first, second = np.hstack(ends)
    share = (field[first] / (field[first] - field[second]))[:, None]
    slopes = np.gradient(field.reshape(grid.shape), *grid.steps)
    start, end = grid.points(first), grid.points(second)
    at_start, at_end = (np.column_stack([slope.flat[nodes] for slope in slopes]) for nodes in (first, second))
    # The edge's own direction settles the normal where central differences cancel, as on a thin ridge.
    normals = -(at_start + share * (at_end - at_start)) + 1e-6 * np.sign(field[first] - field[second])[
        :, None
    ] * (end - start)
    return start + share * (end - start), normals / np.linalg.norm(normals, axis=1, keepdims=True)
