"""Join the lines' normal distributions: their layers follow one law, and agree where the lines cross."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import WIDENING
from ftt_dolfinx.sites.layout import Crossing
from ftt_dolfinx.sites.lines import Alone
from ftt_dolfinx.sites.priors import (
    DEPTH_AT_CROSSING,
    MISTIE,
    POWER_AMONG_LINES,
    SLOWNESS_AT_CROSSING,
    UNSEEN_RELIEF,
)
from ftt_dolfinx.sites.shared import Pull, Slots

_LEAST_VARIANCE = 1e-8  # of a quantity that is held, or that two crossings at one place share
_PRIOR_REMOVED = 0.99  # so that a power which the picks say nothing of keeps some precision


def common_horizons(lines: Sequence[Alone]) -> int:
    """The number of horizons that loses least over all the lines."""
    return int(np.sum([each.losses for each in lines], axis=0).argmin())


@dataclass(frozen=True, eq=False)
class Ties:
    """The shared quantities of all the lines in one vector, and the differences that should be small.

    A line whose winner has another number of `horizons` takes no part.
    """

    lines: Sequence[Alone]
    crossings: Sequence[Crossing]
    horizons: int

    def numbers_at(self, number: int) -> list[int]:
        """For each of the two lines of a crossing, which of its own crossings that is."""
        earlier = [line for each in self.crossings[:number] for line in each.lines]
        return list(map(earlier.count, self.crossings[number].lines))

    def indices_at(self, number: int) -> list[range]:
        """For each of the two lines of a crossing, the indices of its own quantities there."""
        pairs = zip(self.crossings[number].lines, self.numbers_at(number), strict=True)
        return [Slots(self.lines[line].horizons).at_crossing(own) for line, own in pairs]

    @cached_property
    def tied(self) -> list[int]:
        """The crossings at which the lines agree. The worst of the others is dropped until none is left."""
        tied = [n for n, each in enumerate(self.crossings) if set(each.lines) <= set(self._members)]
        while tied and max(surprises := [self._surprise(each, tied) for each in tied]) > MISTIE:
            del tied[int(np.argmax(surprises))]
        return tied

    def pull_on(self, line: int) -> Pull | None:
        """What all the other lines say of this one's quantities. Its own prior stands for the site's."""
        if line not in self._members:
            return None
        matrix, gradient = self._quadratic(self.tied, [each for each in self._members if each != line])
        is_own = np.zeros(len(gradient), bool)
        is_own[self._slices[line]] = True
        across = matrix[np.ix_(~is_own, is_own)]
        carried = np.linalg.solve(matrix[np.ix_(~is_own, ~is_own)], across).T
        return Pull(
            self.horizons,
            self.lines[line].values,
            gradient[is_own] - carried @ gradient[~is_own],
            matrix[np.ix_(is_own, is_own)] - carried @ across,
        )

    @cached_property
    def _members(self) -> list[int]:
        return [number for number, each in enumerate(self.lines) if each.horizons == self.horizons]

    @cached_property
    def _slices(self) -> dict[int, slice]:
        ends = np.cumsum([0, *(len(self.lines[each].values) for each in self._members)])
        return {line: slice(*ends[n : n + 2]) for n, line in enumerate(self._members)}

    @cached_property
    def _values(self) -> Floats:
        return np.concatenate([self.lines[each].values for each in self._members])

    def _differences(self, lines: Sequence[int], indices: Sequence[range]) -> Floats:
        """The rows that take some quantities of the second line from those of the first."""
        rows = np.zeros((len(indices[0]), len(self._values)))
        for line, own, sign in zip(lines, indices, (1, -1), strict=True):
            rows[np.arange(len(rows)), self._slices[line].start + np.array(own, int)] = sign
        return rows

    def _at_crossing(self, number: int) -> tuple[Floats, Floats]:
        """The differences at a crossing as rows, and the standard deviation that each may have."""
        stds = np.repeat(
            [DEPTH_AT_CROSSING, SLOWNESS_AT_CROSSING], [self.horizons, Slots(self.horizons).slownesses]
        )
        return self._differences(self.crossings[number].lines, self.indices_at(number)), stds

    def _quadratic(self, tied: Sequence[int], heard: Sequence[int], priors: int = 0) -> tuple[Floats, Floats]:
        """The matrix and the gradient of the ties, and of the picks of the lines that are `heard`.

        Only the first so many of those keep their `priors` on the powers, which would else count many times.
        """
        powers = range(self.horizons)
        of_laws = POWER_AMONG_LINES * np.sqrt(len(self._members))
        ties = [self._differences(pair, [powers] * 2) / of_laws for pair in combinations(self._members, 2)]
        ties += (rows / stds[:, None] for rows, stds in map(self._at_crossing, tied))
        rows = np.vstack([np.empty((0, len(self._values))), *ties])
        matrix = rows.T @ rows
        gradient = matrix @ self._values
        for rank, line in enumerate(heard):
            own = self.lines[line]
            precision = linalg.inv(own.covariance + _LEAST_VARIANCE * np.eye(len(own.values)))
            if rank >= priors:
                expected, of_prior = own.powers * [[1], [_PRIOR_REMOVED]]
                precision[powers, powers] -= of_prior
                gradient[self._slices[line]][powers] -= of_prior * (own.values[powers] - expected)
            matrix[self._slices[line], self._slices[line]] += precision
        return matrix, gradient

    def _surprise(self, number: int, tied: Sequence[int]) -> float:
        """The standard deviations by which the lines differ at a crossing, given the other ties.

        It is judged by the depths, or by the slownesses if there are no horizons.
        """
        matrix, gradient = self._quadratic([each for each in tied if each != number], self._members, priors=1)
        rows, stds = (each[: self.horizons or None] for each in self._at_crossing(number))
        carried = np.linalg.solve(matrix, rows.T).T
        variances = WIDENING**2 * (carried * rows).sum(axis=1) + stds**2 + 2 * UNSEEN_RELIEF**2
        return float(np.max(np.abs(rows @ self._values - carried @ gradient) / np.sqrt(variances)))
