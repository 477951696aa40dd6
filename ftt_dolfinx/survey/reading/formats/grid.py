"""The cells of a table that has no header of known names, and the titles above them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.numbers import UNSAVED_FORMULA, is_absent, looks_numeric, parse_columns

MOST_LEADING = 4  # rows or columns in front of a matrix: a name or number, and x, y and z


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows from the first that is mostly numbers to the last, all of one width.

    Attributes:
        heading: the cells of the line above them, and `titles` all the text above them.
        empty_lines: those near and among the rows that hold separators alone.
        widest: the most cells in a line, with the empty ones at its end.
    """

    text: Text
    lines: list[int]
    rows: list[list[str]]
    heading: list[str]
    titles: str
    empty_lines: list[int]
    widest: int

    @classmethod
    def of(cls, text: Text) -> "Grid | None":
        body = list(cells.table_lines(text))
        separator = cells.separator_among_names(body)
        split = [(number, [cell.strip() for cell in cells.split(line, separator)]) for number, line in body]
        usual = Counter(len(cells.trimmed(row)) for _, row in split[-50:]).most_common(1)
        numeric = [index for index, (_, row) in enumerate(split) if _is_numeric(row, usual[0][0])]
        if numeric and len(split[numeric[0]][1]) == 1 < usual[0][0]:
            del numeric[0]  # A count of the rows or the columns.
        if not numeric:
            return None
        heading = split[numeric[0] - 1][1] if numeric[0] else []
        lines, rows = map(list, zip(*split[numeric[0] : numeric[-1] + 1], strict=True))
        rows = _with_corner(rows)
        width = max(len(cells.trimmed(row)) for row in rows)
        for number, row in zip(lines, rows, strict=True) if separator == cells.BLANKS else ():
            if len(row) < width:
                raise text.error(
                    number,
                    f"there are {len(row)} values here and {width} in other rows, and blanks do not show "
                    "which are missing. Write 0 or NaN for each, or correct the line. "
                    "A list of picks needs a header, or --columns.",
                )
        near = enumerate(text.lines[: lines[-1] + 1], start=1)
        empty = [
            n
            for n, line in near
            if n >= lines[0] - 1 and separator in line and not line.strip(f"{separator} ")
        ]
        padded = [(row + [""] * width)[:width] for row in rows]
        titles = "\n".join(text.lines[: lines[0] - 1])
        return cls(text, lines, padded, cells.trimmed(heading), titles, empty, max(map(len, rows)))

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def has_corner(self, top: int, left: int) -> bool:
        """Whether the first cells of so many rows and columns are all zero, or hold no number."""
        corner = self.numbers[:top, :left]
        if corner.size == 1 and corner[0, 0] == 0 and len(self.rows) > 2:
            # The times of a sensor at x = 0 are much like those of the next, as positions are not.
            first, second = np.abs(np.nan_to_num(np.diff(self.numbers[:3, 1:], axis=0))).sum(axis=1)
            if first < 2 * second or len(self.heading) == self.width:
                return False
        if corner.size != 1 or is_word(self.rows[0][0]) or len(self.rows) != self.width or self.width < 3:
            return corner.size > 0 and bool(np.isnan(corner).all() or (corner == 0).all())
        # A bare matrix starts with its empty diagonal, and then a time like the others beside that.
        beside = np.median(np.nan_to_num(np.diag(self.numbers, 1)[1:]))
        is_bare = not (np.diag(self.numbers) > 0).any() and beside / 2 < self.numbers[0, 1] < 2 * beside
        return not is_bare and not np.nan_to_num(corner).any()

    @cached_property
    def numbers(self) -> Floats:
        """(rows, width); NaN for a word and for an empty cell."""
        columns = [
            ["" if is_word(cell) else cell for cell in column] for column in zip(*self.rows, strict=True)
        ]
        return np.column_stack(parse_columns(self.text, self.lines, columns))


def is_word(cell: str) -> bool:
    return not (
        looks_numeric(cell.removeprefix("'").replace(" ", "")) or is_absent(cell) or cell == UNSAVED_FORMULA
    )


def _is_numeric(row: list[str], usual_width: int) -> bool:
    """Whether numbers follow a few names, if any, and there are more of them than a title would have."""
    filled = cells.trimmed(row)
    worded = [index for index, cell in enumerate(filled) if is_word(cell)]
    if not worded:
        return bool(filled)
    numbers = sum(not is_word(cell) and bool(cell) for cell in filled)
    is_whole = len(filled) >= usual_width and numbers >= max(1, len(filled) / 3)
    return (is_whole and (not is_word(filled[-1]) or numbers > len(filled) / 2)) or (
        worded == [0] and len(row) >= usual_width and numbers > 0
    )


def _with_corner(rows: list[list[str]]) -> list[list[str]]:
    """Leading rows may lack the empty cells above the leading columns, as R writes them."""
    width = len(rows[-1])
    short = next(index for index, row in enumerate(rows) if len(row) == width)
    lacking = {width - len(row) for row in rows[:short]}
    is_regular = all(len(row) == width for row in rows[short:]) and short < len(rows) - 1
    if short <= MOST_LEADING and is_regular and len(lacking) == 1 and 0 < min(lacking) <= MOST_LEADING:
        return [[""] * (width - len(row)) + row for row in rows]
    return rows
