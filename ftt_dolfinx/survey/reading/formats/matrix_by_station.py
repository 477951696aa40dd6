"""A time matrix that goes with station tables, by its labels or else by their order."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.reading.formats.grid import MOST_LEADING, Grid, is_word
from ftt_dolfinx.survey.reading.formats.matrix import ROWS_CURE, Matrix, Side
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.station_pair import Tables
from ftt_dolfinx.survey.reading.stations import Stations
from ftt_dolfinx.survey.reading.vocabulary import ENDS

_DECISIVE = 0.15  # by which one way round must beat the other in how times follow distance


def read(grid: Grid, tables: Tables) -> StatedPicks | None:
    """None if the shape suits the tables in no way."""
    readings = next(filter(None, (_best_readings(each, tables) for each in _with_empty_lines(grid))), None)
    if readings is None:
        return None
    stated = next(iter(readings.values())).end_of_rows()
    end = stated if stated in readings else max(readings, key=lambda end: readings[end].fit)
    picks = readings[end].picks(end)
    if len(readings) == 1 or stated:
        return picks
    if np.array_equal(tables[0].points, tables[1].points):
        picks = readings["source"].picks("source")
        return replace(
            picks, notes=(f"{picks.notes[0]} It does not say that the rows are the sources. {ROWS_CURE}",)
        )
    if abs(readings["source"].fit - readings["receiver"].fit) < _DECISIVE:
        raise grid.text.error(
            grid.lines[0], f"the rows of this matrix may be sources or receivers. {ROWS_CURE}"
        )
    return picks


def _with_empty_lines(grid: Grid) -> Iterator[Grid]:
    """The grid, and then with the empty rows and last column that a dead sensor or a triangle leaves."""
    inner = [line for line in grid.empty_lines if grid.lines[0] < line < grid.lines[-1]]
    outer = [line for line in grid.empty_lines if line not in inner]
    additions = dict.fromkeys([(), tuple(inner), *((*inner, line) for line in outer)])
    for lines, width in product(additions, dict.fromkeys([grid.width, grid.widest])):
        rows = sorted([*zip(grid.lines, grid.rows, strict=True), *((line, []) for line in lines)])
        yield replace(
            grid, lines=[line for line, _ in rows], rows=[(row + [""] * width)[:width] for _, row in rows]
        )


def _best_readings(grid: Grid, tables: Tables) -> dict[str, Matrix]:
    """By the end that the rows would be. Labels that name the stations outweigh a fitting shape."""
    found: dict[int, dict[str, Matrix]] = {}
    for top, left in product(
        range(min(MOST_LEADING + 1, len(grid.rows))), range(min(MOST_LEADING + 1, grid.width))
    ):
        count = grid.width - left
        above = [row[left:] for row in grid.rows[:top]]
        heading = [grid.heading[-count:]] if count <= len(grid.heading) <= grid.width else []
        beside = [[row[index] for row in grid.rows[top:]] for index in range(left)]
        corner = [cell for row in grid.rows[:top] for cell in row[:left] if cell.strip("0.,")]
        # A row or column that starts with a station or a time is no leading one.
        is_data = np.nan_to_num(grid.numbers[:top, :left]).any() or any(
            corner and table.rows_of(corner, exactly=True).max() >= 0 for table in tables
        )
        if is_data or _starts_with_labels(grid.numbers[top:, left:]):
            continue
        for end, (of_rows, of_columns) in zip(ENDS, (tables, tables[::-1]), strict=True):
            is_whole = (len(grid.rows) - top, count) == (len(of_rows.lines), len(of_columns.lines))
            is_empty = not corner and np.isnan(grid.numbers[:top, :left]).all()
            has_corner = bool(is_whole or is_empty) and grid.has_corner(top, left)
            rows = _side(beside, [], grid.numbers[top:, :left].T, of_rows, len(grid.rows) - top, has_corner)
            columns = _side(above, heading, grid.numbers[:top, left:], of_columns, count, has_corner)
            if rows and columns:
                # Leading lines that pass for labels are labels, and no times.
                merit = 100 * (rows[1] + columns[1]) + top + left
                found.setdefault(merit, {})[end] = Matrix(grid, top, left, rows[0], columns[0])
    return found[max(found)] if found else {}


def _side(
    leading: list[list[str]],
    heading: list[list[str]],
    numbers: Floats,
    table: Stations,
    count: int,
    has_corner: bool,
) -> tuple[Side, bool] | None:
    """The stations of `count` rows or columns, and whether a leading line names them."""
    lookups = [table.rows_of(labels) for labels in leading + heading]
    are_labels = [
        has_corner or sum(map(is_word, labels)) > count / 2 or _is_regular(values, table) or (rows >= 0).all()
        for labels, values, rows in zip(leading, numbers, lookups, strict=False)
    ]
    # Times must never be passed over as if they were labels.
    if not all(label or not any(labels) for label, labels in zip(are_labels, leading, strict=True)):
        return None
    for labels, rows in zip(leading + heading, lookups, strict=True):
        if (rows >= 0).all() and len(set(rows)) == count:
            return Side(table.points[rows], labels), True
    if count != len(table.lines):
        return None
    for values, column in product(numbers, table.points.T):
        if len(set(column)) == count and np.allclose(np.sort(values), np.sort(column)):
            rows = np.argsort(column)[np.argsort(np.argsort(values))]
            return Side(table.points[rows], [table.names[row] for row in rows]), True
    # Labels that are the table's only in part hold a mistake, unless they just start one off.
    for rows in lookups:
        known = rows[rows >= 0]
        if len(set(known)) > count / 2 and (np.diff(known) != 1).any():
            return None
    return Side(table.points, table.names), False


def _starts_with_labels(times: Floats) -> bool:
    """Whether the first row or column of what would be the times counts up, unlike the next."""

    def counts(line: Floats) -> bool:
        return bool((np.diff(line[1:]) == 1).all())

    return any(
        min(own.shape) > 1 and own.shape[1] > 3 and counts(own[0]) and not counts(own[1, 1:])
        for own in (times, times.T)
    )


def _is_regular(values: Floats, table: Stations) -> bool:
    """Whether the values rise or fall in equal steps, or are one of the stations' coordinates."""
    if len(values) > 1 and np.allclose(np.diff(values), values[1] - values[0]):
        return True
    return any(np.isin(values.round(2), column.round(2)).all() for column in table.points.T)
