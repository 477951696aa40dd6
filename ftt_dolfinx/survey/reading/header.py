"""Finding a table's header, and checking that its columns make up a survey."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import BLANKS, SEPARATORS, count_numbers, is_comment, split, trimmed
from ftt_dolfinx.survey.reading.columns import (
    ENDS,
    UNKNOWN,
    Column,
    interpret,
    mentions_axis,
    without_end,
    words,
)
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.units import unit_named

COLUMNS_CURE = (
    "name every column in order with --columns, as in "
    "--columns source_x,source_z,receiver_x,receiver_z,time_ms,skip"
)


@dataclass(frozen=True)
class Header:
    """The names stand on `line`; `last_line` is the row of units below them, if there is one."""

    columns: list[Column]
    line: int
    last_line: int


def find_header(text: Text) -> Header | None:
    """The line near the top that names the most known columns, two of them at least, and a coordinate."""
    best: list[Column] = []
    best_line, best_separator, best_rank = 0, BLANKS, (1, True)
    for number, line in islice(text.filled_lines(), HEAD_LINES):
        if not re.search("[a-df-z]", line, re.IGNORECASE) or len(line) > 20_000:
            continue
        # Blanks come last, so that on a tie names with a blank in them stay whole.
        for separator in sorted(SEPARATORS, key=lambda mark: mark == BLANKS):
            if separator == BLANKS and re.search("[,;|]", line):
                continue
            columns = interpret(_names(line, separator))
            # A comment that lists the columns yields to the real header.
            rank = (sum(column.is_read for column in columns), not is_comment(line))
            if rank > best_rank and any(column.is_coordinate for column in columns):
                best, best_line, best_separator, best_rank = columns, number, separator, rank
    if not best:
        return None
    for number, line in enumerate(text.lines[: best_line - 1], start=1):
        if not is_comment(line) and count_numbers(split(line, best_separator)) >= max(best_rank[0], 3):
            raise text.error(
                number, f"this looks like a pick, but the header is on line {best_line}. Move it up."
            )
    return _with_unit_row(text, Header(best, best_line, best_line), best_separator)


def _names(line: str, separator: str) -> list[str]:
    line = re.sub(r"^ *(#+|%|!|//)(?![,;|])[ \t]*", "", line)
    if separator != BLANKS or '"' in line:
        return trimmed(split(line, separator))
    # Neither the unit of "t [ms]" nor the axis of "Source X" is a column of its own.
    line = re.sub(r"\s+(?=[\[(/])", "_", line)
    return re.sub(r"(?i)(?<=\w) (?=(x|y|z|depth|elevation)(\s|$|_[\[(/]))", "_", line).split()


def _with_unit_row(text: Text, header: Header, separator: str) -> Header:
    number, line = next(text.filled_lines(after=header.line), (0, ""))
    units = ["".join(words(cell)) for cell in trimmed(split(line.lstrip("#"), separator))]
    spare = len(header.columns) - len(units)
    # Between blanks, only a full row shows which unit belongs to which column.
    is_aligned = spare == 0 or (spare > 0 and separator != BLANKS)
    if not is_aligned or not any(map(unit_named, units)) or re.search(r"\d", line):
        return header
    units += [""] * spare
    names = [
        column.name if column.unit and column.unit == unit_named(unit) else f"{column.name} {unit}"
        for column, unit in zip(header.columns, units, strict=True)
    ]
    return Header(interpret(names), header.line, number)


def check_columns(columns: Sequence[Column], where: str) -> None:
    """Refuse columns that place the sensors in part, twice, or perhaps under a name not understood."""
    unknown = [column.name for column in columns if column.meaning == UNKNOWN]

    def refusal(problem: str) -> InputError:
        aside = f" Not understood: {', '.join(map(repr, unknown[:8]))}." if unknown else ""
        return InputError(f"{where}: {problem}.{aside} Correct the names, or {COLUMNS_CURE}.")

    named: dict[str, str] = {}
    for column in columns:
        key = column.meaning.replace("_depth", "_z")
        if column.is_read and key in named:
            raise refusal(f"both {named[key]!r} and {column.name!r} would give {key}")
        named[key] = column.name
    meanings = {column.meaning for column in columns}
    axes = {meaning.partition("_")[2] for meaning in meanings if meaning.startswith(ENDS)} | {"x"}
    if {"z", "depth"} <= axes:
        raise refusal("one end of the rays has a depth and the other an elevation")
    missing = [f"{end}_{axis}" for axis in sorted(axes) for end in ENDS if f"{end}_{axis}" not in meanings]
    if missing:
        raise refusal(f"there is no column for {' or '.join(missing)}")
    source_rests, receiver_rests = (
        {rest for name in unknown for rest in without_end(name, end)} for end in ENDS
    )
    lacks_vertical = not axes & {"z", "depth"}
    may_be_vertical = len(unknown) > 1 or any(map(mentions_axis, unknown))
    if len(axes) < 3 and (source_rests & receiver_rests or (lacks_vertical and may_be_vertical)):
        raise refusal("some columns may be coordinates, and leaving them out would move the sensors")
