"""The upwind equation at one node, and its derivatives.

With T = r tau and r the distance from the source, r times the derivative of T along an axis is
`alpha tau - beta`, where beta is linear in tau at the nearest one or two upwind nodes. The node
solves sum (alpha tau - beta)^2 = (r s)^2. The paper's scheme is the same with r = 1.

A stencil has three bits an axis: the kind of difference, and whether it looks to higher indices.
"""

import math
from typing import Any

import numpy as np

from ftt_dolfinx.eikonal.nodes import (
    ACCEPTED,
    FACTORED_SECOND,
    GUARDED,
    PAPER,
    RAGGED,
    Nodes,
    Strides,
    Vector,
    at,
    inlined,
    inner,
    wide,
)

UNUSED, FIRST, SECOND, CLAMPED, HIGHER = 0, 1, 2, 3, 4
ALONE = 1 << 9  # no radial terms: at a strong contrast beside the source they leave no root
SEEDED = 0xFFFF
_EACH_AXIS = 0o111
_JUMP = 1.15  # ratio of slownesses two nodes apart

type StateTerm = tuple[float, float, int]  # alpha, beta, three bits
type Link = tuple[int, float, float]  # stride to the upwind node; d tau / d tau there and one further


@inlined
def _radial(offset: float, step: float) -> float:
    """Alpha without an upwind node. Beside the source's plane none exists, yet r still varies."""
    return abs(offset) if abs(offset) <= 0.5 * step else 0.0


@inlined
def _weights(code: int, offset: float, step: float, r2: float) -> tuple[float, float, float]:
    """Alpha, and beta's factors of tau at the near and at the far upwind node."""
    along = -offset if code & HIGHER else offset
    scale = r2 * (1.0 / step)
    kind = code & 3
    if kind == SECOND:
        return along + 1.5 * scale, 2.0 * scale, -0.5 * scale
    if kind == FIRST:
        return along + scale, scale, 0.0
    # The far node is later than the near one, so it is given the near one's time. Dropping to
    # first order instead would make the times jump as the slowness changes.
    near2 = r2 - 2.0 * along * step + step * step
    far2 = r2 - 4.0 * along * step + 4.0 * step * step
    return along + 1.5 * scale, (2.0 - 0.5 * math.sqrt(near2 / far2)) * scale, 0.0


@inlined
def is_beside_jump(slowness: float, far: Any, lead: float, step: float) -> bool:
    """Whether the far node lies in slower ground, out of which the wave has not come; it has this `lead`.

    Its time is then that of a head wave. A second-order difference through it speeds the wave along a
    slanting boundary by several percent, however fine the grid. Round a body that offsets the grid's other
    errors, so only the scheme for head waves guards against it.
    """
    return (far.marks & GUARDED != 0) & (far.slowness > _JUMP * slowness) & (lead < step * slowness)


@inlined
def _term(
    nodes: Nodes, index: int, stride: int, offset: float, step: float, r2: float, second_order: bool
) -> StateTerm:
    low, high = at(nodes, index - stride), at(nodes, index + stride)
    if high.state == ACCEPTED and (low.state != ACCEPTED or high.time < low.time):
        near, shift, code, near_offset = high, stride, HIGHER | FIRST, offset + step
    elif low.state == ACCEPTED:
        near, shift, code, near_offset = low, -stride, FIRST, offset - step
    else:
        return _radial(offset, step), 0.0, UNUSED
    far_tau = 0.0
    if second_order and abs(near_offset) > 0.5 * step:
        far = at(nodes, index + 2 * shift)
        is_smooth = not is_beside_jump(at(nodes, index).slowness, far, near.time - far.time, step)
        if is_smooth and not far.marks & RAGGED:
            earlier = far.state == ACCEPTED and far.time <= near.time
            code, far_tau = (code + SECOND - FIRST, far.tau) if earlier else (code + CLAMPED - FIRST, 0.0)
    alpha, near_weight, far_weight = _weights(code, offset, step, r2)
    return alpha, near_weight * near.tau + far_weight * far_tau, code


@inlined
def solve(
    nodes: Nodes, index: int, strides: Strides, steps: Vector, x: float, y: float, z: float, scheme: int
) -> tuple[float, float, int]:
    """Time, tau and stencil of the node at (x, y, z) from the source, from its accepted neighbours."""
    time, tau, stencil = _solve(
        nodes, index, strides, steps, x, y, z, scheme, 7 * (scheme == FACTORED_SECOND)
    )
    if stencil & stencil >> 1 & _EACH_AXIS:
        return _unclamped(nodes, index, strides, steps, (x, y, z), (time, tau, stencil))
    return time, tau, stencil


@inner
def _unclamped(
    nodes: Nodes, index: int, strides: Strides, steps: Vector, place: Vector, found: tuple[float, float, int]
) -> tuple[float, float, int]:
    """Where a ray turns, the front is curved, and a first-order difference is steeper than a clamped one.

    It is then the truer. The two meet about where the far node becomes the later.
    """
    (x, y, z), (_, tau, stencil), second_order = place, found, 7
    for axis in range(len(strides)):
        code, slopes = stencil >> 3 * axis & 7, 0.0
        if code & 3 == CLAMPED:
            near = at(nodes, index + (strides[axis] if code & HIGHER else -strides[axis])).tau
            for kind, sign in ((FIRST, 1.0), (CLAMPED, -1.0)):
                alpha, weight, _ = _weights(
                    code & HIGHER | kind, place[axis], steps[axis], x * x + y * y + z * z
                )
                slopes += sign * (alpha * tau - weight * near)
        second_order -= (slopes > 0) << axis
    if second_order == 7:
        return found
    return _solve(nodes, index, strides, steps, x, y, z, FACTORED_SECOND, second_order)


@inlined
def _solve(
    nodes: Nodes,
    index: int,
    strides: Strides,
    steps: Vector,
    x: float,
    y: float,
    z: float,
    scheme: int,
    second_order: int,
) -> tuple[float, float, int]:
    """`second_order` has a bit for each axis that may be so."""
    r2 = x * x + y * y + z * z
    if scheme == PAPER:
        x, y, z, r2 = 0.0, 0.0, 0.0, 1.0
    a0, b0, c0 = _term(nodes, index, strides[0], x, steps[0], r2, second_order & 1 != 0)
    a1, b1, c1 = _term(nodes, index, strides[1], y, steps[1], r2, second_order & 2 != 0)
    a2, b2, c2 = 0.0, 0.0, UNUSED
    if len(strides) == 3:
        a2, b2, c2 = _term(nodes, index, strides[-1], z, steps[-1], r2, second_order & 4 != 0)
    right = r2 * at(nodes, index).slowness ** 2
    while True:
        # Lagrange's identity gives the discriminant without cancellation.
        square, mixed, cross = a0 * a0 + a1 * a1, a0 * b0 + a1 * b1, (a0 * b1 - a1 * b0) ** 2
        if len(strides) == 3:
            square, mixed = square + a2 * a2, mixed + a2 * b2
            cross += (a0 * b2 - a2 * b0) ** 2 + (a1 * b2 - a2 * b1) ** 2
        discriminant = square * right - cross
        tau = (mixed + math.sqrt(max(discriminant, 0.0))) * (1.0 / square)
        if (discriminant >= 0.0) & (a0 * tau >= b0) & (a1 * tau >= b1) & (a2 * tau >= b2):
            return tau * math.sqrt(r2), tau, c0 | c1 << 3 | c2 << 6
        # Not upwind on every axis: give up the latest one.
        if (c0 != UNUSED) + (c1 != UNUSED) + (c2 != UNUSED) <= 1:
            tau = (b0 + b1 + b2 + math.sqrt(right)) / (a0 if c0 else a1 if c1 else a2)
            return tau * math.sqrt(r2), tau, ALONE | c0 | c1 << 3 | c2 << 6
        t0, t1, t2 = b0 / a0 if c0 else -np.inf, b1 / a1 if c1 else -np.inf, b2 / a2 if c2 else -np.inf
        if t0 >= t1 and t0 >= t2:
            a0, b0, c0 = _radial(x, steps[0]), 0.0, UNUSED
        elif t1 >= t2:
            a1, b1, c1 = _radial(y, steps[1]), 0.0, UNUSED
        else:
            a2, b2, c2 = _radial(z, steps[-1]), 0.0, UNUSED


@inlined
def _linearise_term(
    nodes: Nodes, index: int, stride: int, offset: float, step: float, r2: float, stencil: int, axis: int
) -> tuple[float, int, float, float]:
    tau, code = at(nodes, index).tau, stencil >> 3 * axis & 7
    if code == UNUSED:
        return 0.0 if stencil & ALONE else _radial(offset, step) ** 2 * tau, 0, 0.0, 0.0
    shift = stride if code & HIGHER else -stride
    alpha, near_weight, far_weight = _weights(code, offset, step, r2)
    value = alpha * tau - near_weight * at(nodes, index + shift).tau
    if code & 3 == SECOND:
        value -= far_weight * at(nodes, index + 2 * shift).tau
    return value * alpha, shift, value * near_weight, value * far_weight


@inlined
def linearise(
    nodes: Nodes, index: int, strides: Strides, steps: Vector, x: float, y: float, z: float, scheme: int
) -> tuple[float, tuple[Link, Link, Link]]:
    """The derivatives of a marched node's tau: by its slowness, and by its upwind nodes' tau."""
    r2 = x * x + y * y + z * z
    if scheme == PAPER:
        x, y, z, r2 = 0.0, 0.0, 0.0, 1.0
    stencil = wide(at(nodes, index).stencil)
    d0, s0, n0, f0 = _linearise_term(nodes, index, strides[0], x, steps[0], r2, stencil, 0)
    d1, s1, n1, f1 = _linearise_term(nodes, index, strides[1], y, steps[1], r2, stencil, 1)
    d2, s2, n2, f2 = 0.0, 0, 0.0, 0.0
    if len(strides) == 3:
        d2, s2, n2, f2 = _linearise_term(nodes, index, strides[-1], z, steps[-1], r2, stencil, 2)
    k = 1.0 / (d0 + d1 + d2)
    links = (s0, k * n0, k * f0), (s1, k * n1, k * f1), (s2, k * n2, k * f2)
    return k * r2 * at(nodes, index).slowness, links
