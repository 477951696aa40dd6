"""Pick tables: a row for each pick, with the columns named by a header or by the user."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import (
    count_numbers,
    likeliest_separator,
    split,
    trimmed,
    uncommented_lines,
)
from ftt_dolfinx.survey.reading.columns import PICKS, mentions_axis
from ftt_dolfinx.survey.reading.cures import COLUMN_NAMES, header_cure
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.header import Header
from ftt_dolfinx.survey.reading.kinds import SKIP, UNKNOWN, Column, unused_note, without_unit, words
from ftt_dolfinx.survey.reading.numbers import (
    is_absent,
    is_placeholder,
    looks_numeric,
    parse_columns,
    plain_number,
    without_placeholders,
)
from ftt_dolfinx.survey.reading.pick_header import check_columns, find_pick_header
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.table import Table
from ftt_dolfinx.survey.reading.vocabulary import ENDS, LEVELS, STATIONS
from ftt_dolfinx.survey.units import METRES_IN, PERCENT, SECONDS_IN

_TRUTH_WORDS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}


def read_with_header(text: Text, header: Header, require_times: bool) -> StatedPicks:
    table = Table.of(text, PICKS, header=header)
    head = [[plain_number(cell) for cell in cells[:HEAD_LINES]] for cells in table.cells]
    check_columns(header.columns, f"{text.name}, line {header.line}", numbers := np.transpose(head))
    if require_times and "time" not in table:
        raise text.error(header.line, f"there is no column of times. {header_cure(header.columns, numbers)}")
    picks = _picks_of(table, unused_note(header.columns))
    return replace(picks, may_be_numbers=not _speaks_of_distance(header.columns))


def _speaks_of_distance(columns: Sequence[Column]) -> bool:
    """Whether the sensors' positions are named as an axis, as sx or Shot X are, or have a unit."""
    names = [(c.unit, c.name) for c in columns if c.is_coordinate]
    return any(unit or mentions_axis(name) or "x" in "".join(words(name)) for unit, name in names)


def read_with_names(text: Text, names: Sequence[str]) -> StatedPicks:
    """Read with the user's own names, whatever header there is."""
    columns = PICKS.columns(names)
    for column in columns:
        if column.meaning == UNKNOWN:
            raise InputError(f"--columns: {column.name!r} is not understood. {COLUMN_NAMES}")
    check_columns(columns, "--columns")
    header = find_pick_header(text)
    # A name given by option does not make metres of what may be numbers, but a unit in it does.
    is_vouched = any(column.unit for column in columns if column.is_coordinate)
    if header is None:
        coordinates = sum(column.is_coordinate for column in columns)
        after = preamble_length(text, coordinates) if coordinates else lines_above_stations(text, columns)
        return replace(read_rows(text, names, after), may_be_numbers=not is_vouched)
    columns = [_with_unit_of(old, new) for old, new in zip_longest(header.columns, columns) if new]
    changed = [
        f"{old.name!r} as {new.name}"
        for old, new in zip(header.columns, columns, strict=False)
        if old.is_read
        and new.meaning != SKIP
        and (old.meaning != new.meaning or old.unit not in (None, new.unit))
    ]
    notes = [f"--columns overrides the header: read {', '.join(changed)}."] if changed else []
    picks = _picks_of(Table.of(text, PICKS, header=replace(header, columns=columns)), notes)
    return replace(picks, may_be_numbers=not (is_vouched or _speaks_of_distance(header.columns)))


def _with_unit_of(own: Column | None, given: Column) -> Column:
    """A column of --columns that names no unit keeps the one in the file's header."""
    unit = own and (own.unit if own.is_read else without_unit(own.name)[1])
    fitting = METRES_IN if given.axis else SECONDS_IN if given.meaning in ("time", "error") else {}
    return replace(given, unit=unit) if not given.unit and unit in fitting else given


def lines_above_stations(text: Text, columns: Sequence[Column]) -> int:
    """The number of lines above the first row of a table whose stations may have words for names."""
    separator = likeliest_separator(uncommented_lines(text), len(columns))
    numeric = [i for i, column in enumerate(columns) if column.is_read and column.meaning not in STATIONS]
    for number, line in islice(uncommented_lines(text), HEAD_LINES):
        cells = split(line, separator)
        fits = len(trimmed(cells)) <= len(columns) <= len(cells)
        is_row = fits and len(trimmed(cells)) > 1 and re.search(r"\d", line)
        if is_row and all(looks_numeric(cells[i]) or is_absent(cells[i]) for i in numeric):
            return number - 1
    raise InputError(f"{text.name} has no rows of {len(columns)} values. Name each column in --columns.")


def preamble_length(text: Text, least_numbers: int) -> int:
    """The number of lines above the first row that is mostly numbers, and has enough of them."""
    separator = likeliest_separator(uncommented_lines(text))
    for number, line in islice(uncommented_lines(text), HEAD_LINES):
        cells = [cell for cell in split(line, separator) if cell.strip()]
        if count_numbers(cells) >= max(least_numbers - 1, 2, len(cells) / 2):
            return number - 1
    raise InputError(f"{text.name} has no rows of {least_numbers} or more numbers. Is it a pick file?")


def read_rows(text: Text, names: Sequence[str], after: int, *notes: str) -> StatedPicks:
    """The picks below line `after` of a file with no header, whose columns have these names."""
    return _picks_of(Table.of(text, PICKS, header=Header(PICKS.columns(names), 0, after)), notes)


def _picks_of(table: Table, notes: Sequence[str]) -> StatedPicks:
    text, lines, columns = table.text, table.lines, table.columns
    read = {
        column.meaning.replace("_depth", "_z"): (column, cells)
        for column, cells in zip(columns, table.cells, strict=True)
        if column.is_read
    }
    for key in read.keys() & LEVELS.keys():
        level = read.pop(key)
        if _tells_picks_apart(level[1], [own for column, own in read.values() if column.places_a_sensor]):
            read |= {f"{end}_z": level for end in ENDS}
        elif lines and any(column.is_coordinate for column in columns):
            raise text.error(
                lines[0],
                f"some columns may be coordinates, but it is not clear whose {level[0].name!r} is. "
                f"Give source_{level[0].axis} and receiver_{level[0].axis} in its place, or call it skip.",
            )
        else:
            notes = [*notes, *unused_note([replace(level[0], meaning=SKIP)])]
    names = [table.texts(key) for key in STATIONS] if "from" in read else None
    read = {key: own for key, own in read.items() if key not in STATIONS}
    units = {key: column.unit for key, (column, _) in read.items() if column.unit}
    spelled: dict[str, Sequence[str]] = {key: own for key, (_, own) in read.items()}
    if "valid" in spelled:
        spelled["valid"] = [_TRUTH_WORDS.get(cell.strip().lower(), cell) for cell in spelled["valid"]]
    if PERCENT in "".join(spelled.get("error", ())):
        spelled["error"], units["error"] = _percentages(text, lines, spelled["error"], units), PERCENT
    for key in spelled.keys() & {"time", "error"}:
        spelled[key] = without_placeholders(text, spelled[key])
    values = dict(zip(spelled, parse_columns(text, lines, list(spelled.values())), strict=True))
    for key in (key for key in values if key.startswith(ENDS)):
        values[key][is_placeholder(values[key])] = np.nan
    return StatedPicks(
        values=values,
        units=units,
        vertical="depth" if any(column.axis == "depth" for column, _ in read.values()) else "elevation",
        lines=lines,
        notes=(*notes, *table.passed_over),
        stations=np.array(names, str).T if names else None,
        caption=table.caption,
    )


def _tells_picks_apart(levels: Sequence[str], places: list[Sequence[str]]) -> bool:
    """Whether the same sensors recur at several levels, as the tubes of a pile do.

    Otherwise a lone depth may be that of a shot hole, or of anything else.
    """
    pairs = set(zip(*places, strict=True))
    return not places or len(set(zip(levels, *places, strict=True))) >= 1.5 * len(pairs)


def _percentages(text: Text, lines: Sequence[int], cells: Sequence[str], units: dict[str, str]) -> list[str]:
    """Errors such as 2%, without their sign."""
    for line, cell in zip(lines, cells, strict=True):
        if PERCENT not in cell and not is_absent(cell) and units.get("error") != PERCENT:
            raise text.error(
                line, f"the error {cell.strip()!r} stands among percentages. Write all errors in one way."
            )
    return [cell.strip().removesuffix(PERCENT) for cell in cells]
