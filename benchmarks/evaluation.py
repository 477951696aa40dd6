"""Time the objective and its gradient: evaluation.py DIMENSION CELLS REFINEMENT SOURCES STEPS.

With STEPS above zero, TAO takes so many evaluations, and the model that it reaches is summed up.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import json
import sys
import time

from mpi4py import MPI

import numpy as np
from measure import fastest

from ftt_dolfinx.inversion.level import Level, Setup
from ftt_dolfinx.inversion.misfit import Misfit
from ftt_dolfinx.inversion.objective import Objective, grid_slowness
from ftt_dolfinx.inversion.optimizers import minimise_tao
from ftt_dolfinx.phasefield import domain
from ftt_dolfinx.phasefield.lattice import Lattice
from ftt_dolfinx.phasefield.materials import Materials


def crosshole_objective(
    comm: MPI.Comm, dimension: int, cells: int, refinement: int, shots: int
) -> tuple[Level, Objective]:
    """Sources on one wall of the unit box, 40 receivers on the other, and a slow ball between."""
    random, box = np.random.default_rng(0), domain.box(np.zeros(dimension), np.ones(dimension))
    starts, ends = random.random((shots, dimension)), random.random((40, dimension))
    starts[:, 0], ends[:, 0] = 0, 1
    sources, receivers = np.repeat(starts, 40, axis=0), np.tile(ends, (shots, 1))
    level = Level(
        Setup(comm, box, Lattice(box, 0), sources, receivers, "factored", 1.0, 6), cells, refinement
    )
    materials = Materials.constant(level.setup.lattice, 1.0, 1.1)
    ball = np.where(np.linalg.norm(level.points - 0.5, axis=1) < 0.2501, 1.0, -1.0)
    observed = level.view.simulation.times(grid_slowness(level, ball, materials, None))
    return level, Objective(level, Misfit(observed, np.full(len(observed), 1e5)), materials, 50.0)


if __name__ == "__main__":
    *size, steps = map(int, sys.argv[1:])
    level, objective = crosshole_objective(MPI.COMM_WORLD, *size)
    phase = 0.5 * np.cos(3 * level.points.sum(axis=1))
    seconds = fastest([lambda: objective.evaluate(phase)], 1)[0]
    if steps:
        start = time.perf_counter()
        outcome = minimise_tao(objective, phase, steps, 0)
        phase, seconds = outcome.controls, (time.perf_counter() - start) / len(outcome.values)
    whole = level.space.gather(phase)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps({"seconds": seconds, "sample": whole[::97].tolist()}))
