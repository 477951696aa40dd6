"""pyGIMLi's unified data format: a counted list of sensors, then a counted list of picks between them."""

import re
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.reading.cells import Row, bare_rows, count_numbers, whole_number
from ftt_dolfinx.survey.reading.columns import ENDS, Column, interpret_one
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.writing import SGT_REMARKS

_INDEX_NAMES = {"s": "source", "g": "receiver"}


@dataclass(frozen=True)
class _Block:
    """A count, a `#` line of names, and the rows that follow."""

    count_line: int
    names: list[str]
    names_line: int
    rows: list[Row]


def find_start(text: Text) -> int | None:
    """The line of the sensor count, if the file is of this format."""
    for (line, cells), (next_line, following) in pairwise(islice(bare_rows(text), HEAD_LINES)):
        if len(cells) > 1 and count_numbers(cells) == len(cells):
            return None
        is_count = len(cells) == 1 and whole_number(cells[0]) is not None
        is_named = any("#" in between for between in text.lines[line : next_line - 1])
        if is_count and len(following) <= 3 + is_named and count_numbers(following) == len(following):
            return line
    return None


def read(text: Text, start: int) -> StatedPicks:
    rows = list(bare_rows(text, after=start - 1))
    sensor_block, rows = _take_block(text, rows, "sensors")
    if not rows:
        raise text.error(sensor_block.count_line, "no picks follow these sensors. Is the file cut short?")
    # What may follow the picks is a counted list of topography points, which are not used.
    pick_block, rows = _take_block(text, rows, "picks")
    notes: list[str] = []
    if rows:
        topography, rows = _take_block(text, rows, "topography points")
        if rows or any(len(cells) > 3 for _, cells in topography.rows):
            raise text.error(topography.count_line, "more data follow the picks. Keep one survey in a file.")
        if topography.rows:
            notes.append(f"The {len(topography.rows)} topography points after the picks were not used.")

    sensors, length_units, vertical = _sensors(text, sensor_block, notes)
    values, units = _picks(text, pick_block, notes)
    lines = [line for line, _ in pick_block.rows]
    for end in ENDS:
        numbers = values.pop(end)
        _check_numbers(text, lines, numbers, len(sensor_block.rows))
        for axis, coordinates in sensors.items():
            values[f"{end}_{axis}"] = coordinates[numbers.astype(int) - 1]
        units |= {f"{end}_{axis}": unit for axis, unit in length_units.items()}
    return StatedPicks(values, units, vertical, lines, tuple(notes))


def _take_block(text: Text, rows: list[Row], what: str) -> tuple[_Block, list[Row]]:
    """The block that `rows` start with, and the rows after it. The next lone number ends a block."""
    (line, cells), *rest = rows
    count = whole_number(cells[0])
    if count is None:
        raise text.error(line, f"the number of {what} should stand here, not {cells[0][:40]!r}. Correct it.")
    found = next((index for index, (_, row) in enumerate(rest) if len(row) == 1), len(rest))
    if what == "sensors" and rest and len(rest[0][1]) == 1:
        # With x alone every row is a lone number, and the last of them counts the picks.
        found = next((index for index, (_, row) in enumerate(rest) if len(row) > 1), len(rest)) - 1
    if found != count:
        until = f"line {rest[found][0]}" if found < len(rest) else "the end of the file"
        raise text.error(
            line,
            f"the count says {count} {what}, but {found} rows follow before {until}. Correct either.",
        )
    names: list[str] = []
    names_line = line
    for number in range(line + 1, rest[0][0] if count else 0):
        spelled = re.sub(r"\s+(?=[\[(/])", "", text.lines[number - 1].partition("#")[2].partition("#")[0])
        candidate = re.findall(r'[^\s,;"]+', spelled)
        # Of several comments, the names are the one that fits the rows.
        if candidate and (not names or len(candidate) == len(rest[0][1])):
            names, names_line = candidate, number
    return _Block(line, names, names_line, rest[:count]), rest[count:]


def _numbers(text: Text, block: _Block, width: int, wanted: list[int]) -> list[Floats]:
    for line, cells in block.rows:
        if len(cells) != width:
            raise text.error(line, f"there are {len(cells)} values for {width} columns. Correct the line.")
    columns = [[cells[index] for _, cells in block.rows] for index in wanted]
    return parse_columns(text, [line for line, _ in block.rows], columns)


def _sensors(text: Text, block: _Block, notes: list[str]) -> tuple[dict[str, Floats], dict[str, str], str]:
    """The sensors' coordinates and their units by axis, and the vertical sense."""
    if not block.rows:
        raise text.error(block.count_line, "there are no sensors. List them below this count.")
    names = block.names or ["x", "y", "z"][: len(block.rows[0][1])]
    columns = [interpret_one(f"source_{name}") for name in names]
    axes = [column.meaning.removeprefix("source_").replace("depth", "z") for column in columns]
    if not set(axes) <= set("xyz") or len(set(axes)) < len(axes) or "x" not in axes:
        raise text.error(
            block.names_line,
            f"the coordinates {' '.join(names)!r} are not understood. Write '# x z' or '# x y z'.",
        )
    sensors = dict(zip(axes, _numbers(text, block, len(axes), list(range(len(axes)))), strict=True))
    units = {axis: column.unit for axis, column in zip(axes, columns, strict=True) if column.unit}
    repeats = len(block.rows) - len(distinct_rows(np.column_stack(list(sensors.values())))[0])
    if repeats:
        notes.append(f"{repeats} of the listed sensors repeat another's position, and count as that sensor.")

    kept = _true_axes(sensors, text.lines[block.count_line - 1], notes)
    vertical = "depth" if any(column.meaning == "source_depth" for column in columns) else "elevation"
    units = {new: units[old] for old, new in kept.items() if old in units}
    return {new: sensors[old] for old, new in kept.items()}, units, vertical


def _true_axes(sensors: dict[str, Floats], count_line: str, notes: list[str]) -> dict[str, str]:
    """From the file's axes to the survey's: in two dimensions pyGIMLi keeps the elevation in y or in z."""
    remark = SGT_REMARKS.get(tuple(sorted(sensors)))
    if "y" not in sensors or (remark and remark in count_line):
        return {axis: axis for axis in sensors}
    if "z" in sensors and sensors["z"].any():
        return {axis: axis for axis in sensors if axis != "y" or sensors["y"].any()}
    if "z" in sensors and sensors["y"].any():
        notes.append(
            "z is 0 for every sensor, so y is read as the vertical, as in pyGIMLi's 2D files. "
            f"If y is level, add '# {SGT_REMARKS['x', 'y', 'z']}' after the sensor count."
        )
    return {"x": "x", "y": "z"}


def _picks(text: Text, block: _Block, notes: list[str]) -> tuple[dict[str, Floats], dict[str, str]]:
    """The picks' columns, with sensor numbers under "source" and "receiver", and their units."""
    if not block.rows:
        raise text.error(block.count_line, "there are no picks. List them below this count.")
    columns = [
        Column(name, _INDEX_NAMES[name.lower()]) if name.lower() in _INDEX_NAMES else interpret_one(name)
        for name in block.names
    ]
    wanted = [
        index for index, column in enumerate(columns) if column.meaning in (*ENDS, "time", "error", "valid")
    ]
    meanings = [columns[index].meaning for index in wanted]
    if not set(ENDS) <= set(meanings) or len(set(meanings)) < len(meanings):
        raise text.error(
            block.names_line,
            "the picks need a line such as '# s g t err' that names each column once. Add or correct it.",
        )
    ignored = [repr(column.name) for index, column in enumerate(columns) if index not in wanted]
    if ignored:
        notes.append(f"These columns were not used: {', '.join(ignored)}.")
    values = dict(zip(meanings, _numbers(text, block, len(columns), wanted), strict=True))
    return values, {c.meaning: c.unit or "s" for c in columns if c.meaning in ("time", "error")}


def _check_numbers(text: Text, lines: list[int], numbers: Floats, count: int) -> None:
    is_listed = (numbers >= 1) & (numbers <= count) & (numbers % 1 == 0)
    if not is_listed.all():
        row = int(np.argmin(is_listed))
        raise text.error(
            lines[row],
            f"there is no sensor {numbers[row]:g}: the sensors are numbered from 1 to {count}. "
            "Correct the number, or the list of sensors.",
        )
