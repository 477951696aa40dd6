"""A CAD drawing at true scale, with its symbols, axes, notes and title block."""

import datetime
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
from ezdxf.enums import InsertUnits
from matplotlib.ticker import MaxNLocator

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.files.drawing_text import add_text
from ftt_dolfinx.survey.units import METRES_IN

_UNITS = {
    "m": InsertUnits.Meters,
    "cm": InsertUnits.Centimeters,
    "mm": InsertUnits.Millimeters,
    "km": InsertUnits.Kilometers,
    "ft": InsertUnits.Feet,
    "in": InsertUnits.Inches,
}
# By the first word of a drawing layer's name: its colour in AutoCAD's index, and its type of line.
_STYLES = {
    "BASE": (7, "CONTINUOUS"),
    "BODY": (6, "CONTINUOUS"),
    "BOREHOLES": (1, "CONTINUOUS"),
    "DEPTH": (5, "CONTINUOUS"),
    "MISTIES": (1, "CONTINUOUS"),
    "RANGE": (8, "DASHED"),
    "SOURCES": (1, "CONTINUOUS"),
    "SURFACE": (3, "CONTINUOUS"),
    "UNSAMPLED": (9, "DOT"),
    "VELOCITY": (5, "CONTINUOUS"),
}
LETTERS = 130  # across the drawing
_SHOT = np.array([[0, 0], [0.45, 0.9], [-0.45, 0.9], [0, 0]])  # a triangle on its point, in letters
_ROW = 2.2  # letters, in the title block


class Drawing:
    """It takes coordinates in metres, and writes them in `unit`. Its letters are `letter` metres high."""

    def __init__(self, unit: str, letter: float) -> None:
        # Later versions are in UTF-8, but GDAL decodes every version by its $DWGCODEPAGE.
        self._document = ezdxf.new("R2004", setup=["linetypes"], units=_UNITS[unit])
        self._space = self._document.modelspace()
        self._unit_name = unit
        self.unit = METRES_IN[unit]
        self.letter = letter
        self._document.header["$LTSCALE"] = letter / self.unit
        self.corners = np.empty((0, 2))

    def line(self, layer: str, points: Floats) -> None:
        """Draw through points (n, 2), with a break at each that has NaN."""
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(points[:, 1])):
            if run.stop - run.start > 1:
                self._space.add_lwpolyline(self._placed(points[run]), dxfattribs=self._on(layer))

    def circle(self, layer: str, centre: Floats, size: float = 0.2) -> None:
        self._space.add_circle(self._placed(centre[None])[0], size * self.letter / self.unit, self._on(layer))

    def sensors(self, sources: Floats, receivers: Floats) -> None:
        """Draw a triangle at each shot, and a circle at each receiver."""
        for place in sources:
            self.line("SOURCES", place + self.letter * _SHOT)
        for place in receivers:
            self.circle("RECEIVERS", place)

    def text(
        self, layer: str, place: Floats, words: str, align: str = "LEFT", size: float = 1.0, angle: int = 0
    ) -> None:
        height = size * self.letter / self.unit
        attributes = self._on(layer) | {"rotation": angle}
        add_text(self._space, words, self._placed(place[None])[0], align, height, attributes)

    def label(self, layer: str, points: Floats, share: float, words: str) -> None:
        if len(drawn := points[np.isfinite(points[:, 1])]):
            self.text(layer, drawn[int(share * len(drawn))], words, "BOTTOM_CENTER", 0.7)

    def finish(self, axes: Sequence[str], notes: Iterable[str], title: str, about: Sequence[str]) -> None:
        """Put named axes round what is drawn, and under them the notes and the title block."""
        across, up = self.letter * np.eye(2)
        lower = self.corners[0] - 2 * (across + up)
        self._draw_axes(lower, self.corners[1] + up, axes)
        lines = [line for words in notes for line in textwrap.wrap(words, LETTERS)]
        for number, line in enumerate(lines):
            self.text("TEXT", lower - (7 + 1.6 * number) * up, line, size=0.9)
        self._draw_title_block(lower - (7.5 + 1.6 * len(lines)) * up, title, about)

    def save(self, path: Path) -> None:
        size = np.ptp(self.corners, axis=0) / self.unit
        self._document.set_modelspace_vport(
            max(size[1], 0.7 * size[0]), self.corners.mean(axis=0) / self.unit
        )
        self._document.saveas(path)

    def _draw_axes(self, lower: Floats, upper: Floats, names: Sequence[str]) -> None:
        across, up = self.letter * np.eye(2)
        self.line("AXES", np.array([[lower[0], upper[1]], lower, [upper[0], lower[1]]]))
        for axis, outwards, align in ((0, -up, "TOP_CENTER"), (1, -across, "MIDDLE_RIGHT")):
            count = max(int((upper - lower)[axis] / self.letter / (12, 4)[axis]), 2)
            ticks = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(
                lower[axis] / self.unit, upper[axis] / self.unit
            )
            for tick in ticks:
                place = np.where(np.arange(2) == axis, tick * self.unit, lower)
                if lower[axis] <= place[axis] <= upper[axis]:
                    self.line("AXES", np.array([place, place + outwards / 2]))
                    self.text("AXES", place + outwards, f"{tick:z.10g}", align, 0.8)
            gap = 2.5 + 0.8 * max(len(f"{tick:z.10g}") for tick in ticks) if axis else 4.0
            middle = np.where(np.arange(2) == axis, (lower + upper) / 2, lower)
            name = f"{names[axis]} ({self._unit_name})"
            self.text("AXES", middle + gap * outwards, name, "BOTTOM_CENTER", 0.9, 90 * axis)

    def _draw_title_block(self, corner: Floats, title: str, about: Sequence[str]) -> None:
        """Draw a row of boxes for each line, down from the block's upper left corner."""
        across, up = self.letter * np.eye(2)
        made = [f"Date: {datetime.date.today()}", f"Unit: {self._unit_name}, at true scale", "Drawing no.:"]
        rows = [[title], *([line] for line in about), made, ["Drawn:", "Checked:", "Approved:"]]
        for number, row in enumerate(rows):
            width = LETTERS / len(row)
            for column, words in enumerate(row):
                start = corner + column * width * across - (number + 1) * _ROW * up
                box = np.array([[0, 0], [width, 0], [width, _ROW], [0, _ROW], [0, 0]])
                self.line("TITLE_BLOCK", start + self.letter * box)
                self.text("TEXT", start + across + 0.5 * up, words, size=0.9 if number else 1.3)

    def _placed(self, points: Floats) -> list[list[float]]:
        every = np.vstack([self.corners, points])
        self.corners = np.array([every.min(axis=0), every.max(axis=0)])
        return (points / self.unit).round(6).tolist()

    def _on(self, layer: str) -> dict[str, Any]:
        if layer not in self._document.layers:
            colour, linetype = _STYLES.get(layer.partition("_")[0], (7, "CONTINUOUS"))
            added = self._document.layers.add(layer, color=colour, linetype=linetype)
            added.dxf.lineweight = (
                50 if layer.startswith(("BASE", "BODY", "TOP")) else 18
            )  # hundredths of a mm
            if layer.startswith("RANGE_OF_VELOCITY"):  # all of them at once would hide the section
                added.off()
        return {"layer": layer}
