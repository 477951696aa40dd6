"""What a plain shape would gain as a new material.

Balls, lenses, beds and half-spaces are tried at every place and size, on the fit's linearisation. So the
scan finds a strong slow body too, which a smooth model hardly shows because its rays go round.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import DENSITY
from ftt_dolfinx.phasefield.law import winners

_BLOCKS = {2: 400, 3: 600}
_RADII = (0.07, 0.11, 0.16, 0.23, 0.33)  # of the domain's shortest side
_LENSES = (1.0, 2.5, 7.0)  # width over height
_DIRECTIONS, _LEVELS = 16, 25


@dataclass(frozen=True, eq=False)
class Find:
    gain: float  # of log evidence
    contrast: float
    field: Callable[[Floats], Floats]  # of points; positive inside
    first: bool  # whether it cuts through every material, or only through the last
    blocks: Floats | None = None  # a ball's share of each

    @property
    def rounded(self) -> bool:
        return self.blocks is not None


class _Balls(NamedTuple):
    """Of one size and shape, about every block."""

    first: bool
    middles: Floats
    stretch: Floats
    radius: float
    shapes: Floats  # (balls, blocks)
    curvatures: Floats


class Scan:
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
        codes = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0) + 1)
        _, firsts, block = np.unique(codes, return_index=True, return_inverse=True)
        keys = keys[firsts]
        trials = np.zeros((view.grid.size, len(keys)), np.float32)
        trials[nodes, block] = 1.0
        sizes = np.bincount(block)
        self._volumes = sizes / len(nodes)
        self._centres = np.column_stack([np.bincount(block, axis) / sizes for axis in self.points[nodes].T])
        self._in_last = keys[:, -1] == len(state.boundaries)
        fit = linearise(fitter, state, trials * fitter.slowness(state).astype(np.float32)[:, None])
        self._normal, self._load = (each.astype(np.float32) for each in fit.of_last(len(keys)))
        self._pulls: Floats = np.empty((len(keys), 0), np.float32)
        self._pull_loads: Floats = np.zeros(len(keys), np.float32)
        if (gravity := fitter.setup.gravity) and (of_gravity := fitter.gravity_fit(state)):
            responses = DENSITY * fitter.level(state.level).attraction.of(trials)
            rows, self._pull_loads = gravity.normal_equations(of_gravity, responses)
            self._pulls = rows.T
        self._size, self._block = float(sides.min()), float(np.mean(sides / counts))
        self._balls: list[_Balls] = []
        self._variance = state.materials.priors.contrast**2
        self._lenses = _LENSES[: 1 + fitter.setup.lattice.bedded + domain.layered]

    def finds(self, first: bool) -> Iterator[Find]:
        mask, dimension = (first | self._in_last).astype(np.float32), self.points.shape[1]
        middles = self._centres[self._in_last != first]
        for flat in self._lenses if len(middles) else ():
            stretch = np.append(np.ones(dimension - 1), flat) / flat ** (1 / dimension)
            apart = cdist(middles * stretch, self._centres * stretch).astype(np.float32) / self._block
            for radius in (share * self._size for share in _RADII):
                shapes = np.clip(0.5 + radius / self._block - apart, 0, mask)
                curvatures = np.einsum("sb,sb->s", shapes @ self._normal, shapes)
                self._balls.append(balls := _Balls(first, middles, stretch, radius, shapes, curvatures))
                yield from self._best_balls(balls, shapes @ self._load, curvatures, self._by_gravity(shapes))
        ranks = np.linspace(0, len(mask) - 1, _LEVELS)[1:-1]
        ends, normal_matrix = np.array(np.triu_indices(_LEVELS, 2)), self._normal.astype(float)
        for normal in _directions(dimension):
            heights = self._centres @ normal
            levels = np.concatenate([[-9], np.interp(ranks, np.arange(len(mask)), np.sort(heights)), [9]])
            below = mask * np.clip(0.5 + 2 * (levels[:, None] - heights) / self._block, 0, 1)
            load, square, volume = below @ self._load, below @ normal_matrix @ below.T, below @ self._volumes
            low, high = ends[:, volume[ends[1]] - volume[ends[0]] < 0.55 * volume[-1]]
            curvatures = square[high, high] + square[low, low] - 2 * square[low, high]
            more = self._by_gravity(below[high] - below[low]) if self._pulls.size else 0.0
            for row, gain, contrast in self._best(load[high] - load[low], curvatures, more):
                yield Find(gain, contrast, partial(_bed, normal, levels[low[row]], levels[high[row]]), first)

    def partner(self, find: Find) -> Find:
        """The ball, apart from the one that was found, that would add most to it."""
        assert find.blocks is not None
        response = self._normal @ find.blocks
        finds: list[Find] = []
        curvature = max(float(find.blocks @ response), 0.0) + 1 / self._variance
        for balls in (each for each in self._balls if each.first == find.first):
            shared, apart = balls.shapes @ response, np.where(balls.shapes @ find.blocks > 0, -np.inf, 0.0)
            loads = balls.shapes @ self._load - shared * find.contrast
            finds += self._best_balls(balls, loads, balls.curvatures - shared**2 / curvature, apart)
        return max(finds, key=lambda each: each.gain)

    def _best_balls(self, balls: _Balls, loads: Floats, curvatures: Floats, more: Floats) -> Iterator[Find]:
        for row, gain, contrast in self._best(loads, curvatures, more):
            field = partial(_ball, balls.middles[row], balls.stretch, balls.radius)
            yield Find(gain, contrast, field, balls.first, balls.shapes[row])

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
                row = int(np.flatnonzero(side)[gains[side].argmax()])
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
