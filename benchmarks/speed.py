"""Whole inversions against pyGIMLi's. The two take turns, survey by survey."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import FIRST_SEED, PEER, by_family, drawn, graded, peer_reports
from measure import available, command, inversion, table
from scipy.stats import gmean
from surveys.families import CREWS, UNTIDY

from ftt_dolfinx.arrays import Floats

_SEEDS = {2: 3, 1: 1}  # by the number of cores


def _seconds(case: Path, out: Path, cores: int) -> Floats:
    """Rows are ours and the peer's. Columns are the solve and the whole command."""
    ours = inversion(case / "picks.csv", out / "timed" / case.name, cores=cores)
    peer = command(*PEER, "--ungraded", case, cores=cores)
    return np.array([[ours.solve, ours.whole], [peer_reports(peer.output)[0]["seconds"], peer.seconds]])


def _rows(out: Path, cores: int) -> Iterator[list[Any]]:
    every = []
    for family in (*UNTIDY, *CREWS):
        cases = drawn(out / "timed-cases", FIRST_SEED, _SEEDS[cores], family)
        every.append(gmean([_seconds(case, out, cores) for case in cases]))
        yield _row(family, every[-1])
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
    table(["family", "grade of our timed runs", "least"], by_family(graded(out / "timed-cases", out / "timed")))
