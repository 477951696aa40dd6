"""For a table that is refused, the --columns that would give plausible picks."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, product

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import distinct_rows, growth_with_distance, offsets
from ftt_dolfinx.survey.plausibility import evident_time_unit, wave_kind
from ftt_dolfinx.survey.reading.cells import counts_rows, counts_up
from ftt_dolfinx.survey.reading.columns import PICKS, end_named, without_end
from ftt_dolfinx.survey.reading.kinds import SKIP, UNKNOWN, Column, stem_of, without_unit
from ftt_dolfinx.survey.reading.vocabulary import ENDS, LOOSE_ENDS, NAMING, STATIONS
from ftt_dolfinx.survey.units import METRES_IN, METRES_PER_SECOND_IN, SECONDS_IN

SHOT_IN_EVERY_ROW = (
    "A shot's position is not read from a title, or from a line above its picks. "
    "Copy it into each row, under a header such as source_x,receiver_x,time_ms."
)
COLUMN_NAMES = (
    "The names are source_x, source_y, source_z or source_depth, the same for receiver, "
    "source and receiver for numbered stations, time_ms, error_ms, valid and skip."
)
_OPTION_NAMES = dict(zip(STATIONS, ENDS, strict=True)) | {"level": "depth", UNKNOWN: SKIP}
_AXES = {1: "x", 2: "xz", 3: "xyz"}
_LEAST_GROWTH = 0.5  # the rank correlation with distance, of a column that is proposed as the times
_TIMES_FROM_VELOCITIES = "Add a column of times, each the ray's straight length divided by its velocity."


def header_cure(columns: Sequence[Column], numbers: Floats | None) -> str:
    """The file's own names, those not understood, and the option if these columns can make a survey.

    `numbers` are those of the first rows, (rows, columns), if there is a file to take them from.
    """
    unknown = [repr(column.name) for column in columns if column.meaning == UNKNOWN]
    listed = f"The columns are {', '.join(repr(column.name) for column in columns[:30])}. "
    listed += f"Not understood: {', '.join(unknown[:8])}. " * bool(unknown)
    if numbers is None:
        return f"{listed}{COLUMN_NAMES}"
    names = _guessed_names(columns, numbers)
    starts = {name.partition("_")[0] for name in names}
    if is_plausible(names, numbers):
        return f"{listed}Correct the names or, if this is what they hold, give {columns_option(names)}"
    if "time" not in starts and (velocity := next(filter(_is_velocity, columns), None)):
        return f"{listed}{velocity.name!r} is a velocity, and no time. {_TIMES_FROM_VELOCITIES}"
    if "source" not in starts and not unknown:
        return f"{listed}{SHOT_IN_EVERY_ROW}"
    return f"{listed}Add what is missing, or correct the names. {COLUMN_NAMES}"


def is_plausible(names: Sequence[str], numbers: Floats) -> bool:
    """Whether (rows, columns) numbers under these names place both ends, and give times that waves take."""
    columns = PICKS.columns(names)
    meanings = [column.meaning for column in columns]
    axes = [{column.axis for column in columns if column.meaning.startswith(end)} for end in ENDS]
    if (
        "time" not in meanings
        or axes[0] != axes[1]
        or counts_rows(times := numbers[:, meanings.index("time")])
    ):
        return False
    if "x" not in axes[0]:  # Stations and depths are placed by other options.
        return bool(axes[0]) or "to" in meanings or "level" in meanings
    sources, receivers = _ends(columns, numbers)
    distances = offsets(sources, receivers)
    sound = (distances > 0) & (times > 0)
    along = np.abs(sources - receivers)[:, 0]
    is_offset = any(np.allclose(np.abs(times), each, rtol=0.01) for each in (distances, along))
    if is_offset or not sound.sum() > len(times) / 2:
        return False
    velocities, unit = distances[sound] / times[sound], columns[meanings.index("time")].unit
    is_wave = any(wave_kind(np.median(velocities) / SECONDS_IN[u]) for u in SECONDS_IN if unit in (None, u))
    # Between the tubes of a pile all rays are as long, so the times have nothing to grow with.
    is_uniform = velocities.std() < 0.1 * velocities.mean()
    return is_wave and bool(is_uniform or growth_with_distance(distances, times) > _LEAST_GROWTH)


def merit_of(names: Sequence[str], numbers: Floats) -> float:
    """How well times follow distance under these names, up to 1; 0 if the picks would be implausible."""
    ends = _ends(PICKS.columns(names), numbers)
    # In any survey some sensor serves several picks, which no time or offset passed off as a place does.
    recurs = min(len(distinct_rows(each)[0]) for each in ends) <= len(numbers) / 2
    growth = growth_with_distance(offsets(*ends), numbers[:, names.index("time")])
    return growth if recurs and is_plausible(names, numbers) else 0.0


def _ends(columns: Sequence[Column], numbers: Floats) -> list[Floats]:
    """The sources and the receivers, each as (rows, axes) metres, with x first."""
    ordered = sorted(enumerate(columns), key=lambda each: each[1].meaning.replace("_depth", "_z"))
    metres = numbers * [METRES_IN.get(column.unit or "m", 1) for column in columns]
    return [metres[:, [index for index, column in ordered if column.meaning.startswith(end)]] for end in ENDS]


def columns_option(names: Sequence[str]) -> str:
    """The option for these names, with a long run of ignored columns as skip:N."""
    runs = [(name, len(list(run))) for name, run in groupby(names)]
    return "--columns " + ",".join(
        f"{name}:{count}" if name == SKIP and count > 2 else ",".join([name] * count) for name, count in runs
    )


def _is_velocity(column: Column) -> bool:
    stem, unit = without_unit(column.name)
    return unit in METRES_PER_SECOND_IN or bool(re.fullmatch("v[ps]?|.*(vel|velocity|speed)", "".join(stem)))


def _guessed_names(columns: Sequence[Column], numbers: Floats) -> list[str]:
    meanings = [column.meaning for column in columns]
    units = [column.unit or without_unit(column.name)[1] for column in columns]
    vertical = next((m.partition("_")[2] for m in meanings if m.endswith(("_z", "_depth"))), "z")
    for i, meaning in enumerate(meanings):
        meaning = f"{meaning.partition('_')[0]}_{vertical}" if meaning.endswith(("_z", "_depth")) else meaning
        meanings[i] = SKIP if columns[i].is_read and meaning in meanings[:i] else meaning

    def spare() -> list[int]:
        return [i for i, meaning in enumerate(meanings) if meaning == UNKNOWN]

    if "time" not in meanings:
        possible = [i for i in spare() if not counts_rows(numbers[:, i]) and not _is_velocity(columns[i])]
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
        if axis != "x":  # A record's number is no height.
            labels = {i for i, column in enumerate(columns) if _is_label(column, numbers[:, i])}
            found = {end: [i for i in own if i not in labels] for end, own in found.items()}
        elif len(lacking) == 1:
            label = STATIONS[ENDS.index(lacking[0])]
            named = [i for i, meaning in enumerate(meanings) if meaning in (SKIP, label)]
            named = [i for i in named if end_named(columns[i].name) == lacking[0]]
            found[lacking[0]] = found[lacking[0]] or spare() or named
        if all(found.values()):
            for end, (i, *_) in found.items():
                meanings[i] = f"{end}_{axis}"
    return [_option_name(meaning, unit) for meaning, unit in zip(meanings, units, strict=True)]


def _is_label(column: Column, values: Floats) -> bool:
    pattern = f"(?:{'|'.join(LOOSE_ENDS.values())})(?:{NAMING})?"
    return counts_up(values) or bool(re.fullmatch(pattern, stem_of(column.name)))


def _option_name(meaning: str, unit: str | None) -> str:
    name = _OPTION_NAMES.get(meaning, meaning)
    fitting = METRES_IN if "_" in name or name == "depth" else [*SECONDS_IN, "%"]
    return f"{name}_{unit.replace('%', 'percent')}" if unit and unit in fitting and name != SKIP else name


def cure_by_content(numbers: Floats) -> str:
    """For (rows, 3 or more) numbers under no known header: the names by which times follow distance."""
    readings = []
    for names, is_velocity in product(_orders(numbers.shape[1]), (False, True)):
        index, own = names.index("time"), numbers.copy()
        distances, values = offsets(*_ends(PICKS.columns(names), numbers)), numbers[:, index]
        may_be_velocity = (values > 0).all() and wave_kind(float(np.median(values)))
        if counts_rows(values) or (is_velocity and not may_be_velocity):
            continue
        own[:, index] = distances / values if is_velocity else values
        if (merit := merit_of(names, own)) > _LEAST_GROWTH:
            # Of readings that fit about as well, the likelier explains more columns, and has times.
            merit -= 0.1 * names.count(SKIP) + 0.25 * is_velocity
            readings.append((merit, names, is_velocity, distances))
    if not readings:
        otherwise = f"If each row does hold a pick, name its columns with --columns. {COLUMN_NAMES}"
        return f"No column grows with the distance between sensors, as times would. {otherwise}"
    _, names, is_velocity, distances = max(readings, key=lambda reading: reading[0])
    if is_velocity:
        found = f"The file seems to have a velocity, in column {names.index('time') + 1}, but no time."
        return f"{found} {_TIMES_FROM_VELOCITIES}"
    option = columns_option(_with_units(names, numbers, distances, numbers[:, names.index("time")]))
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
        with_gap = [*by_end, SKIP, "time"], ["time", SKIP, *by_end]
        for names in ([*by_end, "time"], ["time", *by_end], [*by_axis, "time"], *with_gap):
            if lead + len(names) <= width:
                yield ([SKIP] * lead + names + [SKIP] * width)[:width]
