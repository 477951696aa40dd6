"""Whole inversions against pyGIMLi's. The two take turns, survey by survey."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue
from typing import Any

import numpy as np
from batch import FIRST_SEED, PEER, by_family, drawn, graded, peer_reports
from measure import available, command, inversion, table
from scipy.stats import gmean
from surveys.families import CREWS, UNTIDY

from ftt_dolfinx.arrays import Floats

_SEEDS = {2: 3, 1: 1}  # by the number of cores


def _seconds(case: Path, out: Path, idle: Queue[list[int]]) -> Floats:
    """On the next `idle` cores. Rows are ours and the peer's. Columns are the solve and the whole command."""
    cores = idle.get()
    try:
        ours = inversion(case / "picks.csv", out / "timed" / case.name, cores=cores)
        peer = command(*PEER, "--ungraded", case, cores=cores)
    finally:
        idle.put(cores)
    return np.array([[ours.solve, ours.whole], [peer_reports(peer.output)[0]["seconds"], peer.seconds]])


def _rows(out: Path, count: int) -> Iterator[list[Any]]:
    """On so many cores. With one, two surveys are timed at once, each on its own."""
    families = [*UNTIDY, *CREWS]
    idle, cores = Queue[list[int]](), sorted(os.sched_getaffinity(0))[:2]
    for first in range(0, len(cores), count):
        idle.put(cores[first : first + count])
    cases = [drawn(out / "timed-cases", FIRST_SEED, _SEEDS[count], family) for family in families]
    every = []
    with ThreadPoolExecutor(idle.qsize()) as pool:
        means = pool.map(lambda own: gmean([_seconds(case, out, idle) for case in own]), cases)
        for family, seconds in zip(families, means, strict=True):
            every.append(seconds)
            yield _row(family, seconds)
    yield _row("geometric mean", gmean(every))


def _row(label: str, seconds: Floats) -> list[Any]:
    (our_solve, our_whole), (solve, whole) = seconds
    return [label, our_solve, solve, solve / our_solve, our_whole, whole, whole / our_whole]


def run(out: Path) -> None:
    if not available("pygimli", "eikonalfm"):
        return
    for case in drawn(out / "timed-cases", FIRST_SEED, 1, "decay", "soil"):  # these fill the caches
        inversion(case / "picks.csv", out / "timed" / case.name)
    for cores in _SEEDS:
        header = ["our solve (s)", "pyGIMLi's", "ratio", "our command (s)", "pyGIMLi's", "ratio"]
        table([f"family, cores: {cores}", *header], _rows(out, cores))
    table(
        ["family", "grade of our timed runs", "least"], by_family(graded(out / "timed-cases", out / "timed"))
    )
