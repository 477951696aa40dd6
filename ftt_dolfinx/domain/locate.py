"""Find the mesh cell and the P1 weights of every grid node."""

from collections.abc import Callable

import numba
import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid

_NOWHERE = np.iinfo(np.int64).max
_LABEL_BITS = 38
_DISTANCE_UNITS = 2**20  # a step; nearer than one unit counts as inside


class Location:
    """For each node, the nearest cell within `halo` grid steps, and the weights of its nearest point.

    The halo widens until every sensor has nodes beside it. Where ranks each hold part of a mesh,
    `labels` number the cells in the whole and `least` takes an array's minimum over the ranks: claims
    order the cells by distance and then by label, so that exactly one rank keeps each node. `cell` is
    -1 for the nodes that this part does not keep.
    """

    def __init__(
        self,
        mesh: Simplices,
        grid: Grid,
        halo: float,
        sensors: Floats | None = None,
        labels: Ints | None = None,
        least: Callable[[Ints], Ints] = np.copy,
    ) -> None:
        corners = _in_3d((mesh.points - np.array(grid.lower)) / grid.steps)
        cells, shape = np.ascontiguousarray(mesh.cells, np.int32), np.array([*grid.shape, 1][:3])
        cells = np.broadcast_to(cells, cells.shape)  # read-only like DOLFINx's, or it would be compiled twice
        claims = np.full(grid.size, _NOWHERE)
        self.cell = np.full(grid.size, -1, np.int32)
        self.weights = np.zeros((grid.size, grid.dimension + 1))
        labels = np.arange(len(cells)) if labels is None else labels.astype(np.int64)
        beside, shares = grid.corners(np.empty((0, grid.dimension)) if sensors is None else sensors)
        reach = 0.0
        while True:
            _search(corners, cells, labels, shape, reach, claims, self.cell, self.weights)
            winning = least(claims)
            self.cell[winning < claims] = -1
            claims = winning
            self.active: Bools = claims != _NOWHERE
            if self.active.all() or (reach and ((shares * self.active[beside]).sum(axis=1) > 0.5).all()):
                break
            reach = 1.5 * reach or float(halo)
        self.inside: Bools = claims >> _LABEL_BITS == 0


def first_outside(mesh: Simplices, points: Floats, tolerance: float) -> int | None:
    """The first of the points that is further than `tolerance` from the mesh, if any is."""
    corners, queries = _in_3d(mesh.points), _in_3d(points)
    cells = np.ascontiguousarray(mesh.cells, np.int32)
    nearest = cKDTree(corners, balanced_tree=False).query(queries, [*range(1, min(4, len(corners)) + 1)])[1]
    beside = cells[np.isin(cells, nearest, kind="table").any(axis=1)]
    for index, (point, own) in enumerate(zip(queries, nearest, strict=True)):
        # The cells round the nearest points almost always settle it.
        likely = beside[np.isin(beside, own).any(axis=1)]
        if _distance(corners, likely, point) > tolerance and _distance(corners, cells, point) > tolerance:
            return index
    return None


def _in_3d(points: Floats) -> Floats:
    return np.ascontiguousarray(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), float)


@numba.njit(cache=True, error_model="numpy")
def _distance(points: Floats, cells: Ints, point: Floats) -> float:
    corners, weights, edges, nearest = np.zeros((4, 3)), np.zeros(4), np.zeros((4, 3)), np.inf
    for cell in cells:
        for corner in range(len(cell)):
            for axis in range(3):
                corners[corner, axis] = points[cell[corner], axis]
        for subset in range(1, 1 << len(cell)):
            nearest = min(nearest, _project(corners, subset, point[0], point[1], point[2], edges, weights))
    return nearest


@numba.njit(cache=True, error_model="numpy")
def _search(
    points: Floats,
    cells: Ints,
    labels: Ints,
    shape: Ints,
    halo: float,
    claims: Ints,
    owner: Ints,
    weights: Floats,
) -> None:
    count = cells.shape[1]
    corners, found, trial = np.zeros((4, 3)), np.zeros(4), np.zeros(4)
    first, last, edges = np.zeros(3, np.int64), np.zeros(3, np.int64), np.zeros((4, 3))
    for cell in range(len(cells)):
        for axis in range(3):
            low, high = np.inf, -np.inf
            for corner in range(count):
                corners[corner, axis] = value = points[cells[cell, corner], axis]
                low, high = min(low, value), max(high, value)
            first[axis] = max(np.ceil(low - halo - 1e-6), 0)
            last[axis] = min(np.floor(high + halo + 1e-6), shape[axis] - 1)
        for i in range(first[0], last[0] + 1):
            for j in range(first[1], last[1] + 1):
                for k in range(first[2], last[2] + 1):
                    node = (i * shape[1] + j) * shape[2] + k
                    if claims[node] >> _LABEL_BITS == 0 and (halo > 0 or claims[node] < labels[cell]):
                        continue
                    # The nearest point lies inside the cell or one of its faces, edges or corners.
                    nearest = np.inf
                    for subset in range(1 if halo > 0 else (1 << count) - 1, 1 << count):
                        distance = _project(corners, subset, float(i), float(j), float(k), edges, trial)
                        if distance < nearest:
                            nearest = distance
                            for corner in range(count):
                                found[corner] = trial[corner]
                    if nearest > halo + 1e-7:
                        continue
                    claim = np.int64(nearest * _DISTANCE_UNITS) << _LABEL_BITS | labels[cell]
                    if claim < claims[node]:
                        claims[node], owner[node] = claim, cell
                        for corner in range(count):
                            weights[node, corner] = found[corner]


@numba.njit(cache=True, error_model="numpy", _nrt=False)
def _project(
    corners: Floats, subset: int, x: float, y: float, z: float, edges: Floats, weights: Floats
) -> float:
    """Distance from a point to the simplex of some corners; infinite if its foot falls outside."""
    base, used = -1, 0
    for corner in range(4):
        if subset >> corner & 1 and base < 0:
            base = corner
        elif subset >> corner & 1:
            for axis in range(3):
                edges[used, axis] = corners[corner, axis] - corners[base, axis]
            used += 1
    edges[3, 0], edges[3, 1], edges[3, 2] = x - corners[base, 0], y - corners[base, 1], z - corners[base, 2]
    for unused in range(used, 3):
        edges[unused, 0] = edges[unused, 1] = edges[unused, 2] = 0.0

    def dot(m: int, n: int) -> float:
        return edges[m, 0] * edges[n, 0] + edges[m, 1] * edges[n, 1] + edges[m, 2] * edges[n, 2]

    # Normal equations, by Cramer's rule; an unused edge gets a unit row and so a zero weight.
    a, d, f = dot(0, 0) + (used < 1), dot(1, 1) + (used < 2), dot(2, 2) + (used < 3)
    b, c, e, p, q, r = dot(0, 1), dot(0, 2), dot(1, 2), dot(0, 3), dot(1, 3), dot(2, 3)
    m00, m01, m02 = d * f - e * e, c * e - b * f, b * e - c * d
    m11, m12, m22 = a * f - c * c, b * c - a * e, a * d - b * b
    scale = 1.0 / (a * m00 + b * m01 + c * m02)
    along = (
        (m00 * p + m01 * q + m02 * r) * scale,
        (m01 * p + m11 * q + m12 * r) * scale,
        (m02 * p + m12 * q + m22 * r) * scale,
    )
    rest = 1.0 - along[0] - along[1] - along[2]
    if not (rest >= -1e-9 and min(along) >= -1e-9):
        return np.inf
    used = 0
    for corner in range(4):
        weights[corner] = rest if corner == base else 0.0
        if subset >> corner & 1 and corner != base:
            weights[corner] = along[used]
            used += 1
    square = 0.0
    for axis in range(3):
        foot = along[0] * edges[0, axis] + along[1] * edges[1, axis] + along[2] * edges[2, axis]
        square += (edges[3, axis] - foot) ** 2
    return np.sqrt(square)
