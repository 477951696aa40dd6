"""All of a model but its boundaries, as one vector with a normal prior."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.materials import Materials


class Terms(NamedTuple):
    """The places of each term's spreads among all of them."""

    trends: Ints
    drift: Ints
    anisotropy: Ints
    delays: Ints


@dataclass(frozen=True, eq=False)
class Ground:
    """`values` are the materials' coefficients, then the anisotropy's values, then the delays.

    Beyond the means, their prior variances are `spreads**2 @ patterns`, and the picks choose the spreads:
    those of the trends, the drift, the anisotropy and the delays. A value with no variance is not free.
    """

    materials: Materials
    delays: Delays
    anisotropy: Anisotropy = field(default_factory=Anisotropy)

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([self.materials.coefficients, self.anisotropy.values, self.delays.values])

    @property
    def first_delay(self) -> int:
        return len(self.values) - len(self.delays.values)

    @property
    def first_of_anisotropy(self) -> int:
        return self.first_delay - len(self.anisotropy.values)

    @property
    def spreads(self) -> Floats:
        return np.concatenate(self._spreads_by_term)

    @cached_property
    def terms(self) -> Terms:
        ends = np.cumsum([len(spreads) for spreads in self._spreads_by_term])
        return Terms(*np.split(np.arange(ends[-1]), ends[:-1]))

    @cached_property
    def patterns(self) -> Floats:
        of_means = np.empty((0, len(self.materials)))
        return diagonal_of(
            of_means, *(each.patterns() for each in (self.materials, self.anisotropy, self.delays))
        )

    @cached_property
    def limits(self) -> Floats:
        """Rows of the spreads' usual, least and greatest values."""
        return np.vstack([self.materials.limits(), self.anisotropy.limits(), self.delays.limits()]).T

    @cached_property
    def variances(self) -> Floats:
        variances = self.spreads**2 @ self.patterns
        variances[: len(self.materials)] = self.materials.means_prior()[1]
        return variances

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.variances)

    @cached_property
    def departures(self) -> Floats:
        """The values less their expected ones."""
        departures = self.values.copy()
        departures[: len(self.materials)] -= self.materials.means_prior()[0]
        return departures

    def penalty(self) -> float:
        """Minus the log prior of the values and of the spreads."""
        of_values = 0.5 * np.sum(self.departures[self.free] ** 2 / self.variances[self.free])
        return float(of_values + np.sum(np.hypot(1, self.spreads / self.limits[0]) - 1))

    def penalty_gradient(self) -> Floats:
        gradient = np.zeros(len(self.values))
        gradient[self.free] = self.departures[self.free] / self.variances[self.free]
        last = len(self.materials) - 1
        gradient[last] -= gradient[:last].sum()
        return gradient

    def stepped(self, step: Floats) -> Ground:
        """With a step added to the free values."""
        values = self.values.copy()
        values[self.free] += step
        return self.with_values(values)

    def with_values(self, values: Floats) -> Ground:
        return self._with(values, self._spreads_by_term, "variances", "free")

    def with_spreads(self, spreads: Floats) -> Ground:
        """Values that are left with no variance become zero, but for the means."""
        kept = spreads**2 @ self.patterns > 0
        kept[: len(self.materials)] = True
        return self._with(self.values * kept, [spreads[term] for term in self.terms])

    def _with(self, values: Floats, spreads: list[Floats], *unchanged: str) -> Ground:
        trend, drift, of_law, of_delays = spreads
        materials = self.materials.with_coefficients(values[: self.first_of_anisotropy], trend, drift)
        ground = Ground(
            materials,
            replace(self.delays, values=values[self.first_delay :], spreads=of_delays),
            Anisotropy(self.anisotropy.law, values[self.first_of_anisotropy : self.first_delay], of_law),
        )
        # A fit makes thousands of these, so each is handed what need not be worked out again.
        vars(ground).update(
            {name: getattr(self, name) for name in ("terms", "patterns", "limits", *unchanged)}
        )
        return ground

    @property
    def _spreads_by_term(self) -> list[Floats]:
        materials = self.materials
        return [
            materials.trend_spreads,
            materials.drift_spreads,
            self.anisotropy.spreads,
            self.delays.spreads,
        ]
