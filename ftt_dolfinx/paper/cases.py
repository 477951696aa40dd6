"""The paper's experiments on the unit square: dense boundary data from a grid 8 times as fine."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal

from mpi4py import MPI

import numpy as np
from dolfinx import fem, mesh

from ftt_dolfinx import method
from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal import Scheme
from ftt_dolfinx.synthetic.shapes import SHAPES, overlap

SEED = 12131415
_DATA_REFINEMENT = 8
_TOLERANCE = 1e-5  # of interface length, gained in ten evaluations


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
    phase: Floats  # at the vertices, indexed (x, y)


def unit_square(comm: MPI.Comm, cells: int) -> fem.FunctionSpace:
    return fem.functionspace(mesh.create_unit_square(comm, cells, cells), ("Lagrange", 1))


def vertices(cells: int) -> Floats:
    """Of the unit square with so many cells along a side, (2, n)."""
    return np.indices((cells + 1, cells + 1)).reshape(2, -1) / cells


def at_vertices(function: fem.Function, cells: int) -> Floats:
    """The whole of a function on the unit square, on every rank and indexed (x, y)."""
    space, whole = function.function_space, np.empty((cells + 1, cells + 1))
    places = np.rint(cells * space.tabulate_dof_coordinates()[:, :2].T).astype(int)
    for (x, y), values in space.mesh.comm.allgather((places, function.x.array)):
        whole[x, y] = values
    return whole


def true_slowness(case: Case, x: Floats) -> Floats:
    return np.where(SHAPES[case.shape](x[:2].T), case.slowness[1], case.slowness[0])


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
    """A case's data, and the terms of its objective."""

    def __init__(self, case: Case, comm: MPI.Comm) -> None:
        self.case, cells = case, case.cells
        self.space = space = unit_square(comm, cells)
        shots, curve = sensors(case)
        pairs = np.repeat(shots, len(curve), axis=0), np.tile(curve, (len(shots), 1))
        spacing = 1 / (cells * case.refinement)
        self.times = method.Traveltimes(space, *pairs, spacing, case.scheme)
        fine = method.Traveltimes(space, *pairs, spacing / _DATA_REFINEMENT, case.scheme)
        self._observed = fine.predict(partial(true_slowness, case))
        self._observed += case.noise * np.random.RandomState(SEED).standard_normal(len(self._observed))
        fine.destroy()
        self._errors = np.tile(arc_lengths(curve, case.layout != "wells"), len(shots)) ** -0.5
        truth = fem.Function(space)
        truth.interpolate(lambda x: 2.0 * SHAPES[case.shape](x[:2].T) - 1)
        self.bcs = [fem.dirichletbc(truth, fem.locate_dofs_geometrical(space, self._is_dirichlet))]
        epsilon = method.InterfaceEnergy.epsilon_for(case.width / cells, case.gamma)
        self.energy = method.InterfaceEnergy(space, epsilon, case.gamma, self.bcs)

    def misfit(self, softness: float | None = None) -> method.Misfit:
        slowness = self.case.slowness
        return method.Misfit(self.times, self._observed, self._errors, slowness=slowness, softness=softness)

    def no_body(self) -> fem.Function:
        u = fem.Function(self.space)
        u.x.array[:] = -1.0
        return u

    def recover(self, sharpen: bool = False) -> Recovery:
        """Minimise from u = -1 as the paper does. `sharpen` goes on with the steep material law."""
        case, u, evaluations = self.case, self.no_body(), 0
        within_two_steps = np.sin(np.pi * min(0.5, 1 / (case.width * case.refinement)))
        for softness in (None, within_two_steps) if sharpen else (None,):
            objective = (misfit := self.misfit(softness)) + case.sigma * self.energy
            evaluations += len(
                method.minimise(objective, u, self.bcs, tolerance=_TOLERANCE * case.sigma).values
            )
        phase = at_vertices(u, case.cells)
        iou = overlap(phase > 0, SHAPES[case.shape](vertices(case.cells).T).reshape(phase.shape))
        return Recovery(
            misfit.value(u) / (case.noise or 1) ** 2, self.energy.value(u), iou, evaluations, phase
        )

    def destroy(self) -> None:
        self.times.destroy()
        self.energy.destroy()

    def _is_dirichlet(self, x: Floats) -> Bools:
        """On the two wells, or else on all four sides."""
        on_side = np.abs(x[:2] - 0.5) > 0.5 - 1e-9
        return on_side[0] if self.case.layout == "wells" else on_side.any(axis=0)
