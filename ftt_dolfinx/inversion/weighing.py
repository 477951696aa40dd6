"""Run the search, and keep what the result must say of the models that lost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.evidence import movable
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.direction import gain_from_direction
from ftt_dolfinx.search.loop import Search
from ftt_dolfinx.search.score import Rival

_SPECK = 0.3  # of the smallest material
_ALIKE = 0.35  # of the weakest contrast


@dataclass(frozen=True, eq=False)
class Weighing:
    """`rivals` is the summary's `evidence`. Gains and losses are in log evidence."""

    rivals: list[dict[str, Any]]
    smooth_slowness: Floats  # on the lattice
    smooth_noise: float  # its residuals' scatter over the errors
    dearness: float  # the multiple of the usual prices that was charged
    by_direction: float  # what a winner with no anisotropy would have gained by it


def weigh(problem: Problem, fitter: Fitter, smooth: State, start: State | None) -> tuple[State, Weighing]:
    rivals, smooth = Search(fitter, problem.brief).rivals(smooth, start)
    winner, ring = rivals[0], problem.layout == "ring"
    plain = min(rivals, key=lambda rival: rival.count)
    untested = dict.fromkeys((winner, plain))  # in one order on every rank
    untested = {} if winner.state.ground.anisotropy else untested
    by_direction = max(
        (gain_from_direction(fitter, each.state, ring) - (each.score - winner.score) for each in untested),
        default=0.0,
    )
    # Rays pass round a slow body, so between sensors all the ground counts.
    seen = fitter.seen(winner.state) if problem.domain.layered else np.ones(fitter.level(0).view.grid.size)
    described = [_describe(fitter, rival, winner, seen) for rival in rivals]
    return winner.state, Weighing(
        described, smooth.materials.slowness[0], fitter.scatter(smooth), fitter.dearness, by_direction
    )


def _describe(fitter: Fitter, rival: Rival, winner: Rival, seen: Floats) -> dict[str, Any]:
    state = rival.state
    sizes = fitter.regions(state).sum(axis=1)
    shares = sizes / sizes.sum()
    order = [each for each in np.argsort(state.labels) if shares[each]]
    return {
        "materials": rival.count,
        "boundaries": sum(int(boundary.pieces.max()) + 1 for boundary in movable(state)),
        "labels": [state.labels[each] for each in order],
        "sizes": shares[order].tolist(),
        "velocities": (fitter.picks.velocity_unit / np.exp(state.materials.means[order])).tolist(),
        "anisotropy": state.ground.anisotropy.kind,
        "lost_by": rival.score - winner.score,
        "overlap": _overlap(fitter, state, winner.state, seen),
    }


def _overlap(fitter: Fitter, rival: State, winner: State, seen: Floats) -> float:
    """The worst intersection over union of a material in either model with its best match in the other.

    A further material of the rival leaves the picture the same if it is small, or much like another.
    """
    ours, theirs, means = fitter.regions(rival), fitter.regions(winner), rival.materials.means
    weakest = min(np.diff(np.sort(winner.materials.means)), default=0.0)
    if len(ours) > len(theirs):
        ours = (np.abs(means - means[:, None]) <= _ALIKE * weakest) @ ours
    ours, theirs = (np.sqrt(seen) * each[each @ seen > 0] for each in (ours, theirs))
    common, our_sizes, their_sizes = ours @ theirs.T, (ours**2).sum(axis=1), (theirs**2).sum(axis=1)
    ratios = common / (our_sizes[:, None] + their_sizes - common)
    return float(
        min(ratios.max(axis=0).min(), ratios.max(axis=1)[our_sizes > _SPECK * their_sizes.min()].min())
    )
