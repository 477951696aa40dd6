"""Whole inversions of untidy ground against pyGIMLi's. The two take turns, survey by survey."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ground import FIRST_SEED, SEEDS, TOOLS, drawn, family_of
from measure import available, command, inversion, table
from scipy.stats import gmean

from ftt_dolfinx.arrays import Floats


def _seconds(case: Path, out: Path, cores: int) -> Floats:
    """Rows are ours and the peer's. Columns are the solve and the whole command."""
    ours = inversion(case / "picks.csv", out / "timed" / case.name, cores=cores)
    peer = command(sys.executable, TOOLS / "peer_pygimli.py", case, cores=cores)
    return np.array([[ours.solve, ours.whole], [float(peer.output.rpartition(",")[2]), peer.seconds]])


def _rows(cases: list[Path], out: Path, cores: int) -> Iterator[list[Any]]:
    every = []
    for case in cases:
        every.append(_seconds(case, out, cores))
        yield _row(family_of(case.name), every[-1])
    yield _row("geometric mean", gmean(every))


def _row(label: str, seconds: Floats) -> list[Any]:
    (our_solve, our_whole), (solve, whole) = seconds
    return [label, our_solve, solve, solve / our_solve, our_whole, whole, whole / our_whole]


def run(out: Path) -> None:
    if not available(TOOLS, "pygimli", "eikonalfm"):
        return
    cases = [case for case in drawn(out / "cases", FIRST_SEED, SEEDS) if case.name.endswith(str(FIRST_SEED))]
    inversion(cases[0] / "picks.csv", out / "timed" / "first")  # fills the caches
    for cores in (2, 1):
        header = ["our solve (s)", "pyGIMLi's", "ratio", "our command (s)", "pyGIMLi's", "ratio"]
        table([f"family, cores: {cores}", *header], _rows(cases, out, cores))
