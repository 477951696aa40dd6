"""A site's map for a GIS and for CAD: its lines, crossings and boreholes, and the contours of the rock's
depth.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.answer import Cautions
from ftt_dolfinx.results.files.cad import LETTERS, Drawing
from ftt_dolfinx.results.files.geography import to_wgs84
from ftt_dolfinx.sites.record import SiteRecord
from ftt_dolfinx.sites.summary import site_answer, site_rock
from ftt_dolfinx.survey.units import METRES_IN


def write_geojson(site: SiteRecord, path: Path) -> None:
    """In longitude and latitude if the reference system was given, and else in the lines' own x and y."""
    first = next(iter(site.lines.values()))
    survey = first.positions.of_survey(first.survey) if first.positions else first.survey
    code = site.summary["settings"]["crs"]
    placed = to_wgs84(code, survey) if code else lambda points: (points / METRES_IN[first.map_unit]).round(4)
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {
                "type": "LineString" if points.ndim == 2 else "Point",
                "coordinates": placed(np.atleast_2d(points)).reshape(points.shape).tolist(),
            },
        }
        for points, properties in _features(site)
    ]
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n", "utf-8"
    )


def _features(site: SiteRecord) -> Iterator[tuple[Floats, dict[str, Any]]]:
    for name, trace in site.traces().items():
        yield trace, {"kind": "line", "name": name}
    for each in site.summary["crossings"]:
        name = " and ".join(each["lines"])
        yield (
            np.array(each["place"]),
            {"kind": "crossing", "name": name, "depth_m": each["depth"], "mistie": each["mistie"]},
        )
    for hole in site.summary["boreholes"]:
        depth = hole["logged"] if hole["met_rock"] else None
        yield np.array(hole["place"]), {"kind": "borehole", "name": hole["name"], "depth_m": depth}
    for depth, line in site.plan.contours() if site.plan else ():
        yield line, {"kind": "contour", "depth_m": depth}


def write_drawing(site: SiteRecord, title: str, path: Path) -> None:
    traces, settings = site.traces(), site.summary["settings"]
    unit = next(iter(site.lines.values())).map_unit
    drawing = Drawing(unit, float(np.ptp(np.vstack(list(traces.values())), axis=0).max()) / LETTERS)
    up = np.array([0, drawing.letter])
    for name, record in site.lines.items():
        drawing.line("LINES", traces[name])
        drawing.text("LINES", traces[name][0] + 1.5 * up, name, "BOTTOM_CENTER", 1.3)
        drawing.sensors(*(record.in_plan(record.model.frame.to_survey(each)) for each in record.sensors()))
    for depth, line in site.plan.contours(drawing.unit) if site.plan else ():
        drawing.line("DEPTH_CONTOURS", line)
        drawing.label("DEPTH_CONTOURS", line, 0.5, f"{depth / drawing.unit:.10g}")
    for each in site.summary["crossings"]:
        drawing.circle("MISTIES" if each["mistie"] else "CROSSINGS", np.array(each["place"]), 1.0)
    for name, place in site.holes().items():
        drawing.circle("BOREHOLES", place, 0.6)
        drawing.text("BOREHOLES", place + up, name, "BOTTOM_CENTER")
    key = "Triangles are shots, and small circles are receivers. A red ring is a mis-tie."
    key += f" Contours give the depth to {site_rock(site)} in {unit}." * bool(site.plan)
    notes = [key, " ".join(site_answer(site)), *Cautions.of(site.summary["warnings"]).for_drawing()]
    drawing.finish(("x", "y"), notes, settings["title"] or title, settings["about"])
    drawing.save(path)
