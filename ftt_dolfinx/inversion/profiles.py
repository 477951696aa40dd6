"""Velocity against depth under each station of a line: the depths to chosen velocities, and layers' tops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import NINETY_PERCENT, ROUGHNESS, WIDENING
from ftt_dolfinx.inversion.draws import EVEN_NORMALS, drawn_states, ninety_percent, widened
from ftt_dolfinx.inversion.rivals import Rivals
from ftt_dolfinx.inversion.soundings import ROUND_VELOCITIES, Soundings, bases_under

_PAIRS = 30  # of draws
_JUMP = 1.1  # the ratio of velocities, from one sampled depth to the next, that marks a boundary
_BEYOND = 2.0  # of the ground's thickness: stands for a range with no end
_MOST_CONTOURS = 4  # unasked


@dataclass(frozen=True, eq=False)
class Profiles:
    """The depths to chosen velocities, and the velocities at the layers' tops, under each station.

    Lengths are local, and velocities in m/s. The ranges come from draws of all the weighted models.

    Attributes:
        plan: the stations' places.
        contours: the chosen velocities.
        depths: (contours, stations, 3), where the ground first reaches each, and the two ends of that
            depth's 90 % range. A depth that the model does not reach is infinite.
        sampled: (contours, stations), whether rays reach that depth.
        leeways: (2, horizons, stations), how far each horizon's 90 % range reaches above it, and below.
        tops: by the label of each layer: its velocity just under its top at each station.
        top_ranges: by the label of each layer: the 90 % range of the median of its `tops`.
    """

    plan: Floats
    contours: Floats
    depths: Floats
    sampled: Bools
    leeways: Floats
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
        rivals: Rivals | None,
    ) -> Profiles:
        """The profiles of a final state.

        `fit` is about that state on a coarser level, and `sampled` says how well rays reach any points.
        """
        fine, coarse = (Soundings(each.level, stations, velocity_unit) for each in (state, fit.state))
        velocities = fine.velocities(state)
        seen = sampled(fine.points).reshape(velocities.shape)
        offered = rivals.contours if rivals else ROUND_VELOCITIES
        chosen = np.array(sorted(set(contours)) or _round_velocities(offered, velocities, seen >= 0.5))
        depths = fine.depths_to(chosen, velocities)
        bases = bases_under(state, stations)
        tops = fine.tops(state)
        usual_tops = np.median(tops, axis=1)
        drawn_depths = []
        drawn_tops = []
        for drawn in drawn_states(fit, _PAIRS):
            drawn_depths.append(coarse.depths_to(chosen, coarse.velocities(drawn)))
            drawn_tops.append(np.median(coarse.tops(drawn), axis=1))

        def ends(fitted: Floats, own: Floats, of_rivals: Callable[[Rivals], Floats]) -> Floats:
            weights = np.full(len(own), 1 / len(own))
            if rivals:
                own = np.concatenate([own, of_rivals(rivals)])
                weights = np.append(rivals.weights[0] * weights, rivals.drawn)
            return ninety_percent(fitted, own, weights)

        of_depths = ends(
            depths,
            widened(depths, np.array(drawn_depths)),
            lambda rivals: rivals.depths[:, np.searchsorted(rivals.contours, chosen)],
        )
        of_bases = ends(bases, _drawn_bases(fit, bases, stations), lambda rivals: rivals.bases)
        of_tops = ends(
            usual_tops, widened(usual_tops, np.array(drawn_tops)), lambda rivals: rivals.tops[:, : len(tops)]
        )
        level = fit.state.level
        least = NINETY_PERCENT * ROUGHNESS * level.view.step
        is_at_jump = fine.at(depths, velocities / np.roll(velocities, 1, axis=1)) > _JUMP
        labels = [state.materials[index].label for index in (*state.ground.horizons, -1)][: len(tops)]
        return cls(
            plan=stations,
            contours=chosen,
            depths=np.stack([depths, *_no_closer(depths, of_depths, least * is_at_jump)], axis=2),
            sampled=(fine.at(depths, seen) >= 0.5) & np.isfinite(depths),
            leeways=np.hypot(of_bases - bases, least).clip(max=_BEYOND * level.setup.domain.thickness),
            tops=dict(zip(labels, tops, strict=True)),
            top_ranges=dict(zip(labels, of_tops.T.tolist(), strict=True)),
        )


def _drawn_bases(fit: LinearFit, bases: Floats, stations: Floats) -> Floats:
    """Draws of the depths of the fit's horizons about these `bases`, (draws, horizons, stations)."""
    stds = [
        np.linalg.norm(each.columns.waves_at(stations) @ fit.root[fit.unknowns.moves[index]], axis=1)
        for index, each in fit.state.movable.items()
        if isinstance(each, Horizon)
    ]
    return bases * np.exp(WIDENING * EVEN_NORMALS[:, None, None] * np.reshape(stds, bases.shape))


def _no_closer(depths: Floats, ends: Floats, least: Floats) -> tuple[Floats, Floats]:
    """The ends of the depths' ranges, with an error of `least` added. Any of them may be infinite."""
    with np.errstate(invalid="ignore"):
        above, below = np.hypot(ends - depths, least)
        is_finite = np.isfinite(depths)
        return np.where(is_finite, depths - above, ends[0]).clip(0), np.where(
            is_finite, depths + below, np.inf
        )


def _round_velocities(offered: Floats, velocities: Floats, is_seen: Bools) -> Floats:
    """A few of these velocities that lie below the surface and in the rays' reach at most stations."""
    slowest = np.median(velocities[:, 0])
    fastest = np.median((velocities * is_seen).max(axis=1))
    within = offered[(1.2 * slowest < offered) & (0.9 * fastest > offered)]
    return within[
        np.unique(np.linspace(0, len(within) - 1, min(len(within), _MOST_CONTOURS)).round().astype(int))
    ]
