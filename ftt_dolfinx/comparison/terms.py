"""A comparison's objective: the misfit of every visit, the priors on the changes, and their prices."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import repeat

import numpy as np

from ftt_dolfinx.arrays import Floats, diagonal_of
from ftt_dolfinx.comparison.changes import EVERY_VISIT
from ftt_dolfinx.comparison.noise import RepeatCovariance
from ftt_dolfinx.comparison.picks import RepeatPicks
from ftt_dolfinx.comparison.priors import CHANGE_PRICE, FAINT_CHANGE, UNREPEATED_PRICE
from ftt_dolfinx.comparison.state import Comparison, Visit
from ftt_dolfinx.eikonal import Perturbations
from ftt_dolfinx.fitting import chain
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.regularisers import GroundPrior, ShapePrior
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.blocks import Response
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.search.searcher import Searcher


class RepeatMisfit(RobustMisfit):
    """The misfit of a `Comparison`. Each visit, with its changes, goes through one survey's chain rule."""

    def _adjoint(self, state: State, observed: Floats, weights: Floats) -> Gradient:
        assert isinstance(state, Comparison)
        parts = []
        start = 0
        for visit in map(state.at_visit, state.visits):
            rows = slice(start, start + len(visit.simulation(state.level.view)))
            start = rows.stop
            by_medium = visit.adjoint(observed[rows], weights[rows])
            parts += [
                chain.pulled_back(visit, by_medium),
                _by_changes(visit, by_medium[0], len(state.changes)),
            ]
        return Gradient.sum(*parts)

    def _marched(self, state: State, unknowns: Unknowns) -> tuple[list[Response], Floats]:
        """The parts of the medium's derivative, and the derivative of every visit's times by them.

        Only the last visit meets the trials. A visit's picks do not respond to what it does not meet.
        """
        assert isinstance(state, Comparison)
        by_visit = []
        for visit in map(state.at_visit, state.visits):
            trials = chain.of_trials(visit, unknowns)
            trials = trials if visit.number == state.visits[-1] else trials._replace(slowness=[])
            parts = [*chain.responses(visit, unknowns), *_of_changes(visit, unknowns), trials]
            is_met = np.concatenate([np.full(len(each.indices), bool(each.slowness)) for each in parts])
            marched = chain.marched(visit, parts)
            by_visit.append(np.zeros((len(marched), len(is_met)), np.float32))
            by_visit[-1][:, is_met] = marched
        return parts, np.vstack(by_visit)


def _of_changes(visit: Visit, unknowns: Unknowns) -> Iterator[Response]:
    """The derivative of a visit's medium by each change's contrast and moves; no columns if it is not met."""
    changed = visit.changed
    rows = {index: row for row, index in enumerate(visit.changes)}
    for index, (own, of_change) in enumerate(unknowns.of_others):
        columns = []
        if (row := rows.get(index)) is not None:
            by_moves = of_change.by_moves(visit.changes[index].on_both_sides(changed.by_fractions[row]))
            columns.append(Perturbations.of(changed.by_contrasts[row, :, None], by_moves))
        yield Response(np.r_[own], columns)


def _by_changes(visit: Visit, by_slowness: Floats, count: int) -> Gradient:
    """A function's derivative by `count` changes' fields and contrasts, given one by a visit's slowness."""
    changed = visit.changed
    by_fields = np.zeros((count, len(by_slowness)))
    by_contrasts = np.zeros(count)
    for row, (index, change) in enumerate(visit.changes.items()):
        by_sides = change.on_both_sides(by_slowness * changed.by_fractions[row])
        (by_fields[index],) = change.model.geometry.mixture.derivative(by_sides)
        by_contrasts[index] = by_slowness @ changed.by_contrasts[row]
    return Gradient(by_other_phases=visit.level.view.to_dofs(by_fields), by_other_values=by_contrasts)


@dataclass(frozen=True, eq=False)
class ChangePrior:
    """The priors of shape and of ground on each change's model. `shapes` are set once they are anchored."""

    shapes: tuple[ShapePrior, ...] = ()

    def value(self, state: State) -> float:
        return sum(shapes.value(each) + GroundPrior().value(each) for shapes, each in self._pairs(state))

    def gradient(self, state: State) -> Gradient:
        if not (pairs := self._pairs(state)):
            return Gradient()
        return Gradient(
            by_other_phases=np.vstack([shapes.gradient(each).by_phases for shapes, each in pairs]),
            by_other_values=np.array(
                [np.take(GroundPrior().gradient(each).by_values, 0) for _, each in pairs]
            ),
        )

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        parts = [
            Quadratic.sum(len(own), shapes.gauss_newton(each, own), GroundPrior().gauss_newton(each, own))
            for (shapes, each), (_, own) in zip(self._pairs(state), unknowns.of_others, strict=True)
        ]
        start = unknowns.of_models[0][0].stop
        gradient = np.concatenate([np.zeros(start), *(each.gradient for each in parts)])
        return Quadratic(diagonal_of(*(each.matrix for each in parts)), gradient, start)

    def anchored(self, state: State) -> ChangePrior:
        return ChangePrior(tuple(map(ShapePrior().anchored, state.models[1:])))

    def _pairs(self, state: State) -> list[tuple[ShapePrior, State]]:
        return list(zip(self.shapes or repeat(ShapePrior()), state.models[1:], strict=False))


class RepeatSearcher(Searcher):
    """The searcher of comparisons."""

    @classmethod
    def of(cls, first: Searcher, picks: RepeatPicks) -> RepeatSearcher:
        """The `first` survey's searcher with the picks of later visits too, on the same levels."""
        misfit = RepeatMisfit.of(picks, first.objective.misfit.likelihood.robust)
        objective = replace(first.objective, misfit=misfit, other_priors=(ChangePrior(),))
        values = {each.name: getattr(first, each.name) for each in fields(first)}
        values.update(picks=picks, objective=objective)
        return cls(**values)

    @property
    def change_price(self) -> float:
        """The log likelihood that a change costs beyond its pieces.

        It is less for repeated pairs, as only in those does what a model misses cancel.
        """
        covariance = self.objective.misfit.covariance
        assert isinstance(covariance, RepeatCovariance)
        return CHANGE_PRICE + UNREPEATED_PRICE * covariance.unrepeated

    def price(self, state: State) -> float:
        """The first model's price plus the changes'.

        Each change pays for its pieces as a body does, and for the odds that the ground stayed as it was.
        """
        assert isinstance(state, Comparison)
        means = state.ground.means
        price = 0.0
        for change in state.changes:
            pieces = sum(len(each.closed) for each in change.model.movable.values())
            contrast = np.log(change.factor) + means[change.like] - means[change.within]
            price += PART_PRICE * max(pieces, 1) + np.log1p((FAINT_CHANGE / max(abs(contrast), 1e-3)) ** 2)
            price += self.change_price * (change.visit != EVERY_VISIT)
        return super().price(state) + price

    def held(self, state: State) -> State:
        """The state with its materials' means centred, and nothing else changed.

        The first survey's materials are held already. They keep their order, as the changes refer to it.
        """
        return self.constraints.centred(state)
