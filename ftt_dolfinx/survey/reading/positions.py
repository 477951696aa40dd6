"""The table of --positions: chainage, easting, northing and perhaps elevation."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.positions import Positions
from ftt_dolfinx.survey.reading.kinds import SKIP, Heading, Kind
from ftt_dolfinx.survey.reading.places import ALONG, X, Y, Z, refuse_impossible_ground
from ftt_dolfinx.survey.reading.table import Table, read_table
from ftt_dolfinx.survey.survey import Survey, layout_rows
from ftt_dolfinx.survey.topography import lacks_elevations, on_ground

POSITIONS = Kind(
    "chainage,easting,northing,elevation",
    (
        # x is the easting only for want of a plainer word, and is otherwise the chainage.
        replace(X, key="easting", names=(X.names[0], "e|utmx", *X.names[1:3]), is_needed=True),
        replace(Y, key="northing", is_needed=True),
        Heading(
            "chainage", ("chainage", ALONG, "x", "station", "offset"), subject="chainage", is_needed=True
        ),
        replace(Z, key="elevation"),
        Heading("line", ("(?:line|profile)(?:name|id)?",), quantity=None, if_empty="use"),
    ),
    needs_header=False,
)
_ORDERS = (
    ("chainage", "easting", "northing", "elevation"),
    ("easting", "northing", "chainage", "elevation"),
    ("easting", "northing", "elevation", "chainage"),
)
_SHORTEST, _LONGEST = 0.7, 1.1  # a leg on the map over its chainage, which may have been taped on a slope
_BEYOND = 0.25  # of the line, that may lie beyond the table's ends


def read_positions(path: Path, survey: Survey) -> tuple[Positions, Survey]:
    """The positions; and the survey, which gets their elevations if it has none of its own.

    Lengths with no unit have that of the picks' file.
    """
    if survey.axes != ("x", "z"):
        raise InputError(
            f"--positions is for a section in chainage, but {survey.name} has x and y. Leave it out"
        )
    table = read_table(path, POSITIONS, survey.length_unit)
    table = _of_line(table, survey) if table.is_named else _in_fitting_order(table, survey)
    _check_against_line(table, survey)
    if "elevation" in table and lacks_elevations(survey):
        ground = table.numbers("chainage", "elevation")
        refuse_impossible_ground(table, ground)
        survey = on_ground(survey, ground, path.name)
    elif "elevation" in table:
        table = table.read_as({table.index("elevation"): SKIP})
    rows = table.numbers("chainage", "easting", "northing")
    return Positions(rows[np.argsort(rows[:, 0])], table.unit_of("easting"), table.notes), survey


def _of_line(table: Table, survey: Survey) -> Table:
    """The table with only the rows of this survey, if its column `line` has the name of the picks' file."""
    names = [
        each.casefold().removesuffix(Path(survey.name).suffix.casefold()) for each in table.texts("line")
    ]
    if not (rows := [row for row, name in enumerate(names) if name == Path(survey.name).stem.casefold()]):
        if len(set(names)) > 1:
            raise InputError(
                f"{table.text.name} has several lines in its column `line`, but none "
                f"is {Path(survey.name).stem}. "
                "Give each line there the name of its picks' file"
            )
        return table
    cells = [[column[row] for row in rows] for column in table.cells]
    return replace(table, lines=[table.lines[row] for row in rows], cells=cells)


def _in_fitting_order(table: Table, survey: Survey) -> Table:
    """A table with no header, in the first usual order of columns in which the map agrees with the line."""
    numeric = table.numeric_columns()
    for indices in (numeric, numeric[1:]):  # the first may number the points
        for order in _ORDERS if len(indices) in (3, 4) else ():
            with suppress(InputError):
                named = table.read_as(dict(zip(indices, order, strict=False))).checked()
                _check_against_line(named, survey)
                return named
    raise table.error(f"in no usual order do its {len(numeric)} columns of numbers follow the picks' line")


def _check_against_line(table: Table, survey: Survey) -> None:
    """The map must agree with the chainage, and that with the picks, which also shows mistaken units."""
    rows = table.numbers("chainage", "easting", "northing")
    if len(rows) < 2:
        raise table.text.error(table.lines[0], "a line needs two or more positions. Add its other end.")
    order = np.argsort(rows[:, 0], kind="stable")
    chainage, places = rows[order, 0], rows[order, 1:]
    steps = np.diff(chainage)
    for row in order[1:][steps == 0]:
        raise table.text.error(
            table.lines[row],
            "this chainage is given twice. Keep one of them, or name each row's line in a column `line`.",
        )
    legs = np.linalg.norm(np.diff(places, axis=0), axis=1)
    # A receiver in the hand is good to a few metres, so one leg may be off by that, but not the whole line.
    is_off = (legs < _SHORTEST * steps - 5) | (legs > _LONGEST * steps + 5)
    corners = places[np.unique(np.linspace(0, len(rows) - 1, 4).astype(int))]
    on_map = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
    if is_off.any() or not _SHORTEST < on_map / steps.sum() < _LONGEST:
        leg = is_off.argmax()
        raise table.text.error(
            table.lines[order[leg + 1]],
            f"this is {legs[leg]:.4g} m from the position before it on the map, but {steps[leg]:.4g} m in "
            "chainage. Correct it, or name the columns with their units, as in chainage_ft and easting_m.",
        )
    along = np.concatenate([ends[layout_rows(survey), 0] for ends in (survey.sources, survey.receivers)])
    low, high = along.min(), along.max()
    if min(high, chainage[-1]) - max(low, chainage[0]) < (1 - _BEYOND) * (high - low):
        raise InputError(
            f"{table.text.name} runs from {chainage[0]:g} to {chainage[-1]:g} m of chainage, and "
            f"{survey.name} from {low:g} to {high:g} m. Give the whole line, with the same origin and unit"
        )
