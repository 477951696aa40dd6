"""Run the search, and keep what the result must say of the models that lost."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Quadratic
from ftt_dolfinx.ground.priors import BEDDING, CLOSE
from ftt_dolfinx.inversion.paper_method import descent_alone
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.rivals import Rivals, weights_of
from ftt_dolfinx.inversion.soundings import bases_under
from ftt_dolfinx.inversion.stages import refined
from ftt_dolfinx.search.constraints import MOST_MATERIALS, with_beds
from ftt_dolfinx.search.loop import best_layers, search
from ftt_dolfinx.search.score import Candidate
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey.slips import Slip

_SPECK = 0.3  # of the smallest material
_ALIKE = 0.35  # of the weakest contrast


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the search found beside its winner. Gains and losses are in log evidence.

    `rivals` is the summary's `evidence`.
    """

    rivals: list[dict[str, Any]]
    smooth_slowness: Floats  # on the lattice
    smooth_noise: float  # its residuals' scatter over the errors
    price_factor: float  # the multiple of the usual prices that was charged
    by_direction: float  # what a winner with no anisotropy would have gained by it
    slips: tuple[Slip, ...] = ()  # those that won, whether they were mended or not
    best_layers: dict[str, Any] | None = None  # under a line, if the winner is smooth
    weighted: Rivals | None = None  # if any rival has weight


def candidates(
    problem: Problem, searcher: Searcher, roots: list[State], start: State | None = None
) -> tuple[list[Candidate], State]:
    """The ranked models and the smooth one, from `search` or, if asked for, the paper's method."""
    if problem.settings.method == "paper":
        return descent_alone(searcher, roots[0]), roots[0]
    given = searcher.constraints
    if searcher.layout.counts_layers(given.count) and not any(given.given):
        # A run without that option may have offered these layers, and another search would find others.
        unasked = replace(searcher, constraints=replace(given, count=None, most=MOST_MATERIALS))
        found, smooth = search(unasked, roots, start)
        if (offered := best_layers(found)) and offered.count == given.count:
            return [offered, *(each for each in found if each is not offered)], smooth
    return search(searcher, roots, start)


def weigh(
    problem: Problem, searcher: Searcher, roots: list[State], start: State | None
) -> list[tuple[State, Evidence]]:
    """Run the search, and return the winner with its evidence.

    A near rival with another number of materials follows, if other surveys may prefer it.
    """
    (winner, *rest), smooth = candidates(problem, searcher, roots, start)
    others = [
        each
        for each in (rest if problem.others and not problem.constraints.count else ())
        if len(each.state.materials) != len(winner.state.materials)
        and each.score < winner.score + 2 * CLOSE * searcher.price_factor
    ]
    return [
        (first.state, _evidence(problem, searcher, list(dict.fromkeys([first, winner, *rest])), smooth))
        for first in (winner, *others[:1])
    ]


def _evidence(problem: Problem, searcher: Searcher, found: list[Candidate], smooth: State) -> Evidence:
    twins = {}
    for state, difference in problem.layout.twins(searcher, found[0].state):
        twins[Candidate(state, max(Candidate.of(searcher, state).score, found[0].score))] = difference
    found = [found[0], *sorted([*twins, *found[1:]], key=lambda each: each.score)]
    coarse = (replace(c, state=c.state.but(geometry=c.state.geometry.on(searcher.level(0)))) for c in found)
    rivals = [replace(each, state=searcher.held(with_beds(each.state))) for each in coarse]
    winner = found[0]
    untested = dict.fromkeys((winner, min(found, key=lambda each: each.count)))  # in one order on every rank
    untested = {} if winner.state.ground.anisotropy or not problem.layout.laws_tested else untested
    by_direction = max(
        (
            _gain_from_direction(searcher, each.state.on(each.state.level)) - (each.score - winner.score)
            for each in untested
        ),
        default=0.0,
    )
    seen = problem.layout.counted(rivals[0].state)
    weights = weights_of(searcher, found)
    described = [
        _describe(problem, searcher, rival, rivals[0], seen) | {"weight": weight, "twin": twins.get(own)}
        for own, rival, weight in zip(found, rivals, weights.tolist(), strict=True)
    ]
    lattice = problem.lattice.grid
    slowness = smooth.ground.slowness(lattice.interpolation(lattice.points()))[0][0]
    return Evidence(
        described,
        slowness,
        searcher.scatter(smooth),
        searcher.price_factor,
        by_direction,
        best_layers=_best_layers(problem, searcher, found),
        weighted=Rivals.of(problem, searcher, [each.state for each in rivals], weights),
    )


def _best_layers(problem: Problem, searcher: Searcher, found: list[Candidate]) -> dict[str, Any] | None:
    """The best layered rival of a smooth winner, if it has one.

    Its velocities are in m/s from the top down, and its depths in metres, of each base under each station.
    """
    if found[0].count > 1 or not (layered := best_layers(found)):
        return None
    state = refined(searcher, layered.state, 1)  # as --materials would give them
    return {
        "lost_by": layered.score - found[0].score,
        "velocities": (
            problem.picks.velocity_unit / np.exp(state.ground.means[[*state.ground.horizons, -1]])
        ).tolist(),
        "depths": (problem.frame.scale * bases_under(state, problem.stations)).tolist(),
    }


def _describe(
    problem: Problem, searcher: Searcher, rival: Candidate, winner: Candidate, seen: Floats
) -> dict[str, Any]:
    state = rival.state
    labels = rival.state.ground.labels
    sizes = state.geometry.regions.sum(axis=1)
    order = [each for each in np.argsort(labels) if sizes[each]]
    layers = [n for n in (*state.ground.horizons, len(sizes) - 1) if n in order and state.ground.horizons]
    is_compact = all(state.materials[each].compact for each in state.movable)
    return {
        "materials": rival.count,
        "boundaries": sum(len(boundary.closed) for boundary in state.movable.values()),
        "horizons": len(state.ground.horizons),
        "shape_prior": "bending" if is_compact else "perimeter",
        "labels": [labels[each] for each in order],
        "sizes": (sizes / sizes.sum())[order].tolist(),
        "velocities": (searcher.picks.velocity_unit / np.exp(state.ground.means[order])).tolist(),
        "anisotropy": state.ground.anisotropy.kind,
        "layers": [order.index(n) for n in layers],
        "last_top": problem.frame.scale * float(np.median(bases_under(state, problem.stations)[-1]))
        if layers
        else None,
        "blur": state.ground.blur * problem.frame.scale,
        "apart": None if rival is winner else _furthest_apart(problem, state, winner.state, seen),
        "lost_by": rival.score - winner.score,
        "overlap": _overlap(state, winner.state, seen),
    }


def _furthest_apart(problem: Problem, rival: State, winner: State, seen: Floats) -> dict[str, Any]:
    """The place where two models' velocities differ most over a few nodes, as the summary's `apart`."""
    view = winner.level.view
    differences = np.abs(np.log(rival.slowness / winner.slowness)) * seen * view.projection.inside
    node = (differences * ndimage.gaussian_filter(differences.reshape(view.grid.shape), 1.5).ravel()).argmax()
    point = view.points[[node]]
    frame = problem.frame
    ground = problem.domain.ground if problem.layout.has_depths else None
    return {
        "place": frame.to_survey(frame.from_local(point))[0].tolist(),
        "depth": frame.scale * float(ground(point)[0] - point[0, -1]) if ground else None,
        "velocities": [float(problem.picks.velocity_unit / each.slowness[node]) for each in (winner, rival)],
        "is_deep": bool(ground and seen[node] < 1),
    }


def _overlap(rival: State, winner: State, seen: Floats) -> float:
    """The worst intersection over union of a material in either model with its best match in the other.

    A further material of the rival leaves the picture the same if it is small, or much like another.
    """
    ours = rival.geometry.regions
    theirs = winner.geometry.regions
    means = rival.ground.means
    weakest = min(np.diff(np.sort(winner.ground.means)), default=0.0)
    if len(ours) > len(theirs):
        ours = (np.abs(means - means[:, None]) <= _ALIKE * weakest) @ ours
    ours, theirs = (np.sqrt(seen) * each[each @ seen > 0] for each in (ours, theirs))
    common = ours @ theirs.T
    our_sizes = (ours**2).sum(axis=1)
    their_sizes = (theirs**2).sum(axis=1)
    ratios = common / (our_sizes[:, None] + their_sizes - common)
    return float(
        min(ratios.max(axis=0).min(), ratios.max(axis=1)[our_sizes > _SPECK * their_sizes.min()].min())
    )


def _gain_from_direction(searcher: Searcher, state: State) -> float:
    """The log evidence that an isotropic state would gain by a weak anisotropy, taken along straight rays."""
    picks = searcher.picks
    plain = searcher.objective.linearised(state)
    chords = picks.receivers - picks.sources
    along = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    pairs = list(combinations_with_replacement(range(along.shape[1]), 2))[1:]
    laws = {"beds": np.column_stack([along[:, a] * along[:, b] for a, b in pairs])}
    if "wood" in searcher.layout.laws_tested:
        # The share of each chord that runs round the middle, which in wood is the slow direction.
        spokes = (
            picks.sources + np.linspace(0.05, 0.95, 10)[:, None, None] * chords - picks.sensors.mean(axis=0)
        )
        turning = spokes[..., 0] * along[:, 1] - spokes[..., 1] * along[:, 0]
        laws["wood"] = np.mean(turning**2 / ((spokes[..., :2] ** 2).sum(axis=2) + 1e-12), axis=0)[:, None]
    gains = []
    for kind, shares in laws.items():
        count = shares.shape[1]
        misfit = searcher.objective.misfit
        data = misfit.gauss_newton(state, plain.unknowns, BEDDING * state.times[:, None] * shares)
        data.matrix[-count:, -count:] += np.eye(count)  # their prior
        held = Quadratic(data.matrix[:-count, :-count], data.gradient[:-count])
        without, fit = (replace(plain, data=each).with_likelier_stds(3) for each in (held, data))
        gains.append(0.0 if kind == "wood" and fit.step()[-1] < 0 else without.cost() - fit.cost())
    return max(gains)
