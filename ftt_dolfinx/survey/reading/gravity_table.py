"""A table of gravity readings."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.survey.gravity_readings import Readings
from ftt_dolfinx.survey.reading.kinds import UNKNOWN, Heading, Kind
from ftt_dolfinx.survey.reading.places import DEPTH, Z, plan_headings, points_of, without_map
from ftt_dolfinx.survey.reading.table import read_table
from ftt_dolfinx.survey.reading.vocabulary import ERROR_WORDS
from ftt_dolfinx.survey.survey import Survey

_READING = (
    "(?:relative|residual|observed|obs|complete|bouguer|delta|δ)*"
    "(?:g|gz|dg|grav|gravity|bouguer|anomaly|reading|residual|cba)(?:anomaly|reading|obs)?"
)
_MEASURED = Heading("", quantity="gravity", if_empty="leave out")
_READINGS = (
    replace(_MEASURED, key="gravity", names=(f"(?!g$){_READING}", "g"), subject="gravity", like="error"),
    replace(_MEASURED, key="error", names=(f"(?:{_READING})?(?:{ERROR_WORDS})",), like="gravity"),
)


def read_gravity(path: Path, survey: Survey, z_is_depth: bool = False, need_values: bool = True) -> Readings:
    """Lengths with no unit have that of the picks' file. `z_is_depth` is the picks' --vertical depth."""
    # Readings that will be replaced may be anything.
    readings = (replace(each, is_needed=each.key == "gravity") for each in _READINGS)
    readings = readings if need_values else (replace(each, ignored=".+") for each in _READINGS)
    headings = (*readings, *plan_headings(survey.axes), Z, DEPTH)
    kind = Kind(",".join([*survey.axes, "gravity_ugal", "error_ugal"]), headings, sought=("z", "depth"))
    table = without_map(read_table(path, kind, survey.length_unit), survey.axes)
    name, lines, notes = table.text.name, np.array(table.lines), table.notes
    stations = points_of(table, survey.axes, needs_height=False)
    # A plain z follows the picks' --vertical, but a column called elevation or height says what it is.
    if z_is_depth and "z" in table and "z" in table.columns[table.index("z")].name.lower():
        stations[:, -1] *= -1
    if not need_values:
        return Readings(name, lines, stations, np.zeros(len(lines)), None, 0, "depth" in table, notes)
    values, errors = table.numbers("gravity", "error").T
    kept = ~np.isnan(values)
    if "error" in table:
        table.refuse(kept & ~(errors > 0), "the error must be above zero. Fill it in, or delete the column.")
    elif any(table.columns[index].meaning == UNKNOWN for index in table.numeric_columns()):
        notes += (f"If a column of {name} holds the errors, call it error_ugal or error_mgal.",)
    spreads, left_out = errors[kept] if "error" in table else None, int((~kept).sum())
    return Readings(
        name, lines[kept], stations[kept], values[kept], spreads, left_out, "depth" in table, notes
    )
