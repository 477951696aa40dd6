"""The misfit of gravity readings. The regional field and the density contrasts are integrated out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import DENSITY, LEAST_GRAVITY_NOISE

_ROUNDS = 5
_LEVEL = 0.02  # of the stations' extent: with less along an axis, no slope is fitted along it


@dataclass(frozen=True, eq=False)
class GravityFit:
    """Arrays by station are over the errors and the `noise`, and clear of what a regional field explains."""

    contrasts: Floats  # by material, against the host, in kg/m^3
    deviations: Floats  # of those, with the boundaries where they are
    residuals: Floats
    anomaly: Floats  # the materials' pull itself, in microgal
    noise: float  # the readings' scatter, in units of their errors
    misfit: float  # with the contrasts' prior
    cost: float  # minus the log evidence
    explained: Floats  # (stations, k): the estimated contrasts take up `explained @ explained.T` of a change


@dataclass(frozen=True, eq=False)
class Gravity:
    """Readings in microgal at local `stations`. `contrast` is the main body's, where that is given."""

    stations: Floats
    values: Floats
    errors: Floats
    errors_stated: bool
    scale: float  # metres in a local unit
    contrast: float | None = None

    @cached_property
    def regional(self) -> Floats:
        """An orthonormal basis of the offset and the slopes. One with height stands for a wrong reduction."""
        extents = np.ptp(self.stations, axis=0)
        places = (self.stations - self.stations.mean(axis=0))[:, extents > _LEVEL * extents.max()]
        return linalg.orth(np.column_stack([np.ones(len(places)), places]) / self.errors[:, None], 1e-3)

    def cleared(self, readings: Floats) -> Floats:
        """Columns of readings over their errors, less what a regional field explains."""
        scaled = readings / self.errors[:, None]
        return scaled - self.regional @ (self.regional.T @ scaled)

    def fit(self, pulls: Floats, labels: Sequence[int], noise: float | None = None) -> GravityFit:
        """`pulls` (stations, materials) are those of 1 kg/m^3. Unless given, the noise is measured."""
        columns, contrasts = self.cleared(pulls), np.zeros(pulls.shape[1])
        is_free = np.arange(len(contrasts)) != (labels.index(0) if labels else len(contrasts) - 1)
        if self.contrast is not None and is_free.any():
            main = labels.index(1) if labels else int(np.linalg.norm(columns[:, :-1], axis=0).argmax())
            contrasts[main], is_free[main] = self.contrast, False
        left, free = self._cleared_values - columns @ contrasts, DENSITY * columns[:, is_free]
        directions, strengths, mixes = np.linalg.svd(free, full_matrices=False)
        freedom = len(left) - self.regional.shape[1]
        scatter = noise or self._least_noise
        for _ in range(0 if noise else _ROUNDS):
            shares = strengths**2 / (strengths**2 + scatter**2)
            squares = np.sum((left - directions @ (shares * (left @ directions))) ** 2)
            scatter = max(float(np.sqrt(squares / max(freedom - shares.sum(), 1))), self._least_noise)
        totals, deviations = strengths**2 + scatter**2, np.zeros(len(contrasts))
        estimates = (strengths / totals * (left @ directions)) @ mixes
        contrasts[is_free], deviations[is_free] = (
            DENSITY * estimates,
            DENSITY * np.sqrt(scatter**2 / totals @ mixes**2),
        )
        residuals = (left - free @ estimates) / scatter
        misfit = 0.5 * float(residuals @ residuals + estimates @ estimates)
        cost = misfit + float(freedom * np.log(scatter) + 0.5 * np.log(totals / scatter**2).sum())
        return GravityFit(
            contrasts,
            deviations,
            residuals,
            pulls @ contrasts,
            scatter,
            misfit,
            cost,
            directions * strengths / np.sqrt(totals),
        )

    def normal_equations(self, fit: GravityFit, responses: Floats) -> tuple[Floats, Floats]:
        """Rows whose Gram matrix is the normal one, and the load, for `responses` (stations, k)."""
        rows = self.cleared(responses) / fit.noise
        # The root of I - E E^T, whose columns are orthogonal.
        shrinking = 1 / (1 + np.sqrt(np.maximum(1 - (fit.explained**2).sum(axis=0), 0)))
        return rows - (fit.explained * shrinking) @ (fit.explained.T @ rows), fit.residuals @ rows

    def by_readings(self, fit: GravityFit) -> Floats:
        """The derivative of the misfit by the predicted readings."""
        return -fit.residuals / (fit.noise * self.errors)

    @cached_property
    def _cleared_values(self) -> Floats:
        return self.cleared(self.values[:, None] - self.values.mean())[:, 0]

    @cached_property
    def _least_noise(self) -> float:
        """Exact readings are fitted no closer than the grid can draw a body."""
        return max(LEAST_GRAVITY_NOISE * self.errors_stated, 0.01 * float(self._cleared_values.std()), 1e-9)
