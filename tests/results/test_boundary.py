import json
from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from samples import UTM, ball, crosshole, four_holes, section, write_boundary


def table_in(folder):
    header, *rows = (folder / "boundary.csv").read_text().splitlines()
    return header, np.array([row.split(",") for row in rows], float)


def features_in(folder):
    return json.loads((folder / "boundary.geojson").read_text())["features"]


def test_a_circle_has_its_size_and_centre():
    (body,) = ball(section()).summary["bodies"]
    assert body["size"] == pytest.approx(9 * np.pi, rel=0.03)
    assert body["centre"] == pytest.approx({"x": 5, "z": -5}, abs=1e-6)


def test_a_bodys_extent_reaches_its_boundary_between_mesh_points():
    (body,) = ball(section(), 2.8).summary["bodies"]
    assert [*body["extent"]["x"], *body["extent"]["elevation"]] == pytest.approx(
        [2.2, 7.8, -7.8, -2.2], abs=0.01
    )


def test_a_circle_is_one_closed_line_in_order(tmp_path):
    write_boundary(ball(section()), tmp_path)
    header, table = table_in(tmp_path)
    points = table[:, 1:] - (5, -5)
    assert header == "outline,x_m,z_m"
    assert np.linalg.norm(points, axis=1) == pytest.approx(3, abs=0.01)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).sum() == pytest.approx(6 * np.pi, rel=0.005)
    (feature,) = features_in(tmp_path)
    assert feature["properties"] == {
        "outline": 1,
        "kind": "boundary",
        "material": 1,
        "closed": True,
        "axes": "x_m,z_m",
    }
    assert np.allclose(feature["geometry"]["coordinates"], table[:, 1:], rtol=0, atol=1e-12)
    interface = pv.read(tmp_path / "interface.vtp")
    assert interface.n_lines == 1
    assert np.allclose(interface.points[:, :2], table[:, 1:], rtol=0, atol=1e-12)


def test_a_body_at_the_rim_has_an_open_line_and_the_longest_comes_first(tmp_path):
    record, other = ball(section(), 1.0), ball(section(), 4.0, centre=0.0)
    phase = np.maximum(record.model.phase, other.model.phase)
    write_boundary(replace(record, model=replace(record.model, phases=phase[None])), tmp_path)
    assert [feature["properties"]["closed"] for feature in features_in(tmp_path)] == [False, True]


def test_an_oblique_profile_returns_to_utm_in_feet_and_depth(tmp_path):
    survey = crosshole([UTM], [np.add(UTM, (6, 8, 0))], length_unit="ft", vertical="depth")
    write_boundary(ball(survey), tmp_path)
    header, table = table_in(tmp_path)
    from_centre = table[:, 1:] * 0.3048 * (1, 1, -1) - UTM - (3, 4, -5)
    assert header == "outline,x_ft,y_ft,depth_ft"
    assert np.linalg.norm(from_centre, axis=1) == pytest.approx(3, abs=0.01)
    assert from_centre @ (8, -6, 0) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("vertical", "sense"), [("elevation", 1), ("depth", -1)])
def test_a_sphere_in_utm_keeps_its_precision_and_faces_outwards(vertical, sense, tmp_path):
    write_boundary(ball(four_holes(vertical=vertical)), tmp_path)
    centre, lines = np.add(UTM, (5, 5, -5)), (tmp_path / "boundary.stl").read_text().splitlines()
    corners = np.array([line.split()[1:] for line in lines if line.startswith("vertex")], float)
    corners = corners.reshape(-1, 3, 3) - centre * (1, 1, sense)
    assert np.linalg.norm(corners, axis=2) == pytest.approx(2.95, abs=0.051)
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(36 * np.pi, rel=0.05)
    interface = pv.read(tmp_path / "interface.vtp")
    assert interface.n_cells == len(corners)
    assert interface.n_open_edges == 0
    assert np.allclose(table_in(tmp_path)[1] * (1, 1, sense), interface.points, rtol=0, atol=1e-7)


def test_an_stl_reader_accepts_the_surface(tmp_path):
    write_boundary(ball(crosshole([[0, 0, 0], [10, 10, 0]], [[10, 0, 0], [0, 10, 0]])), tmp_path)
    assert pv.read(tmp_path / "boundary.stl").area == pytest.approx(36 * np.pi, rel=0.05)


@pytest.mark.parametrize("survey", [section(), four_holes()], ids=["2D", "3D"])
def test_without_a_body_the_files_are_valid_and_empty(survey, tmp_path):
    write_boundary(ball(survey, radius=-2), tmp_path)
    with pv.VtkErrorCatcher(raise_errors=True):
        assert pv.read(tmp_path / "interface.vtp").n_points == 0
    assert not len(table_in(tmp_path)[1])
    if len(survey.axes) == 2:
        assert features_in(tmp_path) == []
    else:
        assert (tmp_path / "boundary.stl").read_text() == "solid x_m,y_m,z_m\nendsolid x_m,y_m,z_m\n"
