"""The material law: how much of each material a set of phase fields stands for.

N materials take N - 1 fields in [-1, 1]. Each field claims its fraction of what the earlier ones left,
and the last material takes the rest, so the shares lie on the Gibbs simplex for any fields in the box.
"""

from collections.abc import Sequence

import numpy as np
import ufl

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError


def require_softness(softness: float | None) -> None:
    if softness is not None and not 0 < softness <= 1:
        raise InputError("give a softness above 0 and at most 1, or None for the linear law")


def material_law(
    u: ufl.core.expr.Expr | Sequence[ufl.core.expr.Expr],
    values: Sequence[ufl.core.expr.Expr | float],
    softness: float | None = None,
) -> ufl.core.expr.Expr:
    """The mixture of the materials' `values` as a UFL expression, by the law that `Misfit` has.

    Args:
        u: the phase field, or a list of them.
        values: the host's, and then one for each field.
    """
    phases = list(u) if isinstance(u, Sequence) else [u]
    require_softness(softness)
    if len(values) != len(phases) + 1:
        raise InputError(f"give {len(phases) + 1} values: the host's, and then one for each phase field")
    mixed = ufl.as_ufl(values[0])
    for phase, value in reversed(list(zip(phases, values[1:], strict=True))):
        if softness is not None:
            t = ufl.max_value(-1.0, ufl.min_value(phase / softness, 1.0))
            phase = t * (3 - t**2) / 2
        mixed += (1 + phase) / 2 * (ufl.as_ufl(value) - mixed)
    return mixed


def claimed_fraction(phase: Floats, softness: float | None) -> tuple[Floats, Floats]:
    """The fraction that a phase claims, which is all at +1, and its derivative by the phase.

    With no `softness` this is the paper's linear law. Otherwise the whole change happens, smoothly,
    within |phase| < softness. The velocity then jumps in less than the interface's width, so rays that
    graze a slow body do not see it too large, and a faint phase has no effect at any contrast.
    """
    if softness is None:
        return 0.5 + 0.5 * phase, np.full_like(phase, 0.5)
    t = np.clip(phase / softness, -1.0, 1.0)
    square = t * t
    return 0.5 + t * (0.75 - 0.25 * square), (1.0 - square) * (0.75 / softness)


class Mixture:
    """The `shares` (materials, points) that `phases` (materials - 1, points) give."""

    def __init__(self, phases: Floats, softness: float | None) -> None:
        self._fractions, self._slopes = claimed_fraction(phases, softness)
        self._left = np.ones((len(phases) + 1, phases.shape[1]))
        for field, fraction in enumerate(self._fractions):
            self._left[field + 1] = self._left[field] * (1 - fraction)
        self.shares = self._left.copy()
        self.shares[:-1] *= self._fractions

    def of(self, values: Floats) -> Floats:
        """The mixture of the materials' values."""
        return (self.shares * values).sum(axis=0)

    def derivative(self, values: Floats) -> Floats:
        """That of `of(values)` by each phase."""
        derivative, later = np.empty_like(self._fractions), values[-1]
        for field in reversed(range(len(derivative))):
            jump = values[field] - later
            derivative[field] = self._left[field] * self._slopes[field] * jump
            later = later + self._fractions[field] * jump
        return derivative

    def change(self, direction: Floats) -> Floats:
        """The change of the shares (materials, points) along a `direction` of the phases."""
        change = self._change_of_left(direction)
        change[:-1] -= change[1:].copy()
        return change

    def second_derivative(self, values: Floats, direction: Floats) -> Floats:
        """The change of `derivative(values)` along a `direction` of the phases, under the linear law."""
        of_left, second = self._change_of_left(direction), np.empty_like(self._fractions)
        later, of_later = values[-1], np.zeros(direction.shape[1])
        for field in reversed(range(len(second))):
            jump = values[field] - later
            second[field] = self._slopes[field] * (of_left[field] * jump - self._left[field] * of_later)
            later = later + self._fractions[field] * jump
            of_later = of_later * (1 - self._fractions[field]) + self._slopes[field] * direction[field] * jump
        return second

    def _change_of_left(self, direction: Floats) -> Floats:
        change = np.zeros_like(self._left)
        for field, fraction in enumerate(self._fractions):
            claimed = self._left[field] * self._slopes[field] * direction[field]
            change[field + 1] = change[field] * (1 - fraction) - claimed
        return change


def winners(phases: Floats) -> Ints:
    """The material at each point: the first whose phase is positive, or else the last."""
    return np.vstack([phases > 0, np.ones((1, phases.shape[1]), bool)]).argmax(axis=0)


def own_phases(phases: Floats) -> Floats:
    """A field for each material, the last too, that is positive just where it is the winner."""
    left = np.vstack([np.full((1, phases.shape[1]), np.inf), np.minimum.accumulate(-phases, axis=0)])
    return np.vstack([np.minimum(left[:-1], phases), left[-1:] if len(phases) else np.ones_like(left)])
