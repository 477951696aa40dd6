"""Time matrices: a row for each sensor of one end, and a column for each of the other."""

import re
from dataclasses import dataclass, field

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import growth_with_distance
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.columns import end_named
from ftt_dolfinx.survey.reading.formats.grid import Grid, is_word
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.vocabulary import ENDS
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN, unit_named

ROWS_CURE = "Say which with a first line 'Rows are sources' or 'Rows are receivers'."


@dataclass(frozen=True, eq=False)
class Side:
    """The sensors of the rows or of the columns: (n, d) points, and their names if they have any."""

    points: Floats
    names: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Matrix:
    """One way to read a grid: its times start below `top` rows and after `left` columns."""

    grid: Grid
    top: int
    left: int
    rows: Side
    columns: Side

    @property
    def times(self) -> Floats:
        return self.grid.numbers[self.top :, self.left :]

    @property
    def fit(self) -> float:
        distances = np.linalg.norm(self.rows.points[:, None] - self.columns.points, axis=2)
        return growth_with_distance(distances.ravel(), self.times.ravel())

    @property
    def captions(self) -> str:
        """The words above the matrix and in its corner."""
        return f"{self.grid.titles}\n{self.corner}"

    @property
    def corner(self) -> str:
        heading = self.grid.heading[: self.left] if len(self.grid.heading) == self.grid.width else []
        cells = [*heading, *(cell for row in self.grid.rows[: self.top] for cell in row[: self.left])]
        return "/".join(filter(is_word, cells))

    def end_of_rows(self) -> str | None:
        """Whether the rows are sources or receivers, if the file says."""
        for word, is_rows in (("rows?", True), ("col(?:umn)?s?", False)):
            before = re.findall(rf"(?i)(\w+) (?:in|as|by|down|across) (?:the )?{word}\b", self.captions)
            after = re.findall(
                rf"(?i)\b{word}\W+(?:(?:are|is|a|an|the|per|for|each)\W+)*(\w+)", self.captions
            )
            for said in filter(None, map(end_named, before + after)):
                return said if is_rows else ENDS[1 - ENDS.index(said)]
        # A corner reads "rows / columns".
        named = [end for part in re.split(r"[/\\|]| vs? ", self.corner) if (end := end_named(part))]
        if len(set(named)) == 2 and self.top <= 1:
            return named[0]
        rows, columns = ({end_named(name) for name in side.names} for side in (self.rows, self.columns))
        return rows.pop() if len(rows) == len(columns) == 1 and rows | columns == set(ENDS) else None

    def picks(self, end_of_rows: str, axes: str = "") -> StatedPicks:
        """By source and then by receiver. With `axes`, the sides' points are coordinates along those."""
        for line, cells in zip(self.grid.lines[self.top :], self.grid.rows[self.top :], strict=True):
            for cell in filter(is_word, cells[self.left :]):
                if self.grid.text.times_matter and cell.lower() not in ("x", "*"):
                    raise self.grid.text.error(
                        line, f"{cell[:40]!r} is not a time. Correct it, or empty the cell."
                    )
        has_pick = self.times > 0
        if not has_pick.any() and not self.grid.text.times_matter:
            has_pick[:] = True
        by_row = end_of_rows == "source"
        row, column = np.nonzero(has_pick) if by_row else np.nonzero(has_pick.T)[::-1]
        ends = [(self.rows, row), (self.columns, column)][:: 1 if by_row else -1]
        values = {"time": self.times[row, column]}
        for end, (side, index) in zip(ENDS, ends, strict=True):
            values |= {f"{end}_{axis}": side.points[index, k] for k, axis in enumerate(axes)}
        # The corner serves as the header, and its unit of length holds for every axis.
        corner = [unit_named(word) for word in re.findall(r"\b[mnuµμ]s\b", self.corner)]
        corner += [each.unit for each in Caption.of([(0, self.corner)]).statements if each.subjects]
        time_unit, length_unit = (_only(units.keys() & set(corner)) for units in (SECONDS_IN, METRES_IN))
        units = {key: unit for key in values if (unit := time_unit if key == "time" else length_unit)}
        note = (
            f"Read as a matrix of times, with {len(self.rows.points)} rows of {end_of_rows}s "
            f"and {len(self.columns.points)} columns."
        )
        names = [np.array(side.names)[index] for side, index in ends if side.names]
        return StatedPicks(
            values,
            units,
            "depth" if "depth" in self.captions.lower() and "z" in axes else "elevation",
            np.array(self.grid.lines[self.top :])[row].tolist(),
            (note,),
            stations=np.column_stack(names) if len(names) == 2 else None,
            caption=Caption.around(self.grid.text, self.grid.lines),
        )


def _only(units: set[str]) -> str | None:
    return min(units) if len(units) == 1 else None
