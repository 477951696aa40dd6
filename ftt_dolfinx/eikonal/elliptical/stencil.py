"""The upwind equation at one node, and its derivatives.

With T = r tau, r times the derivative of T along a line e is `alpha tau - beta`, as for isotropic ground.
The node solves sum rho (alpha tau - beta)^2 = (r s)^2. Below, p = e . M x and q = e . M e, where x is the
node's place from the source and e points from the upwind neighbour to the node.

A stencil has three bits for each weight: the kind of difference, and whether it looks along the line.
"""

import math

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal.elliptical.decomposition import Lines
from ftt_dolfinx.eikonal.nodes import Nodes, Strides, Vector, at, inlined, inner
from ftt_dolfinx.eikonal.stencil import CLAMPED, FIRST, HIGHER, SECOND, UNUSED

# No node is upwind beside the source's plane, or beyond the grid. Then tau is taken as level along the line.
RADIAL = HIGHER | UNUSED
SEEDED = -1

# A node's terms so far, as `square (tau - mean)^2 + used`. That has no cancellation, and takes in a newly
# accepted neighbour without a look at the others. The terms are upwind if tau is no less than `latest`.
SUMS = np.dtype([("square", "f8"), ("mean", "f8"), ("used", "f8"), ("latest", "f4"), ("stencil", "i4")])
NO_SQUARE = 1e-200


@inlined
def entry(table: Floats, row: int, column: int) -> float:
    return table[np.uint64(row), np.uint64(column)]


@inlined
def dot(table: Floats, line: int, x: Vector) -> float:
    total = entry(table, line, 0) * x[0]
    for axis in range(1, len(x)):
        total += entry(table, line, axis) * x[axis]
    return total


@inlined
def moved(x: Vector, offsets: Floats, line: int, steps: float) -> Vector:
    for axis in range(len(x)):
        x = tuple_setitem(x, axis, x[axis] + steps * entry(offsets, line, axis))
    return x


@inlined
def squared_distance(pulled: Floats, x: Vector) -> float:
    total = x[0] * dot(pulled, 0, x)
    for axis in range(1, len(x)):
        total += x[axis] * dot(pulled, axis, x)
    return total


@inlined
def is_beyond(lines: Lines, index: int) -> bool:
    """Whether a node is of the grid's padding, which alone has no weights."""
    return entry(lines.weights, index, 0) == 0


@inlined
def line_of(weights: Floats, index: int, component: int, dimension: int) -> int:
    if component < dimension:
        return component
    return 2 * component - dimension + (entry(weights, index, component) < 0)


@inlined
def difference(kind: int, p: float, q: float, r2: float) -> tuple[float, float, float]:
    """Alpha, and beta's factors of tau at the near and at the far upwind node."""
    if kind == SECOND:
        return p + 1.5 * r2, 2.0 * r2, -0.5 * r2
    if kind == FIRST:
        return p + r2, r2, 0.0
    return p + 1.5 * r2, (2.0 - 0.5 * math.sqrt((r2 - 2.0 * p + q) / (r2 - 4.0 * (p - q)))) * r2, 0.0


@inlined
def with_term(
    square: float, mean: float, used: float, weight: float, alpha: float, beta: float
) -> tuple[float, float, float]:
    excess, total = beta - alpha * mean, square + weight * alpha * alpha
    share = weight * excess * (1.0 / total)
    return total, mean + alpha * share, used + excess * share * square


@inlined
def _term(
    nodes: Nodes, lines: Lines, pulled: Floats, index: int, line: int, code: int, x: Vector, r2: float
) -> tuple[float, float, int, float, float]:
    """Alpha and beta, the stride to the upwind node, and beta's factors."""
    sense = -1 if code & HIGHER else 1
    p, shift = sense * dot(pulled, line, x), -sense * at(lines.shifts, line)
    alpha, near, far = difference(code & 3, p, entry(pulled, line, len(x)), r2)
    beta = near * at(nodes, index + shift).tau
    if code & 3 == SECOND:
        beta += far * at(nodes, index + 2 * shift).tau
    return alpha, beta, shift, near, far


@inner
def radial_terms(lines: Lines, pulled: Floats, index: int, stencil: int, x: Vector) -> tuple[float, int]:
    """Their sum over tau squared, on the lines that the stencil leaves free; and the stencil with them."""
    total = 0.0
    for component in range(len(lines.no_weights)):
        line = line_of(lines.weights, index, component, len(x))
        p = dot(pulled, line, x)
        nearer = index - at(lines.shifts, line) * (1 if p > 0 else -1)
        is_radial = abs(p) <= 0.5 * entry(pulled, line, len(x)) or is_beyond(lines, nearer)
        if is_radial and not stencil >> 3 * component & 3:
            total += abs(entry(lines.weights, index, component)) * p * p
            stencil |= RADIAL << 3 * component
    return total, stencil


@inner
def solve_afresh(
    nodes: Nodes, lines: Lines, pulled: Floats, index: int, stencil: int, x: Vector, r2: float
) -> tuple[float, int]:
    """Tau, and the stencil that is left once every term is upwind."""
    with_radial = True
    while True:
        square, mean, used = NO_SQUARE, 0.0, 0.0
        latest, last, last_weight, count = -np.inf, 0, 0.0, 0
        for component in range(len(lines.no_weights)):
            line, code = line_of(lines.weights, index, component, len(x)), stencil >> 3 * component & 7
            if not code & 3:
                stencil &= ~(RADIAL << 3 * component)
                continue
            weight = abs(entry(lines.weights, index, component))
            alpha, beta, _, _, _ = _term(nodes, lines, pulled, index, line, code, x, r2)
            square, mean, used = with_term(square, mean, used, weight, alpha, beta)
            count += weight > 0
            if beta > latest * alpha:
                latest, last, last_weight = beta / alpha, component, weight
        radial, marked = radial_terms(lines, pulled, index, stencil, x) if with_radial else (0.0, stencil)
        square, mean, used = with_term(square, mean, used, radial, 1.0, 0.0)
        room = r2 * at(nodes, index).slowness ** 2 - used
        tau = mean + math.sqrt(max(room, 0.0) / square)
        is_alone = count <= 1 and last_weight > 0
        if (room >= 0 and tau >= latest) or (is_alone and not with_radial) or not count:
            return tau if count else np.inf, marked
        if is_alone:  # at a strong contrast beside the source the radial terms leave no root
            with_radial = False
        else:
            stencil &= ~(7 << 3 * last)


@inlined
def plus_outer(total: Vector, factor: float, u: Vector, v: Vector) -> Vector:
    """Add the derivative of `factor u . M v` by the components of a symmetric M."""
    for component in range(len(total)):
        if component < len(u):
            part = u[component] * v[component]
        else:
            a, b = (component - len(u)) // 2, 1 + (component > len(u))
            part = u[a] * v[b] + u[b] * v[a]
        total = tuple_setitem(total, component, total[component] + factor * part)
    return total


@inlined
def _scaled(values: Vector, factor: float) -> Vector:
    for place in range(len(values)):
        values = tuple_setitem(values, place, factor * values[place])
    return values


@inlined
def linearise(
    nodes: Nodes, lines: Lines, pulled: Floats, index: int, stencil: int, x: Vector
) -> tuple[float, Strides, Vector, Vector, Vector, Vector]:
    """The derivatives of a marched node's tau.

    They are by its slowness; by tau at the near and far nodes, which follow their strides; by the sizes of
    its weights; and by M.
    """
    node, r2, dimension = at(nodes, index), squared_distance(pulled, x), len(x)
    shifts, by_near, by_far = lines.no_shifts, lines.no_weights, lines.no_weights
    by_weight, by_inverse, by_pull = lines.no_weights, lines.no_weights, _scaled(x, 0.0)
    slope, by_r2 = 0.0, -0.5 * r2 * node.slowness**2
    for component in range(len(shifts)):
        code = stencil >> 3 * component & 7
        if code == UNUSED:
            continue
        line = line_of(lines.weights, index, component, dimension)
        sense = -1.0 if code & HIGHER else 1.0
        p = sense * dot(pulled, line, x)
        alpha, beta, shift, near, far = p, 0.0, 0, 0.0, 0.0
        if code != RADIAL:
            alpha, beta, shift, near, far = _term(nodes, lines, pulled, index, line, code, x, r2)
        value = alpha * node.tau - beta
        load = abs(entry(lines.weights, index, component)) * value
        slope += load * alpha
        by_r2 += load * (value - node.tau * p)
        by_pull = moved(by_pull, lines.offsets, line, sense * load * node.tau)
        shifts = tuple_setitem(shifts, component, shift)
        by_near = tuple_setitem(by_near, component, load * near)
        by_far = tuple_setitem(by_far, component, load * far)
        by_weight = tuple_setitem(by_weight, component, 0.5 * value * value)
        if code & 3 == CLAMPED:
            by_ratio = 0.5 * load * (2.0 * r2 - near) * at(nodes, index + shift).tau
            for steps, sign in ((1.0, 1.0), (2.0, -1.0)):
                back = moved(x, lines.offsets, line, -sense * steps)
                by_inverse = plus_outer(
                    by_inverse, sign * by_ratio / squared_distance(pulled, back), back, back
                )
    by_inverse = plus_outer(plus_outer(by_inverse, 1.0, by_pull, x), by_r2 / r2, x, x)
    k = 1.0 / slope
    by_nodes = _scaled(by_near, k), _scaled(by_far, k)
    return k * r2 * node.slowness, shifts, *by_nodes, _scaled(by_weight, -k), _scaled(by_inverse, -k)
