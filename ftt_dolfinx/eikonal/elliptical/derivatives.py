"""Exact derivatives of a finished anisotropic march, by the slowness and by the metric."""

from numba.cpython.unsafe.tuple import tuple_setitem

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.elliptical.decomposition import Lines
from ftt_dolfinx.eikonal.elliptical.march import place
from ftt_dolfinx.eikonal.elliptical.stencil import SEEDED, linearise
from ftt_dolfinx.eikonal.nodes import Nodes, Strides, Vector, at, kernel, wide
from ftt_dolfinx.eikonal.rows import combine_rows


@kernel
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


@kernel
def tangent_sweep(
    nodes: Nodes,
    sums: Nodes,
    arrival_order: Ints,
    lines: Lines,
    shot: int,
    strides: Strides,
    source: Vector,
    changes: Floats,
    metric_changes: Floats,
    tangent: Floats,
) -> None:
    """As the isotropic sweep. The first columns change the metric too.

    `metric_changes` has a row for each component of each node's weights, and then of each shot's M.
    """
    pulled, count = lines.pulled[shot], len(lines.no_shifts)
    for position in range(len(arrival_order)):
        index = wide(at(arrival_order, position))
        if at(sums, index).stencil == SEEDED:
            combine_rows(tangent, index, changes, 0.5, tangent, (0,), (0.5,))
            continue
        stencil, x = wide(at(sums, index).stencil), place(index, strides, source)
        own, shifts, near, far, of_weights, of_inverse = linearise(nodes, lines, pulled, index, stencil, x)
        near_rows = far_rows = weight_rows = inverse_rows = shifts
        for component in range(count):
            # Row 0, which is always filled, stands in for one with no weight.
            shift = shifts[component]
            near_rows = tuple_setitem(near_rows, component, (index + shift) * (shift != 0))
            far_rows = tuple_setitem(far_rows, component, (index + 2 * shift) * (far[component] != 0.0))
            weight_rows = tuple_setitem(weight_rows, component, count * index + component)
            inverse_rows = tuple_setitem(inverse_rows, component, count * (len(nodes) + shot) + component)
        combine_rows(tangent, index, changes, own, tangent, near_rows + far_rows, near + far)
        rows = weight_rows + inverse_rows
        combine_rows(tangent, index, tangent, 1.0, metric_changes, rows, of_weights + of_inverse)
