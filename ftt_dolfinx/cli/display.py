"""Progress and messages. Only rank 0 prints."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

from mpi4py import MPI

from ftt_dolfinx.results.entries import Ensemble
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.results.user_units import figures, shown_time_unit, size_unit, speed
from ftt_dolfinx.survey import Survey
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


def show_summary(of_result: dict[str, Any], survey: Survey, quiet: bool) -> None:
    summary = cast(Summary, of_result)
    if not quiet:
        say(summary["finding"])
        say(
            f"{summary['picks_used']} picks fitted to chi2 {summary['chi2']:.3g}, "
            f"rms {duration(summary['rms'], shown_time_unit(survey))}, "
            f"in {summary['evaluations']} evaluations and {summary['seconds']:.1f} s "
            f"({summary['ranks']} rank(s) x {summary['threads']} thread(s))."
        )
        for line in _ensemble_lines(summary, summary["ensemble"]) if summary["ensemble"] else ():
            say(line)
        for note in summary["notes"]:
            say(f"note: {note}")
    for warning in summary["warnings"]:
        warn(warning)


def show_site(summary: dict[str, Any], quiet: bool) -> None:
    for line in () if quiet else (summary["finding"], *(f"note: {note}" for note in summary["notes"])):
        say(line)
    for warning in summary["warnings"]:
        warn(warning)


def _ensemble_lines(summary: Summary, ranges: Ensemble) -> Iterator[str]:
    found, members = ranges["members_with_body"], ranges["members"]
    yield f"{found} of {members} re-inversions found a body. The 90 % ranges, with their spread added:"
    yield f"  host velocity: {' to '.join(map(speed, ranges['host_velocity'] or ()))}"
    if ends := ranges["body_velocity"]:
        low, high = map(speed, ends)
        is_bound = summary["body_velocity_is_upper_bound"]
        yield f"  body velocity: {high} or slower" if is_bound else f"  body velocity: {low} to {high}"
    sizes = " to ".join(map(figures, ranges["body_size"] or ()))
    yield f"  body size: {sizes} {size_unit(summary['dimension'])}"
