"""The misfit of gravity readings. The regional field and the density contrasts are integrated out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import Geometry
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import DataTerm, Gradient, Quadratic, Unknowns
from ftt_dolfinx.gravity.attraction import Attraction
from ftt_dolfinx.ground.priors import DENSITY, LEAST_GRAVITY_NOISE

_ROUNDS = 12
_LEVEL = 0.02  # of the stations' extent: with less along an axis, no slope is fitted along it


@dataclass(frozen=True, eq=False)
class GravityFit:
    """The density contrasts that best explain the gravity readings, for one geometry.

    Arrays by station are over the errors and the `noise`, and clear of what a regional field explains.
    """

    contrasts: Floats  # by material, against the host, in kg/m^3
    deviations: Floats  # of the contrasts, with the boundaries where they are
    residuals: Floats
    anomaly: Floats  # the materials' pull itself, in microgal
    noise: float  # the readings' scatter, in units of their errors
    cost: float  # minus the log evidence
    explained: Floats  # (stations, k): the estimated contrasts take up `explained @ explained.T` of a change
    by_pulls: Floats  # (stations, materials): the derivative of the cost


@dataclass(frozen=True, eq=False)
class Gravity(DataTerm):
    """The objective's data term for gravity readings, in microgal, at local `stations`.

    `contrast` is the main body's density contrast in kg/m^3, where that is given.
    """

    stations: Floats
    values: Floats
    errors: Floats
    errors_stated: bool
    scale: float  # metres in a local unit
    contrast: float | None = None
    _attractions: WeakKeyDictionary[Level, Attraction] = field(default_factory=WeakKeyDictionary, repr=False)
    _pulls: WeakKeyDictionary[Geometry, Floats] = field(default_factory=WeakKeyDictionary, repr=False)

    def value(self, state: State) -> float:
        return self.fit_of(state).cost

    def gradient(self, state: State) -> Gradient:
        attraction = self._attraction(state.level)
        return Gradient(by_shares=np.array(list(map(attraction.transposed, self.fit_of(state).by_pulls.T))))

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        fit = self.fit_of(state)
        attraction = self._attraction(state.level)
        moves = unknowns.by_moves(fit.contrasts[:, None])
        rows = self.cleared(attraction.of(np.hstack([moves, DENSITY * unknowns.trials]))) / fit.noise
        gradient = -fit.residuals @ rows
        gradient[: moves.shape[1]] = unknowns.by_moves(np.asarray(self.gradient(state).by_shares)).sum(axis=0)
        # The estimated contrasts take up a part of any change. This is the root of I - E E^T.
        shrinking = 1 / (1 + np.sqrt(np.maximum(1 - (fit.explained**2).sum(axis=0), 0)))
        rows -= (fit.explained * shrinking) @ (fit.explained.T @ rows)
        start = len(state.ground.free)
        return Quadratic(rows.T @ rows, np.append(np.zeros(start), gradient), start)

    def fit_of(self, state: State) -> GravityFit:
        """The fit of the density contrasts for a state's geometry."""
        if state.geometry not in self._pulls:
            self._pulls[state.geometry] = self._attraction(state.level).of(state.geometry.mixture.shares.T)
        return self.fit(self._pulls[state.geometry], state.ground.labels)

    def _attraction(self, level: Level) -> Attraction:
        if level not in self._attractions:
            grid = level.view.grid
            inside = level.view.projection.inside
            self._attractions[level] = Attraction(level.setup.comm, grid, inside, self.stations, self.scale)
        return self._attractions[level]

    @cached_property
    def regional(self) -> Floats:
        """An orthonormal basis of the regional field over the errors, (stations, k): an offset and slopes.

        A slope with height stands for a wrong reduction.
        """
        extents = np.ptp(self.stations, axis=0)
        places = (self.stations - self.stations.mean(axis=0))[:, extents > _LEVEL * extents.max()]
        return linalg.orth(np.column_stack([np.ones(len(places)), places]) / self.errors[:, None], 1e-3)

    def cleared(self, readings: Floats) -> Floats:
        """Columns of readings (stations, k) over their errors, less what a regional field explains."""
        scaled = readings / self.errors[:, None]
        return scaled - self.regional @ (self.regional.T @ scaled)

    def fit(self, pulls: Floats, labels: Sequence[int], noise: float | None = None) -> GravityFit:
        """Fit the density contrasts to the readings. Unless it is given, the noise is measured.

        `pulls` (stations, materials) are the materials' attractions in microgal for 1 kg/m^3.
        """
        columns = self.cleared(pulls)
        contrasts = np.zeros(pulls.shape[1])
        is_free = np.array(labels) != 0
        if self.contrast is not None and 1 in labels:
            contrasts[labels.index(1)] = self.contrast
            is_free[labels.index(1)] = False
        left = self._cleared_values - columns @ contrasts
        free = DENSITY * columns[:, is_free]
        directions, strengths, mixes = np.linalg.svd(free, full_matrices=False)
        freedom = len(left) - self.regional.shape[1]
        scatter = noise or self._least_noise
        for _ in range(0 if noise else _ROUNDS):
            shares = strengths**2 / (strengths**2 + scatter**2)
            squares = np.sum((left - directions @ (shares * (left @ directions))) ** 2)
            scatter = max(float(np.sqrt(squares / max(freedom - shares.sum(), 1))), self._least_noise)
        totals = strengths**2 + scatter**2
        deviations = np.zeros(len(contrasts))
        estimates = (strengths / totals * (left @ directions)) @ mixes
        contrasts[is_free] = DENSITY * estimates
        deviations[is_free] = DENSITY * np.sqrt(scatter**2 / totals @ mixes**2)
        residuals = (left - free @ estimates) / scatter
        cost = 0.5 * (residuals @ residuals + estimates @ estimates + np.log(totals / scatter**2).sum())
        by_columns = -np.outer(residuals / scatter, contrasts)
        by_columns[:, is_free] += DENSITY * (directions * strengths / totals) @ mixes
        cost = float(cost + freedom * np.log(scatter))
        explained = directions * strengths / np.sqrt(totals)
        anomaly = pulls @ contrasts
        by_pulls = by_columns / self.errors[:, None]
        return GravityFit(contrasts, deviations, residuals, anomaly, scatter, cost, explained, by_pulls)

    @cached_property
    def _cleared_values(self) -> Floats:
        return self.cleared(self.values[:, None] - self.values.mean())[:, 0]

    @cached_property
    def _least_noise(self) -> float:
        """The floor on the scatter, as exact readings are fitted no closer than the grid can draw a body."""
        return max(LEAST_GRAVITY_NOISE * self.errors_stated, 0.01 * float(self._cleared_values.std()), 1e-9)
