"""Exact derivatives of a finished march: one sweep against the order of arrival."""

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.eikonal.march import distance, seed_weights
from ftt_dolfinx.eikonal.nodes import Nodes, Strides, Vector, at, inner, offsets, prefetch
from ftt_dolfinx.eikonal.stencil import SEEDED, linearise

_AHEAD = 12


@inner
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
