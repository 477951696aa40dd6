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
from evaluation import crosshole_objective
from measure import HERE, command, fastest, table


def _apart(*arguments: int, ranks: int = 1) -> tuple[float, float, Any]:
    """Seconds, megabytes and a sample of the model, from a process with one thread a rank."""
    cost = command(sys.executable, HERE / "evaluation.py", *arguments, ranks=ranks, threads=1)
    answer = json.loads(cost.output)
    return answer["seconds"], cost.megabytes, np.array(answer["sample"])


def _ratio(first: tuple[int, int, int], second: tuple[int, int, int]) -> float:
    """The first's time over the second's, each given as cells, sources and threads."""
    tasks, levels = [], []
    for cells, shots, threads in (first, second):
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
        level, objective = crosshole_objective(MPI.COMM_SELF, 2, cells, 1, shots)
        del os.environ["NUMBA_NUM_THREADS"]
        tasks.append(partial(objective.evaluate, 0.5 * np.cos(3 * level.points.sum(axis=1))))
        levels.append(level)
    seconds = fastest(tasks, 12)
    for level in levels:
        level.destroy()
    return float(seconds[0] / seconds[1])


def _in_one_process() -> Iterator[list[Any]]:
    yield ["two threads against one, 81^2 and 32 sources", _ratio((80, 32, 1), (80, 32, 2))]
    yield ["two threads against one, 161^2 and 32 sources", _ratio((160, 32, 1), (160, 32, 2))]
    yield ["time for 10 times the nodes, 101^2 to 319^2", _ratio((318, 16, 1), (100, 16, 1))]
    yield ["time for 10 times the nodes, 201^2 to 636^2", _ratio((635, 16, 1), (200, 16, 1))]
    yield ["time for 10 times the sources, 16 to 160", _ratio((160, 160, 1), (160, 16, 1))]
    yield ["peak memory for 10 times the sources", _apart(2, 320, 1, 160, 0)[1] / _apart(2, 320, 1, 16, 0)[1]]


def _on_ranks() -> Iterator[list[Any]]:
    for label, size in (
        ("513^2", (2, 512, 1, 32, 10)),
        ("49^3", (3, 48, 1, 32, 8)),
        ("129^3, mesh 65^3", (3, 64, 2, 32, 0)),
    ):
        one, two = _apart(*size), _apart(*size, ranks=2)
        yield [
            label,
            one[0],
            one[0] / two[0],
            float(np.abs(one[2] - two[2]).max()) if size[-1] else "",
            one[1],
            two[1],
        ]


def run(out: Path) -> None:
    table(["measure", "ratio"], _in_one_process())
    header = [
        "grid, 32 sources",
        "seconds on one rank",
        "two ranks against one",
        "largest difference in phase",
    ]
    table([*header, "MB, one rank", "MB a rank, two"], _on_ranks())
