"""Exact derivatives of a finished march: one sweep with, or against, the order of arrival."""

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.march import distance, seed_weights
from ftt_dolfinx.eikonal.nodes import Nodes, Strides, Vector, at, inlined, kernel, offsets, prefetch, wide
from ftt_dolfinx.eikonal.rows import combine_rows
from ftt_dolfinx.eikonal.stencil import SEEDED, Link, linearise

_AHEAD = 12


@kernel
def adjoint_sweep(
    nodes: Nodes,
    arrival_order: Ints,
    strides: Strides,
    steps: Vector,
    scheme: int,
    source: Vector,
) -> float:
    """Turn a derivative by tau into one by slowness, in place. Returns that by the source's slowness.

    It is kept in the nodes' `time`, which is done with, so the sweep touches no other large array.
    """
    by_source = 0.0
    for position in range(len(arrival_order) - 1, -1, -1):
        index = at(arrival_order, position)
        # The order jumps all over the front, which on a large grid would wait for memory at every node.
        coming = at(arrival_order, max(position - _AHEAD, 0))
        for rows in range(-2, 3):
            prefetch(nodes, coming + rows * strides[0])
        load = at(nodes, index).time
        if load == 0.0:
            continue
        if at(nodes, index).stencil == SEEDED:
            own, shared = seed_weights(distance(index, strides, steps, source), scheme)
            by_source += shared * load
        else:
            x, y, z = offsets(index, strides, steps, source)
            own, links = linearise(nodes, index, strides, steps, x, y, z, scheme)
            for axis in range(len(strides)):
                shift, near, far = links[axis]
                at(nodes, index + shift).time += near * load
                at(nodes, index + (1 + (far != 0.0)) * shift).time += far * load
        at(nodes, index).time = own * load
    return by_source


@kernel
def tangent_sweep(
    nodes: Nodes,
    arrival_order: Ints,
    strides: Strides,
    steps: Vector,
    scheme: int,
    source: Vector,
    changes: Floats,
    tangent: Floats,
) -> None:
    """Fill `tangent` (nodes, k) with tau's response to k changes of the slowness at once.

    Both are single precision, k is a multiple of LANES, and row 0 of `tangent` has the source's changes.
    """
    for position in range(len(arrival_order)):
        index = wide(at(arrival_order, position))
        if at(nodes, index).stencil == SEEDED:
            own, shared = seed_weights(distance(index, strides, steps, source), scheme)
            combine_rows(tangent, index, changes, own, tangent, (0,), (shared,))
            continue
        x, y, z = offsets(index, strides, steps, source)
        own, (a, b, c) = linearise(nodes, index, strides, steps, x, y, z, scheme)
        rows, weights = _upwind(index, a) + _upwind(index, b), (a[1], a[2], b[1], b[2])
        if len(strides) == 2:
            combine_rows(tangent, index, changes, own, tangent, rows, weights)
        else:
            combine_rows(tangent, index, changes, own, tangent, rows + _upwind(index, c), weights + c[1:])


@inlined
def _upwind(index: int, link: Link) -> tuple[int, int]:
    """The rows of a link's two nodes. Row 0, which is always filled, stands in for one with no weight."""
    return (index + link[0]) * (link[0] != 0), (index + 2 * link[0]) * (link[2] != 0.0)
