"""Tables other than picks, such as known material or gridded velocities, read by their column names."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.columns import without_unit
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.header import names_on, with_unit_row
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.units import METRES_IN, METRES_PER_SECOND_IN

_AXES = ("x", "y", "z", "depth")
_SI_VALUE = METRES_IN | METRES_PER_SECOND_IN


@dataclass(frozen=True)
class NamedTable:
    """`units` are those that the header or the caption states, by the names of the `columns`."""

    text: Text
    header_line: int
    lines: list[int]
    columns: dict[str, list[str]]
    units: dict[str, str]
    notes: tuple[str, ...]

    def numbers(self, *names: str) -> Floats:
        """These columns, (rows, names), in metres and m/s; NaN where a cell is empty."""
        values = np.column_stack(parse_columns(self.text, self.lines, [self.columns[name] for name in names]))
        return values * [_SI_VALUE[self.units.get(name, "m")] for name in names]

    def points(self, axes: tuple[str, ...]) -> Floats:
        """Coordinates in metres along the axes; a `depth` column stands for -z."""
        downwards = axes[-1] == "z" and "depth" in self.columns
        names = [*axes[:-1], "depth" if downwards else axes[-1]]
        if set(_AXES) & self.columns.keys() != set(names):
            raise self.text.error(
                self.header_line,
                f"the coordinates must be the columns {', '.join(names)}, along the survey's axes.",
            )
        points = self.numbers(*names)
        for row in np.flatnonzero(np.isnan(points).any(axis=1)):
            raise self.text.error(self.lines[row], "a coordinate is empty. Fill it in, or delete the line.")
        points[:, -1] *= -1 if downwards else 1
        return points


def read_named_table(path: Path, required: str, example: str | None = None) -> NamedTable:
    """The table under the first line that names the `required` column, or else under such a comment.

    With an `example` of the header, two columns are enough.
    """
    word = required.partition("_")[0]  # the rest may follow a blank
    text = read_text(path, lambda _, sheet: word in " ".join(sheet.lines[:HEAD_LINES]).lower())
    lines = list(cells.table_lines(text))
    comments = [each for each in islice(text.filled_lines(), HEAD_LINES) if cells.is_comment(each[1])]
    headers = [
        (line, names, separator)
        for line, content in lines[:HEAD_LINES] + comments[::-1]
        if word in content.lower()
        for separator in (";", "\t", "|", ",", cells.BLANKS)
        if required in map(_stem, names := names_on(content, separator))
        and len(names) > (1 if example else 2)
    ]
    if not headers:
        example = example or f"x,z,{required}"
        raise InputError(f"{path.name} has no header line such as {example}. Add one above the rows.")
    # A title may have the required word too, but hardly an x.
    header_line, names, separator = max(headers, key=lambda header: "x" in map(_stem, header[1]))
    names, last_line = with_unit_row(text, names, header_line, separator)
    body = [(n, line) for n, line in lines if n > last_line and line != text.lines[header_line - 1]]
    columns = _columns(text, header_line, list(map(_stem, names)), separator, body)
    own = {_stem(name): without_unit(name)[1] for name in names}
    for name, unit in own.items():
        fitting = METRES_PER_SECOND_IN if name == "velocity" else METRES_IN
        if unit and unit not in fitting and name.removeprefix("to_") in (*_AXES, "velocity"):
            raise text.error(header_line, f"{name} cannot be in {unit}. Give it in {', '.join(fitting)}.")
    rows = [line for line, _ in body]
    caption = Caption.around(text, rows, (header_line, last_line))
    axes = {axis: own[axis] for axis in _AXES if axis in own}
    units = caption.lengths(axes) | {name: unit for name in ["velocity"] if (unit := caption.unit_of(name))}
    if "rock_depth" in own and (of_depths := caption.unit_of("depth")):
        units["rock_depth"] = of_depths
    units |= {name: unit for name, unit in own.items() if unit}
    # A segment's other end has the unit of its first, unless it names its own.
    units = {f"to_{name}": unit for name, unit in units.items()} | units
    notes = (*text.notes, *(f"{text.name}: {note}" for note in caption.notes(axes, "m")))
    return NamedTable(text, header_line, rows, columns, units, notes)


def _stem(name: str) -> str:
    """A column's name in lower case, without its unit."""
    return "_".join(without_unit(name)[0])


def _columns(
    text: Text, header_line: int, names: list[str], separator: str, body: list[tuple[int, str]]
) -> dict[str, list[str]]:
    named = [name for name in names if name]
    if len(set(named)) < len(named):
        raise text.error(header_line, "two columns have the same name. Rename or delete one.")
    if not body:
        raise text.error(header_line, "no rows follow this header. Add them.")
    rows = []
    for line, content in body:
        row = cells.trimmed(cells.split(content, separator))
        if len(row) > len(names):
            raise text.error(line, f"{len(row)} cells stand under {len(names)} names. Correct the line.")
        rows.append(row + [""] * (len(names) - len(row)))
    return {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}
