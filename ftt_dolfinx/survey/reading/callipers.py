"""Sensors round a trunk, by the distances that callipers measure between them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import growth_with_distance
from ftt_dolfinx.survey.reading import cells
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.formats.grid import Grid, is_word
from ftt_dolfinx.survey.reading.header import find_header
from ftt_dolfinx.survey.reading.kinds import Column, Heading, Kind, stem_of, without_unit
from ftt_dolfinx.survey.reading.pick_header import find_station_header
from ftt_dolfinx.survey.reading.places import STATION_TABLE
from ftt_dolfinx.survey.reading.table import Table
from ftt_dolfinx.survey.reading.tape import ALONG_TAPE, POSE, MeasuredRing, circle_note
from ftt_dolfinx.survey.reading.vocabulary import STATIONS
from ftt_dolfinx.survey.trilateration import Trilateration, round_by_gaps, trilaterate, wrong_distances
from ftt_dolfinx.survey.units import METRES_IN

_DISTANCE = re.compile(f"dist|length|call?iper|chord|abstand|^d$|{ALONG_TAPE.pattern}")
_CALLIPERS = Kind(
    "from,to,distance_cm",
    (*(Heading(key, quantity=None) for key in STATIONS), Heading("distance", subject="x", sign="positive")),
)
_TOLERANCE = 0.03  # of the longest distance: an error that careful measuring on rough bark does not make
_MOST_SUSPECTS = 6


@dataclass(frozen=True, eq=False)
class _Distances:
    """For each measurement its line, the names of its two sensors and its value, in the file's unit."""

    lines: list[int]
    ends: list[tuple[str, str]]
    values: Floats
    unit: str | None
    notes: tuple[str, ...]
    is_along_tape: bool = False


def holds_distances(sheet: Text) -> bool:
    """Whether its header names two sensors and a length, and no time."""
    header = find_station_header(sheet)
    return header is not None and "time" not in [column.meaning for column in header.columns]


def read_callipers(text: Text) -> MeasuredRing | None:
    """None unless the table is a list of pairs with their distances, or a square matrix of distances."""
    measured = _under_header(text) or _without_header(text)
    if measured is None:
        return None
    first_named: dict[str, tuple[str, int]] = {}
    for line, ends, value in zip(measured.lines, measured.ends, measured.values, strict=True):
        if not value > 0 or not all(ends) or len(set(map(cells.label_key, ends))) < 2:
            raise text.error(line, "a distance needs two sensors and a length above zero. Correct it.")
        for name in ends:
            first_named.setdefault(cells.label_key(name), (name, line))
    keys = _in_ring_order(list(first_named), measured)
    pairs = np.array([[keys.index(cells.label_key(name)) for name in ends] for ends in measured.ends])
    names, lines = ([first_named[key][0] for key in keys], [first_named[key][1] for key in keys])
    steps = np.sort(pairs, axis=1) @ [-1, 1]
    if (
        len(pairs) == len(keys) == len(np.unique(np.sort(pairs), axis=0)) > 3
        and np.isin(steps, (1, len(keys) - 1)).all()
    ):
        points, note = _round_a_circle(text, measured, np.where(steps == 1, pairs.min(axis=1), len(keys) - 1))
    else:
        points, note = _trilaterated(text, measured, pairs, names)
    return MeasuredRing(names, lines, points, measured.unit, (*measured.notes, note))


def _in_ring_order(keys: list[str], measured: _Distances) -> list[str]:
    """The sensors by name, or as the file first names them, whichever makes distances grow with steps."""

    def growth(order: list[str]) -> float:
        places = np.array([[order.index(cells.label_key(name)) for name in ends] for ends in measured.ends])
        steps = np.minimum(apart := np.ptp(places, axis=1), len(order) - apart)
        return 2.0 if (steps == 1).all() else growth_with_distance(steps * 1.0, measured.values)

    # By number where they have one, so that S10 follows S9.
    return max(sorted(keys, key=lambda key: (re.sub(r"\d", "", key), len(key), key)), keys, key=growth)


def _under_header(text: Text) -> _Distances | None:
    header = find_station_header(text)
    meanings = [column.meaning for column in header.columns] if header else []
    if header is None or not set(STATIONS) <= set(meanings):
        return None
    named = [(stem_of(column.name), without_unit(column.name)[1]) for column in header.columns]
    spare = [index for index, column in enumerate(header.columns) if not column.is_read]
    lengths = [index for index in spare if named[index][1] in METRES_IN]
    found = [index for index in spare if _DISTANCE.search(named[index][0])] or lengths
    if len(found) != 1:
        if find_header(text, STATION_TABLE):
            return None
        raise text.error(header.line, "no one column holds the distances. Write from,to,distance_cm.")
    columns, (stem, unit) = list(header.columns), named[found[0]]
    columns[found[0]] = Column(columns[found[0]].name, "distance", unit)
    table = Table.of(text, _CALLIPERS, header=replace(header, columns=columns)).checked()
    if not table.lines:
        raise text.error(header.line, "no distances follow this header. Add them.")
    ends = list(zip(*map(table.texts, STATIONS), strict=True))
    unit, is_along_tape = table.stated_units.get("distance"), bool(ALONG_TAPE.search(stem))
    return _Distances(table.lines, ends, table.values["distance"], unit, table.notes, is_along_tape)


def _without_header(text: Text) -> _Distances | None:
    try:
        has_coordinates = find_header(text, STATION_TABLE) and not re.search("(?i)dist", text.lines[0])
        grid = None if has_coordinates else Grid.of(text)
        if grid is None or not np.isfinite(grid.numbers).any():
            return None
    except InputError:  # The reader of coordinates has the message for a faulty table.
        return None
    heading = without_unit(grid.heading[-1])[1] if len(grid.heading) == grid.width else None
    caption = Caption.of([*enumerate(grid.titles.split("\n")), (0, grid.rows[0][0])])
    unit = heading if heading in METRES_IN else caption.unit_of("length")
    return _as_list(grid, unit) or _as_matrix(grid, unit)


def _as_list(grid: Grid, unit: str | None) -> _Distances | None:
    """Three columns, of which the first two name the same few sensors over and over."""
    if grid.width != 3 or not (grid.numbers[:, 2] > 0).all():
        return None
    ends = [(row[0], row[1]) for row in grid.rows]
    firsts, seconds = ({cells.label_key(pair[end]) for pair in ends} for end in (0, 1))
    are_labels = cells.counts_up(grid.numbers[:, :2]) or all(map(is_word, firsts | seconds))
    is_list = are_labels and firsts & seconds and all(first != second for first, second in ends)
    is_enough = len(ends) >= 2 * len(firsts | seconds) - 3 > 3
    measured = _Distances(grid.lines, ends, grid.numbers[:, 2], unit, grid.text.notes)
    return measured if is_list and is_enough else None


def _as_matrix(grid: Grid, unit: str | None) -> _Distances | None:
    """A square with an empty diagonal, perhaps after a row and a column of names."""
    for top, left in ((1, 1), (0, 1), (0, 0)):
        square = np.nan_to_num(grid.numbers[top:, left:])
        count = len(square)
        names = [row[0] for row in grid.rows[top:]] if left else [str(n + 1) for n in range(count)]
        is_labelled = not top or list(map(cells.label_key, grid.rows[0][1:])) == list(
            map(cells.label_key, names)
        )
        is_square = square.shape == (count, count) and count > 4 and not np.diag(square).any()
        if is_square and is_labelled and (square >= 0).all():
            rows, columns = np.nonzero(square)
            ends = [(names[row], names[column]) for row, column in zip(rows, columns, strict=True)]
            lines = [grid.lines[top + row] for row in rows]
            return _Distances(lines, ends, square[rows, columns], unit, grid.text.notes)
    return None


def _round_a_circle(text: Text, measured: _Distances, starts: Ints) -> tuple[Floats, str]:
    """From the gap between each sensor and the next. `starts` is the sensor at which each gap starts."""
    gaps = measured.values[np.argsort(starts)]
    if (points := round_by_gaps(gaps, are_chords=not measured.is_along_tape)) is None:
        raise text.error(
            measured.lines[int(measured.values.argmax())],
            "this distance is too long beside the others for sensors round a ring. Measure it again.",
        )
    return points, circle_note(text.name, "only the gaps between neighbours")


def _trilaterated(text: Text, measured: _Distances, pairs: Ints, names: list[str]) -> tuple[Floats, str]:
    if measured.is_along_tape:
        raise text.error(
            measured.lines[0],
            "a tape needs one row from each sensor to the next, all the way round. Correct that.",
        )
    fit = trilaterate(pairs, measured.values)
    if fit.standardised.max() > _TOLERANCE * measured.values.max():
        raise _contradiction(text, measured, pairs, fit)
    if not fit.is_rigid:
        fewest = names[int(np.bincount(pairs.ravel()).argmin())]
        raise text.error(
            measured.lines[-1],
            f"these {len(pairs)} distances do not fix the places of the {len(names)} sensors; {fewest} has "
            "the fewest. Measure from two sensors to each of the others, and between those two.",
        )
    worst = int(fit.standardised.argmax())
    checked = (
        f"They agree to within {np.abs(fit.misfits).max():.2g} {measured.unit or ''}".strip()
        + f"; the one on line {measured.lines[worst]} fits least."
        if fit.redundancy.max() > 1e-3
        else "None is spare, so a wrong one would not show."
    )
    return fit.points, (
        f"The sensors are placed by the {len(pairs)} distances in {text.name}, and are assumed to lie in one "
        f"level plane, in their order round the ring. {checked} {POSE}"
    )


def _contradiction(text: Text, measured: _Distances, pairs: Ints, fit: Trilateration) -> InputError:
    """Names each distance without which the others agree or, if there is none, those that fit worst."""
    unit = f" {measured.unit or ''}".rstrip()
    worst = np.argsort(-fit.standardised)[: 4 * _MOST_SUSPECTS].tolist()
    implied = wrong_distances(pairs, measured.values, worst, _TOLERANCE * float(measured.values.max()))
    suspects = list(implied)

    def described(row: int) -> str:
        first, second = measured.ends[row]
        return f"{first} to {second} ({measured.values[row]:g}{unit}, line {measured.lines[row]})"

    if len(suspects) == 1:
        row = suspects[0]
        which = f"The others put {described(row)} at {implied[row]:.3g}{unit}. Measure it again"
    else:
        suspects = (suspects or worst)[:_MOST_SUSPECTS]
        which = f"The likeliest to be wrong are {', '.join(map(described, suspects))}. Measure those again"
    return text.error(measured.lines[suspects[0]], f"these distances cannot all be true. {which}.")
