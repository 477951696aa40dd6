"""The loops behind a `Boundary`: its points on the grid, and the basis functions that move them."""

import math

import numba
import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_NEGLIGIBLE = 20.0  # the log of how much smaller than the largest a basis function may be


@numba.njit(cache=True, forceinline=True)
def _dot(first: Floats, row: int, second: Floats, other: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        total += first[row, axis] * second[other, axis]
    return total


@numba.njit(cache=True, forceinline=True)
def _squared_distance(first: Floats, row: int, second: Floats, other: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        total += (first[row, axis] - second[other, axis]) ** 2
    return total


def crossings(field: Floats, ground: Bools, shape: Ints, steps: Floats) -> tuple[Floats, Floats]:
    """The points where a field changes sign along the grid's edges, and the outward normals there.

    Both are (points, dimension). Coordinates count from the grid's first node.
    """
    inside = (field > 0).reshape(shape)
    ground = ground.reshape(shape)
    by_axis = []
    for axis in range(len(shape)):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        index = np.nonzero((inside[low] != inside[high]) & ground[low] & ground[high])
        by_axis.append(np.array([*index, np.full(len(index[0]), axis)]))
    edges = np.hstack(by_axis).T.copy()
    points, normals = np.empty((2, len(edges), len(shape)))
    _cross(field, shape, np.array(inside.strides), steps, edges, points, normals)
    return points, normals


@_compiled
def _cross(
    field: Floats, shape: Ints, strides: Ints, steps: Floats, edges: Ints, points: Floats, normals: Floats
) -> None:
    """Fill in the point and the normal on each edge.

    An edge is its first node's indices, and then its axis.
    """
    for point in range(len(edges)):
        along = edges[point, -1]
        first = 0
        for axis in range(len(shape)):
            first += edges[point, axis] * strides[axis]
        rise = field[first + strides[along]] - field[first]
        share = -field[first] / rise
        for axis in range(len(shape)):
            points[point, axis] = (edges[point, axis] + share * (axis == along)) * steps[axis]
            # The edge's direction decides the normal where central differences cancel, as on a thin ridge.
            slope = 1e-6 * math.copysign(steps[axis], rise) * (axis == along)
            for end in range(2):
                node = first + end * strides[along]
                index = edges[point, axis] + end * (axis == along)
                back = index > 0
                on = index < shape[axis] - 1
                difference = field[node + on * strides[axis]] - field[node - back * strides[axis]]
                slope += (share if end else 1 - share) * difference / ((int(back) + on) * steps[axis])
            normals[point, axis] = -slope
        length = math.sqrt(_dot(normals, point, normals, point))
        for axis in range(len(shape)):
            normals[point, axis] /= length


@_compiled
def find_nearest(points: Floats, shape: Ints, steps: Floats, squares: Floats, nearest: Ints) -> None:
    """Lower each node's `squares`, which start alike, to the squared distance of its `nearest` point."""
    reach = math.sqrt(squares[0])
    is_solid = len(shape) == 3
    for point in range(len(points)):
        x = points[point, 0]
        y = points[point, 1] if is_solid else 0.0
        z = points[point, -1]
        rows = shape[1] if is_solid else 1
        for i in _within(x, reach, steps[0], shape[0]):
            for j in _within(y, reach, steps[1], rows):
                part = (i * steps[0] - x) ** 2 + (j * steps[1] - y) ** 2
                start = (i * rows + j) * shape[-1]
                for k in _within(z, math.sqrt(max(reach**2 - part, 0.0)), steps[-1], shape[-1]):
                    square = part + (k * steps[-1] - z) ** 2
                    if square < squares[start + k]:
                        squares[start + k] = square
                        nearest[start + k] = point


@numba.njit(cache=True, forceinline=True, error_model="numpy")
def _within(middle: float, reach: float, step: float, count: int) -> range:
    return range(max(math.ceil((middle - reach) / step), 0), min(int((middle + reach) / step) + 1, count))


@_compiled
def join(first: Ints, second: Ints, pieces: Ints) -> None:
    """Turn `pieces`, which start as each point's own index, into the numbers of the pieces that pairs join.

    They count in the order of their first points.
    """
    for pair in range(len(first)):
        one = _first_point(pieces, first[pair])
        other = _first_point(pieces, second[pair])
        pieces[max(one, other)] = min(one, other)
    count = 0
    for point in range(len(pieces)):
        is_first = pieces[point] == point
        pieces[point] = count if is_first else pieces[pieces[point]]
        count += is_first


@numba.njit(cache=True, forceinline=True)
def _first_point(earlier: Ints, point: int) -> int:
    """The end of the chain of `earlier` points, which is shortened on the way."""
    while earlier[point] != point:
        earlier[point] = earlier[earlier[point]]
        point = earlier[point]
    return point


@_compiled
def choose_knots(
    points: Floats, normals: Floats, pieces: Ints, gap: float, squares: Floats, knots: Ints
) -> int:
    """Fill `knots` with indices of points, each the furthest from those before it, and return how many.

    `squares` (points,) must start infinite.
    """
    count = knot = 0
    while squares[knot] > gap**2:
        knots[count] = knot
        count += 1
        furthest = 0
        for point in range(len(points)):
            if pieces[point] == pieces[knot] and _dot(normals, point, normals, knot) > -0.5:
                squares[point] = min(squares[point], _squared_distance(points, point, points, knot))
            if squares[point] > squares[furthest]:
                furthest = point
        knot = furthest
    return count


@_compiled
def fill_basis(
    places: Floats, owners: Ints, points: Floats, normals: Floats, pieces: Ints, knots: Ints, basis: Floats
) -> None:
    """Fill `basis` (places, knots) with Gaussians of unit width about the knots, scaled to sum to one.

    Each place is owned by a point of the contour, and only the knots on that point's piece count.
    """
    for row, point in enumerate(owners):
        least = np.inf
        total = 0.0
        for column, knot in enumerate(knots):
            exponent = 0.5 * _squared_distance(places, row, points, knot)
            basis[row, column] = exponent if pieces[knot] == pieces[point] else np.inf
            least = min(least, basis[row, column])
        for column, knot in enumerate(knots):
            excess = basis[row, column] - least
            basis[row, column] = 0.0
            if excess < _NEGLIGIBLE:
                facing = min(max(1 + _dot(normals, point, normals, knot), 1e-9), 1.0)
                basis[row, column] = facing * math.exp(-excess)
                total += basis[row, column]
        for column in range(len(knots)):
            basis[row, column] *= 1 / total
