"""The changes that a visit met, measured piece by piece, with their standard deviations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.changes import Change, Changed
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import DEPTH_WIDENING, ROUGHNESS, SIZE_BIAS, SIZE_WIDENING, VELOCITY_BIAS

_DRAWS = 40
_SPECK = 0.1  # of a change's largest piece: a smaller one counts with the nearest


@dataclass(frozen=True, eq=False)
class Piece:
    """A connected part of a change, or all of a horizon's move. Lengths and velocities are local.

    Attributes:
        corners: the lower and the upper one of its box.
        velocities: the means before and after.
        size_std, velocity_std: of its log size, and of its change of velocity.
        lit: the later visit's density of rays in it, over their mean.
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
    lit: float
    depths: Floats | None
    depth_stds: Floats | None


def pieces_of(state: State, fit: LinearFit, visit: int, stations: Floats) -> Iterator[Piece]:
    """`fit` is about the same state on the coarsest level, and its draws give the deviations."""
    if not (changes := state.changes_at(visit)):
        return
    fine, coarse, (mixture, slownesses, met) = (
        state.level.accurate,
        fit.state.level.view,
        state.sharply(visit),
    )
    noise = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(fit.root)))
    draws = [fit.unknowns.stepped(step) for step in np.vstack([noise, -noise]) @ fit.root.T]
    drawn = [(each.slownesses, each.at_visit(visit)) for each in draws]
    rays = fit.state.coverage_of(np.ones(len(fit.state.level.simulation(coarse, visit))), visit)
    rays /= rays[coarse.projection.inside].mean()
    for own, (index, change) in enumerate(changes.items()):
        taken = met.taken[own] * fine.projection.inside
        if not (is_taken := taken > 0.5).any():
            continue
        parts = _parts(is_taken.reshape(fine.grid.shape), is_whole=bool(change.model.geometry.horizons))
        cores = KDTree(fine.grid.points(np.flatnonzero(parts)))
        nodes = np.flatnonzero(taken)
        points = fine.grid.points(nodes)
        of_fine, of_coarse = (parts[parts > 0][cores.query(each)[1]] for each in (points, coarse.points))
        depths = _depths(state, change, stations)
        depth_stds = None
        if depths is not None:
            medians = [np.median(np.asarray(_depths(d, d.changes[index], stations)), axis=1) for d in draws]
            depth_stds = np.hypot(DEPTH_WIDENING * np.std(medians, axis=0), ROUGHNESS * coarse.step)
        for part in np.unique(parts[parts > 0]):
            mine, core = of_fine == part, points[(of_fine == part) & is_taken[nodes]]
            zone = (of_coarse == part) & coarse.projection.inside
            size = float(taken[nodes[mine]].sum() * np.prod(fine.grid.steps))
            velocities = _velocities(slownesses, met, own, change, nodes[mine])
            sizes = [each.taken[own, zone].sum() * np.prod(coarse.grid.steps) for _, each in drawn]
            gains = [
                np.diff(_velocities(*each, own, draw.changes[index], np.flatnonzero(zone)))
                for each, draw in zip(drawn, draws, strict=True)
            ]
            outline = _outline(
                fit.state.at_visit(visit).taken[own] * zone, coarse.grid.shape, coarse.grid.steps
            )
            of_size = np.hypot(SIZE_WIDENING * np.std(sizes), SIZE_BIAS[0] * coarse.step * outline) / size
            yield Piece(
                change=change,
                size=size,
                centre=np.average(points[mine], axis=0, weights=taken[nodes[mine]]),
                corners=np.array([core.min(axis=0), core.max(axis=0)]),
                velocities=velocities,
                size_std=float(np.hypot(of_size, SIZE_BIAS[1])),
                velocity_std=float(
                    np.hypot(SIZE_WIDENING * np.std(gains), VELOCITY_BIAS[2] * np.ptp(velocities))
                ),
                lit=float(np.mean(coarse.grid.interpolation(core) @ rays)),
                depths=depths,
                depth_stds=depth_stds,
            )


def _parts(is_taken: np.ndarray, is_whole: bool) -> np.ndarray:
    """A number from 1 for the nodes of each connected part that is no speck, and else 0."""
    parts = (is_taken * 1 if is_whole else ndimage.label(is_taken)[0]).ravel()
    sizes = np.bincount(parts, parts > 0)
    return parts * (sizes >= _SPECK * sizes.max())[parts]


def _velocities(slownesses: Floats, met: Changed, own: int, change: Change, nodes: np.ndarray) -> Floats:
    """The mean before and after, over those of these nodes that the change takes."""
    both = slownesses[[change.within, change.like]][:, nodes] * [[1], [change.factor]]
    return np.average(1 / both, axis=1, weights=met.taken[own, nodes] + 1e-12)


def _outline(share: Floats, shape: tuple[int, ...], steps: tuple[float, ...]) -> float:
    """The length or the area of a region's boundary."""
    return float(np.linalg.norm(np.gradient(share.reshape(shape), *steps), axis=0).sum() * np.prod(steps))


def _depths(state: State, change: Change, stations: Floats) -> Floats | None:
    both = state.geometry.boundaries[min(change.within, change.like) :][:1] + change.model.geometry.boundaries
    horizons = [each.depths_at(stations) for each in both if isinstance(each, Horizon)]
    return np.array(horizons) if len(horizons) == 2 else None
