"""The boundary between the materials: interface.vtp, and exports in the survey's own coordinates."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.files.geography import to_wgs84
from ftt_dolfinx.results.files.interface import all_lines, all_surfaces
from ftt_dolfinx.results.files.tables import write_table
from ftt_dolfinx.results.files.vtk_files import write_lines, write_surface
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.survey.writing import coordinate_columns

_FACET = "facet normal %.6g %.6g %.6g\nouter loop\n" + "vertex %.15g %.15g %.15g\n" * 3 + "endloop\nendfacet"


def write_boundary(record: Record, folder: Path) -> None:
    (_write_outlines if record.model.frame.dimension == 2 else _write_surface)(record, folder)


def _write_outlines(record: Record, folder: Path) -> None:
    lines, materials = all_lines(record.model)
    outline = np.repeat(np.arange(1, len(lines) + 1), [len(line) for line in lines])
    write_lines(folder / "interface.vtp", lines, {"material": materials[outline - 1]})
    in_model = np.vstack([np.empty((0, 2)), *lines])
    columns = _as_surveyed(record, in_model)
    write_table(
        folder / "boundary.csv",
        {"outline": outline, **columns, **_material_column(record, materials[outline - 1])},
    )
    for_gis = _on_the_globe(record, in_model) or columns
    points = np.column_stack(list(for_gis.values()))
    features = [
        {
            "type": "Feature",
            "properties": {
                "outline": number,
                "material": int(materials[number - 1]),
                "closed": bool((line[0] == line[-1]).all()),
                "axes": ",".join(for_gis),
            },
            "geometry": {"type": "LineString", "coordinates": points[outline == number].tolist()},
        }
        for number, line in enumerate(lines, 1)
    ]
    _write_geojson(folder, features)


def _write_geojson(folder: Path, features: list[dict[str, Any]]) -> None:
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "boundary.geojson").write_text(json.dumps(collection, allow_nan=False) + "\n", "utf-8")


def _write_surface(record: Record, folder: Path) -> None:
    surface, materials = all_surfaces(record.model)
    write_surface(folder / "interface.vtp", surface, {"material": materials})
    columns = _as_surveyed(record, surface.points)
    write_table(folder / "boundary.csv", columns | _material_column(record, materials))
    # Depth mirrors the surface, which would turn it inside out.
    triangles = surface.cells[:, ::-1] if record.survey.vertical == "depth" else surface.cells
    corners = np.column_stack(list(columns.values()))[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    # As text, since binary STL has single precision, which rounds a UTM northing to half a metre.
    name, facets = ",".join(columns), np.hstack([normals, corners.reshape(-1, 9)])
    np.savetxt(
        folder / "boundary.stl",
        facets,
        _FACET,
        header=f"solid {name}",
        footer=f"endsolid {name}",
        comments="",
    )
    if for_gis := _on_the_globe(record, surface.points):
        placed = Simplices(np.column_stack(list(for_gis.values())), surface.cells)
        _write_geojson(folder, _surface_features(placed, materials, ",".join(for_gis)))


def _surface_features(surface: Simplices, materials: Ints, axes: str) -> list[dict[str, Any]]:
    """One for each material, with a polygon for each of its triangles."""
    rings, of_triangle = surface.points[surface.cells[:, [0, 1, 2, 0]]], materials[surface.cells[:, 0]]
    return [
        {
            "type": "Feature",
            "properties": {"material": int(material), "axes": axes},
            "geometry": {
                "type": "MultiPolygon",
                "coordinates": rings[of_triangle == material, None].tolist(),
            },
        }
        for material in np.unique(of_triangle)
    ]


def _on_the_globe(record: Record, points: Floats) -> dict[str, Floats]:
    """Nothing unless the survey's reference system was given."""
    if not (code := record.summary["settings"].get("crs")):
        return {}
    placed = to_wgs84(code, record.survey)(record.model.frame.to_survey(points))
    return dict(zip(("longitude", "latitude", "z_m"), placed.T, strict=False))


def _material_column(record: Record, materials: Ints) -> dict[str, Ints]:
    """A table of two materials has only its coordinates, which is what its readers expect."""
    return {"material": materials} if len(record.model.labels) > 2 else {}


def _as_surveyed(record: Record, points: Floats) -> dict[str, Floats]:
    return coordinate_columns(record.survey, record.model.frame.to_survey(points))
