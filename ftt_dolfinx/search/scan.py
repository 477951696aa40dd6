"""Propose a new material where a plain shape would explain most of the residuals.

Balls, lenses, beds and half-spaces are tried at every place and size, on the fit's linearisation. So the
scan finds a strong slow body too, which a smooth model hardly shows because its rays go round.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import DENSITY
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.edits import Proposal, with_material
from ftt_dolfinx.search.score import MATERIAL_PRICE

_BLOCKS = {2: 400, 3: 600}
_RADII = (0.07, 0.11, 0.16, 0.23, 0.33)  # of the domain's shortest side
_LENSES = (1.0, 2.5, 7.0)  # width over height
_DIRECTIONS, _LEVELS = 16, 25
_WORTH_TRYING = 0.25  # of the best shape's gain
_STRONGEST = 0.7  # log contrast: a round body so slow turns every ray


@dataclass(frozen=True, eq=False)
class _Find:
    gain: float  # of log evidence
    contrast: float
    field: Callable[[Floats], Floats]  # of points; positive inside
    rounded: bool
    first: bool  # whether it cuts through every material, or only through the last


def scanned(fitter: Fitter, state: State, eager: bool, room: int) -> Iterator[Proposal]:
    """The best slow and fast shape of each kind. Unless `eager`, only those that promise to pay.

    With `room` for two more materials, a slow and a fast body are also proposed together. Either alone
    would be bent out of shape to stand in for the other.
    """
    scan = _Scan(fitter, state)
    finds = [find for first in {False, bool(state.boundaries)} for find in scan.finds(first)]
    best = {}
    for find in sorted(finds, key=lambda find: find.gain):
        best[find.rounded, find.contrast > 0] = find
    top = max(find.gain for find in finds)
    least = min(top, 0.0) if eager else max(_WORTH_TRYING * top, MATERIAL_PRICE * fitter.dearness)
    logs = np.log(fitter.slowness(state))

    def added(to: State, find: _Find, contrast: float) -> State:
        field = find.field(scan.points)
        within = (field > 0) & (find.first | (scan.winner == len(state.boundaries)))
        around = float(logs[within].mean()) if within.any() else state.materials.means[-1]
        return with_material(
            fitter, to, field, around + float(np.clip(contrast, -_STRONGEST, _STRONGEST)), find.first
        )

    promising = [find for find in best.values() if find.gain >= least]
    if room > 1 and len(pair := [find for find in promising if find.rounded]) == 2:
        yield Proposal(added(added(state, pair[0], pair[0].contrast), pair[1], pair[1].contrast))
    for find in promising:
        contrasts = [find.contrast]
        if find.rounded and 0 < find.contrast < 0.7 * _STRONGEST and find.gain > 0.6 * top:
            contrasts.append(_STRONGEST)
        for contrast in contrasts:
            yield Proposal(added(state, find, contrast))


class _Scan:
    """The ground in blocks, each of one material, and the normal equations of their log slowness."""

    def __init__(self, fitter: Fitter, state: State) -> None:
        domain, view = fitter.setup.domain, fitter.level(state.level).view
        self.points, self.winner = view.grid.points(), winners(fitter.distances(state))
        unit, sides = fitter.setup.lattice.coordinates(self.points), domain.upper - domain.lower
        if domain.layered and domain.ground:  # shapes follow the topography
            self.points[:, -1] -= domain.ground(self.points)
            sides[-1] = domain.thickness
        counts = np.maximum(sides * (_BLOCKS[len(sides)] / sides.prod()) ** (1 / len(sides)), 2).round()
        nodes = np.flatnonzero(view.projection.inside)
        keys = np.column_stack([np.clip(unit * counts, 0, counts - 1).astype(int), self.winner])[nodes]
        keys, block = np.unique(keys, axis=0, return_inverse=True)
        trials = np.zeros((view.grid.size, len(keys)), np.float32)
        trials[nodes, block] = 1.0
        self._volumes = trials.sum(axis=0) / len(nodes)
        self._centres = trials.T @ self.points / trials.sum(axis=0)[:, None]
        self._in_last = keys[:, -1] == len(state.boundaries)
        fit = linearise(fitter, state, trials * fitter.slowness(state)[:, None])
        self._normal, self._load = fit.of_last(len(keys))
        self._pulls: Floats = np.empty((len(keys), 0))
        self._pull_loads: Floats = np.zeros(len(keys))
        if (gravity := fitter.setup.gravity) and (of_gravity := fitter.gravity_fit(state)):
            responses = DENSITY * fitter.level(state.level).attraction.of(trials)
            rows, self._pull_loads = gravity.normal_equations(of_gravity, responses)
            self._pulls = rows.T
        self._size, self._block = sides.min(), float(np.mean(sides / counts))
        self._variance = state.materials.priors.contrast**2
        self._lenses = _LENSES[: 1 + fitter.setup.lattice.bedded + domain.layered]

    def finds(self, first: bool) -> Iterator[_Find]:
        mask, dimension = first | self._in_last, self.points.shape[1]
        middles = self._centres[self._in_last != first]
        for share, flat in product(_RADII if len(middles) else (), self._lenses):
            stretch = np.append(np.ones(dimension - 1), flat) / flat ** (1 / dimension)
            apart = cdist(middles * stretch, self._centres * stretch)
            shapes = mask * np.clip(0.5 + (share * self._size - apart) / self._block, 0, 1)
            for row, gain, contrast in self._best(
                shapes @ self._load, np.sum(shapes @ self._normal * shapes, axis=1), self._by_gravity(shapes)
            ):
                yield _Find(
                    gain, contrast, partial(_ball, middles[row], stretch, share * self._size), True, first
                )
        for normal in _directions(dimension):
            heights = self._centres @ normal
            levels = np.r_[-9, np.quantile(heights, np.linspace(0, 1, _LEVELS)[1:-1]), 9]
            below = mask * np.clip(0.5 + 2 * (levels[:, None] - heights) / self._block, 0, 1)
            load, square, volume = below @ self._load, below @ self._normal @ below.T, below @ self._volumes
            low, high = np.triu_indices(len(levels), 2)
            low, high = (ends[volume[high] - volume[low] < 0.55 * volume[-1]] for ends in (low, high))
            curvatures = square[high, high] + square[low, low] - 2 * square[low, high]
            more = self._by_gravity(below[high] - below[low]) if self._pulls.size else 0.0
            for row, gain, contrast in self._best(load[high] - load[low], curvatures, more):
                yield _Find(
                    gain, contrast, partial(_bed, normal, levels[low[row]], levels[high[row]]), False, first
                )

    def _by_gravity(self, shapes: Floats) -> Floats:
        """The log evidence that each shape gains with a density of its own."""
        curvatures = 1 + np.sum((shapes @ self._pulls) ** 2, axis=1)
        return 0.5 * ((shapes @ self._pull_loads) ** 2 / curvatures - np.log(curvatures))

    def _best(
        self, loads: Floats, curvatures: Floats, more: Floats | float
    ) -> Iterator[tuple[int, float, float]]:
        """The row, gain and log contrast of the best slow shape and of the best fast one."""
        curvatures = np.maximum(curvatures, 0) + 1 / self._variance
        gains = more + 0.5 * (loads**2 / curvatures - np.log(curvatures * self._variance))
        for side in (loads >= 0, loads < 0):
            if side.any():
                row = int(np.where(side, gains, -np.inf).argmax())
                yield row, float(gains[row]), float(loads[row] / curvatures[row])


def _ball(centre: Floats, stretch: Floats, radius: float, points: Floats) -> Floats:
    return radius - np.linalg.norm((points - centre) * stretch, axis=1)


def _bed(normal: Floats, low: float, high: float, points: Floats) -> Floats:
    return np.minimum(points @ normal - low, high - points @ normal)


def _directions(dimension: int) -> Floats:
    if dimension == 2:
        turns = np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS
        return np.column_stack([np.cos(turns), np.sin(turns)])
    whole = np.array(
        [each for each in product(range(-2, 3), repeat=3) if each > (0, 0, 0) and np.gcd.reduce(each) == 1]
    )
    return whole / np.linalg.norm(whole, axis=1, keepdims=True)
