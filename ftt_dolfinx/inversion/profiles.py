"""Velocity against depth under each station of a line: the depths to chosen velocities, and layers' tops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import DEPTH_WIDENING, NINETY_PERCENT, ROUGHNESS
from ftt_dolfinx.phasefield.law import winners

_ROWS = 400  # depths that are sampled under each station
_DRAWS = 60  # from the posterior
_ROUND = np.outer(10.0 ** np.arange(9), [1, 1.5, 2, 3, 4, 5, 7]).ravel()  # m/s
_MOST_CONTOURS = 4  # unasked


@dataclass(frozen=True, eq=False)
class Profiles:
    """The depths to chosen velocities, and the velocities at the layers' tops, under each station.

    Lengths are local, and velocities in m/s. The ranges come from draws of the posterior.

    Attributes:
        plan: the stations' places.
        contours: the chosen velocities.
        depths: (contours, stations, 3), where the ground first reaches each, and the two ends of that
            depth's 90 % range. A depth that the model does not reach is infinite.
        sampled: (contours, stations), whether rays reach that depth.
        tops: by the label of each layer: its velocity just under its top at each station.
        top_ranges: by the label of each layer: the 90 % range of the median of its `tops`.
    """

    plan: Floats
    contours: Floats
    depths: Floats
    sampled: Bools
    tops: dict[int, Floats]
    top_ranges: dict[int, list[float]]

    @classmethod
    def of(
        cls,
        state: State,
        fit: LinearFit,
        stations: Floats,
        velocity_unit: float,
        contours: Sequence[float],
        sampled: Callable[[Floats], Floats],
    ) -> Profiles:
        """The profiles of a final state.

        `fit` is about that state on a coarser level, and `sampled` says how well rays reach any points.
        """
        fine, coarse = (_Sampler(each.level, stations, velocity_unit) for each in (state, fit.state))
        velocities = fine.velocities(state)
        is_seen = sampled(fine.points).reshape(velocities.shape) >= 0.5
        chosen = np.array(sorted(set(contours)) or _round_velocities(velocities, is_seen))
        depths = fine.depths_to(chosen, velocities)
        tops = fine.tops(state)
        noise = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(fit.root)))
        drawn_depths = []
        drawn_tops = []
        for step in np.vstack([noise, -noise]) @ fit.root.T:
            drawn = fit.unknowns.stepped(step)
            drawn_depths.append(coarse.depths_to(chosen, coarse.velocities(drawn)))
            drawn_tops.append([np.median(each) for each in coarse.tops(drawn).values()])
        ends = _ranges(depths, np.array(drawn_depths), NINETY_PERCENT * ROUGHNESS * fit.state.level.view.step)
        ratios = np.quantile(drawn_tops, [0.05, 0.95], axis=0) / np.median(drawn_tops, axis=0)
        ranges = {
            n: (np.median(each) * own**DEPTH_WIDENING).tolist()
            for (n, each), own in zip(tops.items(), ratios.T, strict=True)
        }
        rows = np.searchsorted(fine.depths, depths).clip(max=_ROWS - 1)
        is_reached = is_seen[np.arange(len(is_seen)), rows] & np.isfinite(depths)
        return cls(stations, chosen, np.stack([depths, *ends], axis=2), is_reached, tops, ranges)


class _Sampler:
    """Points down from each station, closest at the top, at which the states of one level are read."""

    def __init__(self, level: Level, stations: Floats, velocity_unit: float) -> None:
        self._level = level
        self._stations = stations
        self._velocity_unit = velocity_unit
        domain = level.setup.domain
        self.depths = domain.thickness * np.linspace(0, 0.995, _ROWS) ** 2
        self.points = domain.below(np.repeat(stations, _ROWS, axis=0), np.tile(self.depths, len(stations)))
        self._from_lattice = level.setup.lattice.interpolation(self.points)
        self._from_grid = level.view.grid.interpolation(self.points)

    def velocities(self, state: State) -> Floats:
        """The velocity in m/s at each point, with sharp boundaries, (stations, rows)."""
        material = winners((self._from_grid @ state.geometry.fields.T).T)
        slowness = np.choose(material, state.ground.slowness(self._from_lattice)[0])
        return self._velocity_unit / slowness.reshape(-1, _ROWS)

    def depths_to(self, contours: Floats, velocities: Floats) -> Floats:
        """The depth at which each velocity is first reached, or infinity, (contours, stations)."""
        rows = (np.maximum.accumulate(velocities, axis=1) < contours[:, None, None]).sum(axis=2)
        return np.concatenate([[0.0], (self.depths[1:] + self.depths[:-1]) / 2, [np.inf]])[rows]

    def tops(self, state: State) -> dict[int, Floats]:
        """The velocity in m/s just under each layer's top, (stations,), by the layer's label."""
        setup = self._level.setup
        plan = self._stations
        tops = {}
        depths = np.zeros(len(plan))
        for index in (*state.ground.horizons, -1) if state.ground.horizons else ():
            slowness = state.ground.slowness(setup.lattice.interpolation(setup.domain.below(plan, depths)))[0]
            tops[state.materials[index].label] = self._velocity_unit / slowness[index]
            if index >= 0 and isinstance(base := state.geometry.boundaries[index], Horizon):
                depths = np.maximum(depths, base.depths_at(plan))
        return tops


def _ranges(depths: Floats, drawn: Floats, least: float) -> tuple[Floats, Floats]:
    """The ends of the depths' 90 % ranges: the draws' spread about their own median, put about the depths.

    Any depth, draw or end may be infinite.
    """
    low, middle, high = np.quantile(drawn, [0.05, 0.5, 0.95], axis=0, method="nearest")
    with np.errstate(invalid="ignore"):
        lower = depths - np.hypot(DEPTH_WIDENING * (middle - low), least)
        upper = depths + np.hypot(DEPTH_WIDENING * (high - middle), least)
    lower = np.where(np.isfinite(lower), lower, np.minimum(low, depths))
    return lower.clip(0), np.where(np.isnan(upper), np.inf, upper)


def _round_velocities(velocities: Floats, is_seen: Bools) -> Floats:
    """A few round velocities, in m/s, that lie below the surface and in the rays' reach at most stations."""
    slowest = np.median(velocities[:, 0])
    fastest = np.median((velocities * is_seen).max(axis=1))
    within = _ROUND[(1.2 * slowest < _ROUND) & (0.9 * fastest > _ROUND)]
    return within[
        np.unique(np.linspace(0, len(within) - 1, min(len(within), _MOST_CONTOURS)).round().astype(int))
    ]
