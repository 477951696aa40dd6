"""Which format a file of picks is in, by its content."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.callipers import holds_distances
from ftt_dolfinx.survey.reading.cells import counts_up
from ftt_dolfinx.survey.reading.columns import end_named
from ftt_dolfinx.survey.reading.cures import SHOT_IN_EVERY_ROW
from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.reading.formats import (
    bare,
    headerless,
    matrix_by_position,
    matrix_by_station,
    pick_table,
    seisimager,
    sgt,
    sgt_blocks,
)
from ftt_dolfinx.survey.reading.formats.grid import Grid
from ftt_dolfinx.survey.reading.header import find_header
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.reading.pick_header import find_coordinate_header, find_station_header
from ftt_dolfinx.survey.reading.places import STATION_TABLE
from ftt_dolfinx.survey.reading.placing import STATIONS_CURE
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.station_pair import Tables
from ftt_dolfinx.survey.reading.stations import holds_picks
from ftt_dolfinx.survey.reading.vocabulary import ENDS
from ftt_dolfinx.survey.writing import FREQUENCY

_FIRST_LINES = 10


def stated_picks(path: Path, name: str, tables: Tables | None, options: Options) -> StatedPicks:
    text = read_text(
        path,
        lambda _, sheet: holds_picks(sheet),
        lambda _, sheet: holds_picks(sheet) or (not find_header(sheet, STATION_TABLE) and Grid.of(sheet)),
        lambda _, sheet: not holds_distances(sheet),
        name=name,
    )
    text = replace(text, times_matter=options.times_matter)
    try:
        picks = _read_by_content(text, path.suffix.lower(), tables, options)
    except InputError as refusal:
        raise _in_blocks(text) or refusal from None
    if not picks.lines:
        raise InputError(f"{name} has a header but no picks. Add a row for each pick.")
    if options.require_times and "time" not in picks.values:
        raise InputError(
            " ".join([f"{name} has no column of times.", *picks.notes])
            + " Call it t in a .sgt file, and otherwise time_s, time_ms, time_us or time_ns."
        )
    return _with_units_of_caption(
        replace(picks, notes=(*text.notes, *picks.notes), frequency=_frequency_in(text)), options
    )


def _frequency_in(text: Text) -> float | None:
    """The Hz in the comment that `ftt pick` writes above its table."""
    lines = (line for _, line in islice(text.filled_lines(), _FIRST_LINES))
    stated = re.search(rf"{FREQUENCY}\W+([1-9]\d*(?:\.\d\d?)?) ?Hz", "\n".join(lines), re.IGNORECASE)
    return float(stated[1]) if stated else None


def _in_blocks(text: Text) -> InputError | None:
    """A refusal that names the layout, if the file has a line for each shot with its picks below that."""
    head = list(islice(text.filled_lines(), HEAD_LINES))
    starts = (re.match(r"\W*([^\W\d]+)\D*\d", line) for _, line in head)
    ends = [start and end_named(start[1]) for start in starts]
    shots = [index for index, end in enumerate(ends) if end == "source"]
    if len(shots) + ("receiver" in ends) < 2 or not shots or min(np.diff([*shots, len(head) + 3])) < 3:
        return None
    return text.error(head[shots[0]][0], f"the picks are in a block for each shot. {SHOT_IN_EVERY_ROW}")


def _with_units_of_caption(picks: StatedPicks, options: Options) -> StatedPicks:
    """The columns that name no unit get the one that a title or a comment gives them."""
    own = {name: picks.units.get(f"source_{axis}") for axis, name in picks.axis_names.items()}
    stated = picks.caption.lengths(own)
    units = {
        f"{end}_{axis}": stated[name]
        for end in ENDS
        for axis, name in picks.axis_names.items()
        if name in stated
    }
    if time_unit := picks.caption.unit_of("time"):
        units["time"] = time_unit
    notes = [] if options.length_unit else picks.caption.notes(own, "m")
    return replace(
        picks,
        units=units | picks.units,
        notes=(*picks.notes, *notes),
        may_be_numbers=picks.may_be_numbers and "x" not in stated,
    )


def _read_by_content(text: Text, suffix: str, tables: Tables | None, options: Options) -> StatedPicks:
    header = find_coordinate_header(text)
    for find_start, read in (
        () if header else ((seisimager.find_start, seisimager.read), (sgt_blocks.find_start, sgt.read))
    ):
        start = find_start(text)
        if start is not None and options.names:
            raise text.error(start, "this is a .sgt or .vs file, and --columns is for tables. Leave it out.")
        if start is not None:
            return read(text, start)
    if options.names:
        return pick_table.read_with_names(text, options.names)
    if header := header or find_station_header(text):
        return pick_table.read_with_header(text, header, options.require_times)
    if not (tables or options.well_spacing) and (picks := headerless.read(text, suffix)):
        return picks
    grid = Grid.of(text)
    if grid is None:
        raise InputError(f"{text.name} has no rows of numbers. Is it a pick file?")
    return _by_station(grid, tables) if tables else _by_position(grid, options)


def _by_station(grid: Grid, tables: Tables) -> StatedPicks:
    is_list = bare.has_stations(grid)
    known = [
        (table.rows_of([row[end] for row in grid.rows]) >= 0).mean()
        for end, table in enumerate(tables)
        if is_list
    ]
    if not (is_list and min(known) > 0.5) and (picks := matrix_by_station.read(grid, tables)):
        return picks
    if is_list or (grid.width == 3 and not np.nan_to_num(grid.numbers[:, :2] % 1).any()):
        return bare.read_by_station(grid)
    counts = " and ".join(
        dict.fromkeys(f"the {len(table.lines)} stations of {table.name}" for table in tables)
    )
    raise grid.text.error(
        grid.lines[0],
        f"these {len(grid.rows)} rows of {grid.width} values do not suit {counts}. A matrix needs a row or a "
        "column for each station, or labels that are all in the tables. If the receivers are numbered apart, "
        "give --receiver-stations. A list of picks needs the header source,receiver,time_ms, or --columns.",
    )


def _by_position(grid: Grid, options: Options) -> StatedPicks:
    picks = matrix_by_position.read(grid, bool(options.well_spacing))
    if picks := picks or (bare.read_by_depth(grid) if options.well_spacing else None):
        return picks
    if _is_bare_matrix(grid):
        raise grid.text.error(
            grid.lines[0],
            f"this looks like a matrix of times with no coordinates. {STATIONS_CURE} If the first row and "
            "column are positions, write source_x/receiver_x in the corner. A list of picks needs --columns.",
        )
    first = grid.numbers[:, 0]
    if grid.width <= 4 and counts_up(first) and len(set(first)) == len(first):
        raise InputError(f"{bare.refusal(grid)}\nIf it is a table of stations, give it with --stations.")
    raise bare.refusal(grid)


def _is_bare_matrix(grid: Grid) -> bool:
    """In a list of picks some column repeats its values, as sensors recur. In a matrix none does."""
    times = grid.numbers[:, ~np.isnan(grid.numbers).all(axis=0)]
    if min(times.shape) < 3:
        return False
    is_square = abs(times.shape[0] - times.shape[1]) <= 1
    has_empty_diagonal = is_square and any(not (np.diag(times, k) > 0).any() for k in (-1, 0, 1))
    return has_empty_diagonal or all(len(set(column)) > 0.4 * len(column) for column in times.T)
