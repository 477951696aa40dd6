"""Heights from --topography, for sensors that have none."""

import re
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import STEEPEST_GROUND
from ftt_dolfinx.survey.reading.cells import counts_up
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.point_table import PointTable, find_point_header
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.topography import on_ground

_LEAST_SPIKE = 5.0  # metres; a ditch or a wall may be as steep, but is seldom as high


def on_topography(survey: Survey, path: Path) -> Survey:
    """The survey with its sensors on the ground, or as far below it as they were below zero."""
    ground, notes = _read_ground(path, 1 + ("y" in survey.axes), survey.length_unit)
    return on_ground(survey, ground, path.name, notes)


def _read_ground(path: Path, level_axes: int, usual_unit: str) -> tuple[Floats, tuple[str, ...]]:
    """The points as (n, level_axes + 1) metres, and notes on how they were read."""
    text = read_text(
        path,
        lambda title, _: re.search("topo|elev|height", title.lower()),
        lambda _, sheet: find_point_header(sheet),
    )
    table = PointTable.of(text)
    read = table.coordinates(usual_unit, None if table.columns else _unnamed_axes(table, level_axes))
    metres = read.in_metres(usual_unit)
    is_complete = "x" in metres and "depth" not in metres
    columns = [metres[axis] for axis in "xyz" if axis in metres]
    if level_axes == 1 and len(columns) == 3 and not np.ptp(columns[1]):
        del columns[1]
    elif level_axes == 1 and len(columns) == 3 and not columns[2].any():  # as pyGIMLi keeps a section
        del columns[2]
    if not is_complete or len(columns) != level_axes + 1 or len(table.lines) < 2:
        needed = "x and z" if level_axes == 1 else "x, y and z"
        raise table.error(f"the topography of this survey needs two or more points with {needed}")
    ground = np.column_stack(columns)
    _, first, place = np.unique(ground[:, :-1], axis=0, return_index=True, return_inverse=True)
    for row in np.flatnonzero(ground[:, -1] != ground[first[place.ravel()], -1]):
        raise text.error(table.lines[row], "this place has another height further up. Keep one of them.")
    _refuse_a_spike(table, ground)
    return ground, read.notes


def _unnamed_axes(table: PointTable, level_axes: int) -> dict[int, str]:
    """Which columns of a table with no header hold the axes."""
    numeric = [index for index in range(len(table.cells)) if table.is_numeric(index)]
    numbers = table.numbers(numeric)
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


def _refuse_a_spike(table: PointTable, ground: Floats) -> None:
    """A height far from both of its neighbours' is mistyped, or a zero that stands for no reading."""
    from scipy.spatial import KDTree  # slow to load

    places, heights = ground[:, :-1], ground[:, -1]
    is_zero = (heights == 0) & ((heights == 0).mean() < 0.5)
    others = np.flatnonzero(~is_zero)
    if len(others) < 3:
        return
    runs, nearest = KDTree(places[others]).query(places, 3)
    # A point that is in the tree finds itself first.
    runs, nearest = (np.where(is_zero[:, None], each[:, :2], each[:, 1:]) for each in (runs, nearest))
    rises = np.abs(heights[others[nearest]] - heights[:, None])
    is_placeholder = is_zero[:, None] & (rises > np.ptp(heights[others])) & (rises > 0.5 * runs)
    is_spike = ((rises > _LEAST_SPIKE) & (is_placeholder | (rises > STEEPEST_GROUND * runs))).all(axis=1)
    if is_spike.any():
        row = int(np.argmax(is_spike * rises.min(axis=1)))
        raise table.text.error(
            table.lines[row],
            f"the height is {heights[row]:g} m, but {heights[others[nearest[row, 0]]]:g} m at the "
            "nearest point. Correct it or, if it was not measured, delete the line.",
        )
