"""Progress and messages. Only rank 0 prints."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

from ftt_dolfinx.results.user_units import figures, size_unit, speed
from ftt_dolfinx.survey.units import duration


def say(text: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(_printable(text), flush=True)


def warn(text: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(f"warning: {_printable(text)}", file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)


@contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal. In a log, one line for each step."""
    if MPI.COMM_WORLD.rank == 0 and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
            task = bar.add_task("", total=1, visible=False)
            yield lambda step, done: bar.update(task, description=step, completed=done, visible=True)
        return
    shown = None

    def log(step: str, done: float) -> None:
        nonlocal shown
        stage = step.partition(",")[0], done
        if MPI.COMM_WORLD.rank == 0 and stage != shown:
            shown = stage
            print(f"{done:4.0%} {step}", file=sys.stderr, flush=True)

    yield log


def show_summary(summary: dict[str, Any], time_unit: str, quiet: bool) -> None:
    if not quiet:
        say(summary["finding"])
        say(
            f"{summary['picks_used']} picks fitted to chi2 {summary['chi2']:.3g}, "
            f"rms {duration(summary['rms'], time_unit)}, "
            f"in {summary['evaluations']} evaluations and {summary['seconds']:.1f} s "
            f"({summary['ranks']} rank(s) x {summary['threads']} thread(s))."
        )
        unit = size_unit(summary["dimension"])
        shown = {
            "host_velocity": speed,
            "body_velocity": speed,
            "body_size": lambda size: f"{figures(size)} {unit}",
        }
        for name, show in shown.items():
            if ends := (summary["ensemble"] or {}).get(name):
                say(f"{name.replace('_', ' ')}: {' to '.join(map(show, ends))} in 90 % of the ensemble")
        for note in summary["notes"]:
            say(f"note: {note}")
    for warning in summary["warnings"]:
        warn(warning)
