"""One resolution of a problem: its mesh, grid, projection, traveltimes and interface energy."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Grid, Scheme
from ftt_dolfinx.inversion.projection import Projection
from ftt_dolfinx.inversion.simulation import Simulation
from ftt_dolfinx.phasefield.distributed import PhaseSpace, distribute
from ftt_dolfinx.phasefield.domain import Domain
from ftt_dolfinx.phasefield.energy import InterfaceEnergy
from ftt_dolfinx.phasefield.lattice import Lattice

type Pins = Callable[[PhaseSpace, float], Floats]
"""From a space and its spacing to its owned dofs' known phase: +1 body, -1 host, 0 unknown."""


@dataclass(frozen=True, eq=False)
class Setup:
    """What all resolutions share. `sources` and `receivers` have one row a pick."""

    comm: MPI.Comm
    domain: Domain
    lattice: Lattice
    sources: Floats
    receivers: Floats
    scheme: Scheme
    gamma: float
    interface_width: float  # in cells
    pins: Pins | None = None
    reciprocal: bool = False


class View:
    """A mesh as one grid sees it: the projection onto that grid, and the traveltimes there."""

    def __init__(self, setup: Setup, space: PhaseSpace, grid: Grid) -> None:
        self.grid = grid
        self.projection = Projection(space, grid, setup.domain.halo)
        self.simulation = Simulation(
            setup.comm, grid, setup.sources, setup.receivers, setup.scheme, self.projection.active, setup.reciprocal
        )


class Level:
    """A mesh with `cells` along the domain's longest side, and a grid `refinement` times as fine."""

    def __init__(self, setup: Setup, cells: int, refinement: int = 1) -> None:
        domain, counts = setup.domain, setup.domain.cells(cells)
        self.setup, self.cells = setup, cells
        self.spacing = max(float(((domain.upper - domain.lower) / counts).max()), domain.fixed_spacing)
        self.space = PhaseSpace(distribute(setup.comm, domain.dimension, lambda: domain.mesh(counts)))
        self.view = self.finer_view(refinement)
        self.known = setup.pins(self.space, self.spacing) if setup.pins else np.zeros(self.space.owned)
        width = setup.interface_width * self.spacing
        self.energy = InterfaceEnergy(self.space.space, setup.gamma, width, self.known != 0)
        self.from_lattice = setup.lattice.interpolation(self.view.grid.points())
        self.to_lattice = self.from_lattice.T

    @property
    def points(self) -> Floats:
        return self.space.points[: self.space.owned]

    def finer_view(self, refinement: int) -> View:
        domain = self.setup.domain
        grid = Grid.spanning(domain.lower, domain.upper, refinement * domain.cells(self.cells))
        return View(self.setup, self.space, grid)

    def softness(self, width: float) -> float:
        """The material law's softness that makes the velocity jump within about this distance."""
        return math.sin(0.5 * math.pi * min(1.0, width / (self.setup.interface_width * self.spacing)))

    def sample(self, field: Floats, points: Floats) -> Floats:
        """A field on this level's grid at any points of the domain."""
        return self.view.grid.interpolation(points, self.view.projection.active) @ field

    def destroy(self) -> None:
        self.energy.destroy()
        self.view.projection.destroy()
