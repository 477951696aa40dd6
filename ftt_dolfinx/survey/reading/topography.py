"""The table of --topography: the elevation of the ground along a line, or over an area."""

import re
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.reading.cells import counts_up
from ftt_dolfinx.survey.reading.kinds import Kind
from ftt_dolfinx.survey.reading.places import Z, plan_headings, refuse_impossible_ground, without_map
from ftt_dolfinx.survey.reading.table import Table, read_table
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.topography import on_ground


def on_topography(survey: Survey, path: Path) -> Survey:
    """Put the survey on the ground of this table."""
    ground, notes = read_topography(path, survey)
    return on_ground(survey, ground, path.name, notes)


def read_topography(path: Path, survey: Survey) -> tuple[Floats, tuple[str, ...]]:
    """A table's points in metres, and the notes on it. Lengths with no unit have that of the picks' file."""
    level_axes = 1 + ("y" in survey.axes)
    example = "x,z" if level_axes == 1 else "x,y,z"
    kind = Kind(example, (*plan_headings(survey.axes), Z), sought=("z",), needs_header=False)
    table = read_table(
        path, kind, survey.length_unit, lambda title, _: re.search("(?i)topo|elev|height", title)
    )
    if not table.is_named:
        table = table.read_as(_unnamed_axes(table, level_axes)).checked()
    table = without_map(table, survey.axes) if "z" in table else table
    ground = table.numbers(*(axis for axis in "xyz" if axis in table)) if "x" in table else np.empty((0, 0))
    if level_axes == 1 and ground.shape[1] == 3 and not np.ptp(ground[:, 1]):
        ground = ground[:, [0, 2]]
    elif level_axes == 1 and ground.shape[1] == 3 and not ground[:, 2].any():  # as pyGIMLi keeps a section
        ground = ground[:, :2]
    if ground.shape[1] != level_axes + 1 or len(ground) < 2:
        raise table.error(f"the topography of this survey needs two or more points with {example}")
    refuse_impossible_ground(table, ground)
    return ground, table.notes


def _unnamed_axes(table: Table, level_axes: int) -> dict[int, str]:
    """Which columns of a table with no header hold the axes."""
    numeric = table.numeric_columns()
    numbers = table.parsed(numeric)
    if level_axes == 1 and len(numbers) == 3 and np.ptp(numbers[1]) and numbers[2].any():
        first, second, third = numbers
        if _is_along_the_ground(third, first, second):
            return {numeric[0]: "x", numeric[1]: "z"}
        if _is_along_the_ground(first, third, second):
            return {numeric[2]: "x", numeric[1]: "z"}
        if not counts_up(first) or len(set(np.sign(np.diff(second[np.argsort(first)])))) > 1:
            raise table.error("which two of these three columns are x and the elevation is not clear")
    # A column that counts up is x, and no station number, if the next is a y that stays the same.
    if len(numbers) > 3 or (len(numbers) > level_axes + 1 and counts_up(numbers[0]) and np.ptp(numbers[1])):
        del numeric[0]
    if len(numeric) > 3:
        raise table.error(f"there are {len(numbers)} columns of numbers and no header that is understood")
    return dict(zip(numeric, "xyz" if len(numeric) == 3 else "xz", strict=False))


def _is_along_the_ground(tape: Floats, x: Floats, z: Floats) -> bool:
    """Whether `tape` measures the profile of x and z, by steps between the level and the sloping ones."""
    steps, level = np.diff(tape), np.diff(x)
    sloping = np.hypot(level, np.diff(z))
    is_between = (np.abs(steps) > 0.95 * np.abs(level)) & (np.abs(steps) < 1.05 * sloping)
    is_close = abs(tape[0] - x[0]) <= 0.1 * np.ptp(x) or tape[0] == 0
    return bool(is_between.all() and is_close and np.ptp(tape) >= np.ptp(x) > np.ptp(z))
