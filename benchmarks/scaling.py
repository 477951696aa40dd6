"""How one evaluation of the objective and its gradient scales with threads, ranks, nodes and sources."""

import json
import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from evaluation import crosshole_objective, rough_phase
from measure import HERE, Cost, command, fastest, table


def _apart(task: str, *size: int, ranks: int = 1) -> Cost:
    return command(sys.executable, HERE / "evaluation.py", task, *size, ranks=ranks, threads=1)


def _ratio(first: tuple[int, int, int], second: tuple[int, int, int]) -> list[float]:
    """First over second (cells, sources, threads), in time for the misfit and for the objective."""
    tasks, levels = [], []
    for cells, shots, threads in (first, second):
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
        level, objective = crosshole_objective(MPI.COMM_SELF, 2, cells, 1, shots)
        del os.environ["NUMBA_NUM_THREADS"]
        ones, slowness = np.ones(40 * shots), 1 + 0.1 * np.cos(3 * level.view.grid.points().sum(axis=1))
        tasks.append(partial(level.view.simulation.gradient, slowness, 0 * ones, ones))
        tasks.append(partial(objective.evaluate, rough_phase(level)))
        levels.append(level)
    seconds = fastest(tasks, 40 if max(first[0], second[0]) <= 160 and first[1] < 100 else 10)
    for level in levels:
        level.destroy()
    return (seconds[:2] / seconds[2:]).tolist()


def _in_one_process() -> Iterator[list[Any]]:
    yield ["two threads against one, 81^2 and 32 sources", *_ratio((80, 32, 1), (80, 32, 2))]
    yield ["two threads against one, 161^2 and 32 sources", *_ratio((160, 32, 1), (160, 32, 2))]
    yield ["time for 10 times the nodes, 101^2 to 319^2", *_ratio((318, 16, 1), (100, 16, 1))]
    yield ["time for 10 times the nodes, 201^2 to 636^2", *_ratio((635, 16, 1), (200, 16, 1))]
    yield ["time for 10 times the sources, 16 to 160", *_ratio((160, 160, 1), (160, 16, 1))]
    few, many = (_apart("once", 2, 320, 1, shots).megabytes for shots in (16, 160))
    yield ["peak memory for 10 times the sources", "", many / few]


def _on_ranks() -> Iterator[list[Any]]:
    for label, size in (("513^2", (2, 512, 1, 32)), ("49^3", (3, 48, 1, 32))):
        yield [label, *json.loads(_apart("compare", *size, ranks=2).output).values()]


def run(out: Path) -> None:
    table(["ratio", "misfit and gradient", "whole objective"], _in_one_process())
    header = [
        "grid, 32 sources",
        "seconds on one rank",
        "two ranks against one",
        "two separate copies against one",
    ]
    table([*header, "largest difference in phase"], _on_ranks())
    peaks = ([ranks, _apart("once", 3, 64, 2, 32, ranks=ranks).megabytes] for ranks in (1, 2))
    table(["ranks, for a grid of 129^3 and a mesh of 65^3", "MB a rank"], peaks)
