"""A row for each pick, under no header that is understood. PyRefra's picks.dat is such a list."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import counts_up, whole_number
from ftt_dolfinx.survey.reading.cures import SHOT_IN_EVERY_ROW, columns_option, cure_by_content, is_plausible
from ftt_dolfinx.survey.reading.formats.grid import Grid, is_word
from ftt_dolfinx.survey.reading.formats.pick_table import read_rows
from ftt_dolfinx.survey.reading.placing import STATIONS_CURE
from ftt_dolfinx.survey.reading.stated import StatedPicks

_WIDEST_LIST = 12


def has_stations(grid: Grid) -> bool:
    """Whether the first two columns hold names or whole numbers, of which the first or the second recur."""
    if not 2 <= grid.width <= _WIDEST_LIST:
        return False
    ends = [[row[index] for row in grid.rows] for index in (0, 1)]
    are_labels = all(is_word(cell) or whole_number(cell) is not None for cell in {*ends[0], *ends[1]} - {""})
    return (
        are_labels
        and all(grid.rows[0][:2])
        and min(len(set(end)) for end in ends) <= max(1, len(grid.rows) / 2)
    )


def read_by_station(grid: Grid) -> StatedPicks:
    """Source, receiver and time, and then perhaps an error or the bounds of the time."""
    names, more = ["source", "receiver", "time"][: grid.width], _after_the_time(grid)
    if more is None:
        raise grid.text.error(
            grid.lines[0],
            f"rows of {grid.width} values start here, under no header that is understood. If they begin with "
            f"source, receiver and time, give {columns_option(names + ['skip'] * (grid.width - 3))}",
        )
    picks = _read_as(grid, names + more)
    # PyRefra writes seconds.
    is_pyrefra = len(more) == 2 and not grid.heading and not picks.caption.unit_of("time")
    return replace(picks, units={"time": "s"}) if is_pyrefra else picks


def read_by_depth(grid: Grid) -> StatedPicks | None:
    more = _after_the_time(grid)
    return (
        None
        if more is None or grid.width < 3
        else _read_as(grid, ["source_depth", "receiver_depth", "time", *more])
    )


def _read_as(grid: Grid, names: list[str]) -> StatedPicks:
    note = f"There is no header that is understood, so the columns are read as: {', '.join(names)}."
    return read_rows(grid.text, names, grid.lines[0] - 1, note)


def _after_the_time(grid: Grid) -> list[str] | None:
    """The names of the columns after the third, if their values leave no doubt."""
    if grid.width <= 3:
        return []
    time, *rest = grid.numbers[grid.numbers[:, 2] > 0, 2:].T
    if len(time) and len(rest) == 2 and ((rest[0] <= time) & (time <= rest[1])).mean() > 0.9:
        return ["earliest", "latest"]
    is_error = len(time) and len(rest) == 1 and ((rest[0] > 0) & (rest[0] < time / 2)).mean() > 0.8
    # Small whole numbers may as well be a flag, a quality or a layer.
    return ["error"] if is_error and (rest[0] % 1).any() else None


def refusal(grid: Grid) -> InputError:
    """Names the options that would make these rows readable."""
    start = f"rows of {grid.width} values start here, under no header that is understood"
    if len(grid.heading) == grid.width:
        start += f" ({', '.join(map(repr, grid.heading[:30]))})"
    if grid.width < 3:
        return grid.text.error(grid.lines[0], f"{start}. That is too few for picks. {SHOT_IN_EVERY_ROW}")
    is_numbered = any(counts_up(end) or np.isnan(end).all() for end in grid.numbers.T[:2])
    if has_stations(grid) and is_numbered and _after_the_time(grid) is not None:
        names = ["source_x_m", "receiver_x_m", "time", *["skip"] * (grid.width - 3)]
        cure = f"The first two look like stations. {STATIONS_CURE}"
        cure += f" If they are metres, give {columns_option(names)}" * is_plausible(names, grid.numbers)
    else:
        cure = "If they are two depths and a time, give --well-spacing. " * (grid.width == 3)
        cure += cure_by_content(grid.numbers[:5000])
    return grid.text.error(grid.lines[0], f"{start}. {cure}")
