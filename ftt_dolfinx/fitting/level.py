"""One resolution of a problem: its mesh, grid, projection, traveltimes and interface energy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import product

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from scipy import sparse

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.distributed import PhaseSpace, distribute
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import UNKNOWN
from ftt_dolfinx.eikonal import Grid, Perturbations, Scheme
from ftt_dolfinx.eikonal.blurring import Blurring
from ftt_dolfinx.eikonal.distributed import Simulation
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.horizon import Columns
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import Relief
from ftt_dolfinx.method import InterfaceEnergy, Traveltimes
from ftt_dolfinx.parallel import thread_count
from ftt_dolfinx.windows import held_once

_MOST_ACCURATE_NODES = 3e6
_FINER = {2: 3, 3: 2}
_KEPT_SHAPES = 4  # sets of them, for each thread
_KEPT_BLURS = 4

type Pins = Callable[[PhaseSpace, float], Ints]
"""From a space and its spacing to the label of the material at each owned dof, or UNKNOWN."""


@dataclass(frozen=True, eq=False)
class Setup:
    """The data that all levels share. `sources` and `receivers` have one row a pick."""

    comm: MPI.Comm
    domain: Domain
    lattice: Lattice
    sources: Floats
    receivers: Floats
    scheme: Scheme
    gamma: float
    interface_width: float  # in cells
    pins: Pins | None = None
    detail: float = 0.0  # the least distance between the knots of a boundary
    relief: Relief | None = None  # the prior of horizons, if the ground may have any
    others: tuple[tuple[Floats, Floats], ...] = ()  # the ends of further surveys on the same ground


def accurate_factor(nodes: float, dimension: int) -> int:
    """How many times finer than a working grid its accurate one is."""
    return min(_FINER[dimension], int((_MOST_ACCURATE_NODES / nodes) ** (1 / dimension)))


def _shapes(lattice: Lattice, to_grid: sparse.csr_array, chosen: tuple[int, ...]) -> list[Perturbations]:
    """A constant, and then these of the lattice's trends and modes, at the grid's nodes."""
    shapes = lattice.shapes[:, list(chosen)]
    with_constant = np.column_stack([np.ones(len(shapes), np.float32), shapes])
    return Perturbations.in_blocks(to_grid.astype(np.float32) @ with_constant)


def _arrays_of(matrix: sparse.csr_array) -> tuple[Floats, Ints, Ints]:
    return matrix.data, matrix.indices, matrix.indptr


def _blurring(view: Traveltimes, width: float) -> Blurring:
    return Blurring(view.grid, view.projection.active, width)


class Level:
    """A mesh with `cells` along the domain's longest side, and a grid `refinement` times as fine."""

    def __init__(self, setup: Setup, cells: int, refinement: int = 1) -> None:
        domain = setup.domain
        counts = setup.domain.cells(cells)
        self.setup = setup
        self.cells = cells
        self._refinement = refinement
        self.spacing = max(Grid.spanning(domain.lower, domain.upper, counts).mean_step, domain.fixed_spacing)
        self.space = PhaseSpace(distribute(setup.comm, domain.dimension, lambda: domain.mesh(counts)))
        self.view = self._view(refinement)
        self._others: dict[tuple[Traveltimes, int], Simulation] = {}
        self.known = (
            setup.pins(self.space, self.spacing) if setup.pins else np.full(self.space.owned, UNKNOWN)
        )
        grid = self.view.grid
        grid.keep_points(*held_once(setup.comm, lambda: [grid.points()]))
        rows = held_once(setup.comm, lambda: _arrays_of(setup.lattice.interpolation(self.view.points)))
        self.from_lattice = sparse.csr_array(tuple(rows), (grid.size, setup.lattice.grid.size))
        self.share_above = domain.share_above(self.view.points, self.view.grid.steps[-1])
        self.to_lattice = self.from_lattice.T
        self.threads = thread_count(setup.comm)
        self.blurring = lru_cache(_KEPT_BLURS)(_blurring)
        self.shapes = lru_cache(_KEPT_SHAPES * self.threads)(
            partial(_shapes, setup.lattice, self.from_lattice)
        )

    @property
    def points(self) -> Floats:
        return self.space.points[: self.space.owned]

    @cached_property
    def energy(self) -> InterfaceEnergy:
        width = self.setup.interface_width * self.spacing
        gamma = self.setup.gamma
        pinned = self._condition(-1.0, self.known != UNKNOWN)
        return InterfaceEnergy(self.space.space, InterfaceEnergy.epsilon_for(width, gamma), gamma, [pinned])

    @cached_property
    def columns(self) -> Columns:
        setup = self.setup
        assert setup.relief
        return Columns(setup.domain, self.view.grid, self.view.projection.active, setup.detail, setup.relief)

    def to_accurate(self, fields: Floats) -> Floats:
        """Fields (k, nodes) of the working grid at the accurate grid's nodes."""
        return self.view.grid.resampled(fields, self.accurate.grid)

    @cached_property
    def accurate(self) -> Traveltimes:
        """A finer grid, for the times that are reported and that the working ones are corrected to."""
        factor = accurate_factor(self.view.grid.size, self.view.grid.dimension)
        return self._view(self._refinement * factor) if factor > 1 else self.view

    @property
    def working_softness(self) -> float:
        """The softness at which the velocity jumps within two steps. The grid would pin a sharper jump."""
        return self._softness(2 * self.view.step)

    @property
    def sharpest(self) -> float:
        """The softness at which the velocity jumps within one step of the accurate grid."""
        return self._softness(self.accurate.step)

    @property
    def evaluations(self) -> int:
        return sum(each.evaluations for each in self._simulations)

    @contextmanager
    def for_teams(self) -> Iterator[list[object]]:
        """Build all that takes every rank, so that teams can fit contours. Gives what their states share."""
        for view, number in product((self.view, self.accurate), range(1 + len(self.setup.others))):
            self.simulation(view, number)
        common = [self, self.view.grid, self.setup.lattice, self.known_distances]
        yield [*common, self.columns] if self.setup.relief else common
        for each in self._simulations:
            each.count_those_of_teams()

    def simulation(self, view: Traveltimes, number: int) -> Simulation:
        """The marches of a survey on the working or the accurate grid; 0 is the setup's own. Collective."""
        if number and (view, number) not in self._others:
            setup = self.setup
            self._others[view, number] = Simulation(
                setup.comm,
                view.grid,
                *setup.others[number - 1],
                setup.scheme,
                view.projection.active,
                reciprocal=True,
            )
        return self._others[view, number] if number else view.simulation

    @cached_property
    def known_distances(self) -> dict[int, Floats]:
        """The signed distance on the grid from the ground that is pinned to each material, by its label."""
        view = self.view
        labels = sorted(set().union(*self.setup.comm.allgather(set(self.known.tolist()))))
        fields = {
            label: view.projection.to_grid(1.0 * (self.known == label)) - 0.4
            for label in labels
            if label != UNKNOWN
        }
        return {
            label: Boundary.of(field, view.grid, view.projection.active).distance
            for label, field in fields.items()
        }

    def bounds(self, labels: Sequence[int]) -> tuple[Floats, Floats]:
        """The phases' lower and upper bounds, each (fields, owned dofs), for materials with these labels."""
        lower = -np.ones((len(labels) - 1, self.space.owned))
        upper = -lower
        for material, label in enumerate(labels):
            upper[:material, self.known == label] = -1.0
            lower[material : material + 1, self.known == label] = 1.0
        return lower, upper

    def conditions(self, labels: Sequence[int]) -> list[list[fem.DirichletBC]]:
        """The `bounds` as Dirichlet conditions on each field."""
        return [
            [self._condition(1.0, lower == 1), self._condition(-1.0, upper == -1)]
            for lower, upper in zip(*self.bounds(labels), strict=True)
        ]

    def _condition(self, value: float, is_held: Bools) -> fem.DirichletBC:
        return fem.dirichletbc(value, np.flatnonzero(is_held).astype(np.int32), self.space.space)

    def pinned(self, ground: Ground, fields: Iterable[Floats]) -> list[Floats]:
        """Boundaries' fields on the grid, changed so that each label wins where it is pinned.

        Horizons are left as they are, since for them a pin is a datum that moves the whole line.
        """
        known = self.known_distances
        result = list(fields)
        for index in sorted(set(range(len(result))) - set(ground.horizons)):
            for label in known.keys() & set(ground.labels[index + 1 :]):
                result[index] = np.minimum(result[index], -known[label])
            if ground.labels[index] in known:
                result[index] = np.maximum(result[index], known[ground.labels[index]])
        return result

    def on_grid(self, ground: Ground) -> Floats:
        """Each material's slowness on the grid, and its derivative by its mean: (2, materials, nodes)."""
        slowness, slopes = ground.slowness(self.from_lattice)
        if self.share_above is None:
            return np.array([slowness, slopes])
        return np.array(
            [self.setup.domain.with_overlying(slowness, self.share_above), (1 - self.share_above) * slopes]
        )

    def on_accurate(self, ground: Ground, on_grid: Floats) -> Floats:
        """Each material's slowness on the accurate grid, (materials, nodes), from that on the grid."""
        if self.share_above is None:
            return self.to_accurate(on_grid)
        # The overlying medium is mixed in afresh, so that its base is sharp.
        grid = self.accurate.grid
        slowness = self.to_accurate(ground.slowness(self.from_lattice)[0])
        return self.setup.domain.with_overlying(
            slowness, self.setup.domain.share_above(grid.points(), grid.steps[-1])
        )

    def on_dofs(self, ground: Ground) -> Floats:
        """Each material's slowness at the owned dofs, (materials, dofs)."""
        slowness = ground.slowness(self._lattice_to_dofs)[0]
        return self.setup.domain.with_overlying(slowness, self.share_above_at(self.points))

    def share_above_at(self, points: Floats) -> Floats | None:
        """The share that the domain's overlying medium takes at any points, if it has one."""
        return self.setup.domain.share_above(points, self._refinement * self.view.grid.steps[-1])

    @cached_property
    def _lattice_to_dofs(self) -> sparse.csr_array:
        return self.setup.lattice.interpolation(self.points)

    def sample(self, fields: Floats, points: Floats) -> Floats:
        """A field on this level's grid, or rows of such fields, at any points of the domain."""
        grid = self.view.grid
        return (grid.interpolation(points) @ grid.extend(fields, self.view.projection.active).T).T

    def forget_responses(self) -> None:
        """Free what only speeds up marches and Gauss-Newton steps."""
        self.shapes.cache_clear()
        for each in self._simulations:
            each.forget_marches()

    def destroy(self) -> None:
        self.forget_responses()
        if "energy" in vars(self):
            self.energy.destroy()
        for view in self._views:
            view.destroy()

    @property
    def _simulations(self) -> list[Simulation]:
        return [*(view.simulation for view in self._views), *self._others.values()]

    @property
    def _views(self) -> list[Traveltimes]:
        return list(dict.fromkeys((self.view, vars(self).get("accurate", self.view))))

    def _view(self, refinement: int) -> Traveltimes:
        setup = self.setup
        domain = self.setup.domain
        grid = Grid.spanning(domain.lower, domain.upper, refinement * domain.cells(self.cells))
        space = self.space.space
        ends = (setup.sources, setup.receivers)
        others = [each for pair in setup.others for each in pair]
        return Traveltimes(space, *ends, scheme=setup.scheme, _grid=grid, _halo=domain.halo, _others=others)

    def _softness(self, width: float) -> float:
        """The material law's softness that makes the velocity jump within about this distance."""
        return math.sin(0.5 * math.pi * min(1.0, width / (self.setup.interface_width * self.spacing)))
