"""One timed solve for a ball among ten sources: ten_sources.py DIMENSION CELLS WAY TARGET.

The way is a tao_type, or `levels` for Gauss-Newton steps from a mesh four times as coarse, refined twice.
It prints each new least value with its seconds, and ends at the target.
"""

import json
import sys
import time
from contextlib import suppress

from mpi4py import MPI

import numpy as np
from dolfinx import fem, mesh

from ftt_dolfinx import method

_GAMMA, _SIGMA, _NOISE = 1e-2, 1e-4, 0.01
_WIDTH = {2: 1 / 20, 3: 1 / 7}  # of the interface
_GAPS = {2: 160, 3: 12}  # between the receivers along a side
_EXACT = {2: 1 / 500, 3: 1 / 64}  # the spacing of the grid that gives the data
_TOLERANCE, _COARSE_TOLERANCE = 1e-7, 1e-5  # the least value is about 2e-3


class Reached(Exception):
    """Ends a run that has come down to its target."""


def no_body(dimension: int, cells: int) -> fem.Function:
    """The phase -1 on the unit square or cube, with so many cells along a side."""
    create = mesh.create_unit_square if dimension == 2 else mesh.create_unit_cube
    u = fem.Function(fem.functionspace(create(MPI.COMM_WORLD, *[cells] * dimension), ("Lagrange", 1)))
    u.x.array[:] = -1.0
    return u


def rim_of(space: fem.FunctionSpace) -> list[fem.DirichletBC]:
    """The condition that the whole boundary is host."""
    dimension = space.mesh.topology.dim
    rim = fem.locate_dofs_geometrical(space, lambda x: abs(x[:dimension] - 0.5).max(axis=0) > 0.5 - 1e-9)
    return [fem.dirichletbc(-1.0, rim, space)]


class Ball:
    """Slownesses of 1 and 1.1 in the unit square or cube, with `gaps` between the receivers along a side."""

    def __init__(self, dimension: int, gaps: int, seed: int = 0) -> None:
        self.dimension = dimension
        places = np.indices([gaps + 1] * dimension).reshape(dimension, -1).T / gaps
        receivers = places[abs(places - 0.5).max(axis=1) == 0.5]
        shots = np.random.RandomState(12131415).rand(10, dimension)
        self.pairs = np.repeat(shots, len(receivers), axis=0), np.tile(receivers, (10, 1))
        self.error = np.sqrt(len(receivers) / (2 * dimension))  # for the paper's integral over the boundary
        exact = method.Traveltimes(no_body(dimension, 4).function_space, *self.pairs, _EXACT[dimension])
        self.observed = exact.predict(
            lambda x: 1 + 0.1 * (np.linalg.norm(x[:dimension] - 0.5, axis=0) < 0.25)
        )
        self.observed += _NOISE * np.random.default_rng(seed).standard_normal(len(self.observed))

    def posed(self, space: fem.FunctionSpace, cells: int) -> tuple[method.Term, list[fem.DirichletBC]]:
        bcs = rim_of(space)
        times = method.Traveltimes(space, *self.pairs, 1 / cells)
        epsilon = method.InterfaceEnergy.epsilon_for(_WIDTH[self.dimension], _GAMMA)
        misfit = method.Misfit(times, self.observed, self.error, slowness=(1.0, 1.1))
        return misfit + _SIGMA * method.InterfaceEnergy(space, epsilon, _GAMMA, bcs), bcs


def course(ball: Ball, cells: int, way: str, target: float) -> list[tuple[float, float]]:
    """The time counts from a mesh with no body, so it includes building the terms and any refinement."""
    u = no_body(ball.dimension, cells // 4 if way == "levels" else cells)
    started, seen = time.perf_counter(), list[tuple[float, float]]()

    def note(value: float) -> None:
        seen.append((value, time.perf_counter() - started))
        if value <= target:
            raise Reached

    for coarser in (4, 2) if way == "levels" else ():
        objective, bcs = ball.posed(u.function_space, cells // coarser)
        method.minimise(objective, u, bcs, tolerance=_COARSE_TOLERANCE)
        u = method.refine(u)
    objective, bcs = ball.posed(u.function_space, cells)
    options = {} if way == "levels" else {"tao_type": way}
    with suppress(Reached):
        method.minimise(objective, u, bcs, tolerance=_TOLERANCE, petsc_options=options, callback=note)
    return seen


if __name__ == "__main__":
    dimension, cells, way, target = sys.argv[1:]
    problem = Ball(int(dimension), _GAPS[int(dimension)])
    course(problem, 16, way, 0.0)  # compiles the kernels and the forms
    values = course(problem, int(cells), way, float(target))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(values))
