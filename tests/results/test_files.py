import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from samples import BODY, HOST, UTM, ball, crosshole, four_holes, section, with_ensemble

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.inversion.solution import Snapshot
from ftt_dolfinx.results.files.outputs import is_result_name
from ftt_dolfinx.results.files.tables import write_residuals, write_velocity
from ftt_dolfinx.results.files.vtk_files import write_mesh
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.survey import Survey


@pytest.fixture(scope="module")
def record():
    plain = with_ensemble(ball(crosshole([[UTM[1], 0]], [[UTM[1] + 10, 0]], name="Höhle.csv")))
    mesh, phase = plain.model.mesh, plain.model.phase.astype(np.float32)
    snapshots = [Snapshot(step, mesh, phase * step, phase + 2) for step in (3, 8)]
    summary = plain.summary | {"settings": {"rays": True}, "noise": float("nan")}
    return replace(plain, summary=summary, snapshots=snapshots)


@pytest.fixture(scope="module")
def folder(record, tmp_path_factory):
    write_result(record, path := tmp_path_factory.mktemp("result"))
    return path


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_folder_holds_the_known_files_and_no_others(folder, record):
    names = {path.name for path in folder.iterdir()}
    assert all(map(is_result_name, names))
    assert names >= {"report.html", "model.png", "probability.png", "residuals.csv", "velocity.csv"}
    assert names >= {"interface.vtp", "boundary.csv", "boundary.geojson"}
    assert (Record.read(folder / "result.npz").model.phase == record.model.phase).all()


def test_the_summary_is_strict_json_in_utf8(folder):
    text = (folder / "summary.json").read_text("utf-8")
    assert "Höhle" in text
    assert json.loads(text, parse_constant=pytest.fail)["noise"] is None


def test_the_mesh_keeps_every_digit_and_every_field(folder, record):
    mesh = pv.read(folder / "model.vtu")
    assert np.array_equal(mesh.points, np.pad(record.points, ((0, 0), (0, 1))))
    assert list(mesh.point_data) == list(record.fields())
    for name, values in record.fields().items():
        assert np.array_equal(mesh[name], values)


@pytest.mark.parametrize("survey", [section(), four_holes()], ids=["2D", "3D"])
def test_cells_are_positively_oriented(survey, tmp_path):
    model = ball(survey).model
    write_mesh(tmp_path / "mesh.vtu", model.mesh, {"phase": model.phase})
    mesh, dimension = pv.read(tmp_path / "mesh.vtu"), model.frame.dimension
    corners = mesh.points[mesh.cell_connectivity.reshape(mesh.n_cells, -1), :dimension]
    assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()


def test_rays_join_the_sensors_and_pass_round_the_slow_body(folder, record):
    rays = pv.read(folder / "rays.vtp")
    assert rays.n_lines == len(record.survey)
    assert rays.points[[0, -1], 0] - UTM[1] == pytest.approx([10, 0], abs=1e-6)
    assert np.linalg.norm(rays.points - (UTM[1] + 5, -5, 0), axis=1).min() > 2.5


def test_the_series_opens_by_evaluation(folder, record):
    reader = pv.get_reader(folder / "series.pvd")
    assert reader.time_values == [3, 8]
    reader.set_active_time_value(8)
    assert np.array_equal(reader.read()[0]["phase"], record.snapshots[1].phase)
    assert np.array_equal(reader.read()[0].points[:, :2], record.points)


def test_residuals_list_every_pick_in_the_files_own_terms(tmp_path):
    foot, formula = 0.3048, '=SUM(1,"banana")\nmore'
    survey = Survey(
        [[0, -foot]] * 5,
        [[10 * foot, -k * foot] for k in range(5)],
        [2e-3, np.nan, 3e-3, 4e-3, 5e-3],
        2e-4,
        time_unit="ms",
        length_unit="ft",
        vertical="depth",
        lines=[7, 8, 9, 11, 12],
        left_out=["", "", formula, "", ""],
    )
    record = ball(survey)
    record.predicted[3], record.trust[0] = np.nan, 0.25
    write_residuals(record, tmp_path / "residuals.csv")
    rows = rows_of(tmp_path / "residuals.csv")
    assert rows[0].pop("left_out") == ""
    assert {name: float(cell) for name, cell in rows[0].items()} == pytest.approx(
        {"line": 7, "source_x_ft": 0, "source_depth_ft": 1, "receiver_x_ft": 10, "receiver_depth_ft": 0}
        | {"observed_ms": 2, "predicted_ms": 1.98, "residual_ms": 0.02, "error_ms": 0.1, "weight": 0.25}
    )
    assert [row["left_out"] for row in rows[1:]] == ["no time", "'" + formula, "zero offset", ""]
    assert [(row["predicted_ms"], row["error_ms"], row["weight"]) for row in rows[1:4]] == [
        ("", "0.2", "0")
    ] * 3


@pytest.mark.parametrize(
    ("survey", "header", "nodes"),
    [(section(), "x,z", 61), (section(axes=("x", "y")), "x,y", 61), (four_holes(), "x,y,z", 13)],
)
def test_velocity_is_a_whole_regular_grid(survey, header, nodes, tmp_path):
    record = ball(survey)
    write_velocity(record, tmp_path / "velocity.csv")
    assert (tmp_path / "velocity.csv").read_text().startswith(f"{header},velocity\n")
    table = np.loadtxt(tmp_path / "velocity.csv", delimiter=",", skiprows=1)
    points, velocity = table[:, :-1], table[:, -1]
    assert len(np.unique(points, axis=0)) == len(points) == nodes ** points.shape[1]
    for axis in points.T:
        assert np.diff(np.unique(axis)) == pytest.approx(10 / (nodes - 1), abs=1e-7)
    distance = np.linalg.norm(points - record.points.mean(axis=0), axis=1)
    assert set(velocity[distance < 2.8]) == {BODY}
    assert set(velocity[distance > 3.2]) == {HOST}


def test_velocity_is_empty_where_there_is_no_ground(tmp_path):
    record = ball(section())
    mesh = record.model.mesh
    middles = mesh.points[mesh.cells].mean(axis=1)
    notched = Simplices(mesh.points, mesh.cells[(abs(middles[:, 0] - 0.5) > 0.2) | (middles[:, 1] < 0.9)])
    write_velocity(replace(record, model=replace(record.model, mesh=notched)), tmp_path / "velocity.csv")
    rows = rows_of(tmp_path / "velocity.csv")
    empty = np.array([[float(row["x"]), float(row["z"])] for row in rows if not row["velocity"]])
    assert len(rows) == 61 * 61
    assert [*empty.min(axis=0), *empty.max(axis=0)] == pytest.approx([3, -1, 7, 0], abs=0.2)
