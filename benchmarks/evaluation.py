"""Evaluate the objective and its gradient: evaluation.py {once,compare} DIMENSION CELLS REFINEMENT SOURCES.

`once` is for measuring memory. `compare`, under mpirun, sets all ranks against rank 0 alone.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import json
import sys
import time
from functools import partial

from mpi4py import MPI

import numpy as np
from measure import fastest

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain import outline as domain
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.noise import Covariance
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.phase_field import PhaseProblem
from ftt_dolfinx.fitting.regularisers import ShapePrior
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import ENCLOSED
from ftt_dolfinx.method.optimizers import minimise_tao


def crosshole_objective(
    comm: MPI.Comm, dimension: int, cells: int, refinement: int, shots: int
) -> tuple[Level, PhaseProblem]:
    """Sources on one wall of the unit box, 40 receivers on the other, and a slow ball between."""
    random, box = np.random.default_rng(0), domain.box(np.zeros(dimension), np.ones(dimension))
    starts, ends = random.random((shots, dimension)), random.random((40, dimension))
    starts[:, 0], ends[:, 0] = 0, 1
    sources, receivers = np.repeat(starts, 40, axis=0), np.tile(ends, (shots, 1))
    level = Level(
        Setup(comm, box, Lattice(box, 0), sources, receivers, "factored", 1.0, 6), cells, refinement
    )
    ground = Ground.held(level.setup.lattice, ENCLOSED, [1.1, 1.0], Delays.none(sources, receivers))
    ball = np.where(np.linalg.norm(level.points - 0.5, axis=1) < 0.2501, 1.0, -1.0)
    observed = level.view.simulation.times(1.05 + 0.05 * level.view.projection.to_grid(ball))
    errors, covariance = np.full(len(observed), 1e5**-0.5), Covariance.of(sources, receivers, observed)
    objective = Objective(RobustMisfit(observed, errors, covariance), ShapePrior(50.0))
    start = State(PhaseFields(level, rough_phase(level)[None], is_steep=False), ground)
    return level, PhaseProblem(objective, start)


def rough_phase(level: Level) -> Floats:
    return 0.5 * np.cos(3 * level.points.sum(axis=1))


def _rest_until_all_are_done() -> None:
    """A barrier that does not spin, so that a rank with nothing to do leaves the other its machine."""
    waiting = MPI.COMM_WORLD.Ibarrier()
    while not waiting.Test():
        time.sleep(0.002)


def compare(size: list[int]) -> dict[str, float]:
    world = MPI.COMM_WORLD
    (shared, together), (own, alone) = (crosshole_objective(comm, *size) for comm in (world, MPI.COMM_SELF))

    def evaluate(level: Level, objective: PhaseProblem, idle: bool = False) -> None:
        if not idle:
            objective.evaluate(rough_phase(level))
        _rest_until_all_are_done()

    tasks = [
        partial(evaluate, own, alone, world.rank > 0),
        partial(evaluate, shared, together),
        partial(evaluate, own, alone),
    ]
    one, many, copies = fastest(tasks, 10)
    models = [
        level.space.gather(minimise_tao(objective, rough_phase(level), 6, 0).controls)
        for level, objective in ((shared, together), (own, alone))
    ]
    difference = float(np.abs(models[0] - models[1]).max())
    return {
        "seconds": one,
        "gain": one / many,
        "ceiling": world.size * one / copies,
        "difference": difference,
    }


if __name__ == "__main__":
    numbers = list(map(int, sys.argv[2:]))
    if sys.argv[1] == "once":
        level, objective = crosshole_objective(MPI.COMM_WORLD, *numbers)
        objective.evaluate(rough_phase(level))
    else:
        measured = compare(numbers)
        if MPI.COMM_WORLD.rank == 0:
            print(json.dumps(measured))
