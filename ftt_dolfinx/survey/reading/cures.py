"""For a table that is refused, the --columns that would fit it."""

from collections.abc import Iterator, Sequence
from itertools import product

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import growth_with_distance, offsets
from ftt_dolfinx.survey.plausibility import evident_time_unit
from ftt_dolfinx.survey.reading.columns import SKIP, UNKNOWN, Column, end_named, without_end, without_unit
from ftt_dolfinx.survey.reading.vocabulary import ENDS, STATIONS
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN

COLUMN_NAMES = (
    "The names are source_x, source_y, source_z or source_depth, the same for receiver, "
    "source and receiver for numbered stations, time_ms, error_ms, valid and skip."
)
_OPTION_NAMES = dict(zip(STATIONS, ENDS, strict=True)) | {"level": "depth", UNKNOWN: SKIP}
_AXES = {1: "x", 2: "xz", 3: "xyz"}


def header_cure(columns: Sequence[Column]) -> str:
    """The file's own names, those not understood, and the option if these columns can make a survey."""
    names = _guessed_names(columns)
    unknown = [repr(column.name) for column in columns if column.meaning == UNKNOWN]
    starts = {name.partition("_")[0] for name in names}
    is_whole = "time" in starts and (starts >= set(ENDS) or "depth" in starts)
    return (
        f"The columns are {', '.join(repr(column.name) for column in columns[:30])}. "
        + f"Not understood: {', '.join(unknown[:8])}. " * bool(unknown)
        + (
            f"Correct the names or, if this is what they hold, give --columns {','.join(names)}"
            if is_whole
            else f"Add what is missing, or name each column with --columns. {COLUMN_NAMES}"
        )
    )


def width_cure(columns: Sequence[Column], width: int) -> str:
    """For rows of another width than the names."""
    names = _guessed_names(columns) + [SKIP] * (width - len(columns))
    return f"give --columns {','.join(names)}" if len(names) == width else f"name these {width} in --columns."


def _guessed_names(columns: Sequence[Column]) -> list[str]:
    meanings = [column.meaning for column in columns]
    units = [column.unit or without_unit(column.name)[1] for column in columns]
    vertical = next((m.partition("_")[2] for m in meanings if m.endswith(("_z", "_depth"))), "z")
    for i, meaning in enumerate(meanings):
        meaning = f"{meaning.partition('_')[0]}_{vertical}" if meaning.endswith(("_z", "_depth")) else meaning
        meanings[i] = SKIP if columns[i].is_read and meaning in meanings[:i] else meaning

    def spare() -> list[int]:
        return [i for i, meaning in enumerate(meanings) if meaning == UNKNOWN]

    if "time" not in meanings:
        timed = [i for i in spare() if units[i] in SECONDS_IN]
        for i in (timed or [i for i in spare() if not end_named(columns[i].name)][::-1] or spare()[::-1])[:1]:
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


def names_by_content(numbers: Floats) -> list[str]:
    """For (rows, 3 or more) numbers under no known header, the names by which times best follow distance."""

    def rays(names: list[str]) -> tuple[Floats, Floats]:
        ends = (numbers[:, [i for i, name in enumerate(names) if name.startswith(end)]] for end in ENDS)
        return offsets(*ends), numbers[:, names.index("time")]

    # Of readings that fit about as well, the one that explains more columns is the likelier.
    names = max(_orders(numbers.shape[1]), key=lambda n: growth_with_distance(*rays(n)) - 0.1 * n.count(SKIP))
    distances, times = rays(names)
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
