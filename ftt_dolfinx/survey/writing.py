"""Surveys as text: the pick table, and pyGIMLi's unified data format."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.storage import replacing
from ftt_dolfinx.survey.geometry import index_sensors
from ftt_dolfinx.survey.screening import is_imposed, layout_rows
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN

if TYPE_CHECKING:
    from ftt_dolfinx.survey.survey import Survey

# The .sgt format cannot tell these apart, so a comment on the sensor count does.
SGT_REMARKS = {("x", "z"): "in section", ("x", "y"): "in plan view", ("x", "y", "z"): "in three dimensions"}


def write_survey(survey: "Survey", path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".vs", ".tom", ".3dd", ".pck"):
        raise InputError(
            f"Cannot write {path}: {suffix} files are not written. End the name in .csv or .sgt."
        )
    lines = _sgt_lines(survey) if suffix == ".sgt" else _table_lines(survey)
    try:
        if path.is_file():
            path.open("ab").close()  # a rename would pass over the file's write protection
        with replacing(path) as file:
            file.writelines(f"{line}\n".encode() for line in lines)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def coordinate_columns(survey: "Survey", points: Floats, prefix: str = "") -> dict[str, Floats]:
    """Points in the length unit and vertical sense of the survey's file, by names such as `depth_ft`."""
    columns = {}
    for axis, values in zip(survey.axes, points.T / METRES_IN[survey.length_unit], strict=True):
        name, sign = ("depth", -1) if axis == "z" and survey.vertical == "depth" else (axis, 1)
        columns[f"{prefix}{name}_{survey.length_unit}"] = sign * values
    return columns


def end_columns(survey: "Survey") -> dict[str, Floats]:
    sources = coordinate_columns(survey, survey.sources, "source_")
    return sources | coordinate_columns(survey, survey.receivers, "receiver_")


def _table_lines(survey: "Survey") -> Iterator[str]:
    seconds = SECONDS_IN[survey.time_unit]
    columns = {name.removesuffix("_m"): values for name, values in end_columns(survey).items()}
    columns[f"time_{survey.time_unit}"] = survey.times / seconds
    if survey.errors is not None:
        columns[f"error_{survey.time_unit}"] = survey.errors / seconds
    imposed = is_imposed(survey.left_out)
    if imposed.any():
        columns["valid"] = 1.0 - imposed
    yield ",".join(columns)
    yield from _rows(np.column_stack(list(columns.values())), ",")


def _sgt_lines(survey: "Survey") -> Iterator[str]:
    """Always metres, seconds and elevation, which is what pyGIMLi expects."""
    # pyGIMLi disregards valid = 0 on loading, so it would invert unusable picks if they were written.
    picks = survey.select(layout_rows(survey))
    sensors, sources, receivers = index_sensors(picks.sources, picks.receivers)
    yield f"{len(sensors)} # sensors {SGT_REMARKS[picks.axes]}"
    yield "# x y z" if len(picks.axes) == 3 else "# x y"
    yield from _rows(sensors, "\t")

    columns: dict[str, Floats | Ints] = {"s": sources + 1, "g": receivers + 1}
    if picks.usable.any():
        columns["t"] = picks.times
        if picks.errors is not None:
            columns["err"] = picks.errors
    yield f"{len(picks)} # picks"
    yield f"# {' '.join(columns)}"
    yield from _rows(np.column_stack(list(columns.values())), "\t")


def _rows(values: Floats, separator: str) -> Iterator[str]:
    # Fifteen digits hold UTM to 10 nm yet hide the rounding of a change of unit. Adding 0 turns -0 into 0.
    template = separator.join(["%.15g"] * values.shape[1])
    return ((template % tuple(row)).replace("nan", "") for row in values + 0.0)
