"""Fast marching from one source."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.eikonal import queue
from ftt_dolfinx.eikonal.nodes import (
    ACCEPTED,
    FACTORED_SECOND,
    OPEN,
    PAPER,
    RAGGED,
    SEED,
    WANTED,
    Nodes,
    Strides,
    Vector,
    at,
    inlined,
    inner,
    offsets,
    wide,
)
from ftt_dolfinx.eikonal.shortcuts import ONE_TERM, along, new_term, old_alpha, with_second_term
from ftt_dolfinx.eikonal.stencil import SEEDED, is_beside_jump, solve


@inlined
def distance(index: int, strides: Strides, steps: Vector, source: Vector) -> float:
    x, y, z = offsets(index, strides, steps, source)
    return math.sqrt(x * x + y * y + z * z)


@inlined
def seed_weights(r: float, scheme: int) -> tuple[float, float]:
    """A seed's tau as factors of its own slowness and of the source's: a straight ray."""
    return (r, 0.0) if scheme == PAPER else (0.5, 0.5)


@inner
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
    per_step = 1 / steps[0], 1 / steps[1], 1 / steps[-1]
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
        near, open_sides = at(nodes, index), 0
        is_plain = (scheme == FACTORED_SECOND) & (abs(x) > 0.5 * steps[0]) & (abs(y) > 0.5 * steps[1])
        if len(strides) == 3:
            is_plain &= abs(z) > 0.5 * steps[-1]
        for axis in range(len(strides)):
            open_sides |= (at(nodes, index - strides[axis]).state == OPEN) << 2 * axis
            open_sides |= (at(nodes, index + strides[axis]).state == OPEN) << 2 * axis + 1
        while open_sides:
            side = trailing_zeros(open_sides)
            open_sides &= open_sides - 1
            axis, sign = side >> 1, 2 * (side & 1) - 1
            shift = sign * along(axis, strides)
            node, far = at(nodes, index + shift), at(nodes, index - shift)
            place = (
                x + sign * (axis == 0) * steps[0],
                y + sign * (axis == 1) * steps[1],
                z + sign * (axis == 2) * steps[-1] if len(strides) == 3 else 0.0,
            )
            time = np.inf
            lead, step = near.time - far.time, along(axis, steps)
            is_smooth = (far.marks & RAGGED == 0) & (not is_beside_jump(node.slowness, far, lead, step))
            if is_plain & (far.state == ACCEPTED) & (lead >= 0) & is_smooth:
                r2 = place[0] * place[0] + place[1] * place[1] + place[2] * place[2]
                r = math.sqrt(r2)
                alpha, beta, stencil = new_term(axis, sign, place, r2, per_step, near.tau, far.tau)
                if node.time == np.inf:
                    node.tau = (beta + r * node.slowness) * (1.0 / alpha)
                    node.time, node.stencil = r * node.tau, stencil | ONE_TERM
                    queue.insert(ring, nodes, index + shift, rate, now)
                    queued += 1
                    continue
                old = wide(node.stencil)
                if (old & ONE_TERM != 0) & (old >> 3 * axis & 7 == 0):
                    first = old_alpha(old, place, r2, per_step)
                    tau = with_second_term(node.tau, first, alpha, beta, r * node.slowness)
                    time, stencil = r * tau, stencil | old ^ ONE_TERM
            if time == np.inf:
                # Even if its time stands, the node has more than one accepted neighbour from here on.
                node.stencil &= ~ONE_TERM
                time, tau, stencil = solve(
                    nodes, index + shift, strides, steps, place[0], place[1], place[2], scheme
                )
            if time < node.time:
                node.tau, node.stencil = tau, stencil
                queued += queue.lower(ring, nodes, index + shift, time, rate, now)
    return accepted
