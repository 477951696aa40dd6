"""The zero-offset picks, as a data term on the time zero and the sources' delays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.delays import SOURCES, ZERO
from ftt_dolfinx.ground.priors import ASIDE, READING_ERROR, READING_FREEDOM

_ROUNDS = 20  # of reweighting, for the time aside


@dataclass(frozen=True, eq=False)
class Triggers:
    """The objective's data term for one survey's zero-offset readings.

    Each reading is a shot's delay, a time aside that all share, and a Student's error. A crew stands each
    shot about as far aside. That time is never negative, and takes its likeliest value.

    Attributes:
        picks: (shots,) a pick of each shot that has a reading, whose delays it shares.
        readings: (shots,) in the picks' unit of time.
        error: the scale of a reading's error.
        aside: the standard deviation of the time aside.
    """

    picks: Ints
    readings: Floats
    error: float
    aside: float

    @classmethod
    def of(cls, picks: LocalPicks) -> tuple[Triggers, ...]:
        """A term for each of the picks' `batches` that has zero-offset picks."""
        terms = []
        for batch in picks.batches:
            if not len(rows := batch[np.isfinite(picks.readings[batch])]):
                continue
            first = rows[np.unique(picks.shot[rows], return_index=True)[1]]
            most = float(picks.aside[first[0]])
            error = np.hypot(READING_ERROR[0] * np.median(picks.times), READING_ERROR[1] * most)
            terms.append(cls(first, picks.readings[first], float(error), ASIDE * most))
        return tuple(terms)

    def value(self, state: State) -> float:
        residuals, _, aside = self._fit(state)
        costs = (READING_FREEDOM + 1) * np.log1p((residuals / self.error) ** 2 / READING_FREEDOM)
        return 0.5 * float(costs.sum() + (aside / self.aside) ** 2)

    def gradient(self, state: State) -> Gradient:
        residuals, weights, _ = self._fit(state)
        return Gradient(by_values=-(weights * residuals) @ self._by_values(state))

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        residuals, weights, aside = self._fit(state)
        rows = self._by_values(state)[:, state.ground.free]
        matrix = (rows.T * weights) @ rows
        if aside > 0:  # it takes up what the readings have in common
            matrix -= np.outer(weights @ rows, weights @ rows) / (weights.sum() + self.aside**-2)
        return Quadratic(matrix, -(weights * residuals) @ rows)

    def _by_values(self, state: State) -> Floats:
        """The derivatives of the shots' delays by the ground's values, (shots, values)."""
        ground = state.ground
        is_of_trigger = np.isin(ground.delays.kind, (ZERO, SOURCES))
        rows = np.zeros((len(self.picks), len(ground.values)))
        rows[:, ground.slices["delays"]] = ground.delays.design[self.picks].toarray() * is_of_trigger
        return rows

    def _fit(self, state: State) -> tuple[Floats, Floats, float]:
        """The residuals, their weights in least squares, and the likeliest time aside."""
        left = self.readings - state.ground.delays.by_pick((ZERO, SOURCES))[self.picks]
        aside = max(float(np.median(left)), 0.0)
        for _ in range(_ROUNDS):
            weights = self._weights(left - aside)
            aside = max(float(weights @ left / (weights.sum() + self.aside**-2)), 0.0)
        return left - aside, self._weights(left - aside), aside

    def _weights(self, residuals: Floats) -> Floats:
        return (READING_FREEDOM + 1) / (READING_FREEDOM * self.error**2 + residuals**2)
