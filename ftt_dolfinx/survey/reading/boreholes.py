"""A table of boreholes: where each stands, and how deep it met rock and water."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.survey.reading.named_table import NamedTable, read_named_table
from ftt_dolfinx.survey.reading.numbers import looks_numeric
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import METRES_IN

_DEPTHS = ("rock_depth", "water_depth", "error")
_NAMES = ("name", "id", "hole", "borehole", "well")
_UNUSED = ("z", "elevation", "total_depth", "date", "note")


@dataclass(frozen=True, eq=False)
class Boreholes:
    """In metres, with NaN for what a log does not give. `plan` has the survey's level axes.

    Where a hole `ended_in_soil`, its `rock` is the depth at which it ended.
    """

    file: str
    lines: list[int]
    names: list[str]
    plan: Floats
    rock: Floats
    water: Floats
    errors: Floats
    ended_in_soil: Bools
    notes: tuple[str, ...]


def read_boreholes(path: Path, survey: Survey) -> Boreholes:
    """Lengths with no unit have that of the table's x, or else that of the picks' file."""
    level = [axis for axis in survey.axes if axis != "z"]
    table = _with_plain_cells(read_named_table(path, "rock_depth", ",".join(["name", *level, "rock_depth"])))
    _check_columns(table, level)
    ended_in_soil = np.array([cell.startswith(">") for cell in table.columns["rock_depth"]])
    blank = [""] * len(table.lines)
    columns = dict.fromkeys(_DEPTHS, blank) | table.columns
    columns["rock_depth"] = [cell.removeprefix(">") for cell in columns["rock_depth"]]
    of_plan = table.units.get("x", survey.length_unit)
    of_depths = table.units.get("rock_depth", of_plan)
    units = dict.fromkeys(level, of_plan) | dict.fromkeys(_DEPTHS, of_depths) | table.units
    plan, depths = np.hsplit(
        replace(table, columns=columns, units=units).numbers(*level, *_DEPTHS), [len(level)]
    )
    rock, water, errors = depths.T
    for is_wrong, message in (
        (np.isnan(plan).any(axis=1), "a coordinate is empty. Fill it in, or delete the line."),
        (
            np.isnan(depths[:, :2]).all(axis=1),
            "there is no depth. For a hole that met no rock in 12 m, write >12.",
        ),
        ((rock < 0) | (water < 0), "a depth is negative. Give depths below the ground, and not elevations."),
        (errors <= 0, "the error must be above zero. Correct it, or leave the cell empty."),
    ):
        for row in np.flatnonzero(is_wrong):
            raise table.text.error(table.lines[row], message)
    given = next((table.columns[name] for name in _NAMES if name in table.columns), blank)
    names = [name or f"hole {number}" for number, name in enumerate(given, 1)]
    return Boreholes(
        table.text.name, table.lines, names, plan, rock, water, errors, ended_in_soil, table.notes
    )


def _with_plain_cells(table: NamedTable) -> NamedTable:
    columns = {name: [cell.strip() for cell in cells] for name, cells in table.columns.items()}
    if "water_depth" in columns:
        columns["water_depth"] = ["" if cell.lower() == "dry" else cell for cell in columns["water_depth"]]
    if "x" in columns or "chainage" not in columns:
        return replace(table, columns=columns)
    columns["x"], unit = columns.pop("chainage"), table.units.get("chainage")
    return replace(table, columns=columns, units=table.units | ({"x": unit} if unit else {}))


def _check_columns(table: NamedTable, level: list[str]) -> None:
    if {"x", "y"} & table.columns.keys() != set(level):
        raise table.text.error(
            table.header_line, f"give each hole's place as {' and '.join(level)}, as the picks have it."
        )
    for name, cells in table.columns.items():
        if name not in (*level, *_DEPTHS, *_NAMES, *_UNUSED) and any(map(looks_numeric, cells)):
            raise table.text.error(
                table.header_line,
                f"the column {name!r} is unknown. Delete it, or name it water_depth, error or note.",
            )
        if name in (*level, *_DEPTHS) and (unit := table.units.get(name, "m")) not in METRES_IN:
            raise table.text.error(
                table.header_line, f"{name} cannot be in {unit}. Give it in {', '.join(METRES_IN)}."
            )
