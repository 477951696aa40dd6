"""The first survey's model with the changes that later visits met, and that model as one visit sees it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.comparison.changes import EVERY_VISIT, Change, ChangedGround
from ftt_dolfinx.comparison.noise import RepeatNoise
from ftt_dolfinx.eikonal.distributed import Simulation
from ftt_dolfinx.fitting.state import Met, State, predicted
from ftt_dolfinx.method import Traveltimes
from ftt_dolfinx.phasefield.law import Mixture


@dataclass(frozen=True, eq=False)
class Visit(State):
    """The ground as the survey with this `number` meets it. Its `changes` are by their index among all."""

    number: int = 0
    changes: dict[int, Change] = field(default_factory=dict)

    @property
    def changed(self) -> ChangedGround:
        """The ground with its changes, on the working grid."""
        changes = list(self.changes.values())
        fractions = [each.changed_side(each.model.geometry.mixture.shares) for each in changes]
        return ChangedGround.of(self.geometry.mixture.shares, self.slownesses, changes, fractions)

    def sharply_changed(self) -> tuple[Mixture, Floats, ChangedGround]:
        """The materials' shares, their unchanged slownesses and the changed ground, as `sharply` has them."""
        mixture, slownesses = super().sharply()
        changes = list(self.changes.values())
        fractions = [each.changed_side(each.model.geometry.sharp_mixture().shares) for each in changes]
        return mixture, slownesses, ChangedGround.of(mixture.shares, slownesses, changes, fractions)

    @property
    def met_factors(self) -> Floats:
        """A change is a factor on a material's true slowness, so every material is met as it is."""
        return np.ones(len(self.materials))

    @property
    def met(self) -> Met:
        changed = self.changed
        return Met(changed.slownesses, changed.weights)

    def sharply(self) -> tuple[Mixture, Floats]:
        mixture, _, changed = self.sharply_changed()
        return mixture, changed.slownesses

    def simulation(self, view: Traveltimes) -> Simulation:
        return self.level.simulation(view, self.number)


@dataclass(frozen=True, eq=False)
class Comparison(State):
    """The first survey's geometry and ground, and the `changes` of that ground.

    It predicts the picks of its `visits` one after another. The first survey, 0, is always among those.
    """

    noise: RepeatNoise = field(default_factory=RepeatNoise)
    visits: tuple[int, ...] = (0,)
    changes: tuple[Change, ...] = ()

    met_factors = Visit.met_factors

    @classmethod
    def of(cls, first: State, visits: Iterable[int]) -> Comparison:
        """A comparison in which the ground stayed as the `first` survey's model has it."""
        values = {each.name: getattr(first, each.name) for each in fields(State) if each.init}
        values["noise"] = RepeatNoise(**vars(first.noise))
        return cls(**values, visits=tuple(visits))

    def at_visit(self, number: int) -> Visit:
        """The state as the survey with this number meets it.

        Its predictions are kept with the comparison's.
        """
        changes = {n: each for n, each in enumerate(self.changes) if each.visit in (number, EVERY_VISIT)}
        visit = Visit(self.geometry, self.ground, number=number, changes=changes)
        predictions = self.predictions.setdefault(f"visit {number}", {"on_grid": self.on_grid})
        object.__setattr__(visit, "predictions", predictions)
        return visit

    @predicted
    def times(self) -> Floats:
        return np.concatenate([self.at_visit(each).times for each in self.visits])

    @predicted
    def accurate_times(self) -> Floats:
        return np.concatenate([self.at_visit(each).accurate_times for each in self.visits])

    def coverage_of(self, weights: Floats) -> Floats:
        """The coverage by the first visit's picks, with a weight for each of those."""
        return self.at_visit(0).coverage_of(weights)

    def predicts_as(self, other: Self) -> bool:
        return super().predicts_as(other) and self._meetings() == other._meetings()

    def _meetings(self) -> list[object]:
        return [self.visits, *((each.kind, each.factor, each.model.geometry) for each in self.changes)]

    @property
    def models(self) -> tuple[State, ...]:
        return self, *(each.model for each in self.changes)

    def with_models(self, models: Iterable[State]) -> Self:
        first, *others = models
        changes = tuple(replace(old, model=new) for old, new in zip(self.changes, others, strict=True))
        return self.but(geometry=first.geometry, ground=first.ground, changes=changes)

    def region_of(self, change: Change) -> Bools:
        """Whether the ground changed at each node, (nodes,)."""
        return self.geometry.regions[change.within] & (change.changed_side(change.model.geometry.regions) > 0)

    def without_empty(self) -> Self:
        """A copy without the changes that have no ground. Materials stay, as the changes refer to them."""
        return self.but(changes=tuple(each for each in self.changes if self.region_of(each).any()))

    def outline(self) -> tuple[tuple[object, ...], Bools]:
        kind, regions = super().outline()
        changes = sorted(self.changes, key=lambda each: each.kind)
        return (*kind, *(each.kind for each in changes)), np.vstack([regions, *map(self.region_of, changes)])
