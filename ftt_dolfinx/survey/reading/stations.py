"""Station tables: where each numbered or named sensor stands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey.reading.callipers import holds_distances, read_callipers
from ftt_dolfinx.survey.reading.cells import counts_up, label_key
from ftt_dolfinx.survey.reading.columns import end_named
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.header import find_header
from ftt_dolfinx.survey.reading.kinds import SKIP, words
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.pick_header import find_pick_header
from ftt_dolfinx.survey.reading.places import STATION_TABLE
from ftt_dolfinx.survey.reading.table import Table
from ftt_dolfinx.survey.reading.tape import TAPE, read_tape
from ftt_dolfinx.survey.reading.vocabulary import ENDS, NAMING
from ftt_dolfinx.survey.units import METRES_IN

_NAME_COLUMN = re.compile(f".*(?:{NAMING}|well|hole|tube)")
_UNNAMED_AXES = {1: "x", 2: "xz", 3: "xyz"}
_STEEPEST_SLOPE = 0.5  # rise over run, that a whole line seldom keeps to


@dataclass(frozen=True, eq=False)
class Stations:
    """One table.

    Attributes:
        namings: each column that may hold the names; empty if stations count by their order.
        coordinates, units: by the axes x, y and z, in the file's own numbers.
        z_may_be_y: the file has two coordinates and no header.
    """

    name: str
    lines: list[int]
    namings: list[list[str]]
    coordinates: dict[str, Floats]
    units: dict[str, str]
    vertical: str
    z_may_be_y: bool
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return self.namings[0] if self.namings else [str(row + 1) for row in range(len(self.lines))]

    @property
    def points(self) -> Floats:
        return np.column_stack(list(self.coordinates.values()))

    def rows_of(self, labels: Sequence[str], exactly: bool = False) -> Ints:
        """Each label's row, or -1, by the naming that knows most of them. If not `exactly`, G7 may be 7."""
        distinct, index = np.unique(labels, return_inverse=True)
        wanted = list(map(label_key, distinct))
        pairs = [(wanted, list(map(label_key, names))) for names in self.namings or [self.names]]
        if not exactly:
            pairs += [
                pair
                for own, known in pairs
                for pair in ((_unprefixed(own), known), (own, _unprefixed(known)))
            ]
        lookups = [(own, {key: row for row, key in enumerate(known)}) for own, known in pairs]
        found = [np.array([lookup.get(key, -1) for key in own], int) for own, lookup in lookups]
        return max(found, key=lambda rows: int((rows >= 0).sum()))[index]

    def in_plan(self, note: str) -> "Stations":
        plan = dict(zip("xy", self.points.T, strict=True))
        return replace(self, coordinates=plan, z_may_be_y=False, notes=(*self.notes, note))

    def from_zero(self) -> "Stations":
        note = f"A pick names station 0, so the rows of {self.name} are counted from 0."
        return replace(self, namings=[list(map(str, range(len(self.lines))))], notes=(*self.notes, note))


def _unprefixed(keys: list[str]) -> list[str]:
    """Their numbers alone, if all have the same word before those."""
    prefixes = {key.rstrip("0123456789") for key in keys}
    return [key.removeprefix(min(prefixes)) for key in keys] if len(prefixes) == 1 else keys


def read_stations(path: Path, end: str, length_unit: str | None = None) -> Stations:
    """Those that the file has for this `end` of the rays. `length_unit` is the user's option."""
    text = read_text(
        path,
        lambda _, sheet: not holds_picks(sheet) or holds_distances(sheet),
        lambda _, sheet: (
            find_header(sheet, STATION_TABLE) or find_header(sheet, TAPE) or holds_distances(sheet)
        ),
        lambda title, _: end_named(title) == end,
        lambda title, _: re.search("station|sensor|coord|geom|position|tape|call?iper", title.lower()),
    )
    if ring := read_callipers(text) or read_tape(text):
        plan = dict(zip("xy", ring.points.T, strict=True))
        units = dict.fromkeys(plan, ring.unit) if ring.unit else {}
        return Stations(text.name, ring.lines, [ring.names], plan, units, "elevation", False, ring.notes)
    table = _of_one_end(Table.of(text, STATION_TABLE, None if length_unit else "m"), end)
    namings = _name_columns(table) if table.is_named else [0] * _starts_with_names(table)
    keys = dict.fromkeys(namings, "name")
    if not table.is_named:
        numeric = [index for index in table.numeric_columns() if index not in namings]
        if len(numeric) not in _UNNAMED_AXES:
            raise table.error(f"there are {len(numeric)} columns of numbers and no header that is understood")
        keys |= zip(numeric, _UNNAMED_AXES[len(numeric)], strict=True)
    table = table.read_as(keys).checked()
    coordinates, units = dict(table.values), dict(table.stated_units)
    vertical = "depth" if "depth" in coordinates and "z" not in coordinates else "elevation"
    _merge_depth(table, coordinates, units)
    if not coordinates.keys() & {"x", "z"} or ("y" in coordinates and "x" not in coordinates):
        raise table.error("there is no column for x")
    stations = Stations(
        text.name,
        table.lines,
        [list(map(str.strip, table.cells[index])) for index in namings],
        {axis: coordinates[axis] for axis in "xyz" if axis in coordinates},
        units,
        vertical,
        z_may_be_y=not table.is_named and len(coordinates) == 2,
        notes=tuple(note.replace("x z.", "x and z or y.") for note in table.notes),
    )
    return _without_ambiguous_names(stations, table)


def holds_picks(sheet: Text) -> bool:
    """Whether it has a header that speaks of both ends of the rays."""
    header = find_pick_header(sheet)
    meanings = {key.partition("_")[0] for key in header.meanings} if header else set()
    return meanings >= set(ENDS) or bool(meanings & {"to", "level"})


def _of_one_end(table: Table, end: str) -> Table:
    """If a column says which stations are sources and which receivers, only the rows of one kind."""
    for index, column in enumerate(table.cells):
        kinds = [None if re.search(r"\d", cell) else end_named(cell) for cell in column]
        if set(kinds) == set(ENDS):
            rows = [row for row, kind in enumerate(kinds) if kind == end]
            cells = [[own[row] for row in rows] for i, own in enumerate(table.cells) if i != index]
            header = replace(table.header, columns=[own for i, own in enumerate(table.columns) if i != index])
            return replace(table, header=header, lines=[table.lines[row] for row in rows], cells=cells)
    return table


def _name_columns(table: Table) -> list[int]:
    filled = [index for index, cells in enumerate(table.cells) if "".join(cells).strip()]
    spare = {i: "".join(words(table.columns[i].name)) for i in filled if not table.columns[i].is_read}
    return [
        index
        for index, name in spare.items()
        if name != SKIP
        and (index == filled[0] or end_named(table.columns[index].name) or _NAME_COLUMN.fullmatch(name))
    ]


def _starts_with_names(table: Table) -> bool:
    """Whether the first column of a table with no header names the stations, or is their x."""
    numeric = table.numeric_columns()
    if 0 not in numeric or len(numeric) > 3:
        return True
    first, *others = table.parsed(numeric)
    if not others or not counts_up(first) or len(set(first)) < 0.8 * len(first):
        return False
    *steps_in_y, steps = (np.diff(column[np.argsort(first)]) for column in others)
    # If the first were x, the last would be the height, and a y between them would not change.
    is_too_steep = abs(np.median(steps)) >= _STEEPEST_SLOPE and len(set(np.sign(steps))) == 1
    if is_too_steep or np.any(steps_in_y):
        return True
    if steps.any():
        raise table.error("the first column may be the stations' numbers or their x")
    return False


def _merge_depth(table: Table, coordinates: dict[str, Floats], units: dict[str, str]) -> None:
    """Put a depth under the key z. Beside an elevation, it counts from that."""
    if "depth" in coordinates and "z" in coordinates:
        if ("depth" in units) != ("z" in units) and units.get("depth", units.get("z")) != "m":
            raise table.text.error(
                table.lines[0],
                "only one of the elevation and the depth has a unit. Put one in both names, as in depth_ft.",
            )
        ratio = METRES_IN[units.get("depth", "m")] / METRES_IN[units.get("z", "m")]
        coordinates["z"] = coordinates["z"] - ratio * coordinates.pop("depth")
    elif "depth" in coordinates:
        coordinates["z"] = coordinates.pop("depth")
        units |= {"z": units["depth"]} if "depth" in units else {}


def _without_ambiguous_names(stations: Stations, table: Table) -> Stations:
    """Without the columns in which one name has two places. Refused if none is left."""
    points = stations.points

    def clash(names: list[str]) -> tuple[int, int] | None:
        first: dict[str, int] = {}
        pairs = ((first.setdefault(label_key(name), row), row) for row, name in enumerate(names))
        return next(((a, b) for a, b in pairs if (points[a] != points[b]).any()), None)

    sound = [names for names in stations.namings if not clash(names)]
    if not sound and (rows := clash(stations.names)):
        raise table.text.error(
            table.lines[rows[1]],
            f"station {stations.names[rows[1]]!r} has another place on line {table.lines[rows[0]]}. "
            "Rename one or, if receivers are numbered apart, move them to a file for --receiver-stations.",
        )
    return replace(stations, namings=sound)
