"""Finding the line that names a table's columns."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from ftt_dolfinx.survey.reading.cells import (
    BLANKS,
    SEPARATORS,
    count_numbers,
    is_comment,
    split,
    table_lines,
    trimmed,
)
from ftt_dolfinx.survey.reading.columns import end_named
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.kinds import Column, Kind, without_unit, words
from ftt_dolfinx.survey.units import unit_named


@dataclass(frozen=True)
class Header:
    """The names stand on `line`; `last_line` is the row of units below them, if there is one.

    `first_row` has the line below those, cut at each separator that it holds.
    """

    columns: list[Column]
    line: int
    last_line: int
    first_row: tuple[list[str], ...] = ()

    @property
    def meanings(self) -> list[str]:
        return [column.meaning for column in self.columns if column.is_read]

    @property
    def has_numbered_names(self) -> bool:
        return count_numbers([column.name for column in self.columns]) > 0


def find_header(text: Text, kind: Kind, is_header: Callable[[Header], object] | None = None) -> Header | None:
    """The line near the top that stands above a row and names the most columns of this kind.

    By default any line with no number in it may be the header; `is_header` replaces that test.
    """
    best, best_rank = None, (False, False, 0, False, False)
    for number, separator, names in _possible_headers(text):
        if not any(column.is_read for column in kind.columns(names)):
            continue
        names, last_line = with_unit_row(text, names, number, separator)
        _, below = next(table_lines(text, last_line), (0, ""))
        rows = tuple(split(below, mark) for mark in SEPARATORS if mark in below) or ([below],)
        header = Header(kind.columns(names), number, last_line, rows)
        known = sum(bool(kind[key].quantity) or kind[key].is_needed for key in header.meanings)
        has_row = bool(re.search(r"\d", below)) or not below
        fits = any(len(trimmed(row)) <= len(names) <= len(row) for row in rows)
        # A title may have one known word by chance, or several among its prose.
        is_likely = (known > 1 and (has_row or fits or separator != BLANKS)) or (known and has_row and fits)
        # A blank may be part of a name, and a comment that lists the columns yields to the real header.
        line = text.lines[number - 1]
        rank = (has_row, fits and separator != BLANKS, len(set(header.meanings)), fits, not is_comment(line))
        if (
            is_likely
            and rank > best_rank
            and (is_header(header) if is_header else not header.has_numbered_names)
        ):
            best, best_rank = header, rank
    return best


def _possible_headers(text: Text) -> Iterator[tuple[int, str, list[str]]]:
    """Each line near the top that has words, with each separator and the names that it gives."""
    for number, line in islice(text.filled_lines(), HEAD_LINES):
        if re.search("[a-df-z]", line, re.IGNORECASE) and len(line) <= 20_000:
            # Blanks come last, so that on a tie names with a blank in them stay whole.
            for separator in sorted(SEPARATORS, key=lambda mark: mark == BLANKS):
                is_used = not re.search("[,;|]", line) if separator == BLANKS else separator in line
                if is_used:
                    for names in dict.fromkeys(map(tuple, names_on(line, separator))):
                        # A row of data may hold words too, and a matrix has many such rows.
                        if names and count_numbers(names) <= max(3, len(names) / 2):
                            yield number, separator, list(names)


def names_on(line: str, separator: str) -> list[list[str]]:
    """The ways to cut a line into names, the likeliest first. A blank may also stand within a name."""
    line = re.sub(r"^ *(#+|%|!|//)(?![,;|])[ \t]*", "", line)
    if separator != BLANKS or '"' in line:
        return [trimmed(split(line, separator))]
    # Neither the unit of "t [ms]" nor the axis of "Source X" is a column of its own.
    line = re.sub(r"[\[(][^\[\]()]*[\])]", lambda found: "_".join(found[0].split()), line)
    line = re.sub(r"\s+(?=[\[(/])", "_", line)
    line = re.sub(r"(?i)\b(source|shot|receiver|geophone) (?=(no|nr|id|number|position)(\b|_))", r"\1_", line)
    axis = r"(?:x|y|z|depth|elevation)(?:_[\[(/]\S*)?(?!\S)"
    # But in "name x z" each is one.
    joined = re.sub(rf"(?i)(?<!\b[xyz])(?<=\w) (?={axis})", "_", line)
    is_list = re.search(rf"(?i)(?<!\S){axis}\s+{axis}", line)
    return [(line if is_list else joined).split(), line.split(), re.split(r"\s\s+", line.strip())]


def with_unit_row(text: Text, names: list[str], after: int, separator: str) -> tuple[list[str], int]:
    """The names on line `after` joined with any row of units below, and the last of those lines."""
    number, line = next(text.filled_lines(after), (0, ""))
    units = ["/".join(words(cell)) for cell in trimmed(split(line.lstrip("#"), separator))]
    units = [unit if unit_named(unit) else unit.replace("/", "") for unit in units]
    spare = len(names) - len(units)
    # Between blanks, only a full row shows which unit belongs to which column.
    is_aligned = spare == 0 or (spare > 0 and separator != BLANKS)
    is_header = any(end_named(word) for word in words(line) if len(word) > 1)
    if not is_aligned or is_header or not any(map(unit_named, units)) or re.search(r"\d", line):
        return names, after
    joined = [
        name if without_unit(name)[1] == (unit_named(unit) or unit) else f"{name} {unit}".strip()
        for name, unit in zip(names, units + [""] * spare, strict=True)
    ]
    return joined, number
