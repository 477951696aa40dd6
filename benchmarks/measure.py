"""Timing, memory and tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "shared" / "data"


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


class Inversion(NamedTuple):
    """Seconds of the solve and of the whole command, and the peak memory."""

    solve: float
    whole: float
    megabytes: float


def fastest(tasks: Sequence[Callable[[], Any]], rounds: int) -> Floats:
    """Each task's best time. They take turns, so a busy moment does not fall on one alone."""
    seconds = np.empty((rounds + 1, len(tasks)))
    for turn, index in np.ndindex(seconds.shape):
        start = time.perf_counter()
        tasks[index]()
        seconds[turn, index] = time.perf_counter() - start
    return seconds[1:].min(axis=0)


def command(*words: Any, ranks: int = 1, threads: int | None = None, cores: Sequence[int] = ()) -> Cost:
    """Run a whole command, with the peak memory of its largest process.

    It is held to these `cores`, if any are named.
    """
    environment = os.environ | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    environment.pop("OPENBLAS_NUM_THREADS", None)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    prefix = ["taskset", "-c", ",".join(map(str, cores))] if cores else []
    prefix += ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    # A child's peak starts from its parent's, so a small process stands in between.
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, peak.name]
        done = subprocess.run(
            [*launcher, *prefix, *map(str, words)], env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{words} failed:\n{done.stderr}")
        return Cost(time.perf_counter() - start, int(peak.read()) / 1000, done.stdout)


_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[2:])
open(sys.argv[1], "w").write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status)
"""


def inversion(picks: Path, out: Path, options: Sequence[Any] = (), **how: Any) -> Inversion:
    cost = command("ftt", "invert", picks, "--out", out, "--overwrite", *options, **how)
    return Inversion(json.loads((out / "summary.json").read_text())["seconds"], cost.seconds, cost.megabytes)


def available(*needs: str | Path) -> bool:
    """Whether these modules and folders are here; if not, says what the section lacks."""
    missing = [
        str(need) for need in needs if not (need.is_dir() if isinstance(need, Path) else find_spec(need))
    ]
    if missing:
        hint = " The peers are in the extra `peers`." if any(need in missing for need in needs) else ""
        print(f"\nSkipped for want of {', '.join(missing)}.{hint}", flush=True)
    return not missing


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def megabytes_of_ranks(*words: Any, ranks: int) -> float:
    """The peak memory of all a command's ranks together, with each page that they share counted once.

    That is their proportional set size, which is read four times a second. Helper processes are left out.
    """
    # With more ranks than cores, one that waits must give up its core.
    environment = os.environ | {"NUMBA_NUM_THREADS": "1", "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
    job = subprocess.Popen(["mpirun", "-n", str(ranks), *map(str, words)], env=environment)
    peak = 0
    while job.poll() is None:
        with suppress(OSError):  # a process ended meanwhile
            peak = max(peak, sum(map(_proportional_kilobytes, _first_pythons_under(job.pid))))
        time.sleep(0.25)
    if job.returncode:
        raise RuntimeError(f"{words} failed")
    return peak / 1000


def _first_pythons_under(process: int) -> Iterator[Path]:
    for status in Path("/proc").glob("[0-9]*/status"):
        if f"\nPPid:\t{process}\n" in status.read_text():
            child = status.parent
            is_python = (child / "exe").readlink().name.startswith("python")
            yield from [child] if is_python else _first_pythons_under(int(child.name))


def _proportional_kilobytes(process: Path) -> int:
    lines = (process / "smaps_rollup").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:"))
