"""The models that carry weight beside the winner, and their draws, put in the winner's terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import TEMPERATURE
from ftt_dolfinx.inversion.draws import drawn_states, widened, with_all_terms
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.soundings import ROUND_VELOCITIES, Soundings, bases_under
from ftt_dolfinx.search.score import Candidate
from ftt_dolfinx.search.searcher import Searcher

_LEAST_WEIGHT = 0.01  # under which a model moves no 90 % range by much
_PAIRS = 40  # of draws, for a model that had all the weight
_TELLING_CONTRAST = 0.4  # of log slowness: the picks say little of how far beyond this a body goes


def weights_of(searcher: Searcher, found: Sequence[Candidate]) -> Floats:
    """Each model's share of the posterior, by its tempered evidence. The first is the one that is reported.

    Models of one kind share the weight of their best, as a search may find many near copies.
    A model has none if it has another number of materials than the user asked for, or if its own is slight.
    """
    scores = np.array([each.score for each in found]) / (TEMPERATURE * searcher.price_factor)
    is_allowed = np.array([not searcher.constraints.count or each.count == found[0].count for each in found])
    weights = is_allowed * np.exp(np.minimum(scores[is_allowed].min() - scores, 0))
    kinds = [each.state.outline()[0] for each in found]
    is_alike = np.array([[ours == theirs for theirs in kinds] for ours in kinds])
    weights *= (is_alike * weights).max(axis=1) / (is_alike @ weights + 1e-300)
    weights[1:] *= weights[1:] >= _LEAST_WEIGHT * weights.sum()
    return weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Rivals:
    """The weighted models as plain arrays on the coarsest level, the winner first. Lengths are local.

    A rival's ground counts as that one of the winner's materials which it is nearest in velocity. So its
    boundaries lie where it passes the middle of the winner's jumps, whatever kind of model it is. One
    that has as many horizons as the winner stands by its own.

    Attributes:
        weights: (models,), with a sum of 1.
        shares: (models, labels, nodes) of the grid's nodes.
        velocities: (models, labels), the log of each one's velocity over the winner's.
        contours: the velocities in m/s whose depths are drawn.
        drawn: (draws,) the weight of each draw. Only rivals under a line are drawn, and not the winner.
        depths: (draws, contours, stations), where each contour is first reached.
        bases: (draws, horizons, stations), the depth of each of the winner's jumps.
        tops: (draws, layers), the median velocity in m/s just under the surface and under each jump.
    """

    weights: Floats
    shares: Floats
    velocities: Floats
    contours: Floats
    drawn: Floats
    depths: Floats
    bases: Floats
    tops: Floats

    @classmethod
    def of(
        cls, problem: Problem, searcher: Searcher, states: Sequence[State], weights: Floats
    ) -> Rivals | None:
        """The rivals among these states of the coarsest level, if any but the first has weight."""
        if not weights[1:].any():
            return None
        winner = states[0]
        kept = [state for state, weight in zip(states, weights, strict=True) if weight]
        weights = weights[weights > 0]
        by_label = np.argsort(winner.ground.labels)
        counted = searcher.layout.counted(winner)
        return cls(
            weights,
            np.array([_shares(each, winner)[by_label] for each in kept], np.float32),
            np.array([_velocities(each, winner, counted)[by_label] for each in kept]),
            *(
                _under_stations(problem, searcher, kept, weights)
                if problem.layout.has_depths
                else [np.empty(0)] * 5
            ),
        )


def _shares(rival: State, winner: State) -> Floats:
    """The share of each node that a rival gives to each of the winner's materials, (materials, nodes)."""
    if rival is winner:
        return winner.geometry.mixture.shares
    ours = np.log(winner.slownesses)
    for index in set(range(len(ours) - 1)) - set(winner.ground.horizons):
        ours[index] = ours[-1] + np.clip(ours[index] - ours[-1], -_TELLING_CONTRAST, _TELLING_CONTRAST)
    nearest = np.abs(np.log(rival.slownesses) - ours[:, None]).argmin(axis=0)
    return np.array([(rival.geometry.mixture.shares * (nearest == n)).sum(axis=0) for n in range(len(ours))])


def _velocities(rival: State, winner: State, counted: Floats) -> Floats:
    """For each of the winner's materials, the log of a rival's velocity over its own, (materials,).

    It is that of the rival's material that is most like it in place and velocity, over their common ground.
    """
    ratios = np.zeros(len(winner.materials))
    for index, region in enumerate(winner.geometry.regions):
        common = rival.geometry.regions * (region * (counted + 1e-9))
        apart = (rival.ground.means - winner.ground.means[index]) / _TELLING_CONTRAST
        most = np.argmax(common.sum(axis=1) * np.exp(-(apart**2)))
        if common[most].any():
            logs = np.log(winner.slownesses[index] / rival.slownesses[most])
            ratios[index] = np.average(logs, weights=common[most])
    return ratios


def _under_stations(
    problem: Problem, searcher: Searcher, states: Sequence[State], weights: Floats
) -> tuple[Floats, ...]:
    """The last five attributes of `Rivals`."""
    winner, *rivals = states
    soundings = Soundings(winner.level, problem.stations, problem.picks.velocity_unit)
    velocities = soundings.velocities(winner)
    is_near = (velocities.min() / 2 < ROUND_VELOCITIES) & (2 * velocities.max() > ROUND_VELOCITIES)
    contours = np.array(problem.settings.contour_velocities or ROUND_VELOCITIES[is_near])
    bases = bases_under(winner, problem.stations)
    sides = soundings.sides(winner)

    def read(state: State) -> tuple[Floats, Floats, Floats]:
        velocities = soundings.velocities(state)
        jumps = bases_under(state, problem.stations)
        if len(jumps) != len(bases):
            jumps = soundings.depths_of_jumps(bases, sides, velocities)
        tops = np.vstack([velocities[:, 0], soundings.at(jumps, velocities)])
        return soundings.depths_to(contours, velocities), jumps, np.median(tops, axis=1)

    parts = []
    for rival, weight in zip(rivals, weights[1:], strict=True):
        drawn = list(map(read, drawn_states(with_all_terms(searcher, rival), 1 + int(_PAIRS * weight))))
        about_fit = map(widened, read(rival), map(np.array, zip(*drawn, strict=True)))
        parts.append((np.full(len(drawn), weight / len(drawn)), *about_fit))
    return contours, *map(np.concatenate, zip(*parts, strict=True))
