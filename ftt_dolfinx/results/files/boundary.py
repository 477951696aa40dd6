"""The boundary between the materials: interface.vtp, and exports in the survey's own coordinates."""

import json
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.files.geography import to_wgs84
from ftt_dolfinx.results.files.interface import all_lines, all_surfaces
from ftt_dolfinx.results.files.tables import map_columns, write_table
from ftt_dolfinx.results.files.vtk_files import write_lines, write_surface
from ftt_dolfinx.results.layers import rock_top
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.velocity_depths import below_stations
from ftt_dolfinx.survey.survey import coordinate_columns

_FACET = "facet normal %.6g %.6g %.6g\nouter loop\n" + "vertex %.15g %.15g %.15g\n" * 3 + "endloop\nendfacet"
# A triangle that is narrower in plan is upright but for rounding. Both are about a micrometre.
_NARROWEST_METRES, _NARROWEST_DEGREES = 1e-6, 1e-11
_SURFACES = WeakKeyDictionary[Record, tuple[Simplices, Ints]]()


def write_interface(record: Record, path: Path) -> None:
    if record.model.frame.dimension == 3:
        surface, materials = _surfaces(record)
        write_surface(path, surface, {"material": materials})
    else:
        lines, materials = all_lines(record.model)
        write_lines(path, lines, {"material": materials[_joined(lines)[1] - 1]})


def write_points(record: Record, path: Path) -> None:
    if record.model.frame.dimension == 3:
        surface, materials = _surfaces(record)
        write_table(path, _as_surveyed(record, surface.points) | _material_column(record, materials))
    else:
        lines, materials = all_lines(record.model)
        points, outline = _joined(lines)
        columns = _as_surveyed(record, points) | _material_column(record, materials[outline - 1])
        write_table(path, {"outline": outline, **columns, **map_columns(record, points)})


def write_geojson(record: Record, path: Path) -> None:
    features = _line_features(record) if record.model.frame.dimension == 2 else _surface_features(record)
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, allow_nan=False) + "\n", "utf-8")


def _surfaces(record: Record) -> tuple[Simplices, Ints]:
    """The record's `all_surfaces`, found once for all the files that hold them."""
    if record not in _SURFACES:
        _SURFACES[record] = all_surfaces(record.model)
    return _SURFACES[record]


def _joined(lines: list[Floats]) -> tuple[Floats, Ints]:
    """The points of all these lines, and the number of each one's line, from 1."""
    outline = np.repeat(np.arange(1, len(lines) + 1), [len(line) for line in lines])
    return np.vstack([np.empty((0, 2)), *lines]), outline


def _line_features(record: Record) -> list[dict[str, Any]]:
    """The outlines; and under a line any marked rock, and last the line itself.

    Those two have no material.
    """
    lines, materials = all_lines(record.model)
    named = dict[int, str]()
    if record.summary.get("rock_velocity"):
        rows = rock_top(record)
        lines.append(below_stations(record, [row["station"] for row in rows], [row["depth"] for row in rows]))
        named[len(lines)] = "top of rock"
    if len(ground := record.summary.get("ground", ())) > 1:
        lines.append(record.model.frame.to_model(ground))
        named[len(lines)] = "line"
    in_model, outline = _joined(lines)
    columns, on_map = _as_surveyed(record, in_model), map_columns(record, in_model)
    for_gis = _on_the_globe(record, in_model) or on_map | dict(list(columns.items())[bool(on_map) :])
    points = np.column_stack(list(for_gis.values()))
    return [
        {
            "type": "Feature",
            "properties": {
                "outline": number,
                "kind": named.get(number, "boundary"),
                "material": None if number in named else int(materials[number - 1]),
                "closed": bool((line[0] == line[-1]).all()),
                "axes": ",".join(for_gis),
            },
            "geometry": _line_geometry(points[outline == number]),
        }
        for number, line in enumerate(lines, 1)
    ]


def _line_geometry(points: Floats) -> dict[str, Any]:
    """A plumb line is one point on a map, which is no valid LineString."""
    has_length = (points[:, :2] != points[0, :2]).any()
    return {"type": "LineString" if has_length else "MultiPoint", "coordinates": points.tolist()}


def write_stl(record: Record, path: Path) -> None:
    surface, _ = _surfaces(record)
    columns = _as_surveyed(record, surface.points)
    # Depth mirrors the surface, which would turn it inside out.
    triangles = surface.cells[:, ::-1] if record.survey.vertical == "depth" else surface.cells
    corners = np.column_stack(list(columns.values()))[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    # As text, since binary STL has single precision, which rounds a UTM northing to half a metre.
    name, facets = ",".join(columns), np.hstack([normals, corners.reshape(-1, 9)])
    np.savetxt(path, facets, _FACET, header=f"solid {name}", footer=f"endsolid {name}", comments="")


def _surface_features(record: Record) -> list[dict[str, Any]]:
    """One for each triangle, as the parts of a MultiPolygon may neither overlap nor share an edge."""
    surface, materials = _surfaces(record)
    for_gis = _on_the_globe(record, surface.points)
    corners = np.column_stack(list(for_gis.values()))[surface.cells]
    # The two signs differ in a mirrored system, such as one of southings and westings.
    in_model, on_map = _signed_plan_widths(surface.points[surface.cells]), _signed_plan_widths(corners)
    has_area = (np.abs(in_model) > _NARROWEST_METRES) & (np.abs(on_map) > _NARROWEST_DEGREES)
    # RFC 7946 wants every outer ring anticlockwise, so a property has to say which way it faces.
    rings = np.where(on_map[:, None, None] > 0, corners[:, [0, 1, 2, 0]], corners[:, [0, 2, 1, 0]])
    return [
        {
            "type": "Feature",
            "properties": {
                "material": int(materials[surface.cells[triangle, 0]]),
                "side": "top" if in_model[triangle] > 0 else "underside",
                "axes": ",".join(for_gis),
            },
            "geometry": {"type": "Polygon", "coordinates": [rings[triangle].tolist()]},
        }
        for triangle in np.flatnonzero(has_area)
    ]


def _signed_plan_widths(corners: Floats) -> Floats:
    """Each triangle's least height as seen from above, which is positive if it runs anticlockwise."""
    edges = (np.roll(corners, -1, axis=1) - corners)[..., :2]
    twice_area = edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]
    return twice_area / np.maximum(np.linalg.norm(edges, axis=2).max(axis=1), 1e-300)


def _on_the_globe(record: Record, points: Floats) -> dict[str, Floats]:
    """Nothing unless the survey's reference system was given."""
    if not (code := record.summary["settings"].get("crs")):
        return {}
    survey, points = record.survey, record.model.frame.to_survey(points)
    if positions := record.positions:
        survey, points = positions.of_survey(survey), positions.on_map(points)
    placed = to_wgs84(code, survey)(points)
    # An edge that crosses the 180th meridian would otherwise be drawn the long way round the Earth.
    placed[:, 0] -= 360 * np.round((placed[:, 0] - placed[:1, 0]) / 360)
    return dict(zip(("longitude", "latitude", "z_m"), placed.T, strict=False))


def _material_column(record: Record, materials: Ints) -> dict[str, Ints]:
    """A table of two materials has only its coordinates, which is what its readers expect."""
    return {"material": materials} if len(record.model.labels) > 2 else {}


def _as_surveyed(record: Record, points: Floats) -> dict[str, Floats]:
    return coordinate_columns(record.survey, record.model.frame.to_survey(points))
