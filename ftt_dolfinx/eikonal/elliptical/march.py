"""Fast marching from one source through anisotropic ground."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.cpython.unsafe.tuple import tuple_setitem

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import queue
from ftt_dolfinx.eikonal.elliptical.decomposition import Lines
from ftt_dolfinx.eikonal.elliptical.stencil import (
    NO_SQUARE,
    RADIAL,
    SEEDED,
    difference,
    dot,
    entry,
    is_beyond,
    moved,
    radial_terms,
    solve_afresh,
    squared_distance,
    with_term,
)
from ftt_dolfinx.eikonal.nodes import (
    ACCEPTED,
    FACTORED_SECOND,
    OPEN,
    RAGGED,
    SEED,
    WANTED,
    Nodes,
    Strides,
    Vector,
    at,
    choose,
    inlined,
    inner,
    prefetch,
    wide,
)
from ftt_dolfinx.eikonal.stencil import CLAMPED, FIRST, HIGHER, SECOND, is_beside_jump

_LEAST_ALPHA = 0.05  # over r^2; less is a front that runs back at the source from just beside it


@inlined
def place(index: int, strides: Strides, source: Vector) -> Vector:
    """From the source to a node, in grid steps."""
    x, rest = source, np.uint32(index)
    for axis in range(len(strides) - 1):
        whole = rest // np.uint32(strides[axis])
        rest = np.uint32(wide(rest) - wide(whole) * strides[axis])
        x = tuple_setitem(x, axis, whole - source[axis])
    return tuple_setitem(x, len(x) - 1, rest - source[-1])


@inlined
def _open_sides(nodes: Nodes, lines: Lines, index: int, dimension: int) -> int:
    """Two bits a line: whether the neighbour behind, and the one ahead, is open and leans along it."""
    sides = 0
    for line in range(2 * len(lines.no_weights) - dimension):
        for ahead in range(2):
            neighbour = index + (2 * ahead - 1) * at(lines.shifts, line)
            listens = at(nodes, neighbour).state == OPEN
            if line >= dimension:
                falls = entry(lines.weights, neighbour, (line + dimension) >> 1) < 0
                listens &= falls == ((line - dimension) & 1)
            sides |= listens << 2 * line + ahead
    return sides


@inner
def _begin(sums: Nodes, lines: Lines, pulled: Floats, strides: Strides, source: Vector) -> None:
    """Start each node's sums, row by row. Only those at an edge or beside a plane can have radial terms."""
    width, last = strides[-2], len(strides) - 1
    for start in range(0, len(sums), width):
        if is_beyond(lines, start + 1):
            continue
        for index in range(start, start + width):
            own = at(sums, index)
            own.square, own.mean, own.used, own.latest, own.stencil = NO_SQUARE, 0.0, 0.0, 0.0, 0
        x, is_edge = place(start, strides, source), False
        for stride in strides[:-1]:
            is_edge |= is_beyond(lines, start + 1 - stride) | is_beyond(lines, start + 1 + stride)
        _add_radial(sums, lines, pulled, start, x, 1, width - 1 if is_edge else 2)
        _add_radial(sums, lines, pulled, start, x, width - 2, width - 1)
        for line in range(2 * len(lines.no_weights) - len(strides)):
            half = 0.501 * entry(pulled, line, last + 1)
            slope = entry(pulled, line, last) + 1e-12 * half
            middle, reach = -dot(pulled, line, x) / slope, abs(half / slope)
            first, end = min(max(middle - reach, 1.0), width), min(max(middle + reach + 1, 0.0), width - 1)
            _add_radial(sums, lines, pulled, start, x, math.ceil(first), int(end))


@inner
def _add_radial(
    sums: Nodes, lines: Lines, pulled: Floats, start: int, x: Vector, first: int, end: int
) -> None:
    for column in range(first, end):
        here = tuple_setitem(x, len(x) - 1, x[-1] + column)
        square, stencil = radial_terms(lines, pulled, start + column, 0, here)
        at(sums, start + column).square, at(sums, start + column).stencil = NO_SQUARE + square, stencil


@inlined
def _update(
    nodes: Nodes,
    sums: Nodes,
    lines: Lines,
    pulled: Floats,
    scheme: int,
    near: int,
    side: int,
    x: Vector,
    r2: float,
) -> float:
    """Give the neighbour on one side of a newly accepted node that one's term. Returns its new time.

    `x` and `r2` are the accepted node's.
    """
    line, sense, dimension = side >> 1, 2 * (side & 1) - 1, len(x)
    shift, component = sense * at(lines.shifts, line), min(line, (line + dimension) >> 1)
    behind, q = sense * dot(pulled, line, x), entry(pulled, line, dimension)
    index, p, r2 = near + shift, behind + q, r2 + 2.0 * behind + q
    node, own, upwind, far, kind = (
        at(nodes, index),
        at(sums, index),
        at(nodes, near),
        at(nodes, near - shift),
        FIRST,
    )
    is_smooth = not is_beside_jump(node.slowness, far, upwind.time - far.time, math.sqrt(q))
    if (scheme == FACTORED_SECOND) & (abs(behind) > 0.5 * q) & (far.marks & RAGGED == 0) & is_smooth:
        kind = SECOND if (far.state == ACCEPTED) & (far.time <= upwind.time) else CLAMPED
    alpha, near_weight, far_weight = difference(kind, p, q, r2)
    stencil = wide(own.stencil)
    if (stencil >> 3 * component & 3 != 0) | (alpha < _LEAST_ALPHA * r2):
        return np.inf
    beta = near_weight * upwind.tau + (far_weight * far.tau if kind == SECOND else 0.0)
    weight = abs(entry(lines.weights, index, component))
    # A radial term that is to be replaced cannot be taken out of the sums again.
    latest = np.inf if stencil >> 3 * component & RADIAL else max(float(own.latest), beta / alpha)
    stencil = stencil & ~(7 << 3 * component) | (kind | HIGHER * (sense < 0)) << 3 * component
    square, mean, used = with_term(own.square, own.mean, own.used, weight, alpha, beta)
    room = r2 * node.slowness**2 - used
    tau = mean + math.sqrt(max(room, 0.0) * (1.0 / square))
    # A diagonal alone is never a node's last word, so it waits for an axis.
    is_ready = (line < dimension) | (node.time < np.inf)
    if is_ready & ((room < 0.0) | (tau < latest)):
        x = moved(x, lines.offsets, line, float(sense))
        tau, stencil = solve_afresh(nodes, lines, pulled, index, stencil, x, r2)
        latest = np.inf
    time = choose(is_ready, tau * math.sqrt(r2), np.inf)
    if time > node.time:
        return np.inf
    node.tau = tau
    own.square, own.mean, own.used, own.latest, own.stencil = square, mean, used, latest, stencil
    return time


@inner
def march(
    nodes: Nodes,
    sums: Nodes,
    arrival_order: Ints,
    ring: queue.Ring,
    rate: float,
    lines: Lines,
    shot: int,
    strides: Strides,
    scheme: int,
    source: Vector,
    source_slowness: float,
    seeds: Ints,
    wanted: int,
) -> int:
    """As the isotropic march, but a node's stencil is in its `sums`."""
    queue.clear(ring)
    pulled, weights = lines.pulled[shot], lines.weights
    _begin(sums, lines, pulled, strides, source)
    now = accepted = 0
    for index in seeds:
        node = at(nodes, index)
        node.tau = 0.5 * (node.slowness + source_slowness)
        node.time = node.tau * math.sqrt(squared_distance(pulled, place(index, strides, source)))
        node.state, at(sums, index).stencil = SEED, SEEDED
        queue.insert(ring, nodes, index, rate, now)
    queued = len(seeds)

    while queued > 0 and wanted != 0:
        index, now = queue.pop(ring, nodes, rate, now)
        queued -= 1
        at(nodes, index).state = ACCEPTED
        wanted -= at(nodes, index).marks & WANTED
        arrival_order[accepted] = index
        accepted += 1

        x, sides = place(index, strides, source), _open_sides(nodes, lines, index, len(strides))
        for ahead in (index - 2 * strides[0], index + 2 * strides[0]):
            prefetch(sums, ahead)
            prefetch(weights, ahead * len(lines.no_weights))
        r2 = squared_distance(pulled, x)
        while sides:
            side = trailing_zeros(sides)
            sides &= sides - 1
            neighbour = index + (2 * (side & 1) - 1) * at(lines.shifts, side >> 1)
            time = _update(nodes, sums, lines, pulled, scheme, index, side, x, r2)
            queued += queue.lower(ring, nodes, neighbour, time, rate, now)
    return accepted
