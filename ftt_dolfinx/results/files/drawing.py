"""section.dxf: a line's section for CAD, at true scale and in the survey's unit of length."""

import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import ezdxf
import numpy as np
from ezdxf.enums import InsertUnits
from matplotlib.ticker import MaxNLocator

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import Borehole, UnderStation
from ftt_dolfinx.results.files.drawing_text import add_text
from ftt_dolfinx.results.files.interface import interface_lines
from ftt_dolfinx.results.layers import layers_of, stations_of
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import speed
from ftt_dolfinx.results.velocity_depths import below_stations, contours_of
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
    "RANGE": (8, "DASHED"),
    "SURFACE": (3, "CONTINUOUS"),
    "UNSAMPLED": (9, "DOT"),
    "VELOCITY": (5, "CONTINUOUS"),
}
_LETTERS = 130  # across the drawing


def write_drawing(record: Record, path: Path) -> None:
    drawing = _Drawing(record)
    drawing.line("SURFACE", drawing.surface)
    for name, points in zip(("SOURCES", "RECEIVERS"), record.sensors(), strict=True):
        for point in points:
            drawing.circle(name, point)
    contours = contours_of(record)
    for number, contour in enumerate(contours):
        name, line = f"VELOCITY_{contour.velocity:.0f}", contour.line(record)
        drawing.line(name, line)
        drawing.label(name, line, (number + 1) / (len(contours) + 1), speed(contour.velocity))
        _draw_range(drawing, record, name, contour.rows)
    _draw_layers(drawing, record)
    for hole in record.summary.get("boreholes", ()):
        _draw_borehole(drawing, record, hole)
    _draw_axes_and_words(drawing, record)
    drawing.save(path)


class _Drawing:
    """It takes model coordinates, in metres."""

    def __init__(self, record: Record) -> None:
        unit = record.survey.length_unit
        # Later versions are in UTF-8, but GDAL decodes every version by its $DWGCODEPAGE.
        self._document = ezdxf.new("R2004", setup=["linetypes"], units=_UNITS[unit])
        self._space, self.unit = self._document.modelspace(), METRES_IN[unit]
        self.surface = record.model.frame.to_model([each.place for each in stations_of(record)])
        self.letter = float(min(np.ptp(self.surface[:, 0]), 5 * np.ptp(record.points[:, 1]))) / _LETTERS
        self._document.header["$LTSCALE"] = self.letter / self.unit
        self.corners = np.array([self.surface.min(axis=0), self.surface.max(axis=0)])

    def line(self, layer: str, points: Floats) -> None:
        """It is broken at each point with NaN."""
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(points[:, 1])):
            if run.stop - run.start > 1:
                self._space.add_lwpolyline(self._placed(points[run]), dxfattribs=self._on(layer))

    def circle(self, layer: str, centre: Floats) -> None:
        self._space.add_circle(self._placed(centre[None])[0], 0.2 * self.letter / self.unit, self._on(layer))

    def text(self, layer: str, place: Floats, words: str, align: str = "LEFT", size: float = 1.0) -> None:
        height = size * self.letter / self.unit
        add_text(self._space, words, self._placed(place[None])[0], align, height, self._on(layer))

    def label(self, layer: str, points: Floats, share: float, words: str) -> None:
        if len(drawn := points[np.isfinite(points[:, 1])]):
            self.text(layer, drawn[int(share * len(drawn))], words, "BOTTOM_CENTER", 0.7)

    def save(self, path: Path) -> None:
        size = np.ptp(self.corners, axis=0) / self.unit
        self._document.set_modelspace_vport(
            max(size[1], 0.7 * size[0]), self.corners.mean(axis=0) / self.unit
        )
        self._document.saveas(path)

    def _placed(self, points: Floats) -> list[list[float]]:
        self.corners = np.array(
            [np.vstack([self.corners, points]).min(axis=0), np.vstack([self.corners, points]).max(axis=0)]
        )
        return (points / self.unit).round(6).tolist()

    def _on(self, layer: str) -> dict[str, str]:
        if layer not in self._document.layers:
            colour, linetype = _STYLES.get(layer.partition("_")[0], (7, "CONTINUOUS"))
            added = self._document.layers.add(layer, color=colour, linetype=linetype)
            added.dxf.lineweight = 50 if layer.startswith(("BASE", "BODY")) else 18  # hundredths of a mm
            if layer.startswith("RANGE_OF_VELOCITY"):  # all of them at once would hide the section
                added.off()
        return {"layer": layer}


def _draw_layers(drawing: _Drawing, record: Record) -> None:
    layers, stations = layers_of(record), stations_of(record)
    for number, layer in enumerate(layers[:-1], 1):
        name = f"BASE_OF_LAYER_{number}"
        bases = ([row for row in each.boundaries if row["above"] == layer.material] for each in stations)
        lowest = [own[-1] if own else None for own in bases]
        rows = [row or _no_base(each.place) for row, each in zip(lowest, stations, strict=True)]
        depths = [row["depth"] if row else None for row in lowest]
        line = below_stations(record, [row["station"] for row in rows], depths)
        is_sampled = np.array([row["sampled"] for row in rows])
        is_beside_gap = np.convolve(~is_sampled, np.ones(3), "same") > 0
        drawing.line(name, np.where(is_sampled[:, None], line, np.nan))
        drawing.line(f"UNSAMPLED_{name}", np.where(is_beside_gap[:, None], line, np.nan))
        drawing.label(name, line, 0.05, f"base of layer {number}")
        _draw_range(drawing, record, name, rows)
    for label in set(range(1, len(record.model.labels))) - {layer.material for layer in layers}:
        for outline in interface_lines(record.model, label):
            drawing.line(f"BODY_{label}", outline)
    if best := record.summary.get("best_layers"):
        for number, base in enumerate(best["depths"], 1):
            drawing.line(f"UNSAMPLED_REJECTED_BASE_{number}", below_stations(record, best["stations"], base))


def _no_base(place: Floats) -> UnderStation:
    return {"station": place.tolist(), "depth_range": [None, None], "sampled": False}


def _draw_range(drawing: _Drawing, record: Record, name: str, rows: Sequence[UnderStation]) -> None:
    for end in (0, 1):
        depths = [row["depth_range"][end] if row["sampled"] else None for row in rows]
        drawing.line(f"RANGE_OF_{name}", below_stations(record, [row["station"] for row in rows], depths))


def _draw_borehole(drawing: _Drawing, record: Record, hole: Borehole) -> None:
    marks = {
        "rock" if hole["met_rock"] else "no rock": hole["logged"],
        "water": hole["water"]["logged"] if hole["water"] else None,
    }
    top, right = record.model.frame.to_model(hole["station"]), np.array([drawing.letter, 0])
    drawing.text("BOREHOLES", top + right[::-1], hole["name"], "BOTTOM_CENTER")
    for words, depth in marks.items():
        if depth is not None:
            foot = top - [0, depth]
            drawing.line("BOREHOLES", np.array([top, foot, foot - right / 2, foot + right / 2]))
            drawing.text("BOREHOLES", foot + right, f"{words} {depth / drawing.unit:.3g}", "TOP_LEFT", 0.7)


def _draw_axes_and_words(drawing: _Drawing, record: Record) -> None:
    across, up = drawing.letter * np.eye(2)
    lower, upper = drawing.corners[0] - 2 * (across + up), drawing.corners[1] + up
    drawing.line("AXES", np.array([[lower[0], upper[1]], lower, [upper[0], lower[1]]]))
    for axis, outwards, align in ((0, -up, "TOP_CENTER"), (1, -across, "MIDDLE_RIGHT")):
        count = max(int((upper - lower)[axis] / drawing.letter / (12, 4)[axis]), 2)
        for tick in MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(
            lower[axis] / drawing.unit, upper[axis] / drawing.unit
        ):
            place = np.where(np.arange(2) == axis, tick * drawing.unit, lower)
            if lower[axis] <= place[axis] <= upper[axis]:
                drawing.line("AXES", np.array([place, place + outwards / 2]))
                drawing.text("AXES", place + outwards, f"{tick:z.10g}", align, 0.8)
    settings = record.summary["settings"]
    title = settings.get("title") or f"Traveltime tomography of {record.summary['survey']}"
    drawing.text("TEXT", np.array([lower[0], upper[1]]) + 3 * up, title, size=1.6)
    lines = (line for words in _notes(record) for line in textwrap.wrap(words, _LETTERS))
    for number, line in enumerate(lines):
        drawing.text("TEXT", lower - (5 + 1.6 * number) * up, line, size=0.9)


def _notes(record: Record) -> Iterator[str]:
    summary, along = record.summary, record.model.frame.axis_names[0]
    yield from summary["settings"].get("about", ())
    yield (
        f"The axes are {along} and elevation, in {record.survey.length_unit}, at true scale. Grey lines "
        "bound 90 % ranges. Dotted lines are out of the rays' reach, or were not supported. The "
        "velocities' ranges are on layers of the drawing that are switched off."
    )
    yield summary["finding"]
    yield from (f"Warning: {warning}" for warning in summary["warnings"])
