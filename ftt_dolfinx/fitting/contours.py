"""The loops behind a `Boundary`: its feet on the grid, their pieces, and the bumps that move them."""

import math

import numba
import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints

_compiled = numba.njit(cache=True, error_model="numpy")
_NEGLIGIBLE = 20.0  # the log of how much smaller than the largest a bump may be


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
    """Where the field changes sign along the grid's edges, from its first node; and the outward normals."""
    inside, ground, by_axis = (field > 0).reshape(shape), ground.reshape(shape), []
    for axis in range(len(shape)):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        index = np.nonzero((inside[low] != inside[high]) & ground[low] & ground[high])
        by_axis.append(np.array([*index, np.full(len(index[0]), axis)]))
    edges = np.hstack(by_axis).T.copy()
    feet, normals = np.empty((2, len(edges), len(shape)))
    _cross(field, shape, np.array(inside.strides), steps, edges, feet, normals)
    return feet, normals


@_compiled
def _cross(
    field: Floats, shape: Ints, strides: Ints, steps: Floats, edges: Ints, feet: Floats, normals: Floats
) -> None:
    """An edge is its first node's indices, and then its axis."""
    for foot in range(len(edges)):
        along, first = edges[foot, -1], 0
        for axis in range(len(shape)):
            first += edges[foot, axis] * strides[axis]
        rise = field[first + strides[along]] - field[first]
        share = -field[first] / rise
        for axis in range(len(shape)):
            feet[foot, axis] = (edges[foot, axis] + share * (axis == along)) * steps[axis]
            # The edge's direction settles the normal where central differences cancel, as on a thin ridge.
            slope = 1e-6 * math.copysign(steps[axis], rise) * (axis == along)
            for end in range(2):
                node, index = first + end * strides[along], edges[foot, axis] + end * (axis == along)
                back, on = index > 0, index < shape[axis] - 1
                difference = field[node + on * strides[axis]] - field[node - back * strides[axis]]
                slope += (share if end else 1 - share) * difference / ((int(back) + on) * steps[axis])
            normals[foot, axis] = -slope
        length = math.sqrt(_dot(normals, foot, normals, foot))
        for axis in range(len(shape)):
            normals[foot, axis] /= length


@_compiled
def find_nearest(feet: Floats, shape: Ints, steps: Floats, squares: Floats, nearest: Ints) -> None:
    """Lower each node's `squares`, which start alike, to the squared distance of its `nearest` foot."""
    reach, is_solid = math.sqrt(squares[0]), len(shape) == 3
    for foot in range(len(feet)):
        x, y, z = feet[foot, 0], feet[foot, 1] if is_solid else 0.0, feet[foot, -1]
        rows = shape[1] if is_solid else 1
        for i in _within(x, reach, steps[0], shape[0]):
            for j in _within(y, reach, steps[1], rows):
                part, start = (i * steps[0] - x) ** 2 + (j * steps[1] - y) ** 2, (i * rows + j) * shape[-1]
                for k in _within(z, math.sqrt(max(reach**2 - part, 0.0)), steps[-1], shape[-1]):
                    square = part + (k * steps[-1] - z) ** 2
                    if square < squares[start + k]:
                        squares[start + k], nearest[start + k] = square, foot


@numba.njit(cache=True, forceinline=True, error_model="numpy")
def _within(middle: float, reach: float, step: float, count: int) -> range:
    return range(max(math.ceil((middle - reach) / step), 0), min(int((middle + reach) / step) + 1, count))


@_compiled
def join_pieces(feet: Floats, normals: Floats, by_first_axis: Ints, reach: float, roots: Ints) -> None:
    """Turn `roots` from each foot's own number into the least of its piece. Feet that face apart stay so."""
    for place in range(len(feet)):
        foot = by_first_axis[place]
        for other in by_first_axis[place + 1 :]:
            if feet[other, 0] - feet[foot, 0] > reach:
                break
            if (
                _squared_distance(feet, foot, feet, other) <= reach**2
                and _dot(normals, foot, normals, other) > -0.3
            ):
                ours, theirs = _root(roots, foot), _root(roots, other)
                roots[max(ours, theirs)] = min(ours, theirs)
    for foot in range(len(feet)):
        roots[foot] = _root(roots, foot)


@_compiled
def _root(roots: Ints, foot: int) -> int:
    while roots[foot] != foot:
        roots[foot] = roots[roots[foot]]
        foot = roots[foot]
    return foot


@_compiled
def spread_knots(
    feet: Floats, normals: Floats, pieces: Ints, gap: float, squares: Floats, knots: Ints
) -> int:
    """Choose feet, each the furthest from those before it. `squares` start infinite. Returns how many."""
    count = knot = 0
    while squares[knot] > gap**2:
        knots[count], count, furthest = knot, count + 1, 0
        for foot in range(len(feet)):
            if pieces[foot] == pieces[knot] and _dot(normals, foot, normals, knot) > -0.5:
                squares[foot] = min(squares[foot], _squared_distance(feet, foot, feet, knot))
            if squares[foot] > squares[furthest]:
                furthest = foot
        knot = furthest
    return count


@_compiled
def fill_bumps(
    points: Floats, owners: Ints, feet: Floats, normals: Floats, pieces: Ints, knots: Ints, bumps: Floats
) -> None:
    """Gaussians of unit width about the knots that are on the piece of each point's foot. They sum to one."""
    for point, foot in enumerate(owners):
        least, total = np.inf, 0.0
        for column, knot in enumerate(knots):
            exponent = 0.5 * _squared_distance(points, point, feet, knot)
            bumps[point, column] = exponent if pieces[knot] == pieces[foot] else np.inf
            least = min(least, bumps[point, column])
        for column, knot in enumerate(knots):
            excess, bumps[point, column] = bumps[point, column] - least, 0.0
            if excess < _NEGLIGIBLE:
                facing = min(max(1 + _dot(normals, foot, normals, knot), 1e-9), 1.0)
                bumps[point, column] = facing * math.exp(-excess)
                total += bumps[point, column]
        for column in range(len(knots)):
            bumps[point, column] *= 1 / total
