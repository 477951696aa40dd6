"""Fast marching from one source."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.eikonal import queue
from ftt_dolfinx.eikonal.nodes import (
    ACCEPTED,
    OPEN,
    PAPER,
    SEED,
    WANTED,
    Nodes,
    Strides,
    Vector,
    at,
    choose,
    inlined,
    kernel,
    offsets,
)
from ftt_dolfinx.eikonal.stencil import SEEDED, solve


@inlined
def distance(index: int, strides: Strides, steps: Vector, source: Vector) -> float:
    x, y, z = offsets(index, strides, steps, source)
    return math.sqrt(x * x + y * y + z * z)


@inlined
def seed_weights(r: float, scheme: int) -> tuple[float, float]:
    """A seed's tau as factors of its own slowness and of the source's: a straight ray."""
    return (r, 0.0) if scheme == PAPER else (0.5, 0.5)


@kernel
def march(
    nodes: Nodes,
    arrival_order: Ints,
    ring: queue.Ring,
    rate: float,
    strides: Strides,
    steps: Vector,
    scheme: int,
    source: Vector,
    source_slowness: float,
    seeds: Ints,
    wanted: int,
) -> int:
    """Accept nodes in order of time until `wanted` marked ones are reached; returns how many in all.

    `seeds` are the nodes round the source. `rate` is the queue's buckets per unit of time.
    """
    queue.clear(ring)
    now = queued = accepted = 0
    for index in seeds:
        node = at(nodes, index)
        r = distance(index, strides, steps, source)
        own, shared = seed_weights(r, scheme)
        node.tau = own * node.slowness + shared * source_slowness
        node.time = node.tau if scheme == PAPER else r * node.tau
        node.state, node.stencil = SEED, SEEDED
        queue.insert(ring, nodes, index, rate, now)
        queued += 1

    while queued > 0 and wanted != 0:
        index, now = queue.pop(ring, nodes, rate, now)
        queued -= 1
        at(nodes, index).state = ACCEPTED
        wanted -= at(nodes, index).marks & WANTED
        arrival_order[accepted] = index
        accepted += 1

        x, y, z = offsets(index, strides, steps, source)
        open_sides = 0
        for axis in range(len(strides)):
            open_sides |= (at(nodes, index - strides[axis]).state == OPEN) << 2 * axis
            open_sides |= (at(nodes, index + strides[axis]).state == OPEN) << 2 * axis + 1
        while open_sides:
            side = trailing_zeros(open_sides)
            open_sides &= open_sides - 1
            axis, sign = side >> 1, 2 * (side & 1) - 1
            neighbour = index + sign * choose(axis == 0, strides[0], choose(axis == 1, strides[1], 1))
            time, tau, stencil = solve(
                nodes,
                neighbour,
                strides,
                steps,
                x + sign * (axis == 0) * steps[0],
                y + sign * (axis == 1) * steps[1],
                z + sign * (axis == 2) * steps[-1] if len(strides) == 3 else 0.0,
                scheme,
            )
            node = at(nodes, neighbour)
            if time < node.time:
                node.tau, node.stencil = tau, stencil
                queued += queue.lower(ring, nodes, neighbour, time, rate, now)
    return accepted
