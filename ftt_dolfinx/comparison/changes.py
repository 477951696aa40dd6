"""A change of the ground between two visits, and the slowness that a visit meets with its changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.comparison.priors import MOVED_CONTRAST, NEW_CONTRAST
from ftt_dolfinx.domain.pins import UNKNOWN
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.materials import Material

EVERY_VISIT = 0
_NO_LABEL = UNKNOWN - 1  # so that no pin holds a change


@dataclass(frozen=True, eq=False)
class Change:
    """A part of the material `within` that, at a later visit, has the slowness of `like` times a factor.

    If the two materials differ, the boundary between them has moved. Otherwise the change is a new body.

    Attributes:
        visit: the survey that meets it, counted from 0. One that `EVERY_VISIT` meets is no change, but the
            rival of one: ground that the first model lacked.
        within, like: indices among the ground's materials.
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
        """The changed ground's slowness over the slowness of the material `like`."""
        return float(np.exp(self.model.ground.means[0]))

    @property
    def kind(self) -> tuple[int, int, int, bool]:
        """What alike changes share: the visit, both materials, and whether the boundary is a horizon."""
        return self.visit, self.within, self.like, bool(self.model.geometry.horizons)

    def changed_side(self, of_both_sides: Floats | Bools) -> Floats:
        """The changed side's row, (points,), given a row for each side of the boundary, (2, points)."""
        return of_both_sides[int(self.is_outside)].astype(float)

    def on_both_sides(self, values: Floats) -> Floats:
        """Rows (2, points) that have these values on the changed side, and zeros on the other."""
        return np.outer(np.eye(2)[int(self.is_outside)], values)


def ground_of_change(ground: Ground, within: int, like: int, contrast: float) -> Ground:
    """The ground of a change's model: two materials, in which only the log factor `contrast` is free."""
    priors = replace(ground.priors, contrast=NEW_CONTRAST if within == like else MOVED_CONTRAST)
    materials = tuple(
        replace(Material.uniform(ground.lattice, priors, mean, held), label=_NO_LABEL)
        for mean, held in ((contrast, False), (0.0, True))
    )
    timing = {name: each.with_block(each.block.reset(False)) for name, each in ground.timing.items()}
    return replace(ground, materials=materials, timing=timing, anisotropy=Anisotropy(), priors=priors)


class ChangedGround(NamedTuple):
    """The ground at one visit, at some points. Its slowness is the sum of `shares` times `slownesses`.

    Attributes:
        slownesses: (materials, points), each with its changes.
        weights: (materials, points), the derivative of the slowness by each material's unchanged one.
        taken: (changes, points), the share of the ground that each change takes.
        by_fractions: (changes, points), the derivative of the slowness by the fraction that a change claims.
        by_contrasts: (changes, points), the derivative of the slowness by the log of a change's factor.
    """

    slownesses: Floats
    weights: Floats
    taken: Floats
    by_fractions: Floats
    by_contrasts: Floats

    @classmethod
    def of(
        cls, shares: Floats, slownesses: Floats, changes: Sequence[Change], fractions: Sequence[Floats]
    ) -> ChangedGround:
        """The ground with these changes, each of which claims its `fractions` (points,) of a material.

        Where two changes of one material overlap, the later in the list lies over the earlier.
        """
        taken, by_fractions, by_contrasts = np.empty((3, len(changes), shares.shape[1]))
        if not changes:
            return cls(slownesses, shares, taken, by_fractions, by_contrasts)
        after = slownesses.copy()
        left = shares.copy()
        gained = np.zeros(shares.shape)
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
