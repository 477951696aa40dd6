"""The paper's experiments on the unit square: dense boundary data from a grid 8 times as fine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain import outline as domain
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.domain.pins import UNKNOWN
from ftt_dolfinx.eikonal import Grid, Scheme
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import Misfit
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.optimizers import minimise_tao
from ftt_dolfinx.fitting.phase_field import PhaseProblem
from ftt_dolfinx.fitting.regularisers import ShapePrior
from ftt_dolfinx.fitting.simulation import Simulation
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.synthetic.shapes import SHAPES, overlap

SEED = 12131415
_DATA_REFINEMENT = 8
_TOLERANCE = 1e-5  # of interface length, gained in ten evaluations
_SQUARE = domain.box(np.zeros(2), np.ones(2))


@dataclass(frozen=True)
class Case:
    """The defaults are the parameter study's. `sigma` weighs J / P against the misfit before 1 / noise^2."""

    shape: str = "disk"
    layout: Literal["centre", "random", "wells"] = "centre"
    slowness: tuple[float, float] = (2.0, 4.0)
    noise: float = 0.0
    sigma: float = 1e-4
    gamma: float = 1e-2
    width: float = 8
    cells: int = 160
    scheme: Scheme = "paper"
    refinement: int = 1


@dataclass(frozen=True, eq=False)
class Recovery:
    misfit: float
    length: float  # J / P
    iou: float
    evaluations: int
    phase: Floats  # on the grid, indexed (x, y)


def square_grid(cells: int) -> Grid:
    return Grid.spanning(_SQUARE.lower, _SQUARE.upper, np.full(2, cells))


def true_slowness(case: Case, grid: Grid) -> Floats:
    return np.where(SHAPES[case.shape](grid.points()), case.slowness[1], case.slowness[0])


def sensors(case: Case) -> tuple[Floats, Floats]:
    """Sources, on nodes of the mesh as the paper has them, and the boundary nodes that observe, in order."""
    side = np.linspace(0, 1, case.cells + 1)
    if case.layout == "wells":
        sources = np.column_stack([np.zeros(10), np.arange(1, 11) / 11])
        receivers = np.column_stack([np.ones_like(side), side])
    else:
        sources = np.random.RandomState(SEED).rand(10, 2) if case.layout == "random" else np.full((1, 2), 0.5)
        up, zero = side[:-1], np.zeros(case.cells)
        receivers = np.column_stack([np.r_[up, zero + 1, 1 - up, zero], np.r_[zero, up, zero + 1, 1 - up]])
    return np.rint(sources * case.cells) / case.cells, receivers


def arc_lengths(curve: Floats, closed: bool) -> Floats:
    """The trapezoidal rule's weights for points in order along a curve."""
    sides = np.linalg.norm(np.roll(curve, -1, axis=0) - curve, axis=1)
    if not closed:
        sides[-1] = 0.0
    return 0.5 * (sides + np.roll(sides, 1))


class Experiment:
    """A case's data and its objective."""

    def __init__(self, case: Case, comm: MPI.Comm) -> None:
        self.case = case
        shots, curve = sensors(case)
        sources, receivers = np.repeat(shots, len(curve), axis=0), np.tile(curve, (len(shots), 1))
        fine = square_grid(_DATA_REFINEMENT * case.cells * case.refinement)
        observed = Simulation(comm, fine, sources, receivers, case.scheme).times(true_slowness(case, fine))
        observed += case.noise * np.random.RandomState(SEED).standard_normal(len(observed))
        weights = np.tile(arc_lengths(curve, case.layout != "wells"), len(shots))
        self.objective = Objective(Misfit(observed, weights**-0.5), ShapePrior(case.sigma))
        lattice = Lattice(_SQUARE, 0)
        self.ground = Ground.held(lattice, case.slowness[::-1], Delays.none(sources, receivers))
        self.setup = Setup(
            comm, _SQUARE, lattice, sources, receivers, case.scheme, case.gamma, case.width, self._boundary
        )

    def problem(self, level: Level, is_steep: bool = False) -> PhaseProblem:
        geometry = PhaseFields(level, -np.ones((1, level.space.owned)), is_steep)
        return PhaseProblem(self.objective, State(geometry, self.ground))

    def recover(self, sharpen: bool = False) -> Recovery:
        """Minimise from u = -1 as the paper does. `sharpen` goes on with the steep material law."""
        case = self.case
        level = Level(self.setup, case.cells, case.refinement)
        phase: Floats = -np.ones(level.space.owned)
        evaluations = 0
        for is_steep in (False, True) if sharpen else (False,):
            outcome = minimise_tao(
                problem := self.problem(level, is_steep), phase, 2000, _TOLERANCE * case.sigma
            )
            phase, evaluations = outcome.controls, evaluations + len(outcome.values)
        on_grid, grid = level.view.projection.to_grid(phase), level.view.grid
        recovery = Recovery(
            self.objective.misfit.value(problem.at(phase)) / (case.noise or 1) ** 2,
            level.energy.evaluate(phase)[0],
            overlap(on_grid > 0, SHAPES[case.shape](grid.points())),
            evaluations,
            on_grid.reshape(grid.shape),
        )
        level.destroy()
        return recovery

    def _boundary(self, space: PhaseSpace, spacing: float) -> Ints:
        """The true material on the Dirichlet sides: the two wells, or else all four."""
        points = space.points[: space.owned]
        on_side = np.abs(points - 0.5) > 0.5 - 1e-9
        pinned = on_side[:, 0] if self.case.layout == "wells" else on_side.any(axis=1)
        return np.where(pinned, 1 * SHAPES[self.case.shape](points), UNKNOWN)
