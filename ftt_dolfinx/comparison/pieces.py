"""The changes that a visit met, measured piece by piece, with their standard deviations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.comparison.changes import Change
from ftt_dolfinx.comparison.state import Comparison, Visit
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import ROUGHNESS, SIZE_BIAS, VELOCITY_BIAS, WIDENING

_DRAWS = 40
_SPECK = 0.1  # of a change's largest piece: a smaller one counts with the nearest


@dataclass(frozen=True, eq=False)
class Piece:
    """A connected part of a change, or all of a horizon's move. Lengths and velocities are local.

    Attributes:
        corners: the lower and the upper one of its box.
        velocities: the means before and after.
        size_std, velocity_std: of its log size, and of its change of velocity.
        lit: the density of rays in it over their mean, before and after.
        depths, depth_stds: if a horizon moved, its depth under each station before and after; and the
            standard deviations of the medians of those.
    """

    change: Change
    size: float
    centre: Floats
    corners: Floats
    velocities: Floats
    size_std: float
    velocity_std: float
    lit: Floats
    depths: Floats | None
    depth_stds: Floats | None


def pieces_of(state: Visit, fit: LinearFit, stations: Floats) -> Iterator[Piece]:
    """The pieces of a visit's changes. The draws of `fit`, on the coarsest level, give the deviations."""
    if not (changes := state.changes):
        return
    fine = state.level.accurate
    _, slownesses, met = state.sharply_changed()
    slownesses, by_change = map(state.geometry.gathered, (slownesses, met.taken))
    draws = _Draws(fit, state.number)
    for own, (index, change) in enumerate(changes.items()):
        nodes = np.flatnonzero(by_change[own] * fine.projection.inside)
        taken = by_change[own, nodes]
        points = fine.grid.points(nodes)
        parts = _parts(nodes[taken > 0.5], fine.grid.shape, is_whole=bool(change.model.geometry.horizons))[
            nodes
        ]
        if not parts.any():
            continue
        cores = KDTree(points[parts > 0])
        depths = _depths(state, change, stations)
        of_fine, of_coarse = (parts[parts > 0][cores.query(each)[1]] for each in (points, draws.view.points))
        for part in np.unique(of_fine):
            mine = of_fine == part
            core = points[parts == part]
            zone = of_coarse == part
            size = float(taken[mine].sum() * np.prod(fine.grid.steps))
            velocities = _velocities(slownesses[:, nodes[mine]], change, taken[mine])
            yield Piece(
                change=change,
                size=size,
                centre=np.average(points[mine], axis=0, weights=taken[mine]),
                corners=np.array([core.min(axis=0), core.max(axis=0)]),
                velocities=velocities,
                size_std=float(np.hypot(draws.size_std(own, zone) / size, SIZE_BIAS[1])),
                velocity_std=float(
                    np.hypot(draws.velocity_std(own, index, zone), VELOCITY_BIAS[2] * np.ptp(velocities))
                ),
                lit=(draws.view.grid.interpolation(core) @ draws.rays.T).mean(axis=0),
                depths=depths,
                depth_stds=None if depths is None else draws.depth_stds(index, stations),
            )


class _Draws:
    """Draws from the posterior, on the fit's own level.

    A change has the index `own` among the visit's changes, and `index` among all.
    """

    def __init__(self, fit: LinearFit, visit: int) -> None:
        state = fit.state
        assert isinstance(state, Comparison)
        self.view = state.level.view
        noise = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(fit.root)))
        steps = np.vstack([noise, -noise]) @ fit.root.T
        self._states = [cast(Comparison, fit.unknowns.stepped(step)) for step in steps]
        inside = self.view.projection.inside
        self._taken = inside * np.array(
            [each.at_visit(visit).changed.taken for each in self._states], np.float32
        )
        self._usual = inside * state.at_visit(visit).changed.taken
        self.rays = np.array(
            [each / each[inside].mean() for each in (state.coverage, state.at_visit(visit).coverage)]
        )

    def size_std(self, own: int, zone: Bools) -> float:
        """The standard deviation of a change's size in a zone, with an allowance for its outline's bias."""
        grid = self.view.grid
        slopes = np.gradient((self._usual[own] * zone).reshape(grid.shape), *grid.steps)
        bias = SIZE_BIAS[0] * self.view.step * np.linalg.norm(slopes, axis=0).sum()
        return float(np.hypot(WIDENING * np.std(self._taken[:, own] @ zone), bias) * np.prod(grid.steps))

    def velocity_std(self, own: int, index: int, zone: Bools) -> float:
        """The standard deviation of the change of the mean velocity in a zone."""
        pairs = zip(self._states, self._taken[:, own] * zone, strict=True)
        means = [_velocities(each.slownesses, each.changes[index], taken) for each, taken in pairs]
        return WIDENING * float(np.std(np.diff(means)))

    def depth_stds(self, index: int, stations: Floats) -> Floats:
        """The standard deviations of a horizon's median depth before and after it moved, (2,)."""
        medians = np.median(
            np.array([_depths(each, each.changes[index], stations) for each in self._states]), axis=2
        )
        return np.hypot(WIDENING * medians.std(axis=0), ROUGHNESS * self.view.step)


def _parts(nodes: Ints, shape: tuple[int, ...], is_whole: bool) -> Ints:
    """A label for each grid node: from 1 for each connected part of `nodes` that is no speck, else 0."""
    is_taken = np.zeros(shape, int)
    is_taken.flat[nodes] = 1
    parts = (is_taken if is_whole else ndimage.label(is_taken)[0]).ravel()
    sizes = np.bincount(parts, parts > 0)
    return parts * (sizes >= _SPECK * sizes.max())[parts]


def _velocities(slownesses: Floats, change: Change, taken: Floats) -> Floats:
    """The mean velocities before and after, (2,), over the ground that a change has taken."""
    both = slownesses[[change.within, change.like]] * [[1], [change.factor]]
    return np.average(1 / both, axis=1, weights=taken + 1e-12)


def _depths(state: State, change: Change, stations: Floats) -> Floats | None:
    both = state.geometry.boundaries[min(change.within, change.like) :][:1] + change.model.geometry.boundaries
    horizons = [each.depths_at(stations) for each in both if isinstance(each, Horizon)]
    return np.array(horizons) if len(horizons) == 2 else None
