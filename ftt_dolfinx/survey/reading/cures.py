"""For a table that is refused, the --columns that would fit it."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, product

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import growth_with_distance, offsets
from ftt_dolfinx.survey.plausibility import evident_time_unit, wave_kind
from ftt_dolfinx.survey.reading.cells import counts_rows
from ftt_dolfinx.survey.reading.columns import SKIP, UNKNOWN, Column, end_named, without_end, without_unit
from ftt_dolfinx.survey.reading.vocabulary import ENDS, STATIONS
from ftt_dolfinx.survey.units import METRES_IN, METRES_PER_SECOND_IN, SECONDS_IN

COLUMN_NAMES = (
    "The names are source_x, source_y, source_z or source_depth, the same for receiver, "
    "source and receiver for numbered stations, time_ms, error_ms, valid and skip."
)
_OPTION_NAMES = dict(zip(STATIONS, ENDS, strict=True)) | {"level": "depth", UNKNOWN: SKIP}
_AXES = {1: "x", 2: "xz", 3: "xyz"}
_LEAST_GROWTH = 0.5  # the rank correlation with distance, of a column that is proposed as the times
_TIMES_FROM_VELOCITIES = "Add a column of times, each the ray's straight length divided by its velocity."


def header_cure(columns: Sequence[Column], counters: Collection[int] = ()) -> str:
    """The file's own names, those not understood, and the option if these columns can make a survey.

    `counters` are the columns that only count the rows.
    """
    names = _guessed_names(columns, counters)
    unknown = [repr(column.name) for column in columns if column.meaning == UNKNOWN]
    starts = {name.partition("_")[0] for name in names}
    listed = f"The columns are {', '.join(repr(column.name) for column in columns[:30])}. "
    listed += f"Not understood: {', '.join(unknown[:8])}. " * bool(unknown)
    if "time" in starts and (starts >= set(ENDS) or "depth" in starts):
        return f"{listed}Correct the names or, if this is what they hold, give {columns_option(names)}"
    if "time" not in starts and (velocity := next(filter(_is_velocity, columns), None)):
        return f"{listed}{velocity.name!r} is a velocity, and no time. {_TIMES_FROM_VELOCITIES}"
    return f"{listed}Add what is missing, or name each column with --columns. {COLUMN_NAMES}"


def width_cure(columns: Sequence[Column], width: int) -> str:
    """For rows of another width than the names."""
    names = _guessed_names(columns) + [SKIP] * (width - len(columns))
    return f"give {columns_option(names)}" if len(names) == width else f"name these {width} in --columns."


def columns_option(names: Sequence[str]) -> str:
    """The option for these names, with a long run of ignored columns as skip:N."""
    runs = [(name, len(list(run))) for name, run in groupby(names)]
    return "--columns " + ",".join(
        f"{name}:{count}" if name == SKIP and count > 2 else ",".join([name] * count) for name, count in runs
    )


def _is_velocity(column: Column) -> bool:
    stem, unit = without_unit(column.name)
    return unit in METRES_PER_SECOND_IN or bool(re.fullmatch("v[ps]?|.*(vel|velocity|speed)", "".join(stem)))


def _guessed_names(columns: Sequence[Column], counters: Collection[int] = ()) -> list[str]:
    meanings = [column.meaning for column in columns]
    units = [column.unit or without_unit(column.name)[1] for column in columns]
    vertical = next((m.partition("_")[2] for m in meanings if m.endswith(("_z", "_depth"))), "z")
    for i, meaning in enumerate(meanings):
        meaning = f"{meaning.partition('_')[0]}_{vertical}" if meaning.endswith(("_z", "_depth")) else meaning
        meanings[i] = SKIP if columns[i].is_read and meaning in meanings[:i] else meaning

    def spare() -> list[int]:
        return [i for i, meaning in enumerate(meanings) if meaning == UNKNOWN]

    if "time" not in meanings:
        possible = [i for i in spare() if i not in counters and not _is_velocity(columns[i])]
        timed = [i for i in spare() if units[i] in SECONDS_IN]
        possible = [i for i in possible[::-1] if not units[i]]
        for i in (timed or [i for i in possible if not end_named(columns[i].name)] or possible)[:1]:
            meanings[i] = "time"
    has_coordinates = any(column.is_coordinate for column in columns)
    for axis in ("x", vertical, "y") if has_coordinates else ():
        lacking = [end for end in ENDS if f"{end}_{axis}" not in meanings]
        found = {
            end: [i for i in spare() if end_named(columns[i].name) == end]
            or [i for i in spare() if without_end(columns[i].name, end)]
            for end in lacking
        }
        if len(lacking) == 1:
            label = STATIONS[ENDS.index(lacking[0])]
            named = [
                i
                for i, c in enumerate(columns)
                if meanings[i] in (SKIP, label) and end_named(c.name) == lacking[0]
            ]
            found[lacking[0]] = found[lacking[0]] or spare() or named
            if not found[lacking[0]] and axis != "x":
                meanings = [SKIP if meaning.endswith(f"_{axis}") else meaning for meaning in meanings]
        if all(found.values()):
            for end, (i, *_) in found.items():
                meanings[i] = f"{end}_{axis}"
    return [_option_name(meaning, unit) for meaning, unit in zip(meanings, units, strict=True)]


def _option_name(meaning: str, unit: str | None) -> str:
    name = _OPTION_NAMES.get(meaning, meaning)
    fitting = METRES_IN if "_" in name or name == "depth" else [*SECONDS_IN, "%"]
    return f"{name}_{unit.replace('%', 'percent')}" if unit and unit in fitting and name != SKIP else name


def cure_by_content(numbers: Floats) -> str:
    """For (rows, 3 or more) numbers under no known header: the names by which times follow distance."""

    def rays(names: list[str]) -> tuple[Floats, Floats]:
        ends = (numbers[:, [i for i, name in enumerate(names) if name.startswith(end)]] for end in ENDS)
        return offsets(*ends), numbers[:, names.index("time")]

    def growth(names: list[str], is_velocity: bool) -> float:
        distances, values = rays(names)
        if not is_velocity:
            return growth_with_distance(distances, values)
        is_possible = (values > 0).all() and wave_kind(float(np.median(values)))
        return growth_with_distance(distances, distances / values) if is_possible else 0.0

    orders = [names for names in _orders(numbers.shape[1]) if not counts_rows(rays(names)[1])]
    # Of readings that fit about as well, the likelier explains more columns, and has times.
    readings = [
        (fit - 0.1 * names.count(SKIP) - 0.25 * is_velocity, names, is_velocity)
        for names, is_velocity in product(orders, (False, True))
        if (fit := growth(names, is_velocity)) > _LEAST_GROWTH
    ]
    otherwise = f"If it does have times, name each column with --columns. {COLUMN_NAMES}"
    if not readings:
        return f"No column grows with the distance between sensors, as times would. {otherwise}"
    _, names, is_velocity = max(readings, key=lambda reading: reading[0])
    if is_velocity:
        found = f"The file seems to have a velocity, in column {names.index('time') + 1}, but no time."
        return f"{found} {_TIMES_FROM_VELOCITIES} {otherwise}"
    option = columns_option(_with_units(names, numbers, *rays(names)))
    return f"Name each column in order; by their values they may be {option}"


def _with_units(names: list[str], numbers: Floats, distances: Floats, times: Floats) -> list[str]:
    """The names with the evident unit of the times, and with their errors if those seem to follow."""
    after = names.index("time") + 1
    if (
        names[after : after + 1] == [SKIP]
        and ((numbers[:, after] > 0) & (numbers[:, after] < times / 3)).mean() > 0.8
    ):
        names[after] = "error"
    unit = evident_time_unit(distances, times)
    return [f"time_{unit}" if name == "time" and unit else name for name in names]


def _orders(width: int) -> Iterator[list[str]]:
    for axes, lead in product(_AXES.values(), range(4)):
        by_end = [f"{end}_{axis}" for end in ENDS for axis in axes]
        by_axis = [f"{end}_{axis}" for axis in axes for end in ENDS]
        for names in ([*by_end, "time"], ["time", *by_end], [*by_axis, "time"], [*by_end, SKIP, "time"]):
            if lead + len(names) <= width:
                yield ([SKIP] * lead + names + [SKIP] * width)[:width]
