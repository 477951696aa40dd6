"""A time matrix whose leading rows and columns hold the sensors' coordinates or depths."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.reading.cells import counts_up
from ftt_dolfinx.survey.reading.columns import end_named
from ftt_dolfinx.survey.reading.formats.grid import MOST_LEADING, Grid, is_word
from ftt_dolfinx.survey.reading.formats.matrix import ROWS_CURE, Matrix, Side
from ftt_dolfinx.survey.reading.kinds import words
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.vocabulary import ENDS

_PLACED_HEADING = r"(.*[=@] *|.*?(?=[-\d.,]+ *(?:m|ft|cm)))(-?\d+(?:[.,]\d+)?) *(m|ft|cm)?\)?"
_AXES = {1: "x", 2: "xz", 3: "xyz"}
# How well times must follow distance where an empty cell, or only a zero, marks the corner.
_LEAST_FIT, _LEAST_FIT_AFTER_ZERO = 0.3, 0.7


def read(grid: Grid, has_well_spacing: bool) -> StatedPicks | None:
    """None if the grid has no such corner."""
    grid = _with_heading_of_positions(_without_rows_of_words(grid))
    matrices = [matrix for matrix in _readings(grid) if _is_convincing(matrix)]
    if not matrices:
        _refuse_a_faulty_position(grid)
        return None
    # Of readings that fit about equally, that with the fewest coordinates prevails.
    matrix = max(matrices, key=lambda each: each.fit - 0.02 * each.rows.points.shape[1] - 0.01 * each.top)
    said = set(words(f"{matrix.corner} {' '.join(grid.heading)}"))
    axes = _AXES[matrix.rows.points.shape[1]]
    if axes == "x" and (has_well_spacing or "depth" in matrix.captions.lower()):
        axes = "z"
    elif axes == "xz" and said & {"y", "northing"} and not said & {"z", "depth", "elevation"}:
        axes = "xy"
    stated = matrix.end_of_rows()
    end = stated or ("source" if len(matrix.rows.points) <= len(matrix.columns.points) else "receiver")
    picks = matrix.picks(end, axes)
    guess = "" if stated else f" It does not say that the rows are the {end}s. {ROWS_CURE}"
    vertical = "depth" if axes == "z" and "elev" not in matrix.captions.lower() else picks.vertical
    read_as = " ".join(axes).replace("z", "depth" if vertical == "depth" else "z")
    return replace(
        picks,
        vertical=vertical,
        notes=(f"{picks.notes[0]} Its leading rows and columns are read as {read_as}.{guess}",),
        may_be_numbers="source_x" not in picks.units and "x" not in said,
        z_may_be_y=axes == "xz" and not said & {"z", "depth", "elevation"},
    )


def _refuse_a_faulty_position(grid: Grid) -> None:
    """Where the corner speaks of both ends, the grid is surely a matrix."""
    if {end_named(word) for word in words(grid.rows[0][0])} >= set(ENDS):
        for row, column in np.argwhere(np.isnan(grid.numbers))[1:]:
            if (row == 0 or column == 0) and np.isfinite(grid.numbers[1:, 0]).any():
                raise grid.text.error(
                    grid.lines[row],
                    f"{grid.rows[row][column][:40]!r} is not a position. Write it as a number.",
                )


def _without_rows_of_words(grid: Grid) -> Grid:
    """The names x, y and z may have a row of their own, between the leading rows and the times."""
    worded = np.flatnonzero(np.isnan(grid.numbers[: MOST_LEADING + 1]).all(axis=1)).tolist()
    if len(worded) in (0, len(grid.rows)):
        return grid
    kept = [index for index in range(len(grid.rows)) if index not in worded]
    titles = "\n".join([grid.titles, *(" ".join(grid.rows[index]) for index in worded)])
    return replace(
        grid, lines=[grid.lines[i] for i in kept], rows=[grid.rows[i] for i in kept], titles=titles
    )


def _with_heading_of_positions(grid: Grid) -> Grid:
    """A heading such as "x, Shot at -1.5 m, Shot at 16.5 m" holds the columns' positions."""
    found = [re.fullmatch(_PLACED_HEADING, cell) for cell in grid.heading[1:]]
    matches = [match for match in found if match]
    if len(grid.heading) != grid.width or not matches or len(matches) < len(found):
        return grid
    row = [f"{grid.heading[0]}/{matches[0][1]} ({matches[0][3] or ''})", *(match[2] for match in matches)]
    return replace(grid, lines=[grid.lines[0] - 1, *grid.lines], rows=[row, *grid.rows], heading=[])


def _readings(grid: Grid) -> Iterator[Matrix]:
    numbers = grid.numbers
    for top in range(1, min(MOST_LEADING + 1, len(numbers) - 1)):
        for left in range(1, min(MOST_LEADING + 2, grid.width)):
            if not grid.has_corner(top, left):
                continue
            beside = [[row[index] for row in grid.rows[top:]] for index in range(left)]
            above = [row[left:] for row in grid.rows[:top]]
            if len(grid.heading) == grid.width and all(map(is_word, grid.heading[left:])):
                above.append(grid.heading[left:])
            for rows in _sides(numbers[top:, :left].T, beside):
                for columns in _sides(numbers[:top, left:], above):
                    if rows.points.shape[1] == columns.points.shape[1]:
                        yield Matrix(grid, top, left, rows, columns)


def _sides(leading: Floats, spelled: list[list[str]]) -> Iterator[Side]:
    """The sensors of these leading lines, with the first line as their numbers or as a coordinate."""
    names = next((labels for labels in spelled if all(map(is_word, labels))), [])
    filled = np.flatnonzero(~np.isnan(leading).all(axis=1))
    choices = [(filled, names)]
    if len(filled) > 1 and counts_up(leading[filled[0]]):
        choices.insert(0, (filled[1:], names or spelled[filled[0]]))
    for lines, own in choices:
        points = leading[lines].T
        if (
            len(lines) in _AXES
            and np.isfinite(points).all()
            and len(distinct_rows(points)[0]) > 0.8 * len(points)
        ):
            yield Side(points, own)


def _is_convincing(matrix: Matrix) -> bool:
    times, corner = matrix.times, matrix.grid.numbers[: matrix.top, : matrix.left]
    if matrix.corner or (corner.size > 1 and np.isnan(corner).all()):
        return True
    if np.isnan(corner).all():
        return matrix.fit > _LEAST_FIT
    is_varied = all(len(set(column)) > 1 for column in np.nan_to_num(times.T))
    return min(times.shape) > 2 and is_varied and matrix.fit > _LEAST_FIT_AFTER_ZERO
