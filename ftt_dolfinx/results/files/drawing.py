"""section.dxf: a line's section for CAD, at true scale and in the survey's unit of length."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.answer import Cautions, answer, rock_name
from ftt_dolfinx.results.entries import Borehole, UnderStation
from ftt_dolfinx.results.files.cad import LETTERS, Drawing
from ftt_dolfinx.results.files.interface import interface_lines
from ftt_dolfinx.results.files.report import title_of
from ftt_dolfinx.results.layers import layer_names, layers_of, rock_top, stations_of
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import speed
from ftt_dolfinx.results.velocity_depths import below_stations, contours_of


def write_drawing(record: Record, path: Path) -> None:
    frame, settings = record.model.frame, record.summary["settings"]
    surface = frame.to_model([each.place for each in stations_of(record)])
    letter = float(min(np.ptp(surface[:, 0]), 5 * np.ptp(record.points[:, 1]))) / LETTERS
    drawing = Drawing(record.survey.length_unit, letter)
    drawing.line("SURFACE", surface)
    drawing.sensors(*record.sensors())
    contours = contours_of(record)
    for number, contour in enumerate(contours):
        name, line = f"VELOCITY_{contour.velocity:.0f}", contour.line(record)
        drawing.line(name, line)
        drawing.label(name, line, (number + 1) / (len(contours) + 1), speed(contour.velocity))
        _draw_range(drawing, record, name, contour.rows)
    _draw_layers(drawing, record)
    for hole in record.summary.get("boreholes", ()):
        _draw_borehole(drawing, record, hole)
    drawing.finish(
        frame.axis_names, _notes(record), settings.get("title") or title_of(record), settings.get("about", ())
    )
    drawing.save(path)


def _draw_layers(drawing: Drawing, record: Record) -> None:
    layers, stations = layers_of(record), stations_of(record)
    for number, layer in enumerate(layers[:-1], 1):
        name = f"BASE_OF_LAYER_{number}"
        bases = ([row for row in each.boundaries if row["above"] == layer.material] for each in stations)
        lowest = [own[-1] if own else None for own in bases]
        rows = [row or _no_base(each.place) for row, each in zip(lowest, stations, strict=True)]
        depths = [row["depth"] if row else None for row in lowest]
        _draw_boundary(drawing, record, name, f"base of {layer_names(record)[layer.material]}", rows, depths)
    if record.summary.get("rock_velocity"):
        top = rock_top(record)
        _draw_boundary(
            drawing, record, "TOP_OF_ROCK", f"top of {rock_name(record)}", top, [row["depth"] for row in top]
        )
    for label in set(range(1, len(record.model.labels))) - {layer.material for layer in layers}:
        for outline in interface_lines(record.model, label):
            drawing.line(f"BODY_{label}", outline)
    if best := record.summary.get("best_layers"):
        for number, base in enumerate(best["depths"], 1):
            drawing.line(f"UNSAMPLED_REJECTED_BASE_{number}", below_stations(record, best["stations"], base))


def _draw_boundary(
    drawing: Drawing,
    record: Record,
    name: str,
    label: str,
    rows: Sequence[UnderStation],
    depths: list[float | None],
) -> None:
    line = below_stations(record, [row["station"] for row in rows], depths)
    is_sampled = np.array([row["sampled"] for row in rows])
    is_beside_gap = np.convolve(~is_sampled, np.ones(3), "same") > 0
    drawing.line(name, np.where(is_sampled[:, None], line, np.nan))
    drawing.line(f"UNSAMPLED_{name}", np.where(is_beside_gap[:, None], line, np.nan))
    drawing.label(name, line, 0.05, label)
    _draw_range(drawing, record, name, rows)


def _no_base(place: Floats) -> UnderStation:
    return {"station": place.tolist(), "depth_range": [None, None], "sampled": False}


def _draw_range(drawing: Drawing, record: Record, name: str, rows: Sequence[UnderStation]) -> None:
    for end in (0, 1):
        depths = [row["depth_range"][end] if row["sampled"] else None for row in rows]
        drawing.line(f"RANGE_OF_{name}", below_stations(record, [row["station"] for row in rows], depths))


def _draw_borehole(drawing: Drawing, record: Record, hole: Borehole) -> None:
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


def _notes(record: Record) -> Iterator[str]:
    yield (
        "Triangles are shots, and circles are receivers. Grey lines bound 90 % "
        "ranges. Dotted lines are out of "
        "the rays' reach, or were not supported. The velocities' ranges are on layers that are switched off."
    )
    yield " ".join(answer(record))
    yield from Cautions.of(record.summary["warnings"]).for_drawing()
