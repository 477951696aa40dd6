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
    difference,
    dot,
    entry,
    is_beyond,
    moved,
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
    inlined,
    kernel,
    wide,
)
from ftt_dolfinx.eikonal.stencil import CLAMPED, FIRST, HIGHER, SECOND, SEEDED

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


@inlined
def _begin(nodes: Nodes, sums: Nodes, lines: Lines, pulled: Floats, strides: Strides, source: Vector) -> None:
    """Empty the sums. A node that may have radial terms gets no time from them: its `latest` is infinite."""
    for index in range(len(nodes)):
        if at(nodes, index).state != OPEN:
            continue
        x, own, is_radial = place(index, strides, source), at(sums, index), False
        for line in range(2 * len(lines.no_weights) - len(x)):
            is_radial |= abs(dot(pulled, line, x)) <= 0.5 * entry(pulled, line, len(x))
        for stride in strides:
            is_radial |= is_beyond(lines, index - stride) | is_beyond(lines, index + stride)
        own.square, own.mean, own.latest, own.stencil = NO_SQUARE, 0.0, np.inf if is_radial else 0.0, 0
        own.room = squared_distance(pulled, x) * at(nodes, index).slowness ** 2
        at(nodes, index).stencil = 0


@inlined
def _update(
    nodes: Nodes, sums: Nodes, lines: Lines, pulled: Floats, scheme: int, near: int, side: int, x: Vector
) -> float:
    """Give the neighbour on one side of a newly accepted node that one's term. Returns its new time."""
    line, sense, dimension = side >> 1, 2 * (side & 1) - 1, len(x)
    shift, component = sense * at(lines.shifts, line), min(line, (line + dimension) >> 1)
    index, x = near + shift, moved(x, lines.offsets, line, float(sense))
    node, own, r2 = at(nodes, index), at(sums, index), squared_distance(pulled, x)
    p, q = sense * dot(pulled, line, x), entry(pulled, line, dimension)
    upwind, far, kind = at(nodes, near), at(nodes, near - shift), FIRST
    if (scheme == FACTORED_SECOND) & (abs(p - q) > 0.5 * q) & (far.marks & RAGGED == 0):
        kind = SECOND if (far.state == ACCEPTED) & (far.time <= upwind.time) else CLAMPED
    alpha, near_weight, far_weight = difference(kind, p, q, r2)
    stencil = wide(own.stencil)
    if (stencil >> 3 * component & 3 != 0) | (alpha < _LEAST_ALPHA * r2):
        return np.inf
    beta = near_weight * upwind.tau + (far_weight * far.tau if kind == SECOND else 0.0)
    weight = abs(entry(lines.weights, index, component))
    stencil = stencil & ~(7 << 3 * component) | (kind | HIGHER * (sense < 0)) << 3 * component
    square, mean, room = with_term(own.square, own.mean, own.room, weight, alpha, beta)
    latest, time = max(float(own.latest), beta / alpha), np.inf
    # A diagonal alone is never a node's last word, so it waits for an axis.
    if (line < dimension) | (node.time < np.inf):
        tau = mean + math.sqrt(max(room, 0.0) * (1.0 / square))
        if (room < 0.0) | (tau < latest):
            tau, stencil = solve_afresh(nodes, lines, pulled, index, stencil, x, r2)
            latest = np.inf
        time = tau * math.sqrt(r2)
        if time > node.time:
            return np.inf
        node.tau = tau
    own.square, own.mean, own.room, own.latest, own.stencil = square, mean, room, latest, stencil
    return time


@kernel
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
    pulled = lines.pulled[shot]
    _begin(nodes, sums, lines, pulled, strides, source)
    now = accepted = 0
    for index in seeds:
        node = at(nodes, index)
        node.tau = 0.5 * (node.slowness + source_slowness)
        node.time = node.tau * math.sqrt(squared_distance(pulled, place(index, strides, source)))
        node.state, node.stencil = SEED, SEEDED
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
        while sides:
            side = trailing_zeros(sides)
            sides &= sides - 1
            neighbour = index + (2 * (side & 1) - 1) * at(lines.shifts, side >> 1)
            time = _update(nodes, sums, lines, pulled, scheme, index, side, x)
            queued += queue.lower(ring, nodes, neighbour, time, rate, now)
    return accepted
