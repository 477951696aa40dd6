"""`ftt check`."""

from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.cli.display import say
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.picks import local_points
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.phasefield.layout import choose_domain, fit_frame, recognise
from ftt_dolfinx.survey import Survey, diagnose, read_survey
from ftt_dolfinx.survey.screening import layout_rows
from ftt_dolfinx.survey.units import SECONDS_IN

_LISTED_LINES = 12


def run(path: Path, reading: dict[str, Any]) -> None:
    on_root(MPI.COMM_WORLD, lambda: _describe(read_survey(path, require_times=False, **reading)))


def _describe(survey: Survey) -> None:
    found, frame, unit = diagnose(survey), fit_frame(survey), survey.time_unit

    def row(label: str, text: str) -> None:
        say(f"{label:<20}{text}")

    def duration(seconds: float) -> str:
        return f"{seconds / SECONDS_IN[unit]:.4g} {unit}"

    timed = bool(found.apparent_velocities)
    row(
        "picks",
        f"{found.picks}, of which {found.usable} usable" if timed else f"{found.picks} pairs, no times",
    )
    row("sensors", f"{found.sources} sources, {found.receivers} receivers")
    row(
        "read as",
        f"lengths in {survey.length_unit}, times in {unit}"
        + f", z as {survey.vertical}" * ("z" in survey.axes),
    )
    for axis, (low, high) in found.extent.items():
        row("elevation" if axis == "z" else axis, f"{low:.10g} to {high:.10g} m")
    rows = layout_rows(survey)
    sources, receivers = (local_points(frame, points[rows]) for points in (survey.sources, survey.receivers))
    layout = recognise(np.unique(np.vstack([sources, receivers]), axis=0), frame.has_vertical)
    projected = f", at most {frame.off_plane:.3g} m off its plane" * (frame.dimension < len(survey.axes))
    row("layout", f"{layout}, {frame.dimension}D{projected}")
    row("domain", _domain_kind(sources, receivers, frame.has_vertical))
    if found.offset_range:
        row("offsets", "{:.4g} to {:.4g} m".format(*found.offset_range))
    if timed:
        velocities = found.apparent_velocities
        row(
            "apparent velocity",
            f"median {velocities[50]:.4g} m/s; 90 % within {velocities[5]:.4g} to {velocities[95]:.4g}",
        )
        errors = None if survey.errors is None else float(np.median(survey.errors[survey.usable]))
        row("errors", "none stated" if errors is None else f"median {duration(errors)}")
    if found.median_mismatch is not None and found.max_mismatch is not None:
        mismatch = f"median {duration(found.median_mismatch)}, at most {duration(found.max_mismatch)}"
        row("reciprocal mismatch", f"{mismatch}, in {found.reciprocal_pairs} pairs")
    elif timed:
        row("reciprocal mismatch", "no pair was measured both ways")
    for reason, count in found.left_out.items() if timed else ():
        lines = ", ".join(map(str, survey.lines[survey.left_out == reason][:_LISTED_LINES]))
        row("left out", f"{count}, {reason}: line {lines}" + ", ..." * (count > _LISTED_LINES))
    for remark in (*survey.notes, *found.concerns):
        say(f"note: {remark}")


def _domain_kind(sources: Floats, receivers: Floats, has_vertical: bool) -> str:
    try:
        return choose_domain(sources, receivers, has_vertical).kind
    except InputError as error:
        return f"none: {error}"
