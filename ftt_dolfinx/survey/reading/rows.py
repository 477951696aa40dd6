"""A table's rows: which lines they are, and their cells by column."""

import re
from itertools import islice, takewhile

import numpy as np

from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.header import Header, names_on, with_unit_row
from ftt_dolfinx.survey.reading.kinds import UNKNOWN, Column, Kind, without_unit
from ftt_dolfinx.survey.reading.numbers import is_absent, looks_numeric
from ftt_dolfinx.survey.units import unit_named

type Cells = tuple[list[int], list[list[str]]]  # the rows' lines, and each column's cells

_NEARLY_A_NUMBER = re.compile(r" *[-+]?\d[\w.,]* *")


def rows_under(text: Text, header: Header, kind: Kind) -> Cells:
    """The rows below a header, but for repeats of it, as in files joined end to end."""
    headings = [kind[column.meaning] for column in header.columns]
    width, after = len(headings), header.last_line
    has_names = headings[0].quantity is None and _may_have_numbered_names(text, after)
    separator = cells.likeliest_separator(cells.uncommented_lines(text, after, has_names), width)
    repeated = text.lines[header.line - 1] if header.line else None
    lines: list[int] = []
    flat: list[str] = []
    short: dict[int, int] = {}  # for each count of cells that is too low, the first line that has it
    short_rows = 0

    def refuse(line: int, count: int) -> None:
        gaps = " Write - where a value is missing." * (separator == cells.BLANKS and count < width)
        raise text.error(line, f"there are {count} values for {width} columns. Correct the line.{gaps}")

    for number, line in cells.table_lines(text, after, has_names):
        if line != repeated:
            row = cells.split(line, separator)
            if len(row) > width and len(cells.trimmed(row)) > width:
                refuse(number, len(cells.trimmed(row)))
            if len(row) < width:
                short.setdefault(len(row), number)
                short_rows += 1
            lines.append(number)
            flat += row if len(row) == width else (row + [""] * width)[:width]
    by_column = [flat[index::width] for index in range(width)]
    last_read = max((index for index, column in enumerate(header.columns) if column.is_read), default=0)
    if (
        lines
        and short_rows == len(lines)
        and max(short) <= last_read
        and headings[last_read].if_empty != "use"
    ):
        refuse(lines[0], max(short))  # The header has more names than any row has values.
    for count, line_number in short.items():
        missing = {heading.if_empty for heading in headings[count:]}
        # Blanks do not show which value is missing, so such a row must be of no use, or lack only a remark.
        lacks_value = count <= last_read or any(map(cells.count_numbers, by_column[count:]))
        if "refuse" in missing or (separator == cells.BLANKS and lacks_value and "leave out" not in missing):
            refuse(line_number, count)
    return lines, by_column


def rows_under_no_header(text: Text) -> tuple[Header, Cells]:
    """The rows from the first that has the shape of most, under any words that stand just above them."""
    body = list(cells.table_lines(text, 0, _may_have_numbered_names(text, 0)))
    separator = cells.separator_among_names(body)
    rows = _without_titles([(number, cells.trimmed(cells.split(line, separator))) for number, line in body])
    if not rows:
        return Header([], 0, 0), ([], [])
    width = len(rows[0][1])
    for number, row in rows:
        if len(row) != width:
            raise text.error(number, f"there are {len(row)} values for {width} columns. Correct the line.")
    by_column = [list(column) for column in zip(*(row for _, row in rows), strict=True)]
    by_column = [column for column in by_column if "".join(column).strip()]
    return _words_above(text, rows[0][0], separator, len(by_column)), ([line for line, _ in rows], by_column)


def passed_over(text: Text, lines: list[int], width: int) -> list[str]:
    """A note on lines that look like rows of `width` cells, but were not taken for any."""

    def looks_like_row(line: str) -> bool:
        rows = (cells.split(line.lstrip("#%!/ "), separator) for separator in cells.SEPARATORS)
        return any(cells.count_numbers(row) > (max(1, width / 3) if len(row) == width else 3) for row in rows)

    unread = np.setdiff1d(np.arange(1, len(text.lines) + 1), lines, assume_unique=True)
    found = [number for number in unread if looks_like_row(text.lines[number - 1][:1000])]
    if not found:
        return []
    return [f"Lines of numbers taken for comments, titles or totals: {len(found)}, from line {found[0]}."]


def _may_have_numbered_names(text: Text, after: int) -> bool:
    """Whether #1 would be a name. Among rows that start with a plain number, it is one commented out."""
    head = islice(cells.table_lines(text, after), HEAD_LINES)
    return not any(re.match(r'[ "]*[-+]?[\d.]+[\s",;|]+[-+.\d]', line) for _, line in head)


def _without_titles(rows: list[cells.Row]) -> list[cells.Row]:
    """The rows from the first that has as many cells as most, and numbers in the same ones."""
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


def _words_above(text: Text, first_row: int, separator: str, width: int) -> Header:
    """A header of unknown columns, with a name for each if as many stand just above the rows."""
    above = list(takewhile(lambda line: line[0] < first_row, text.filled_lines()))
    for number, line in above[-2:]:
        names, last_line = with_unit_row(text, names_on(line, separator)[0], number, separator)
        # Between blanks, a title may have as many words as there are columns.
        is_title = separator == cells.BLANKS and any(map(unit_named, names))
        if len(names) == width > 1 and last_line == above[-1][0] and not is_title:
            columns = [Column(name.strip(), UNKNOWN, without_unit(name)[1]) for name in names]
            return Header(columns, number, last_line)
    return Header([Column("", UNKNOWN)] * width, 0, 0)
