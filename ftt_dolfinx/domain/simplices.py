"""A whole mesh as plain arrays, and the ways we make one."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import Delaunay

from ftt_dolfinx.arrays import Bools, Floats, Ints

_BLOCK = 20_000  # cells whose corners are held at once


@dataclass(frozen=True, eq=False)
class Simplices:
    """Triangles or tetrahedra: `points` is (n, d) and `cells` is (m, d + 1)."""

    points: Floats
    cells: Ints

    def volumes(self) -> Floats:
        """The area or volume of each cell."""
        volumes, dimension = np.empty(len(self.cells)), self.cells.shape[1] - 1
        for start in range(0, len(volumes), _BLOCK):
            corners = self.points[self.cells[start : start + _BLOCK]]
            volumes[start : start + _BLOCK] = np.linalg.det(corners[:, 1:] - corners[:, :1])
        return np.abs(volumes) / math.factorial(dimension)

    def centres(self) -> Floats:
        """Of the cells."""
        total = np.zeros((len(self.cells), self.points.shape[1]))
        for corner in self.cells.T:
            total += self.points.take(corner, axis=0)
        return total / self.cells.shape[1]

    def point_volumes(self) -> Floats:
        """Each point's share of the cells round it."""
        corners = self.cells.shape[1]
        return np.bincount(self.cells.ravel(), np.repeat(self.volumes() / corners, corners), len(self.points))

    def compacted(self) -> Simplices:
        """The same cells without the points that none of them uses."""
        is_used = np.zeros(len(self.points), bool)
        is_used[self.cells] = True
        return Simplices(self.points[is_used], (np.cumsum(is_used, dtype=np.int32) - 1)[self.cells])


def extrude(base: Simplices, bottom: Floats | float, top: Floats | float, layers: int) -> Simplices:
    """Add an axis to a line or a plane mesh. `bottom` and `top` may vary from point to point."""
    count = len(base.points)
    heights = np.linspace(np.broadcast_to(bottom, count), np.broadcast_to(top, count), layers + 1)
    points = np.column_stack([np.tile(base.points, (layers + 1, 1)), heights.ravel()])
    # Splitting each prism in the order of its point numbers makes neighbours agree on their diagonals.
    low = np.sort(base.cells, axis=1)
    prism = np.hstack([low, low + count])
    layer = np.vstack([prism[:, k : k + low.shape[1] + 1] for k in range(low.shape[1])])
    cells = layer + count * np.arange(layers)[:, None, None]
    return Simplices(points, cells.reshape(-1, layer.shape[1]))


def box(lower: Floats, upper: Floats, cells: Ints) -> Simplices:
    """A structured mesh of an interval, a rectangle or a box."""
    first = np.arange(cells[0])
    mesh = Simplices(
        np.linspace(lower[0], upper[0], cells[0] + 1)[:, None], np.column_stack([first, first + 1])
    )
    for bottom, top, layers in zip(lower[1:], upper[1:], cells[1:], strict=True):
        mesh = extrude(mesh, bottom, top, layers)
    return mesh


def polygon(outline: Floats, spacing: float) -> Simplices:
    """Nearly equilateral triangles in a simple polygon."""
    rim = []
    for start, end in itertools.pairwise([*outline, outline[0]]):
        pieces = max(1, round(np.linalg.norm(end - start) / spacing))
        rim.append(np.linspace(start, end, pieces, endpoint=False))
    lower, upper = outline.min(axis=0), outline.max(axis=0)
    x, y = np.meshgrid(
        np.arange(lower[0], upper[0], spacing), np.arange(lower[1], upper[1], spacing * np.sqrt(0.75))
    )
    x[::2] += spacing / 2
    inner = np.column_stack([x.ravel(), y.ravel()])
    inner = inner[inside(outline, inner) & (distance_to(outline, inner) > 0.6 * spacing)]
    points = np.vstack([*rim, inner])
    mesh = Simplices(points, Delaunay(points).simplices)
    # Points along one side, in line but for rounding, leave triangles with no area.
    keep = inside(outline, mesh.centres()) & (mesh.volumes() > 1e-8 * spacing**2)
    return Simplices(points, mesh.cells[keep]).compacted()


def inside(outline: Floats, points: Floats) -> Bools:
    """Which points lie in the polygon, by the parity of crossings."""
    odd = np.zeros(len(points), bool)
    x, y = points.T
    for (x0, y0), (x1, y1) in itertools.pairwise([*outline, outline[0]]):
        if y0 != y1:
            odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return odd


def distance_to(outline: Floats, points: Floats) -> Floats:
    """Each point's distance from the polygon's sides."""
    nearest = np.full(len(points), np.inf)
    for start, end in itertools.pairwise([*outline, outline[0]]):
        nearest = np.minimum(nearest, distance_to_segment(start, end, points))
    return nearest


def distance_to_segment(start: Floats, end: Floats, points: Floats) -> Floats:
    """From points to a segment, or from a point to rows of segments."""
    side = end - start
    apart = np.subtract(points, start, dtype=float)
    dot = partial(np.einsum, "...d,...d->...")  # NumPy's own products are slow on such short rows
    apart -= np.clip(dot(apart, side) / np.maximum(dot(side, side), 1e-300), 0, 1)[:, None] * side
    return np.sqrt(dot(apart, apart))
