"""Tables other than picks, such as known material or gridded velocities, read by their column names."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.opening import read_text

_SI_UNIT = re.compile(r"\s*[(\[]m(/s)?[)\]]|_m(/s|_s)?\b")
_ROW_OF_SI_UNITS = re.compile(r'([\s,;|"()\[\]-]|m/s|m)*')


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
                self.header_line,
                f"the coordinates must be the columns {', '.join(names)}, in metres along the survey's axes.",
            )
        points = self.numbers(*names)
        for row in np.flatnonzero(np.isnan(points).any(axis=1)):
            raise self.text.error(self.lines[row], "a coordinate is empty. Fill it in, or delete the line.")
        points[:, -1] *= -1 if downwards else 1
        return points


def read_named_table(path: Path, required: str) -> NamedTable:
    """The table under the first line that names the `required` column, or else under such a comment."""
    text = read_text(path, lambda _, sheet: required in " ".join(sheet.lines[:HEAD_LINES]).lower())
    lines = list(cells.table_lines(text))
    comments = [each for each in islice(text.filled_lines(), HEAD_LINES) if cells.is_comment(each[1])]
    headers = [
        (line, names, separator)
        for line, content in lines[:HEAD_LINES] + comments[::-1]
        if required in content.lower()
        for separator in (";", "\t", "|", ",", cells.BLANKS)
        if required in (names := _names(content, separator)) and len(names) > 2
    ]
    if not headers:
        raise InputError(f"{path.name} has no header line such as x,z,{required}. Add one above the rows.")
    # A title may have the required word too, but hardly an x.
    header_line, names, separator = max(headers, key=lambda header: "x" in header[1])
    body = [(n, line) for n, line in lines if n > header_line and line != text.lines[header_line - 1]]
    has_units = bool(body and _ROW_OF_SI_UNITS.fullmatch(body[0][1]))
    return _table(text, header_line, names, separator, body[1:] if has_units else body)


def _names(line: str, separator: str) -> list[str]:
    spelled = _SI_UNIT.sub("", re.sub(r"^ *(#+|%|!|//)\s*", "", line.lower()))
    return cells.trimmed([re.sub(r"[\s-]+", "_", name.strip()) for name in cells.split(spelled, separator)])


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
