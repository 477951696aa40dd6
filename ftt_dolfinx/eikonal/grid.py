"""The structured grid and multilinear interpolation on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from ftt_dolfinx.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Grid:
    """Nodes at `lower + index * steps`. Fields on it are flat arrays in C order."""

    lower: tuple[float, ...]
    steps: tuple[float, ...]
    shape: tuple[int, ...]

    @classmethod
    def spanning(cls, lower: Floats, upper: Floats, cells: Ints) -> Grid:
        """The grid from corner to corner with so many cells along each axis."""
        steps = (np.asarray(upper) - lower) / cells
        return cls(tuple(map(float, lower)), tuple(map(float, steps)), tuple(int(n) + 1 for n in cells))

    @property
    def dimension(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def mean_step(self) -> float:
        return float(np.exp(np.log(self.steps).mean()))

    def axes(self) -> list[Floats]:
        return [x + h * np.arange(n) for x, h, n in zip(self.lower, self.steps, self.shape, strict=True)]

    def points(self, nodes: Ints | None = None) -> Floats:
        """Coordinates of the given nodes, or of all; shape (nodes, dimension)."""
        index = np.unravel_index(np.arange(self.size) if nodes is None else nodes, self.shape)
        return np.column_stack(index) * self.steps + self.lower

    @cached_property
    def kept_points(self) -> Floats:
        """All the `points`, for a grid that is small or needs them often. They are not to be changed."""
        return self.points()

    def keep_points(self, points: Floats) -> None:
        """Take this array of all the `points` as the `kept_points`, as other ranks may share it."""
        vars(self)["kept_points"] = points

    def position(self, points: Floats) -> Floats:
        """Points in units of the node index, moved onto the grid where they lie beyond it."""
        position = np.clip((points - np.array(self.lower)) / self.steps, 0, np.array(self.shape) - 1)
        nearest = np.rint(position)
        return np.where(np.abs(position - nearest) < 1e-9, nearest, position)

    def nearest(self, points: Floats) -> Ints:
        return np.ravel_multi_index(tuple(np.rint(self.position(points)).astype(int).T), self.shape)

    def holds(self, points: Floats, tolerance: float = 1e-5) -> Bools:
        return np.abs(self.position(points) * self.steps + self.lower - points).max(axis=1) <= tolerance

    def corners(self, points: Floats, active: Bools | None = None) -> tuple[Ints, Floats]:
        """Nodes and weights, each (points, 2**dimension), of multilinear interpolation.

        Nodes that are not active get no weight. A point with no active corner gets none at all.
        """
        position = self.position(points)
        cell = np.minimum(position.astype(int), np.maximum(np.array(self.shape) - 2, 0))
        nodes, weights = np.zeros((1, len(points)), np.int32), np.ones((1, len(points)))
        for first, fraction, count in zip(cell.T, (position - cell).T, self.shape, strict=True):
            ends = np.array([first, np.minimum(first + 1, count - 1)], np.int32)
            nodes = (count * nodes[:, None] + ends).reshape(2 * len(nodes), len(points))
            weights = (weights[:, None] * np.array([1 - fraction, fraction])).reshape(nodes.shape)
        nodes, weights = nodes.T.copy(), weights.T.copy()
        if active is not None:
            weights *= active[nodes]
            weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        return nodes, weights

    def extend(self, fields: Floats, active: Bools) -> Floats:
        """Fields (..., nodes), with each node that is not active given the value of the nearest that is."""
        if active.all():
            return fields
        nearest = ndimage.distance_transform_edt(~active.reshape(self.shape), None, False, True)
        return fields.take(np.ravel_multi_index(tuple(nearest), self.shape).ravel(), axis=-1)

    def resampled(self, fields: Floats, other: Grid) -> Floats:
        """Fields (k, nodes) at another grid's nodes, interpolated along one axis at a time."""
        values = fields.reshape(len(fields), *self.shape)
        for axis, places in reversed(list(enumerate(other.axes()))):
            position = np.clip((places - self.lower[axis]) / self.steps[axis], 0, self.shape[axis] - 1)
            first = np.minimum(position.astype(int), self.shape[axis] - 2)
            low, rise = (each.take(first, axis + 1) for each in (values, np.diff(values, axis=axis + 1)))
            rise *= (position - first).reshape(-1, *[1] * (self.dimension - 1 - axis))
            values = np.add(low, rise, out=low)
        return values.reshape(len(fields), other.size)

    def interpolation(self, points: Floats, active: Bools | None = None) -> sparse.csr_array:
        """The matrix that takes a field on the grid to the points."""
        nodes, weights = self.corners(points, active)
        rows = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=np.int32 if nodes.size < 2**31 else int)
        return sparse.csr_array((weights.ravel(), nodes.ravel(), rows), shape=(len(points), self.size))
