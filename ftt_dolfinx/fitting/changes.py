"""A change of the ground between two visits, and the slowness that a visit meets with its changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats

if TYPE_CHECKING:
    from ftt_dolfinx.fitting.state import State

EVERY_VISIT = 0


@dataclass(frozen=True, eq=False)
class Change:
    """At a later visit, part of the material `within` has the slowness of that `like`, times a factor.

    If those two differ, the boundary between them has moved. If they are the same, the change is a new body.

    Attributes:
        visit: the survey that meets it, counted from 0. One that `EVERY_VISIT` meets is no change, but the
            rival of one: ground that the first model lacked.
        within, like: places among the ground's materials.
        model: one field and two uniform materials, of which the first has the log of the factor as its mean.
            So its boundary moves, and has its prior, as any other does.
        is_outside: whether the ground changed where that field is negative, as beneath a horizon.
    """

    visit: int
    within: int
    like: int
    model: State
    is_outside: bool = False

    @property
    def factor(self) -> float:
        return float(np.exp(self.model.ground.means[0]))

    @property
    def kind(self) -> tuple[int, int, int, bool]:
        return self.visit, self.within, self.like, bool(self.model.geometry.horizons)

    def own(self, of_both_sides: Floats | Bools) -> Floats:
        """Of the rows for the two sides of its boundary, that of the changed side."""
        return of_both_sides[int(self.is_outside)].astype(float)

    def on_both_sides(self, values: Floats) -> Floats:
        """The reverse of `own`, with zeros on the unchanged side."""
        return np.outer(np.eye(2)[int(self.is_outside)], values)


class Changed(NamedTuple):
    """The ground at one visit, at some points. Its slowness is the sum of `shares` times `slownesses`.

    Attributes:
        slownesses: (materials, points), each with its changes.
        weights: (materials, points), the derivative of the slowness by each material's unchanged one.
        taken: (changes, points), the share of the ground that each change takes.
        by_fractions: (changes, points), the derivative of the slowness by the fraction that a change claims.
        by_contrasts: (changes, points), that by the log of its factor.
    """

    slownesses: Floats
    weights: Floats
    taken: Floats
    by_fractions: Floats
    by_contrasts: Floats

    @classmethod
    def of(
        cls, shares: Floats, slownesses: Floats, changes: Sequence[Change], fractions: Sequence[Floats]
    ) -> Changed:
        """Where two changes of one material overlap, the later in the list lies over the earlier."""
        taken, by_fractions, by_contrasts = np.empty((3, len(changes), shares.shape[1]))
        if not changes:
            return cls(slownesses, shares, taken, by_fractions, by_contrasts)
        after, left, gained = slownesses.copy(), shares.copy(), np.zeros(shares.shape)
        for index, each in enumerate(changes):
            by_fractions[index] = each.factor * slownesses[each.like] - after[each.within]
            after[each.within] += fractions[index] * by_fractions[index]
        for index, each in reversed(list(enumerate(changes))):
            by_fractions[index] *= left[each.within]
            taken[index] = fractions[index] * left[each.within]
            by_contrasts[index] = taken[index] * each.factor * slownesses[each.like]
            gained[each.like] += taken[index] * each.factor
            left[each.within] -= taken[index]
        return cls(after, left + gained, taken, by_fractions, by_contrasts)
