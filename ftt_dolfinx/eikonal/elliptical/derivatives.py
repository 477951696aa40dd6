"""Exact derivatives of a finished anisotropic march, by the slowness and by the metric."""

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.elliptical.decomposition import Lines
from ftt_dolfinx.eikonal.elliptical.march import place
from ftt_dolfinx.eikonal.elliptical.stencil import SEEDED, linearise
from ftt_dolfinx.eikonal.nodes import Nodes, Strides, Vector, at, inner, wide


@inner
def adjoint_sweep(
    nodes: Nodes,
    sums: Nodes,
    arrival_order: Ints,
    lines: Lines,
    shot: int,
    strides: Strides,
    source: Vector,
    by_weights: Floats,
    by_inverse: Floats,
) -> float:
    """As the isotropic sweep. It also adds to the derivatives by the weights' sizes and by the shot's M."""
    by_source, pulled = 0.0, lines.pulled[shot]
    for position in range(len(arrival_order) - 1, -1, -1):
        index = wide(at(arrival_order, position))
        load = at(nodes, index).time
        if load == 0.0:
            continue
        if at(sums, index).stencil == SEEDED:
            at(nodes, index).time = 0.5 * load
            by_source += 0.5 * load
            continue
        stencil, x = wide(at(sums, index).stencil), place(index, strides, source)
        own, shifts, near, far, of_weights, of_inverse = linearise(nodes, lines, pulled, index, stencil, x)
        for component in range(len(shifts)):
            at(nodes, index + shifts[component]).time += near[component] * load
            at(nodes, index + 2 * shifts[component]).time += far[component] * load
            by_weights[index, component] += of_weights[component] * load
            by_inverse[component] += of_inverse[component] * load
        at(nodes, index).time = own * load
    return by_source
