"""The columns that say where something is, which every kind of table but the picks' has in common."""

import re
from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.plausibility import worst_spike
from ftt_dolfinx.survey.reading.kinds import SKIP, WITH_UNIT, Heading, Kind, words
from ftt_dolfinx.survey.reading.table import Table
from ftt_dolfinx.survey.reading.vocabulary import ALONG_LINE, END_WORDS, PADDING

_OWNER = "|".join([*END_WORDS.values(), "station|point|collar|utm"]).replace("|1", "").replace("|2", "")
_CHAINAGE = "(?:profile|line)?chainage"
ALONG = f"(?:profile|line)?(?:{ALONG_LINE})(?:along(?:the)?(?:profile|line))?|ch|station{WITH_UNIT}"


def _of_anything(axis: str) -> str:
    """The pattern for an axis with words round it, as in "Shot X" and "x coordinate"."""
    return f"(?:{_OWNER})?{PADDING}(?:{axis}){PADDING}(?:{_OWNER})?"


_EASTING = _of_anything("eastings?|east|rechtswert|utme")
_NORTHING = _of_anything("northings?|north|hochwert|utmn")
_ELEVATION = _of_anything("(?:ground|surface)?(?:elevation|elev|altitude)(?:a?m?sl|a?od|navd88)?")
_HEIGHT = (
    "(?:ground|surface|collar)(?:z|level|height)|reducedlevel|level|rl|alt|topo(?:graphy)?|h.he|hoehe|cota"
)

X = Heading("x", (_EASTING, "x", _of_anything("x"), "e", ALONG, "offset"), subject="x")
Y = Heading("y", (_NORTHING, "y", _of_anything("y"), "n"), subject="y")
Z = Heading("z", (_ELEVATION, "z|height", _of_anything("z|height"), _HEIGHT, "h"), subject="z")
DEPTH = Heading(
    "depth", ("depth", _of_anything("depth|zdepth|depthz|tvd"), "tiefe|teufe|profondeur"), subject="depth"
)
_ALONG_SECTION = replace(X, names=(_CHAINAGE, "x", _of_anything("x"), ALONG, f"{_EASTING}|e", "offset"))

STATION_TABLE = Kind("name,x,z", (X, Y, Z, DEPTH), sought=("z", "depth"), needs_header=False)


def plan_headings(axes: tuple[str, ...]) -> tuple[Heading, Heading]:
    """The columns x and y for a survey with these axes. Along a section, a chainage beats an easting."""
    return (X if "y" in axes else _ALONG_SECTION), Y


def without_map(table: Table, axes: tuple[str, ...]) -> Table:
    """The table without its northings, if the survey is a section and the table has its chainage."""
    if "y" in axes or "x" not in table or "y" not in table:
        return table
    is_chainage = re.match(ALONG, "".join(words(table.columns[table.index("x")].name)))
    return table.read_as({table.index("y"): SKIP}) if is_chainage else table


def points_of(table: Table, axes: tuple[str, ...], needs_height: bool = True) -> Floats:
    """The rows' places as (rows, axes) metres. A depth stands for -z, and a height that is absent is NaN."""
    found = [key for key in ("x", "y", "z", "depth") if key in table]
    keys = ["depth" if axis == "z" and "depth" in table else axis for axis in axes]
    if found != keys and (needs_height or found != keys[:-1]):
        raise table.error(f"the coordinates must be the columns {', '.join(axes)}, as in the picks")
    return table.numbers(*keys) * [-1 if key == "depth" else 1 for key in keys]


def refuse_impossible_ground(table: Table, ground: Floats) -> None:
    """Refuse a height that is given twice, mistyped, or a zero that stands for no reading.

    `ground` is (rows, 2 or 3) metres, with the heights last.
    """
    heights = ground[:, -1]
    _, first, place = np.unique(ground[:, :-1], axis=0, return_index=True, return_inverse=True)
    table.refuse(heights != heights[first[place.ravel()]], "this place has another height above. Keep one.")
    if spike := worst_spike(ground):
        row, nearest = spike
        raise table.text.error(
            table.lines[row],
            f"the height is {heights[row]:g} m, but {heights[nearest]:g} m at the nearest point. "
            "Correct it or, if it was not measured, delete the line.",
        )
