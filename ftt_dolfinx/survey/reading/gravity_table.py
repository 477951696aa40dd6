"""A table of gravity readings."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey.reading.columns import SKIP, UNKNOWN, Column, words
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.point_table import PointTable, find_point_header
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import MICROGAL_IN

_SPELLINGS = {"(?:u|μ|mu|micro|\ufffd+)gals?": 1.0, "(?:m|milli)gals?": 1e3, "nms[2²]": 0.1}
_UNIT = f"(?:in)?({'|'.join(_SPELLINGS)})?"
_READING = (
    "(?:relative|residual|observed|obs|complete|bouguer|delta|δ)*"
    "(?:g|gz|dg|grav|gravity|bouguer|anomaly|reading|residual|cba)(?:anomaly|reading|obs)?"
)
_ERROR = f"(?:{_READING})?(?:errors?|err|uncertainty|unc|sigma|std|stdev|stddev|sd|stderr)"


@dataclass(frozen=True, eq=False)
class Readings:
    """`stations` are in the survey's coordinates, with NaN for heights that the file does not give.

    `values` and `errors` are in microgal, and positive downwards. Rows with no reading were left out.
    `has_depths` says that the file gave depths below z = 0, and `unread` names its other columns of numbers.
    """

    name: str
    lines: Ints
    stations: Floats
    values: Floats
    errors: Floats | None
    left_out: int = 0
    has_depths: bool = False
    unread: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_gravity(path: Path, survey: Survey, z_is_depth: bool = False, need_values: bool = True) -> Readings:
    """Lengths with no unit have that of the picks' file. `z_is_depth` is the picks' --vertical depth."""
    text = read_text(
        path, lambda _, sheet: find_point_header(sheet) is not None and _has_reading(sheet.lines)
    )
    table, example = PointTable.of(text), ",".join([*survey.axes, "gravity_ugal", "error_ugal"])
    reading, error = (_column(table, pattern, example) for pattern in (_READING, _ERROR))
    if not table.columns or (need_values and reading is None):
        raise _refusal(table, "no column is named as the gravity", example)
    own = [found[0] for found in (reading, error) if found]
    columns = [Column(each.name, SKIP) if i in own else each for i, each in enumerate(table.columns)]
    # Other columns are named in a note of their own, as one of them may hold the errors.
    unread = [i for i, each in enumerate(columns) if each.meaning == UNKNOWN and i and table.is_numeric(i)]
    is_in_gal = {i: bool(re.search("(?i)gal", columns[i].name)) for i in unread}
    has_heights = any(each.meaning in ("z", "depth") for each in columns)
    columns = [
        Column(c.name, SKIP) if i in unread and (has_heights or is_in_gal[i]) else c
        for i, c in enumerate(columns)
    ]
    read = replace(table, columns=columns).coordinates(survey.length_unit)
    stations = _stations(table, read.in_metres(survey.length_unit), survey, z_is_depth, example)
    located = Readings(
        text.name,
        np.array(table.lines),
        stations,
        np.zeros(len(stations)),
        None,
        has_depths="depth" in read.values,
        unread=tuple(columns[i].name for i in unread),
        notes=read.notes,
    )
    if reading is None or not need_values:
        return located
    if (
        unit := reading[1] or MICROGAL_IN.get(table.caption.unit_of("gravity") or "") or (error and error[1])
    ) is None:
        raise _refusal(table, "the gravity has no unit, and microgal or milligal would differ", example)
    values, *errors = parse_columns(text, table.lines, [table.cells[index] for index in own])
    kept = ~np.isnan(values)
    for row in np.flatnonzero(kept & ~(errors[0] > 0)) if errors else ():
        raise text.error(table.lines[row], "the error must be above zero. Fill it in, or delete the column.")
    spreads = errors[0][kept] * (error[1] or unit) if error else None
    return replace(
        located,
        lines=located.lines[kept],
        stations=stations[kept],
        values=unit * values[kept],
        errors=spreads,
        left_out=int((~kept).sum()),
    )


def _has_reading(lines: list[str]) -> bool:
    return bool(re.search("(?i)gal|grav|bouguer", " ".join(lines[:40])))


def _column(table: PointTable, pattern: str, example: str) -> tuple[int, float | None] | None:
    """The one column with such a name, and how many microgal its unit is."""
    matches = (re.fullmatch(pattern + _UNIT, "".join(words(column.name))) for column in table.columns)
    found = [(index, match[1]) for index, match in enumerate(matches) if match]
    if len(found) > 1:
        names = " and ".join(repr(table.columns[index].name) for index, _ in found)
        raise _refusal(table, f"which of {names} to read is not clear", example)
    for index, unit in found:
        return index, next(
            (size for spelt, size in _SPELLINGS.items() if re.fullmatch(spelt, unit or "")), None
        )
    return None


def _stations(
    table: PointTable, values: dict[str, Floats], survey: Survey, z_is_depth: bool, example: str
) -> Floats:
    level, heights = [axis for axis in survey.axes if axis != "z"], {"z", "depth"} & values.keys()
    if len(heights) > 1 or sorted(values.keys() - heights) != level:
        raise _refusal(table, f"the coordinates must be {', '.join(survey.axes)}, as in the picks", example)
    up = -values["depth"] if "depth" in values else values.get("z", np.nan * values["x"])
    # A plain z follows the picks' --vertical, but a column called elevation or height says what it is.
    if z_is_depth and any(column.meaning == "z" and "z" in column.name.lower() for column in table.columns):
        up = -up
    return np.column_stack([*(values[axis] for axis in level), up])


def _refusal(table: PointTable, problem: str, example: str) -> Exception:
    names = f" Its columns are {', '.join(repr(each.name) for each in table.columns)}." * bool(table.columns)
    cure = f"Name the columns in a line above this one, as in {example}, with _mgal for milligal"
    return table.text.error(table.lines[0], f"{problem}.{names} {cure}, and skip for any other.")
