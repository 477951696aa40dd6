"""Find the mesh cell and the P1 weights of every grid node."""

import numba
import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.phasefield.simplices import Simplices

NOWHERE = np.iinfo(np.int64).max
_LABEL_BITS = 38
_DISTANCE_UNITS = 2**20  # a step; nearer than one unit counts as inside


class Location:
    """For each node, the nearest cell within `halo` grid steps, and the weights of its nearest point.

    `claims` order the candidates by distance and then by the cell's label, so that ranks which each
    hold part of a mesh agree on one cell by taking the minimum. Call `search` with no halo first:
    a wider search passes over the nodes known to be inside.
    """

    def __init__(self, mesh: Simplices, labels: Ints, grid: Grid) -> None:
        self._corners = np.zeros((len(mesh.points), 3))
        self._corners[:, : grid.dimension] = (mesh.points - np.array(grid.lower)) / grid.steps
        self._cells = np.ascontiguousarray(mesh.cells, dtype=np.int32)
        self._labels = labels.astype(np.int64)
        self._shape = np.array([*grid.shape, 1][:3])
        self.claims = np.full(grid.size, NOWHERE)
        self.cell = np.full(grid.size, -1, np.int32)
        self.weights = np.zeros((grid.size, grid.dimension + 1))

    def search(self, halo: float) -> None:
        _search(
            self._corners, self._cells, self._labels, self._shape, float(halo), self.claims, self.cell, self.weights
        )

    def settle(self, winning_claims: Ints) -> None:
        """Give up the nodes that another part of the mesh has a better claim to."""
        self.cell[winning_claims < self.claims] = -1
        self.claims = winning_claims

    def inside(self) -> Ints:
        return self.claims >> _LABEL_BITS == 0


@numba.njit(cache=True, error_model="numpy")
def _search(
    points: Floats, cells: Ints, labels: Ints, shape: Ints, halo: float, claims: Ints, owner: Ints, weights: Floats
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
                        distance = _project(corners, subset, i, j, k, edges, trial)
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
def _project(corners: Floats, subset: int, x: int, y: int, z: int, edges: Floats, weights: Floats) -> float:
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
