"""Propose a new material where a plain shape would explain most of the residuals.

Balls, lenses, beds and half-spaces are tried at every place and size, on the fit's linearisation. So the
scan finds a strong slow body too, which a smooth model hardly shows because its rays go round.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.edits import STRONGEST_CONTRAST, with_material
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.sharing import share_out

_BLOCKS = 200  # for each dimension
_RADII = (0.07, 0.11, 0.16, 0.23, 0.33)  # of the domain's shortest side
_LENS = 2.5  # width over height; under a line its square is tried too


class _Shapes(NamedTuple):
    """Trial shapes of one kind.

    They cut through every material if `first`, and else only through `within`.
    """

    shares: Floats  # (shapes, blocks)
    field: Callable[[int], Floats]  # of one of them on the grid, positive inside
    first: bool
    form: Literal["ball", "lens", "bed", "whole"]
    within: int = -1

    @property
    def rounded(self) -> bool:
        return self.form in ("ball", "lens")


class _Choice(NamedTuple):
    gain: float  # of log evidence
    contrast: float  # of log slowness
    shapes: _Shapes
    row: int


def scanned(searcher: Searcher, state: State, is_wanted: bool) -> Iterator[State]:
    """Propose the best slow and fast shape of each kind, if it promises to pay or a body `is_wanted`.

    A body is also proposed together with a second one, as alone it would be bent to stand in for that.
    """
    scan = Scan(searcher, state)
    ranked = sorted(scan.choices(), key=lambda each: each.gain)
    best = {(each.shapes.rounded, each.contrast > 0): each for each in ranked}
    top = ranked[-1].gain
    least = min(top, 0.0) if is_wanted else PART_PRICE * searcher.price_factor

    def added(to: State, contrast: float, *parts: _Choice) -> State:
        field = np.array([part.shapes.field(part.row) for part in parts]).max(axis=0)
        first = parts[0].shapes.first
        within = (field > 0) & (first | state.geometry.regions[-1])
        around = np.log(state.slowness[within]).mean() if within.any() else state.ground.means[-1]
        return with_material(
            to, field, float(around + np.clip(contrast, -STRONGEST_CONTRAST, STRONGEST_CONTRAST)), first
        )

    for choice in (each for each in best.values() if each.gain >= least):
        alone = added(state, choice.contrast, choice)
        yield alone
        if not choice.shapes.rounded:
            continue
        if 0 < choice.contrast < STRONGEST_CONTRAST and choice.gain == top:
            yield added(state, STRONGEST_CONTRAST, choice)
        if (second := max(scan.choices(choice), key=lambda each: each.gain)).gain > least:
            is_alike = second.contrast * choice.contrast > 0
            base, parts = (state, (choice, second)) if is_alike else (alone, (second,))
            yield added(base, parts[0].contrast, *parts)


class Scan:
    """The ground in blocks, each of one material, and each data term's quadratic in their contrasts.

    Shapes `by_material` each keep to one material, and are weighed by the picks alone.
    """

    def __init__(self, searcher: Searcher, state: State, by_material: bool = False) -> None:
        view = state.level.view
        lattice = searcher.setup.lattice
        unit = lattice.coordinates(view.grid.points())
        material = winners(state.geometry.distances)
        self._points = lattice.levelled(view.grid.points())  # shapes follow the topography
        sides = lattice.extent
        counts = np.maximum(sides * (_BLOCKS * len(sides) / sides.prod()) ** (1 / len(sides)), 2).round()
        nodes = np.flatnonzero(view.projection.inside)
        keys = np.column_stack([np.clip(unit * counts, 0, counts - 1).astype(int), material])[nodes]
        codes = np.ravel_multi_index(tuple(keys.T), keys.max(axis=0) + 1)
        firsts, block, self._sizes = np.unique_all(codes)[1:]
        trials = np.zeros((view.grid.size, len(firsts)), np.float32)
        trials[nodes, block] = 1.0
        self._centres = np.transpose([np.bincount(block, x) / self._sizes for x in self._points[nodes].T])
        self._block = float(np.mean(sides / counts))
        self._contrast = state.ground.priors.contrast
        self._shapes = list[_Shapes]()
        self._volumes = self._sizes * np.prod(view.grid.steps)
        self._materials = materials = keys[firsts, -1]
        if by_material:
            self._is_seen = np.bincount(block, state.seen[nodes]) > 0.5 * self._sizes
        last = len(state.materials) - 1
        objective = searcher.objective
        cuts = [(first, last) for first in sorted({False, bool((materials != last).any())})]
        for first, within in [(False, int(each)) for each in np.unique(materials)] if by_material else cuts:
            is_within = materials == within
            own = list(self._beds(first, is_within))
            for flat in _LENS ** np.arange(lattice.flatnesses):
                own += self._lenses(first, is_within, flat, float(sides.min()))
            if by_material:
                own.append(
                    _Shapes(np.float32(is_within)[None], lambda _: np.ones(view.grid.size), False, "whole")
                )
            self._shapes += (each._replace(within=within) for each in own)
        terms = [objective.misfit] if by_material else objective.data
        fits = (objective.linearised(state, trials, term).of_last(len(firsts)) for term in terms)
        self._terms = [(fit.matrix.astype(np.float32), -fit.gradient.astype(np.float32)) for fit in fits]
        self._curvatures = share_out(
            searcher.setup.comm, state.level.threads, self._curvatures_of, self._shapes
        )

    def _curvatures_of(self, shapes: _Shapes) -> list[Floats]:
        return [np.einsum("sb,sb->s", shapes.shares @ matrix, shapes.shares) for matrix, _ in self._terms]

    def choices(self, beside: _Choice | None = None) -> Iterator[_Choice]:
        """The best slow and fast shape of each set; or the best rounded ones `beside` a chosen shape."""
        for shapes, of_terms in zip(self._shapes, self._curvatures, strict=True):
            if beside and (shapes.rounded, shapes.first) != (True, beside.shapes.first):
                continue
            gains = np.zeros(len(shapes.shares))
            contrasts = []
            for (matrix, load), curvatures in zip(self._terms, of_terms, strict=True):
                loads = shapes.shares @ load
                if beside:
                    chosen = beside.shapes.shares[beside.row]
                    shared = shapes.shares @ (matrix @ chosen)
                    own = 1 + max(chosen @ matrix @ chosen, 0)
                    loads = loads - shared * (chosen @ load) / own
                    curvatures = curvatures - shared**2 / own
                    gains[shapes.shares @ chosen > 0] = -np.inf
                curvatures = 1 + np.maximum(curvatures, 0)
                gains += 0.5 * (loads**2 / curvatures - np.log(curvatures))
                contrasts.append(self._contrast * loads / curvatures)
            for rows in filter(len, map(np.flatnonzero, (contrasts[0] >= 0, contrasts[0] < 0))):
                row = int(rows[gains[rows].argmax()])
                yield _Choice(float(gains[row]), float(contrasts[0][row]), shapes, row)

    def balls(self) -> tuple[Floats, Floats]:
        """The size of each ball about a sampled block, and the information on its log contrast.

        Both are (blocks, radii). The scan must be `by_material`.
        """
        rows: dict[int, list[Floats]] = {}
        for shapes, (curvatures, *_) in zip(self._shapes, self._curvatures, strict=True):
            if shapes.form == "ball":
                row = [shapes.shares @ self._volumes, np.maximum(curvatures, 0) / self._contrast**2]
                is_seen = self._is_seen[self._materials == shapes.within]
                rows.setdefault(shapes.within, []).append(np.array(row)[:, is_seen])
        sizes, informations = np.concatenate([np.stack(each, axis=2) for each in rows.values()], axis=1)
        return sizes, informations

    def ball_centres(self) -> Floats:
        """The levelled centres of the `balls`, (blocks, axes)."""
        order = np.argsort(self._materials, kind="stable")
        return self._centres[order][self._is_seen[order]]

    def _lenses(self, first: bool, is_within: Bools, flat: float, size: float) -> Iterator[_Shapes]:
        """Lenses `flat` times as wide as high about every block, as one set for each radius."""
        middles = self._centres[is_within != first]
        dimension = self._points.shape[1]
        stretch = np.append(np.ones(dimension - 1), flat) / flat ** (1 / dimension)
        apart = cdist(middles * stretch, self._centres * stretch).astype(np.float32)

        points = self._points  # a shape must not refer to the scan, or both would wait for the collector

        def field(radius: float, row: int) -> Floats:
            return radius - np.linalg.norm((points - middles[row]) * stretch, axis=1)

        for radius in (share * size for share in _RADII):
            shares = np.clip(0.5 + (radius - apart) / self._block, 0, (first | is_within).astype(np.float32))
            yield _Shapes(shares, partial(field, radius), first, "ball" if flat == 1 else "lens")

    def _beds(self, first: bool, is_within: Bools) -> Iterator[_Shapes]:
        """Beds between any two levels across each direction, which take about half of the ground or less."""
        count = round(np.sqrt(len(is_within))) + 1
        for normal in _directions(self._points.shape[1]):
            heights = self._centres @ normal
            levels = np.quantile(heights, np.linspace(0, 1, count))
            levels[[0, -1]] += [-1, 1]
            below = (first | is_within) * np.clip(0.5 + 2 * (levels[:, None] - heights) / self._block, 0, 1)
            ends = np.array(np.triu_indices(count, 2))
            sizes = below @ self._sizes
            low, high = ends[:, sizes[ends[1]] - sizes[ends[0]] < (0.5 + 1 / count) * sizes[-1]]
            field = partial(_bed, self._points, normal, levels[low], levels[high])
            yield _Shapes((below[high] - below[low]).astype(np.float32), field, first, "bed")


def _bed(points: Floats, normal: Floats, lows: Floats, highs: Floats, row: int) -> Floats:
    return np.minimum(points @ normal - lows[row], highs[row] - points @ normal)


def _directions(dimension: int) -> Floats:
    """The unit vectors along directions with small whole components: 16 in 2D, and 49 in 3D."""
    steps = product(range(dimension - 5, 6 - dimension), repeat=dimension)
    whole = np.array([each for each in steps if each > (0,) * dimension and np.gcd.reduce(each) == 1])
    return whole / np.linalg.norm(whole, axis=1, keepdims=True)
