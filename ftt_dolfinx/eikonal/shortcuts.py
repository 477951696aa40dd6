"""The two commonest updates of a node, which give what `stencil.solve` does without a look round it.

They hold for second-order differences away from the source's planes. The first upwind neighbour gives a
node one term, and the second adds another to that. `place` is the node's, from the source.
"""

import math

import numpy as np

from ftt_dolfinx.eikonal.nodes import Vector, choose, inlined
from ftt_dolfinx.eikonal.stencil import HIGHER, SECOND, StateTerm

ONE_TERM = 1 << 10  # in a stencil: it has a single term, of second order


@inlined
def along(axis: int, values: Vector) -> float:
    return choose(axis == 0, values[0], choose(axis == 1, values[1], values[-1]))


@inlined
def new_term(
    axis: int, sign: int, place: Vector, r2: float, per_step: Vector, near: float, far: float
) -> StateTerm:
    """Of a front that goes along the axis in the direction of `sign`, from tau at the upwind nodes."""
    scale, bits = r2 * along(axis, per_step), (SECOND | HIGHER * (sign < 0)) << 3 * axis
    return sign * along(axis, place) + 1.5 * scale, scale * (2.0 * near - 0.5 * far), bits


@inlined
def old_alpha(stencil: int, place: Vector, r2: float, per_step: Vector) -> float:
    """That of a node with ONE_TERM."""
    axis, sign = (stencil & 0o770 != 0) + (stencil & 0o700 != 0), 1 - 2 * (stencil & 0o111 * HIGHER != 0)
    return sign * along(axis, place) + 1.5 * r2 * along(axis, per_step)


@inlined
def with_second_term(tau: float, old: float, alpha: float, beta: float, right: float) -> float:
    """The tau of a node with ONE_TERM and one more, or infinity unless both are upwind. `right` is r s."""
    excess = alpha * tau - beta
    slope = old * right + alpha * excess
    discriminant = slope * slope - (old * old + alpha * alpha) * excess * excess
    drop = excess * excess / (slope + math.sqrt(max(discriminant, 0.0)))
    is_upwind = (discriminant >= 0.0) & (old * drop <= right) & (alpha * drop <= excess) & (excess > 0.0)
    return choose(is_upwind, tau - drop, np.inf)
