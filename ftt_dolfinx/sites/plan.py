"""The depth to rock between the lines, by kriging its logarithm from the stations and the boreholes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import contourpy
import numpy as np
from scipy import linalg, optimize
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.ground.priors import NINETY_PERCENT
from ftt_dolfinx.inversion.boreholes import usual_error
from ftt_dolfinx.layouts.layering import LAYERED
from ftt_dolfinx.results.entries import Depth
from ftt_dolfinx.sites.priors import UNSEEN_RELIEF
from ftt_dolfinx.survey.boreholes import Boreholes

_STEPS = 60  # of the grid, along the site's longer side
_ROUND_STEPS = np.outer(10.0 ** np.arange(-2, 4), [1, 2, 5]).ravel()  # metres
_MOST_STATIONS = 1500
_FITTED_STATIONS = 150  # from which the covariance is estimated
_STATION_ERROR = 0.01  # of a log depth about the plan, so that the plan keeps to the sections
_ADDED = 0.1  # metres added to a depth before its log is taken, as rock may be at the surface
_OPEN = 1.0  # the reach in log depth that stands for a range with no end


class Covariance(NamedTuple):
    """A Matern covariance of log depth. Its `metric` (2, 2) turns metres into correlation lengths."""

    std: float
    metric: Floats

    def between(self, first: Floats, second: Floats) -> Floats:
        apart = np.sqrt(3) * cdist(first @ self.metric, second @ self.metric)
        return self.std**2 * (1 + apart) * np.exp(-apart)


class Known(NamedTuple):
    """Places (n, 2) with their log depths, the errors of those about the plan, and how far their ranges
    reach.
    """

    places: Floats
    logs: Floats
    errors: Floats
    reaches: Floats  # (n, 2), upwards and downwards

    def with_holes(self, holes: Boreholes, used: Bools) -> Known:
        depths = holes.rock[used] + _ADDED
        errors = (
            np.where(np.isnan(holes.errors[used]), list(map(usual_error, depths)), holes.errors[used])
            / depths
        )
        reaches = np.outer(errors, [NINETY_PERCENT] * 2)
        reaches[holes.ended_in_soil[used], 1] = _OPEN
        return Known(
            *map(np.concatenate, zip(self, (holes.plan[used], np.log(depths), errors, reaches), strict=True))
        )


@dataclass(frozen=True, eq=False)
class RockPlan:
    """The rock on a grid of eastings `x` and northings `y`. Arrays are (y, x), in metres, and NaN off the
    site.

    Attributes:
        depths: (3, y, x) the depth, and the two ends of its 90 % range.
        at_holes: (holes, 3) the same at each borehole, from the sections alone.
    """

    x: Floats
    y: Floats
    depths: Floats
    ground: Floats
    at_holes: Floats

    @classmethod
    def of(cls, rows: Sequence[Depth], ground: Floats, holes: Boreholes | None, spread: float) -> RockPlan:
        """The plan within the hull of the `ground` (n, 3), from depths under stations on the map."""
        known = _known_at_stations(rows)
        covariance = _likeliest_covariance(known, spread)
        at_holes: Floats = np.empty((0, 3))
        if holes:
            at_holes = _kriged(known, covariance, holes.plan)
            # A hole that met no rock tells only where the plan would have put the rock within it.
            is_telling = np.isfinite(holes.rock) & ~(holes.ended_in_soil & (at_holes[:, 0] >= holes.rock))
            known = known.with_holes(holes, is_telling)
        lower, upper = ground[:, :2].min(axis=0), ground[:, :2].max(axis=0)
        step = _round_step((upper - lower).max() / _STEPS)
        x, y = (
            step * np.arange(low // step, high // step + 2) for low, high in zip(lower, upper, strict=True)
        )
        nodes = np.stack(np.meshgrid(x, y), axis=-1)
        sides = ConvexHull(ground[:, :2] - lower, qhull_options="QJ").equations
        is_inside = ((nodes - lower) @ sides[:, :2].T + sides[:, 2]).max(axis=-1) < 0.75 * step
        fields = np.full((4, *is_inside.shape), np.nan)
        fields[:3, is_inside] = _kriged(known, covariance, nodes[is_inside]).T
        ground = _thinned(ground, _MOST_STATIONS)
        surface = RBFInterpolator(ground[:, :2] - lower, ground[:, 2], kernel="linear", smoothing=0.1 * step)
        fields[3, is_inside] = surface(nodes[is_inside] - lower)
        return cls(x, y, fields[:3], fields[3], at_holes)

    def columns(self) -> dict[str, Floats]:
        """The columns of rock_depth.csv. The elevation is that of the rock."""
        fields = [*np.meshgrid(self.x, self.y), *self.depths, self.ground - self.depths[0]]
        names = ("x_m", "y_m", "depth_m", "depth_low_m", "depth_high_m", "elevation_m")
        return {
            name: each[np.isfinite(self.ground)].round(3) for name, each in zip(names, fields, strict=True)
        }

    def levels(self, unit: float = 1.0) -> Floats:
        """About ten depths in metres that span the plan's, and are round in a `unit` of so many metres."""
        least, most = np.nanmin(self.depths[0]) / unit, np.nanmax(self.depths[0]) / unit
        step = _round_step((most - least) / 6)
        return unit * step * np.arange(least // step, most // step + 2)

    def contours(self, unit: float = 1.0) -> Iterator[tuple[float, Floats]]:
        """Each of the `levels` with each of its lines, (n, 2)."""
        generator = contourpy.contour_generator(self.x, self.y, np.ma.masked_invalid(self.depths[0]))
        for depth in self.levels(unit).round(6).tolist():
            yield from ((depth, np.asarray(line)) for line in generator.lines(depth))


def _round_step(most: float) -> float:
    return float(_ROUND_STEPS[max(int(np.searchsorted(_ROUND_STEPS, most, "right")) - 1, 0)])


def _known_at_stations(rows: Sequence[Depth]) -> Known:
    """The depths that rays reach, or all of them if none is reached."""
    reached = [row for row in rows if row["sampled"]] or rows
    table = np.array([[*row["station"][:2], row["depth"], *row["depth_range"]] for row in reached], float)
    table = _thinned(table, _MOST_STATIONS)
    logs = np.log(table[:, 2:] + _ADDED)
    reaches = np.fmin(np.abs(logs[:, 1:] - logs[:, :1]), _OPEN)
    return Known(table[:, :2], logs[:, 0], np.full(len(table), _STATION_ERROR), reaches)


def _thinned(rows: Floats, most: int) -> Floats:
    return rows[:: 1 + (len(rows) - 1) // most]


def _likeliest_covariance(known: Known, spread: float) -> Covariance:
    """The covariance that the stations make likeliest, about the prior of a line's relief.

    It may have a trend.
    """
    relief = LAYERED.relief
    assert relief
    places, logs = (_thinned(each, _FITTED_STATIONS) for each in (known.places - known.places[0], known.logs))

    def covariance(values: Floats) -> Covariance:
        std, length, along, across = values
        metric = linalg.expm(np.array([[along, across], [across, -along]]) / 2)
        return Covariance(relief.std * np.exp(std), metric / (relief.length * spread * np.exp(length)))

    def cost(values: Floats) -> float:
        root = linalg.cholesky(
            covariance(values).between(places, places) + UNSEEN_RELIEF**2 * np.eye(len(logs))
        )
        whitened, ones = linalg.solve_triangular(
            root, np.column_stack([logs, np.ones(len(logs))]), trans="T"
        ).T
        misfit = whitened @ whitened - (whitened @ ones) ** 2 / (ones @ ones)
        return float(0.5 * (misfit + np.log(ones @ ones)) + np.log(np.diag(root)).sum() + 2 * values @ values)

    return covariance(optimize.minimize(cost, np.zeros(4), method="L-BFGS-B", tol=1e-5).x)


def _kriged(known: Known, covariance: Covariance, places: Floats) -> Floats:
    """The depth and the ends of its range at these places, (n, 3).

    The range is that of the known depths nearby, and widens by the kriging's own error away from them.
    """
    count = len(known.logs)
    theirs, ours = known.places - known.places[0], places - known.places[0]
    matrix = np.ones((count + 1, count + 1))
    matrix[:-1, :-1] = covariance.between(theirs, theirs) + np.diag(known.errors**2)
    matrix[-1, -1] = 0.0
    loads = np.vstack([covariance.between(theirs, ours), np.ones(len(ours))])
    weights = linalg.solve(matrix, loads)
    variances = np.maximum(covariance.std**2 - (weights * loads).sum(axis=0), 0)
    nearness = 1 / (cdist(ours, theirs) + 1e-3) ** 3
    reaches = np.hypot(
        (nearness @ known.reaches).T / nearness.sum(axis=1), NINETY_PERCENT * np.sqrt(variances)
    )
    logs = known.logs @ weights[:-1]
    return np.maximum(np.exp([logs, logs - reaches[0], logs + reaches[1]]).T - _ADDED, 0)
