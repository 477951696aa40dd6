"""A table of points, such as stations or topography: its cells by column, with or without a header."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.columns import (
    SKIP,
    UNKNOWN,
    Column,
    interpret_one,
    unused_note,
    without_unit,
    words,
)
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.header import names_on, possible_headers, with_unit_row
from ftt_dolfinx.survey.reading.numbers import is_absent, looks_numeric, parse_columns
from ftt_dolfinx.survey.reading.vocabulary import ALONG_LINE
from ftt_dolfinx.survey.units import METRES_IN, unit_named

_NO_LENGTHS = {"yd", "yards", "dm", "chains", "miles", "deg", "degrees", "angle", "lat", "latitude"}
_NEARLY_A_NUMBER = re.compile(r" *[-+]?\d[\w.,]* *")
_LOOSE_AXES = {
    "x": f"(?:profile|line)?(?:{ALONG_LINE})(?:along(?:the)?(?:profile|line))?|"
    "offset|e|utm[xe]|utmeasting|rechtswert",
    "y": "n|utm[yn]|utmnorthing|hochwert",
    "z": "h|alt|level|rl|topo(?:graphy)?|(?:ground|surface|collar)(?:z|elevation|elev|level|height)|"
    "h.he|hoehe|cota",
    "depth": "tiefe|teufe|profondeur",
}


@dataclass(frozen=True, eq=False)
class Coordinates:
    """By axis: the file's own numbers, and the units that it states in its header or its caption."""

    values: dict[str, Floats]
    units: dict[str, str]
    notes: tuple[str, ...]

    def in_metres(self, usual_unit: str) -> dict[str, Floats]:
        return {axis: own * METRES_IN[self.units.get(axis, usual_unit)] for axis, own in self.values.items()}


@dataclass(frozen=True, eq=False)
class PointTable:
    """`columns` is empty if no header is understood. Their meanings are x, y, z, depth, SKIP and UNKNOWN.

    `heading` then has the words that stand above the columns, if any do.
    """

    text: Text
    columns: list[Column]
    lines: list[int]
    cells: list[list[str]]
    caption: Caption
    heading: list[str]

    @classmethod
    def of(cls, text: Text) -> "PointTable":
        columns, header_line, last_line = find_point_header(text) or ([], 0, 0)
        repeated = text.lines[header_line - 1] if columns else None
        body = [(number, line) for number, line in cells.table_lines(text, last_line) if line != repeated]
        separator = (
            cells.likeliest_separator(body, len(columns)) if columns else cells.separator_among_names(body)
        )
        rows = [(number, cells.trimmed(cells.split(line, separator))) for number, line in body]
        if not columns:
            rows = _without_titles(rows)
        if not rows:
            raise InputError(
                f"{text.name} has no rows of coordinates. Write a line such as 1,0.0,102.5 for each."
            )
        width = len(columns) or len(rows[0][1])
        needed = 1 + max((i for i, column in enumerate(columns) if column.is_read), default=width - 1)
        for number, row in rows:
            if not needed <= len(row) <= width:
                raise text.error(
                    number, f"there are {len(row)} values for {width} columns. Correct the line."
                )
        by_column = [[row[i].strip() if i < len(row) else "" for _, row in rows] for i in range(width)]
        by_column = by_column if columns else list(filter(any, by_column))
        lines = [number for number, _ in rows]
        heading: list[str] = []
        if not columns:
            heading, header_line, last_line = _heading(text, lines[0], separator, len(by_column))
        caption = Caption.around(text, lines, filter(None, (header_line, last_line)))
        return cls(text, columns, lines, by_column, caption, heading)

    def is_numeric(self, index: int) -> bool:
        """Whether the column is meant as numbers. One such as "2.5m" is then refused, and not passed over."""
        own = self.cells[index]
        count = (
            sum(bool(re.match(r"[-+]?[.,]?\d", cell)) for cell in own) if index else cells.count_numbers(own)
        )
        return count > len(own) / 2

    def numbers(self, indices: list[int]) -> list[Floats]:
        columns = parse_columns(self.text, self.lines, [self.cells[index] for index in indices])
        for row in np.flatnonzero(np.isnan(columns).any(axis=0)):
            raise self.text.error(self.lines[row], "a coordinate is empty. Fill it in, or delete the line.")
        return columns

    def coordinates(self, usual_unit: str | None, unnamed: Mapping[int, str] | None = None) -> Coordinates:
        """The columns that the header names as axes or, with no header, the `unnamed` ones by their index.

        `usual_unit` is that of lengths for which the file states none, if that is known already.
        """
        if unnamed is None:
            read, notes = self._named_axes()
        else:
            read, notes = self._unnamed_axes(unnamed)
        own = {column.meaning: column.unit for column in read.values()}
        notes += self.caption.notes(own, usual_unit)
        return Coordinates(
            dict(zip(own, self.numbers(list(read)), strict=True)),
            self.caption.lengths(own) | {axis: unit for axis, unit in own.items() if unit},
            (*self.text.notes, *(f"{self.text.name}: {note}" for note in notes)),
        )

    def _named_axes(self) -> tuple[dict[int, Column], list[str]]:
        read = {index: column for index, column in enumerate(self.columns) if column.is_read}
        axes = [column.meaning for column in read.values()]
        unknown = [c for i, c in enumerate(self.columns) if c.meaning == UNKNOWN and i and self.is_numeric(i)]
        # A column such as "y (chains)" is a coordinate, and leaving it out would move the points.
        lost = {_column_named("".join(words(c.name)[:1])).meaning for c in unknown} & {"x", "y"} - set(axes)
        if len(set(axes)) < len(axes) or lost or (unknown and not {"z", "depth"} & set(axes)):
            raise self.error("which columns are the coordinates is not clear")
        return read, unused_note(unknown)

    def _unnamed_axes(self, axes: Mapping[int, str]) -> tuple[dict[int, Column], list[str]]:
        names = self.heading or [""] * len(self.cells)
        read = {
            index: Column(names[index], axis, without_unit(names[index])[1]) for index, axis in axes.items()
        }
        for column in read.values():
            if column.unit not in (None, *METRES_IN) or _NO_LENGTHS & set(words(column.name)):
                raise self.error(f"{column.name!r} is no length in {', '.join(METRES_IN)}")
        header = (
            f"Its header, {', '.join(map(repr, self.heading))}, is not"
            if self.heading
            else "It has no header that is"
        )
        spelled = " ".join(axes.get(index, "skip" if index else "name") for index in range(len(names)))
        return read, [f"{header} understood, so it is read as: {spelled}."]

    def error(self, problem: str) -> InputError:
        header = [column.name for column in self.columns] or self.heading
        names = f" Its columns are {', '.join(map(repr, header))}." * bool(header)
        return self.text.error(
            self.lines[0],
            f"{problem}.{names} Name the columns in a line above this one, with the words "
            "name, x, y, z or depth, and skip for any other.",
        )


def find_point_header(text: Text) -> tuple[list[Column], int, int] | None:
    """The columns, the line of their names, and that of their units, of the last header above the rows."""
    best, best_rank = None, (0, False)
    for number, separator, names in possible_headers(text):
        if any(map(looks_numeric, names)):
            if best and not cells.is_comment(text.lines[number - 1]):
                break
            continue
        names, last_line = with_unit_row(text, names, number, separator)
        columns = _interpret(names)
        _, below = next(cells.table_lines(text, last_line), (0, ""))
        widths = {
            len(cells.trimmed(cells.split(below, mark))) for mark in cells.SEPARATORS if mark in below
        } or {1}
        rank = (sum(column.is_read for column in columns), len(columns) in widths)
        # One known word may be chance, unless the row below has as many cells.
        if rank > max(best_rank, (1, False)) and re.search(r"\d", below):
            best, best_rank = (columns, number, last_line), rank
    return best


def _heading(text: Text, first_row: int, separator: str, width: int) -> tuple[list[str], int, int]:
    """A name for each column from just above the rows, with the lines of the names and of their units."""
    above = list(takewhile(lambda line: line[0] < first_row, text.filled_lines()))
    for number, line in above[-2:]:
        names, last_line = with_unit_row(text, names_on(line, separator), number, separator)
        # Between blanks, a title may have as many words as there are columns.
        is_title = separator == cells.BLANKS and any(map(unit_named, names))
        if len(names) == width > 1 and last_line == above[-1][0] and not is_title:
            return [name.strip() for name in names], number, last_line
    return [], 0, 0


def _interpret(names: list[str]) -> list[Column]:
    columns = [_column_named(name.strip()) for name in names]
    for axis, pattern in _LOOSE_AXES.items():
        for index, column in enumerate(columns):
            stem, unit = without_unit(column.name)
            is_free = not column.is_read and all(other.meaning != axis for other in columns)
            # A station in metres is a distance, and N in front is a number.
            is_named = re.fullmatch(pattern, "".join(stem)) or (axis == "x" and stem == ["station"] and unit)
            if is_free and is_named and unit in (None, *METRES_IN) and (index or stem != ["n"]):
                columns[index] = Column(column.name, axis, unit)
    return columns


def _column_named(name: str) -> Column:
    """By the words for the coordinates of a pick's ends."""
    for spelling in (f"source_{name}", name, re.sub(r"(?i)station|point|collar", "source", name)):
        if (column := interpret_one(spelling)).is_coordinate:
            return Column(name, column.meaning.partition("_")[2], column.unit)
    return Column(name, SKIP if interpret_one(name).meaning == SKIP else UNKNOWN)


def _without_titles(rows: list[cells.Row]) -> list[cells.Row]:
    """From the first row that has the shape of most: the same number of cells, and numbers in the same."""
    rows = [(number, row) for number, row in rows if row]
    shapes = [tuple(looks_numeric(cell) or is_absent(cell) for cell in row[1:]) for _, row in rows]
    usual = max(shapes[-20:], key=shapes[-20:].count, default=())
    has_names = cells.count_numbers([row[0] for _, row in rows]) < len(rows) / 2
    for index, (shape, (_, row)) in enumerate(zip(shapes, rows, strict=True)):
        numbers = cells.count_numbers(row)
        # Neither a count of the rows nor a title such as "Line 4" is the first of them.
        is_title = (len(row) == 1 and usual) or (len(row) == 2 and numbers < 2 and not has_names)
        # A mistyped number must be refused: passed over, its row would shift the stations' order.
        is_mistyped = len(row) == len(usual) + 1 and all(map(_NEARLY_A_NUMBER.fullmatch, row))
        if numbers and (is_mistyped or (not is_title and (shape == usual or numbers == len(row)))):
            return rows[index:]
    return []
