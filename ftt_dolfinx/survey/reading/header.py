"""Finding a table's header, and checking that its columns make up a survey."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import (
    BLANKS,
    SEPARATORS,
    count_numbers,
    is_comment,
    split,
    table_lines,
    trimmed,
)
from ftt_dolfinx.survey.reading.columns import (
    UNKNOWN,
    Column,
    end_named,
    interpret,
    mentions_axis,
    without_end,
    words,
)
from ftt_dolfinx.survey.reading.cures import header_cure
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.numbers import looks_numeric
from ftt_dolfinx.survey.reading.vocabulary import ENDS, STATIONS
from ftt_dolfinx.survey.units import unit_named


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
    for number, separator, names in possible_headers(text):
        columns = interpret(names)
        # A comment that lists the columns yields to the real header.
        rank = (sum(column.is_read for column in columns), not is_comment(text.lines[number - 1]))
        if rank > best_rank and any(column.is_coordinate for column in columns):
            best, best_line, best_separator, best_rank = columns, number, separator, rank
    if not best:
        return None
    for number, line in enumerate(text.lines[: best_line - 1], start=1):
        if not is_comment(line) and count_numbers(split(line, best_separator)) >= max(best_rank[0], 3):
            if len({column.meaning.partition("_")[0] for column in best if column.is_coordinate}) == 1:
                return None  # The names of a matrix's leading columns, below its leading rows.
            raise text.error(
                number, f"this looks like a pick, but the header is on line {best_line}. Move it up."
            )
    return _header(text, [column.name for column in best], best_line, best_separator)


def find_station_header(text: Text) -> Header | None:
    """The header of a table that has no coordinates of its own: of stations by name, or of one depth."""
    best: Header | None = None
    for number, separator, names in possible_headers(text):
        if best and number > next(text.filled_lines(best.last_line), (0, ""))[0]:
            break
        meanings = {column.meaning for column in interpret(names)}
        # Sensor 1 and Sensor 2 are the ends of a ray only where no third follows, as in a matrix.
        is_series = (
            "time" not in meanings and len(re.findall("(?i)sensor|station|point", " ".join(names))) > 2
        )
        if not is_series and (meanings >= set(STATIONS) or meanings >= {"level", "time"}):
            header = _header(text, names, number, separator)
            _, below = next(table_lines(text, header.last_line), (0, ""))
            # Such words also occur in titles, but no row of as many cells with a digit follows those.
            widths = {len(trimmed(split(below, mark))) for mark in SEPARATORS}
            is_row = re.search(r"\d", below) and any(1 < width <= len(names) for width in widths)
            is_new = best is None or number > best.line
            if is_new and (is_row or not below) and not any(map(looks_numeric, names)):
                best = header
    return best


def possible_headers(text: Text) -> Iterator[tuple[int, str, list[str]]]:
    """Each line near the top that has words, with each separator and the names that it gives."""
    for number, line in islice(text.filled_lines(), HEAD_LINES):
        if re.search("[a-df-z]", line, re.IGNORECASE) and len(line) <= 20_000:
            # Blanks come last, so that on a tie names with a blank in them stay whole.
            for separator in sorted(SEPARATORS, key=lambda mark: mark == BLANKS):
                if separator != BLANKS or not re.search("[,;|]", line):
                    names = names_on(line, separator)
                    # A row of data may hold words too, and a matrix has many such rows.
                    if count_numbers(names) <= max(3, len(names) / 2):
                        yield number, separator, names


def names_on(line: str, separator: str) -> list[str]:
    line = re.sub(r"^ *(#+|%|!|//)(?![,;|])[ \t]*", "", line)
    if separator != BLANKS or '"' in line:
        return trimmed(split(line, separator))
    # Neither the unit of "t [ms]" nor the axis of "Source X" is a column of its own.
    line = re.sub(r"[\[(][^\[\]()]*[\])]", lambda found: "_".join(found[0].split()), line)
    line = re.sub(r"\s+(?=[\[(/])", "_", line)
    line = re.sub(r"(?i)\b(source|shot|receiver|geophone) (?=(no|nr|id|number|position)(\b|_))", r"\1_", line)
    axis = r"(?:x|y|z|depth|elevation)(?:_[\[(/]\S*)?(?!\S)"
    # But in "name x z" or "x z gravity" each is one.
    is_list = re.search(rf"(?i)(?<!\S){axis}\s+{axis}", line)
    return (line if is_list else re.sub(rf"(?i)(?<=\w) (?={axis})", "_", line)).split()


def _header(text: Text, names: list[str], line: int, separator: str) -> Header:
    names, last_line = with_unit_row(text, names, line, separator)
    return Header(interpret(names), line, last_line)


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
        name if column.unit and column.unit == unit_named(unit) else f"{name} {unit}"
        for name, column, unit in zip(names, interpret(names), units + [""] * spare, strict=True)
    ]
    return joined, number


def check_columns(columns: Sequence[Column], where: str, counters: Collection[int] = ()) -> None:
    """Refuse columns that place the sensors in part, twice, or perhaps under a name not understood."""
    unknown = [column.name for column in columns if column.meaning == UNKNOWN]

    def refusal(problem: str) -> InputError:
        return InputError(f"{where}: {problem}. {header_cure(columns, counters)}")

    named: dict[str, str] = {}
    for column in columns:
        key = column.meaning.replace("_depth", "_z")
        if column.is_read and key in named:
            raise refusal(f"both {named[key]!r} and {column.name!r} would give {key}")
        named[key] = column.name
    meanings = {column.meaning for column in columns}
    axes = {meaning.partition("_")[2] for meaning in meanings if meaning.startswith(ENDS)}
    # Stations, and depths alone, are placed by other options.
    if "y" in axes or not any(column.places_a_sensor for column in columns):
        axes.add("x")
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
    if (
        "x" in axes
        and len(axes) < 3
        and (source_rests & receiver_rests or (lacks_vertical and may_be_vertical))
    ):
        raise refusal("some columns may be coordinates, and leaving them out would move the sensors")
    if axes and "x" not in axes and source_rests & receiver_rests:
        raise refusal("there is no column for source_x or receiver_x")
