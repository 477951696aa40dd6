"""From lines to cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.numbers import looks_numeric

BLANKS = " "
# In order of preference. The comma is last because it may be a decimal mark.
SEPARATORS = (";", "\t", "|", BLANKS, ",")
# A spreadsheet's #N/A or #REF! in the first cell does not make its row a comment.
_COMMENT = re.compile(r'[ "]*(#(?!N/A|[A-Z/0]+[!?])|%|!|//)')
_NUMBERED_NAME = re.compile(r'[ "]*#\d[\w-]*"?[\s,;|].*\d')
_RULE_OR_SUMMARY = re.compile(r'[-=+|:,;`\s]+$|[\s",;]*((grand )?totals?|sum|mean|average)\b', re.IGNORECASE)

type Row = tuple[int, list[str]]


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            quoted = line.strip().expandtabs() if separator == BLANKS else line
            return next(csv.reader([quoted], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # Split it as it stands: a cell that matters is then refused as no number.
    return line.split() if separator == BLANKS else line.split(separator)


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet leaves at the end of a row."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented_lines(text: Text, after: int = 0, has_names: bool = False) -> Iterator[tuple[int, str]]:
    """The filled lines below line `after`, without comments. If rows `has_names`, #1 may be one."""
    for number, line in text.filled_lines(after):
        if not is_comment(line) or (has_names and _NUMBERED_NAME.match(line)):
            yield number, re.sub(r'\s#\s[^"\t,;|]*$', "", line) if "#" in line else line


def likeliest_separator(lines: Iterable[tuple[int, str]], width: int = 0) -> str:
    """The separator that cuts most of the first lines into `width` cells, or else finds the most numbers."""
    sample = [line for _, line in islice(lines, HEAD_LINES)]

    def merit(separator: str) -> tuple[bool, bool, int, bool]:
        rows = [split(line, separator) for line in sample]
        fits = width > 0 and sum(len(trimmed(row)) <= width <= len(row) for row in rows) > len(rows) / 2
        # Blanks and commas also occur within a cell.
        is_clean = not any(cell.endswith(",") for row in rows for cell in row)
        return fits, fits and separator not in (BLANKS, ","), sum(map(count_numbers, rows)), is_clean

    return max(SEPARATORS, key=merit)


def separator_among_names(lines: Sequence[tuple[int, str]]) -> str:
    """As `likeliest_separator`, but the blank in a name such as "Sensor 1" does not outweigh a tab."""
    for separator in SEPARATORS[: SEPARATORS.index(BLANKS)]:
        rows = [split(line, separator) for _, line in lines[-HEAD_LINES:]]
        is_used = sum(len(row) > 1 for row in rows) > len(rows) / 2
        is_whole = all(count_numbers(cell.split()) < 2 for row in rows if len(row) > 1 for cell in row)
        # Tabs that only line up the columns come in runs of any length.
        if is_used and is_whole and len({len(row) for row in rows[len(rows) // 2 :]}) == 1:
            return separator
    return likeliest_separator(lines)


def count_numbers(cells: Sequence[str]) -> int:
    return sum(map(looks_numeric, cells))


def bare_rows(text: Text, after: int = 0) -> Iterator[Row]:
    """The rows of a format that has only numbers, no empty cells, and comments from `#` on."""

    def bodies() -> Iterator[tuple[int, str]]:
        return ((number, line.partition("#")[0]) for number, line in text.filled_lines(after))

    separator = likeliest_separator(bodies())
    for number, body in bodies():
        cells = body.replace('"', " ").replace(separator, " ").split()
        if cells:
            yield number, cells


def table_lines(text: Text, after: int = 0, has_names: bool = False) -> Iterator[tuple[int, str]]:
    """The `uncommented_lines`, without rules and rows of totals."""
    lines = uncommented_lines(text, after, has_names)
    return (each for each in lines if not _RULE_OR_SUMMARY.match(each[1]))


def counts_up(values: Floats) -> bool:
    """Whether these are whole numbers, most of which are one more than another, as station numbers are."""
    distinct = np.unique(values[np.isfinite(values)])
    is_whole = len(distinct) > 1 and distinct[0] >= 0 and not (distinct % 1).any()
    return bool(is_whole and np.median(np.diff(distinct)) == 1)


def counts_rows(values: Floats) -> bool:
    """Whether a column numbers the rows, the shots or each shot's traces, going by its order."""
    steps = np.diff(values)
    if len(steps) < 2 or not (values % 1 == 0).all():
        return False
    numbers_shots = values[0] in (0, 1) and np.isin(steps, (0, 1)).all()
    return bool(numbers_shots or (steps == 1).mean() > 0.7)


def label_key(label: str) -> str:
    """The same for 7, 007 and 7.0, and for G7, g07 and "G 7"."""
    number = whole_number(label.strip().removeprefix("'"))
    return re.sub(r"\s+|(?<![\d.,])0+(?=\d)", "", label.casefold()) if number is None else str(number)


def whole_number(cell: str) -> int | None:
    """The count that `cell` spells, if it spells one."""
    if not re.fullmatch(r"\+?[0-9]{1,15}([.,][0-9]*)?([eE]\+?0?[0-9])?", cell):
        return None
    value = float(cell.replace(",", "."))
    return int(value) if value.is_integer() else None
