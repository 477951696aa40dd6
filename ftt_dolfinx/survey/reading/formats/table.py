"""Pick tables: a row for each pick, with the columns named by a header or by the user."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import (
    BLANKS,
    count_numbers,
    likeliest_separator,
    split,
    trimmed,
    uncommented_lines,
)
from ftt_dolfinx.survey.reading.columns import SKIP, UNKNOWN, Column, interpret
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.header import COLUMNS_CURE, Header, check_columns, find_header
from ftt_dolfinx.survey.reading.numbers import parse_columns
from ftt_dolfinx.survey.reading.stated import StatedPicks

_ROW_OF_NUMBERS = re.compile(r"\d([\s,;|]+[-+]?[\d.]+){3}")
_RULE_OR_SUMMARY = re.compile(r'[-=+|:,;`\s]+$|[\s",;]*((grand )?totals?|sum|mean|average)\b', re.IGNORECASE)
_TRUTH_WORDS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}


def read_with_header(text: Text, header: Header) -> StatedPicks:
    check_columns(header.columns, f"{text.name}, line {header.line}")
    ignored = [repr(column.name) for column in header.columns if column.name and not column.is_read]
    notes = [f"These columns were not used: {', '.join(ignored)}."] if ignored else []
    title = " ".join(text.lines[: header.line - 1]).lower()
    mention = re.search(r"\b(feet|ft|cm|mm|km)\b(?!/)", title)
    if mention and not any(column.unit for column in header.columns if column.is_coordinate):
        notes.append(f"The text above the header mentions {mention[1]!r}. Only --length-unit sets that unit.")
    return read_rows(text, header.columns, header.last_line, notes, repeated=text.lines[header.line - 1])


def read_with_names(text: Text, names: Sequence[str]) -> StatedPicks:
    """Read with the user's own names, whatever header there is."""
    columns = interpret(names)
    for column in columns:
        if column.meaning == UNKNOWN:
            raise InputError(f"--columns: {column.name!r} is not understood. Please {COLUMNS_CURE}.")
    check_columns(columns, "--columns")
    header = find_header(text)
    if header is None:
        return read_rows(text, columns, preamble_length(text, sum(c.is_coordinate for c in columns)))
    changed = [
        f"{old.name!r} as {new.name}"
        for old, new in zip(header.columns, columns, strict=False)
        if old.is_read
        and new.meaning != SKIP
        and (old.meaning != new.meaning or old.unit not in (None, new.unit))
    ]
    notes = [f"--columns overrides the header: read {', '.join(changed)}."] if changed else []
    return read_rows(text, columns, header.last_line, notes, repeated=text.lines[header.line - 1])


def preamble_length(text: Text, least_numbers: int) -> int:
    """The number of lines above the first row that is mostly numbers, and has enough of them."""
    separator = likeliest_separator(uncommented_lines(text))
    for number, line in islice(uncommented_lines(text), HEAD_LINES):
        cells = [cell for cell in split(line, separator) if cell.strip()]
        if count_numbers(cells) >= max(least_numbers - 1, 2, len(cells) / 2):
            return number - 1
    raise InputError(f"{text.name} has no rows of {least_numbers} or more numbers. Is it a pick file?")


def read_rows(
    text: Text, columns: Sequence[Column], after: int, notes: Sequence[str] = (), repeated: str | None = None
) -> StatedPicks:
    """The rows below line `after`, but for a `repeated` header, as in files joined end to end."""
    lines, cells = _collect_cells(text, columns, after, repeated)
    read = {
        c.meaning.replace("_depth", "_z"): (c, cells[i :: len(columns)])
        for i, c in enumerate(columns)
        if c.is_read
    }
    spelled = [
        [_TRUTH_WORDS.get(cell.strip().lower(), cell) for cell in column_cells]
        if key == "valid"
        else column_cells
        for key, (_, column_cells) in read.items()
    ]
    return StatedPicks(
        values=dict(zip(read, parse_columns(text, lines, spelled), strict=True)),
        units={key: column.unit for key, (column, _) in read.items() if column.unit},
        vertical="depth" if any(column.meaning == "source_depth" for column in columns) else "elevation",
        lines=lines,
        notes=(*notes, *_passed_over(text, lines)),
    )


def _passed_over(text: Text, lines: Sequence[int]) -> list[str]:
    """A note on lines full of numbers that were not taken for picks."""
    unread = np.setdiff1d(np.arange(1, len(text.lines) + 1), lines, assume_unique=True)
    numeric = [number for number in unread if _ROW_OF_NUMBERS.search(text.lines[number - 1][:1000])]
    if not numeric:
        return []
    return [f"Lines of numbers taken for comments, titles or totals: {len(numeric)}, from line {numeric[0]}."]


def _collect_cells(
    text: Text, columns: Sequence[Column], after: int, repeated: str | None
) -> tuple[list[int], list[str]]:
    """The rows' line numbers, and all their cells in one list."""
    width = len(columns)
    separator = likeliest_separator(uncommented_lines(text, after), width)
    last_coordinate = max(index for index, column in enumerate(columns) if column.is_coordinate)
    last_read = max(index for index, column in enumerate(columns) if column.is_read)

    def misfit(line: int, found: int) -> InputError:
        return text.error(
            line, f"there are {found} values for {width} named columns. Correct the line, or {COLUMNS_CURE}."
        )

    lines: list[int] = []
    cells: list[str] = []
    widest = 0
    for number, line in uncommented_lines(text, after):
        if line == repeated or _RULE_OR_SUMMARY.match(line):
            continue
        row = split(line, separator)
        found = len(row)
        if found > width:
            if len(trimmed(row)) > width:
                raise misfit(number, len(trimmed(row)))
            row = row[:width]
        elif found < width:
            # Blanks do not show which value is missing, so a short row must not yield a usable pick.
            if found <= last_coordinate or (separator == BLANKS and found > last_read):
                raise misfit(number, found)
            row += [""] * (width - found)
        widest = max(widest, found)
        lines.append(number)
        cells += row
    if lines and widest <= last_read:
        raise misfit(lines[0], widest)
    return lines, cells
