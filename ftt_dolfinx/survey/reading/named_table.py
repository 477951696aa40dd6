"""Tables other than picks, such as known material or gridded velocities, read by their column names."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.opening import read_text


@dataclass(frozen=True)
class NamedTable:
    text: Text
    header_line: int
    lines: list[int]
    columns: dict[str, list[str]]

    def numbers(self, *names: str) -> Floats:
        """These columns, (rows, names); NaN where a cell is empty."""
        return np.column_stack(parse_columns(self.text, self.lines, [self.columns[name] for name in names]))

    def points(self, axes: tuple[str, ...]) -> Floats:
        """Coordinates in metres along the axes; a `depth` column stands for -z."""
        downwards = axes[-1] == "z" and "depth" in self.columns
        names = [*axes[:-1], "depth" if downwards else axes[-1]]
        if {"x", "y", "z", "depth"} & self.columns.keys() != set(names):
            raise self.text.error(
                self.header_line, f"the coordinates must be the columns {', '.join(names)}, as in the survey."
            )
        points = self.numbers(*names)
        for row in np.flatnonzero(np.isnan(points).any(axis=1)):
            raise self.text.error(self.lines[row], "a coordinate is empty. Fill it in, or delete the line.")
        points[:, -1] *= -1 if downwards else 1
        return points


def read_named_table(path: Path, required: str) -> NamedTable:
    """The table under the first line that names the `required` column."""
    text = read_text(path, lambda _, sheet: required in " ".join(sheet.lines[:HEAD_LINES]).lower())
    lines = list(cells.table_lines(text))
    for position, (header_line, header) in enumerate(lines[:HEAD_LINES]):
        for separator in (";", "\t", "|", ",", cells.BLANKS):
            names = cells.trimmed(
                [re.sub(r"[\s-]+", "_", name.strip().lower()) for name in cells.split(header, separator)]
            )
            if required in names and len(names) > 2:
                return _table(text, header_line, names, separator, lines[position + 1 :])
    raise InputError(f"{path.name} has no header line such as x,z,{required}. Add one above the rows.")


def _table(
    text: Text, header_line: int, names: list[str], separator: str, body: list[tuple[int, str]]
) -> NamedTable:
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
    columns = {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}
    return NamedTable(text, header_line, [line for line, _ in body], columns)
