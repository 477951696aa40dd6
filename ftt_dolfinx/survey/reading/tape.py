"""Sensors round a trunk, by their places along a tape."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.header import find_header
from ftt_dolfinx.survey.reading.kinds import Heading, Kind, without_unit
from ftt_dolfinx.survey.reading.places import STATION_TABLE
from ftt_dolfinx.survey.reading.table import Table
from ftt_dolfinx.survey.trilateration import on_circle
from ftt_dolfinx.survey.units import METRES_IN, unit_named

ALONG_TAPE = re.compile("tape|girth|circumf|perimeter|umfang|^arc|around")
POSE = "The first sensor is put on the x axis and the rest anticlockwise, so the picture may be mirrored."
TAPE = Kind("sensor,tape_cm", (Heading("tape", (f".*(?:{ALONG_TAPE.pattern}).*",), subject="x"),))
_CLOSING_NAME = re.compile("(?i)end|close|girth|circumference|perimeter")
_STATED_GIRTH = re.compile(
    r"(?i)(?:girth|circumference|perimeter|umfang|^\W*total)\D{0,20}?(\d+(?:[.,]\d+)?) *([a-z]*)"
)


@dataclass(frozen=True, eq=False)
class MeasuredRing:
    """Sensors in plan view, with the line on which each is first named. `points` are in the file's unit."""

    names: list[str]
    lines: list[int]
    points: Floats
    unit: str | None
    notes: tuple[str, ...]


def read_tape(text: Text) -> MeasuredRing | None:
    """None unless the table has names and one length, and its header or a closing row shows a tape."""
    table = Table.of(text, TAPE if find_header(text, TAPE) else STATION_TABLE)
    naming = int(bool(ALONG_TAPE.search(table.columns[0].name.lower())) and len(table.columns) > 1)
    lengths = [index for index in table.numeric_columns() if index != naming]
    if len(lengths) != 1 or len(table.lines) < 3 or table.columns[naming].is_read:
        return None
    stem, unit = without_unit(table.columns[lengths[0]].name)
    columns = [replace(each, unit=unit) if i == lengths[0] else each for i, each in enumerate(table.columns)]
    table = replace(table, kind=TAPE, header=replace(table.header, columns=columns), is_named=bool(stem))
    table = table.read_as({naming: "name", lengths[0]: "tape"})
    names, unit = table.texts("name"), table.stated_units.get("tape")
    keys = list(map(cells.label_key, names))
    is_closed = len(set(keys[:-1])) == len(keys) - 1 and (
        keys[-1] == keys[0] or _CLOSING_NAME.match(names[-1])
    )
    stated = None if is_closed else _stated_girth(table, unit)
    if not (is_closed or stated or ALONG_TAPE.search("".join(stem))):
        return None
    places = table.checked().values["tape"]
    if not (is_closed or stated):
        raise text.error(
            table.lines[-1],
            f"the tape does not close, so the girth is not known. Add a last row with sensor {names[0]} "
            "again, at the reading where the tape comes back to it.",
        )
    places = np.append(places, places[0] + stated) if stated else places
    for row in np.flatnonzero(np.diff(places) <= 0).tolist():
        raise text.error(
            table.lines[min(row + 1, len(table.lines) - 1)],
            f"the tape reads {places[row + 1]:g} after {places[row]:g}, and both cannot be true. List the "
            "sensors in their order round the trunk, each with its distance from the start of the tape.",
        )
    girth, count = places[-1] - places[0], len(places) - 1
    points = on_circle((places[:-1] - places[0]) / girth, girth / (2 * np.pi))
    note = circle_note(text.name, f"places along a tape that closes at {girth:g} {unit or ''}".strip())
    return MeasuredRing(names[:count], table.lines[:count], points, unit, (*table.notes, note))


def circle_note(name: str, what: str) -> str:
    return (
        f"{name} gives {what}, so the section is assumed to be a circle. If it is not, the velocities are "
        f"wrong and a body may be false: measure across it with callipers. {POSE}"
    )


def _stated_girth(table: Table, unit: str | None) -> float | None:
    """From a title such as "Girth 1.92 m" or a row of totals, in the unit of the table."""
    rows = set(table.lines)
    for number, line in table.text.filled_lines():
        if number not in rows and (found := _STATED_GIRTH.search(line)):
            own = unit_named(found[2])
            scale = METRES_IN[own] / METRES_IN[unit] if own in METRES_IN and unit else 1
            return float(found[1].replace(",", ".")) * scale
    return None
