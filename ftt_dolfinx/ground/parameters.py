"""All of a model but its boundaries, as one vector with a normal prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.materials import Materials


@dataclass(frozen=True, eq=False)
class Ground:
    """`values` are the materials' coefficients, then the delays.

    Beyond the means, their prior variances are `spreads**2 @ patterns`, and the picks choose the spreads:
    those of the trends, the drift and the delays, in that order. A value with no variance is not free.
    """

    materials: Materials
    delays: Delays

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([self.materials.coefficients, self.delays.values])

    @property
    def first_delay(self) -> int:
        return len(self.values) - len(self.delays.values)

    @property
    def spreads(self) -> Floats:
        return np.concatenate(
            [self.materials.trend_spreads, self.materials.drift_spreads, self.delays.spreads]
        )

    @cached_property
    def patterns(self) -> Floats:
        patterns = block_diag(self.materials.patterns(), self.delays.patterns())
        return np.pad(patterns, ((0, 0), (len(self.materials), 0)))

    @property
    def limits(self) -> Floats:
        """Rows of the spreads' usual, least and greatest values."""
        return np.vstack([self.materials.limits(), self.delays.limits()]).T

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
        coefficients, delays = np.split(values, [self.first_delay])
        return Ground(self.materials.with_coefficients(coefficients), replace(self.delays, values=delays))

    def with_spreads(self, spreads: Floats) -> Ground:
        """Values that are left with no variance become zero, but for the means."""
        trend, drift, delay = np.split(spreads, [len(self.materials), -len(self.delays.spreads)])
        materials = replace(self.materials, trend_spreads=trend, drift_spreads=drift)
        kept = spreads**2 @ self.patterns > 0
        kept[: len(materials)] = True
        return Ground(materials, replace(self.delays, spreads=delay)).with_values(self.values * kept)
