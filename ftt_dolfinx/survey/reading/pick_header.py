"""The header of a table of picks, and whether its columns make up a survey."""

import re
from collections.abc import Sequence

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import (
    count_numbers,
    is_comment,
    likeliest_separator,
    split,
    table_lines,
    trimmed,
)
from ftt_dolfinx.survey.reading.columns import PICKS, mentions_axis, without_end
from ftt_dolfinx.survey.reading.cures import header_cure
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.header import Header, find_header
from ftt_dolfinx.survey.reading.kinds import UNKNOWN, Column
from ftt_dolfinx.survey.reading.vocabulary import ENDS, STATIONS


def find_coordinate_header(text: Text) -> Header | None:
    """The header of picks that have coordinates: it names one of those, and another known column."""
    header = find_header(text, PICKS, lambda each: len(each.meanings) > 1 and _ends_placed(each))
    if header is None:
        return None
    separator = likeliest_separator(table_lines(text, header.last_line), len(header.columns))
    for number, line in enumerate(text.lines[: header.line - 1], start=1):
        if not is_comment(line) and count_numbers(split(line, separator)) >= max(len(header.meanings), 3):
            if len(_ends_placed(header)) == 1:
                return None  # The names of a matrix's leading columns, below its leading rows.
            raise text.error(
                number, f"this looks like a pick, but the header is on line {header.line}. Move it up."
            )
    return header


def _ends_placed(header: Header) -> set[str]:
    return {key.partition("_")[0] for key in header.meanings if key.startswith(ENDS)}


def find_station_header(text: Text) -> Header | None:
    """The header of a table that has no coordinates of its own: of stations by name, or of one depth."""

    def is_header(header: Header) -> bool:
        meanings, names = set(header.meanings), " ".join(column.name for column in header.columns)
        # Sensor 1 and Sensor 2 are the ends of a ray only where no third follows, as in a matrix.
        is_series = "time" not in meanings and len(re.findall("(?i)sensor|station|point", names)) > 2
        has_ends = meanings >= set(STATIONS) or meanings >= {"level", "time"}
        # Such words also occur in titles, but no row of as many cells with a digit follows those.
        rows = [trimmed(row) for row in header.first_row]
        has_row = any(1 < len(row) <= len(header.columns) and re.search(r"\d", "".join(row)) for row in rows)
        return has_ends and not is_series and not header.has_numbered_names and (has_row or not any(rows))

    return find_header(text, PICKS, is_header)


def find_pick_header(text: Text) -> Header | None:
    return find_coordinate_header(text) or find_station_header(text)


def check_columns(columns: Sequence[Column], where: str, numbers: Floats | None = None) -> None:
    """Refuse columns that place the sensors in part, twice, or perhaps under a name not understood.

    With the `numbers` of the first rows, (rows, columns), the refusal may propose a --columns.
    """
    unknown = [column.name for column in columns if column.meaning == UNKNOWN]

    def refusal(problem: str) -> InputError:
        return InputError(f"{where}: {problem}. {header_cure(columns, numbers)}")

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
        is_height = len(missing) == 1 and missing[0].endswith("_z")
        meant = f", the height of each {missing[0].partition('_')[0]}" * is_height
        raise refusal(f"there is no column for {' or '.join(missing)}{meant}")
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
