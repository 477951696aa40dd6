"""The table of --positions: chainage, easting, northing and perhaps elevation."""

import re
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.positions import Positions
from ftt_dolfinx.survey.reading.columns import without_unit
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.point_table import PointTable, find_point_header
from ftt_dolfinx.survey.reading.vocabulary import ALONG_LINE
from ftt_dolfinx.survey.screening import layout_rows
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.topography import on_ground
from ftt_dolfinx.survey.units import METRES_IN

# In the order in which they choose: x is the easting only for want of a plainer word.
_PATTERNS = {
    "easting": ("(?:utm)?(?:e|east|easting)|utmx|rechtswert", "x"),
    "northing": ("(?:utm)?(?:n|north|northing)|utmy|hochwert", "y"),
    "chainage": (f"(?:line|profile)?(?:{ALONG_LINE})|ch|offset", "x", "station"),
    "elevation": ("z|h|rl|elev|elevation|height|altitude|level",),
}
_ORDER = ("chainage", "easting", "northing", "elevation")
_CURE = "Name the columns chainage, easting, northing and, if there is one, elevation"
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
    table = PointTable.of(read_text(path, lambda _, sheet: find_point_header(sheet)))
    columns = _columns(table)
    units = [METRES_IN[unit or table.caption.unit_of("x") or survey.length_unit] for _, unit in columns]
    rows = np.column_stack(table.numbers([index for index, _ in columns])) * units
    order = np.argsort(rows[:, 0], kind="stable")
    rows = rows[order]
    _check_legs(table, rows, [table.lines[row] for row in order])
    along = np.vstack([ends[layout_rows(survey)] for ends in (survey.sources, survey.receivers)])
    low, high = along[:, 0].min(), along[:, 0].max()
    if min(high, rows[-1, 0]) - max(low, rows[0, 0]) < (1 - _BEYOND) * (high - low):
        raise InputError(
            f"{path.name} runs from {rows[0, 0]:g} to {rows[-1, 0]:g} m of chainage, and {survey.name} from "
            f"{low:g} to {high:g} m. Give positions along the whole line, with the same origin and unit"
        )
    if rows.shape[1] == 4 and not along[:, 1].any():
        survey = on_ground(survey, rows[:, [0, 3]], path.name)
    return Positions(rows[:, :3]), survey


def _columns(table: PointTable) -> list[tuple[int, str | None]]:
    """The place and the unit of each column, in the usual order."""
    if not (names := [column.name for column in table.columns] or table.heading):
        numeric = [index for index in range(len(table.cells)) if table.is_numeric(index)]
        if len(numeric) not in (3, 4):
            raise table.error(f"there are {len(numeric)} columns of numbers. {_CURE}")
        return [(index, None) for index in numeric]
    spare, found = dict(enumerate(map(without_unit, names))), {}
    for meaning, patterns in _PATTERNS.items():
        for pattern in patterns:
            matches = [index for index, (stem, _) in spare.items() if re.fullmatch(pattern, "".join(stem))]
            if matches and meaning not in found:
                found[meaning] = matches[0], spare.pop(matches[0])[1]
    if missing := [meaning for meaning in _ORDER[:3] if meaning not in found]:
        raise table.error(f"no column is named as the {missing[0]}. {_CURE}")
    for meaning, (_, unit) in found.items():
        if unit and unit not in METRES_IN:
            raise table.error(f"the {meaning} cannot be in {unit}. Give it in {', '.join(METRES_IN)}")
    return [found[meaning] for meaning in _ORDER if meaning in found]


def _check_legs(table: PointTable, rows: Floats, lines: list[int]) -> None:
    """The map must agree with the chainage, which also shows columns or units that were mistaken."""
    if len(rows) < 2:
        raise table.error("a line needs two or more positions. Add its other end")
    steps, legs = np.diff(rows[:, 0]), np.linalg.norm(np.diff(rows[:, 1:3], axis=0), axis=1)
    for row in np.flatnonzero(steps == 0):
        raise table.text.error(lines[row + 1], "this chainage is given twice. Keep one of them.")
    # A receiver in the hand is good to a few metres, so one leg may be off by that, but not the whole line.
    is_off = (legs < _SHORTEST * steps - 5) | (legs > _LONGEST * steps + 5)
    on_map = np.linalg.norm(
        np.diff(rows[np.unique(np.linspace(0, len(rows) - 1, 4).astype(int)), 1:3], axis=0), axis=1
    )
    if is_off.any() or not _SHORTEST < on_map.sum() / steps.sum() < _LONGEST:
        row = is_off.argmax()
        raise table.text.error(
            lines[row + 1],
            f"this is {legs[row]:.4g} m from the position before it on the map, but {steps[row]:.4g} m in "
            f"chainage. Correct it. {_CURE}, with their units, as in chainage_ft and easting_m.",
        )
