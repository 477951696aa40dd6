"""A table of boreholes: where each stands, and how deep it met rock and water."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.reading.kinds import Heading, Kind
from ftt_dolfinx.survey.reading.places import plan_headings, points_of, without_map
from ftt_dolfinx.survey.reading.table import read_table
from ftt_dolfinx.survey.reading.vocabulary import ERROR_WORDS, HOLE, NAMING
from ftt_dolfinx.survey.survey import Survey

# Every name says depth, since a "rock level" or a "water level" is as often an elevation.
_DEPTH_OF = "(?:{0})depth|depth(?:to|of)?(?:the)?(?:{0})"
_ROCK = (_DEPTH_OF.format("(?:topof)?(?:bed)?rock(?:head)?"),)
_WATER = (_DEPTH_OF.format("(?:ground)?water(?:table)?"),)
_DEPTH = Heading("", like="rock_depth", if_empty="use", sign="downwards")
_LOGS = (
    replace(_DEPTH, key="rock_depth", names=_ROCK, subject="depth", like="x", is_needed=True, ignored="^>"),
    replace(_DEPTH, key="water_depth", names=_WATER, ignored="(?i)^dry$"),
    replace(_DEPTH, key="error", names=(f"(?:depth)?(?:{ERROR_WORDS})",), sign="positive"),
    Heading("name", (f"name|(?:{HOLE}|boring|pit|log)(?:{NAMING})?", NAMING), quantity=None, if_empty="use"),
)


def read_boreholes(path: Path, survey: Survey) -> Boreholes:
    """Lengths with no unit have that of the table's x, or else that of the picks' file."""
    level = tuple(axis for axis in survey.axes if axis != "z")
    x, y = plan_headings(survey.axes)
    kind = Kind(",".join(["name", *level, "rock_depth"]), (x, replace(y, like="x"), *_LOGS))
    table = without_map(read_table(path, kind, survey.length_unit), survey.axes)
    if "name" not in table and not table.columns[0].is_read and 0 not in table.numeric_columns():
        table = table.read_as({0: "name"})
    plan = points_of(table, level)
    rock, water, errors = table.numbers("rock_depth", "water_depth", "error").T
    is_blank = np.isnan(rock) & np.isnan(water)
    table.refuse(is_blank, "there is no depth. For a hole that met no rock in 12 m, write >12.")
    names = [name or f"hole {number}" for number, name in enumerate(table.texts("name"), 1)]
    ended_in_soil = np.array([cell.startswith(">") for cell in table.texts("rock_depth")])
    return Boreholes(
        table.text.name, table.lines, names, plan, rock, water, errors, ended_in_soil, table.notes
    )
