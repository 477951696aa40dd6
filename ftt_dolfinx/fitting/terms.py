"""What a term of the objective is, and the forms in which it gives its derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Perturbations
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.jacobian import Jacobian
from ftt_dolfinx.fitting.state import State


class Gradient(NamedTuple):
    """A term's derivatives by what it reads of a state with phase fields."""

    by_shares: Floats | float = 0.0  # (materials, nodes)
    by_values: Floats | float = 0.0  # of the ground
    by_phases: Floats | float = 0.0  # (materials - 1, owned dofs), beyond their effect on the shares
    by_other_phases: Floats | float = 0.0  # (fields, owned dofs) of the state's further models
    by_other_values: Floats | float = 0.0  # the free values of those models

    @classmethod
    def sum(cls, *parts: Gradient) -> Gradient:
        return cls(*map(sum, zip(*parts, strict=True)))


class Quadratic(NamedTuple):
    """A term's gradient by the first unknowns, and its Gauss-Newton matrix in those from `start` on.

    The traveltimes' quadratic also has the `jacobian` from which it was made.
    """

    matrix: Floats
    gradient: Floats
    start: int = 0
    jacobian: Jacobian | None = None

    def add_to(self, total: Quadratic) -> None:
        own = slice(self.start, self.start + len(self.matrix))
        total.matrix[own, own] += self.matrix
        total.gradient[: len(self.gradient)] += self.gradient

    @classmethod
    def sum(cls, count: int, *parts: Quadratic) -> Quadratic:
        total = cls(np.zeros((count, count)), np.zeros(count), jacobian=parts[0].jacobian)
        for part in parts:
            part.add_to(total)
        return total


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The unknowns of a Gauss-Newton step: the ground's free values, the boundaries' moves, and any trials.

    The unknowns of the state's further `models`, if it has any, come before the trials.

    A move is the coefficient of one of a boundary's basis functions. A trial is ground, a column of `trials`
    (nodes, k), in which a new material might lie. Its unknown is that material's contrast in whatever the
    term measures, over the prior standard deviation of such a contrast.
    """

    state: State
    trials: Floats

    @classmethod
    def of(cls, state: State, trials: Floats | None = None) -> Unknowns:
        return cls(state, np.empty((state.level.view.grid.size, 0), np.float32) if trials is None else trials)

    @cached_property
    def moves(self) -> dict[int, slice]:
        """The slice of the unknowns that moves each movable boundary, by its material's index."""
        start = len(self.state.ground.free)
        sizes = {index: each.basis_at_points.shape[1] for index, each in self.state.movable.items()}
        ends = accumulate(sizes.values(), initial=start)
        return {index: slice(*pair) for index, pair in zip(sizes, pairwise(ends), strict=True)}

    @cached_property
    def of_others(self) -> list[tuple[slice, Unknowns]]:
        """For each of the state's further models: its slice of the unknowns, and its own `Unknowns`."""
        parts = list(map(Unknowns.of, self.state.models[1:]))
        ends = accumulate(map(len, parts), initial=self._own)
        return [(slice(*pair), each) for pair, each in zip(pairwise(ends), parts, strict=True)]

    @property
    def of_models(self) -> list[tuple[slice, Unknowns]]:
        """The slice and the `Unknowns` of every model: the state's own, and then `of_others`."""
        return [(slice(0, self._own), self), *self.of_others]

    @property
    def _own(self) -> int:
        return max((own.stop for own in self.moves.values()), default=len(self.state.ground.free))

    def __len__(self) -> int:
        return self.of_models[-1][0].stop + self.trials.shape[1]

    def by_moves(self, values: Floats) -> Floats:
        """The derivative by the moves of the mixture of the materials' `values`, (nodes, moves)."""
        return self.changes_by_moves(values).unscaled

    def changes_by_moves(self, values: Floats) -> Perturbations:
        """The derivative `by_moves`, laid out for a tape."""
        by_distances = self.state.geometry.mixture.derivative(values)
        start = len(self.state.ground.free)
        changes = Perturbations.zeros(len(self.trials), self._own - start)
        for index, own in self.moves.items():
            boundary = self.state.movable[index]
            is_felt = by_distances[index, boundary.near] != 0
            nodes = boundary.near[is_felt]
            columns = slice(own.start - start, own.stop - start)
            changes.columns[nodes, columns] = by_distances[index, nodes, None] * boundary.basis[is_felt]
        return changes

    def stepped(self, step: Floats) -> State:
        """The state after a step (unknowns,) of its values and boundaries."""
        return self.state.with_models(each._stepped(step[own]) for own, each in self.of_models)

    def _stepped(self, step: Floats) -> State:
        state = self.state
        assert isinstance(state.geometry, Contours)
        geometry = state.geometry.moved({n: step[own] for n, own in self.moves.items()}, state.ground)
        return state.but(geometry=geometry, ground=state.ground.stepped(step[: len(state.ground.free)]))


class StateTerm(Protocol):
    """A part of minus the log posterior. Its calls are collective, and give the same on every rank."""

    def value(self, state: State) -> float: ...

    def gradient(self, state: State) -> Gradient:
        """The term's derivatives at a state with phase fields, for TAO. `by_phases` is this rank's part."""

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        """The term's quadratic in the unknowns, for the steps of contours, the evidence and the ranges."""


class DataTerm(StateTerm, Protocol):
    """The misfit of data beside the picks."""

    def summary(self, state: State) -> dict[str, Any]:
        """The entries that the term adds to summary.json, given the final state."""
        return {}


class OtherPrior(StateTerm, Protocol):
    """A prior on a state's further models. Its quadratic covers just their unknowns."""

    def anchored(self, state: State) -> OtherPrior:
        """The prior for a run of TAO from this state."""
