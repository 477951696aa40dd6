"""Thirty evaluations of BLMVM on the paper's problem in a box: library_solve.py PICKS CELLS HOST BODY."""

import json
import sys
import time

from mpi4py import MPI

import numpy as np
from dolfinx import fem, mesh

from ftt_dolfinx import method, read_survey

_EVALUATIONS, _GAMMA, _SIGMA, _WIDTH = 30, 0.1, 0.5, 6


def main(picks: str, cells: int, velocities: list[float]) -> None:
    survey, comm = read_survey(picks), MPI.COMM_WORLD
    sensors = np.vstack([survey.sources, survey.receivers])
    lower, upper = sensors.min(axis=0), sensors.max(axis=0)
    box = mesh.create_box(comm, [lower, upper], [cells] * 3, mesh.CellType.tetrahedron)
    space, start = fem.functionspace(box, ("Lagrange", 1)), time.perf_counter()
    times = method.Traveltimes(space, survey.sources, survey.receivers)
    misfit = method.Misfit(times, survey.times, survey.errors, slowness=1 / np.array(velocities))
    epsilon = method.InterfaceEnergy.epsilon_for(_WIDTH * float((upper - lower).max()) / cells, _GAMMA)
    u = fem.Function(space)
    u.x.array[:] = -1.0
    objective = misfit + _SIGMA * method.InterfaceEnergy(space, epsilon, _GAMMA)
    options = {"tao_type": "blmvm"}
    outcome = method.minimise(
        objective, u, tolerance=1e-9, max_evaluations=_EVALUATIONS, petsc_options=options
    )
    if comm.rank == 0:
        print(json.dumps({"seconds": time.perf_counter() - start, "value": outcome.values[-1]}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), list(map(float, sys.argv[3:])))
