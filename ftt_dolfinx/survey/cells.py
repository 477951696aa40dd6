"""From lines to cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from ftt_dolfinx.survey.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.numbers import looks_numeric

BLANKS = " "
# In order of preference. The comma is last because it may be a decimal mark.
SEPARATORS = (";", "\t", "|", BLANKS, ",")
COMMENT_MARKS = ("#", "%", "!", "//")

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


def uncommented_lines(text: Text, after: int = 0) -> Iterator[tuple[int, str]]:
    """The filled lines below line `after`, without comments."""
    for number, line in text.filled_lines(after):
        start = line.lstrip(' "')
        # A spreadsheet's #N/A in the first cell does not make its row a comment.
        if not start.startswith(COMMENT_MARKS) or re.match(r"#(N/A|[A-Z/0]+[!?])", start):
            yield number, re.sub(r'\s#\s[^"\t,;|]*$', "", line) if "#" in line else line


def likeliest_separator(lines: Iterable[tuple[int, str]]) -> str:
    """The separator that finds the most numbers in the first of these numbered lines."""
    sample = [line for _, line in islice(lines, HEAD_LINES)]
    return max(SEPARATORS, key=lambda mark: sum(count_numbers(split(line, mark)) for line in sample))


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


def whole_number(cell: str) -> int | None:
    """The count that `cell` spells, if it spells one."""
    match = re.fullmatch(r"\+?([0-9]{1,15})([.,]0*)?", cell)
    return int(match[1]) if match else None
