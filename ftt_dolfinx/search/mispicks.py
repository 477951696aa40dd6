"""Mispicks are scattered. Picks that were set aside, but whose rays share ground, call for a body there."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage, special

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.simplices import distance_to_segment
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import LITTLE_TRUST
from ftt_dolfinx.search.edits import STRONGEST_CONTRAST, with_material

_FALSE_ALARMS = 0.01  # about the share of surveys in which scattered mispicks would form a group
_ALONG = np.linspace(0.05, 0.95, 10)  # the places on a ray that are tried
_MOST_RAYS = 60  # whose places are tried
_MOST_GROUPS = 3  # of late picks, and of early ones
_TIE = 1e-6  # of the survey's size


def under_mispicks(fitter: Fitter, state: State) -> Iterator[State]:
    """Propose a new material for each group of mispicks, with the contrast that makes up their times.

    It lies where the group's rays most outnumber the others.
    """
    picks = fitter.picks
    misfit = fitter.objective.misfit
    shape = state.level.view.grid.shape
    residuals = misfit.errors * misfit.residuals(state)
    for members, _ in groups_aside(picks.sources, picks.receivers, residuals, state.noise.trust):
        own = state.coverage_of(1.0 * members)
        ours, of_all = (
            ndimage.gaussian_filter(each.reshape(shape), 1.0).ravel() for each in (own, state.coverage)
        )
        share = ours / (of_all + 0.1 * of_all.mean())
        field = share - 0.5 * share.max()
        inside = field > 0
        ratio = 1 + residuals[members].sum() / (own * state.slowness)[inside].sum()
        contrast = np.log(np.clip(ratio, np.exp(-STRONGEST_CONTRAST), np.exp(STRONGEST_CONTRAST)))
        yield with_material(state, field, float(np.log(state.slowness[inside]).mean() + contrast), first=True)


def groups_aside(
    sources: Floats, receivers: Floats, residuals: Floats, trust: Floats | float
) -> Iterator[tuple[Bools, Floats]]:
    """The groups that `sharing_ground` finds among late picks of little trust, and then among early ones."""
    for sign in (1, -1):
        yield from sharing_ground(sources, receivers, (trust < LITTLE_TRUST) & (sign * residuals > 0))


def sharing_ground(sources: Floats, receivers: Floats, is_aside: Bools) -> Iterator[tuple[Bools, Floats]]:
    """Each group of picks set aside whose rays crowd round one place beyond chance, and that place.

    This is a scan statistic over balls of every size. Rays count as straight, since the model that would
    bend them is the one in doubt.
    """
    chords = receivers - sources
    is_left = np.ones(len(sources), bool)
    apart = partial(distance_to_segment, sources, receivers)
    for _ in range(_MOST_GROUPS):
        if len(aside := np.flatnonzero(is_aside & is_left)) < 3:
            return
        tried = aside[:: -(-len(aside) // _MOST_RAYS)]
        places = (sources[tried] + _ALONG[:, None, None] * chords[tried]).reshape(-1, sources.shape[1])
        chances, radii = np.transpose(
            [_least_chance(apart(each)[is_left], is_aside[is_left]) for each in places]
        )
        if chances.min() > _FALSE_ALARMS / len(places):
            return
        # Parallel rays share ground all along, so of places that tie the middle one is taken.
        best = np.flatnonzero(chances <= (1 + _TIE) * chances.min())
        chosen = best[np.linalg.norm(places[best] - places[best].mean(axis=0), axis=1).argmin()]
        members = is_aside & is_left & (apart(places[chosen]) <= radii[chosen])
        yield members, places[chosen]
        is_left &= ~members


def _least_chance(distances: Floats, is_aside: Bools) -> tuple[float, float]:
    """The least chance that so many picks set aside fall within a radius at random; and that radius.

    One of those picks is there by choice of the place, and does not count.
    """
    radii = np.sort(distances[is_aside]) + _TIE
    of_aside, of_all = (
        np.searchsorted(np.sort(each), radii) - 1 for each in (distances[is_aside], distances)
    )
    chances = special.bdtrc(of_aside - 1, len(radii) - 1, of_all / (len(distances) - 1))
    return float(chances.min()), float(radii[chances.argmin()])
