"""Gauss-Newton steps against BLMVM on the paper's disk, as the mesh is refined under one interface."""

import time
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np

from ftt_dolfinx import method
from ftt_dolfinx.paper.cases import Case, Experiment

_WITHIN = 1.001  # of the least value
_WIDTH = 1 / 20  # of the square
CASES = [
    *(Case(cells=cells, width=_WIDTH * cells) for cells in (40, 80, 160, 320, 640)),
    *(Case("disk", "random", (1.0, 1.1), 0.01, cells=cells, width=_WIDTH * cells) for cells in (160, 320)),
]


class _Reached(Exception):
    """Ends a run that has come down to its target."""


def _course(experiment: Experiment, tao_type: str, target: float = 0.0) -> np.ndarray:
    """Each new least value with its marches and seconds, (values, 3), from u = -1 to the `target`."""
    objective = experiment.misfit() + experiment.case.sigma * experiment.energy
    marches = experiment.times.simulation
    flat = np.zeros((1, len(experiment.energy.volumes)))
    objective.hessian(flat)(flat)  # compiles the kernels, as the next line does
    objective.value(u := experiment.no_body())
    marches.evaluations, started, course = 0, time.perf_counter(), []

    def note(value: float) -> None:
        course.append((value, marches.evaluations, time.perf_counter() - started))
        if value <= target:
            raise _Reached

    with suppress(_Reached):
        options = {"tao_type": tao_type}
        method.minimise(objective, u, experiment.bcs, tolerance=1e-9, petsc_options=options, callback=note)
    return np.array(course)


def run(out: Path) -> None:
    print("| sources | cells a side | marches: Gauss-Newton | BLMVM | BLMVM's time over Gauss-Newton's |")
    print("|---|---|---|---|---|")
    for case in CASES:
        experiment = Experiment(case, MPI.COMM_WORLD)
        newton = _course(experiment, "tron")
        target = _WITHIN * newton[-1, 0]
        _, marches, seconds = newton[np.argmax(newton[:, 0] <= target)]
        value, others, their_seconds = _course(experiment, "blmvm", target)[-1]
        over = "over " * bool(value > target)
        print(
            f"| {1 if case.layout == 'centre' else 10} | {case.cells} | {marches:.0f} | {over}{others:.0f} "
            f"| {over}{their_seconds / seconds:.2f} |",
            flush=True,
        )
        experiment.destroy()
