"""The user's own mesh, and known material."""

from dataclasses import replace

from mpi4py import MPI

import dolfinx
import meshio
import numpy as np
import pytest
from cases import CELLS, FAST, HOST, LENS, WELLS, crosshole, iou, picks

from ftt_dolfinx import InputError, invert
from ftt_dolfinx.domain import simplices
from ftt_dolfinx.domain.distributed import distribute
from ftt_dolfinx.domain.mesh_files import read_mesh
from ftt_dolfinx.domain.pins import read_pins
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.synthetic import layouts

NOTCHED = np.array([(0, 0), (7, 0), (10, -6), (13, 0), (20, 0), (20, -30), (0, -30)], float)
QUICK = {"velocities": (HOST, FAST), "background": "constant", "delays": "off"}


def write_gmsh(path, mesh, version="gmsh22"):
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    meshio.write_points_cells(path, points, [("triangle", mesh.cells)], file_format=version, binary=False)
    return path


@pytest.mark.long
def test_a_concave_gmsh_mesh_keeps_rays_out_of_its_notch(tmp_path):
    def velocity(points):
        return np.where(
            simplices.inside(NOTCHED * 1.0001 + (-1e-3, 1e-3), points),
            np.where(LENS(points), FAST, HOST),
            100,
        )

    survey, mesh = picks(WELLS, velocity), simplices.polygon(NOTCHED, 0.6)
    result = invert(survey, mesh=write_gmsh(tmp_path / "notch.msh", mesh), **QUICK)
    assert len(result.points) == len(mesh.points)
    assert result.predict(survey)[0] == pytest.approx(2 * np.hypot(10, 6) / HOST, rel=0.01)
    assert iou(result) > 0.8


@pytest.mark.long
def test_wide_padding_round_a_graded_mesh_does_no_harm(tmp_path):
    mesh = simplices.box(np.array([-5, -35]), np.array([25, 0]), np.array([45, 52]))
    beyond = mesh.points - np.clip(mesh.points, (0, -30), (20, 0))
    padded = simplices.Simplices(mesh.points + 1.5 * beyond**3, mesh.cells)
    result = invert(crosshole(), mesh=write_gmsh(tmp_path / "padded.msh", padded), **QUICK)
    assert result.summary["chi2"] < 1.3
    assert result.summary["bodies"][0]["size"] == pytest.approx(21 * np.pi, rel=0.2)
    assert not result.fields["sampled"][result.points[:, 0] > 40].any()


def test_gmsh_and_xdmf_files_read_alike(tmp_path):
    mesh = simplices.polygon(NOTCHED, 3)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "notch.xdmf", "w") as file:
        file.write_mesh(distribute(MPI.COMM_SELF, 2, lambda: mesh))
    for path in (tmp_path / "notch.xdmf", write_gmsh(tmp_path / "new.msh", mesh, "gmsh")):
        read = read_mesh(path)
        flat = simplices.Simplices(read.points[:, :2], read.cells)
        assert np.sort(flat.volumes()) == pytest.approx(np.sort(mesh.volumes()))
    (tmp_path / "notch.h5").unlink()
    with pytest.raises(InputError, match=r"notch\.h5, which is missing"):
        read_mesh(tmp_path / "notch.xdmf")


@pytest.mark.parametrize(
    "content", ["", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n1 0 0", "<Xdmf><Dom"]
)
def test_a_damaged_mesh_is_an_input_error(tmp_path, content):
    (tmp_path / "bad.msh").write_text(content)
    with pytest.raises(InputError, match=r"bad\.msh"):
        read_mesh(tmp_path / "bad.msh")


def test_a_sensor_outside_the_mesh_is_named(tmp_path):
    short = simplices.box(np.array([0, -25]), np.array([20, 0]), np.array([8, 8]))
    with pytest.raises(InputError, match=r"line 190: the source at \(0, -27\) is outside"):
        invert(crosshole(), mesh=write_gmsh(tmp_path / "short.msh", short))


@pytest.mark.parallel
def test_a_dolfinx_mesh_gives_functions_on_it():
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_WORLD, [(0, -30), (20, 0)], (24, 36))
    result = invert(crosshole(), mesh=mesh, rim="host", **QUICK)
    velocity = result.functions(mesh)["velocity"]
    points = velocity.function_space.tabulate_dof_coordinates()[:, :2]
    assert velocity.function_space.mesh is mesh
    assert ((velocity.x.array > (HOST + FAST) / 2) == LENS(points)).mean() > 0.97
    on_rim = (np.abs(result.points - (10, -15)) > (9.99, 14.99)).any(axis=1)
    assert (result.fields["phase"][on_rim] == 1).all()
    with pytest.raises(InputError, match="not the one"):
        result.functions(dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 3, 3))


def test_a_borehole_log_is_honoured_against_the_picks(tmp_path):
    (tmp_path / "log.csv").write_text("x;Depth;To depth;material\n10;0;10,5;Host\n10;27;;body\n")
    result = invert(crosshole(), cells=CELLS, pin=tmp_path / "log.csv", **QUICK)
    phase, (x, z) = result.fields["phase"], result.points.T
    assert (phase[(np.abs(x - 10) < 0.1) & (z > -10.5)] == 1).all()
    assert phase[np.argmin(np.hypot(x - 10, z + 27))] == -1


@pytest.mark.parametrize(("vertical", "top"), [("elevation", 3.0), ("depth", 0.0)])
def test_a_logs_depths_count_from_the_ground_unless_the_survey_has_a_datum_for_depths(
    tmp_path, vertical, top
):
    slope = np.column_stack([np.linspace(0, 60, 13), np.linspace(0, 6, 13)])
    survey = replace(layouts.all_pairs(slope[::3], slope), vertical=vertical)
    (tmp_path / "log.csv").write_text("x,depth,to_depth,material\n30,1,7,body\n")
    chosen = Layout.of(Site.of(survey))
    (segment,), _ = read_pins(tmp_path / "log.csv", chosen.site.frame, survey, chosen.domain)
    assert chosen.site.frame.from_local(segment[:4].reshape(2, 2))[:, 1] == pytest.approx(
        [top - 1, top - 7], abs=1e-3
    )


@pytest.mark.parametrize(
    "table",
    [
        "# x depth to_depth material\n1.0e+01 2.0e+00 9.0e+00 1.0e+00\n",
        "Known material from cores\nX (m);Depth [m];to_depth_m;Material\n10;2;9;body\n",
        "x,depth,to_depth,material\nm,m,m,\n10,2,9,body\n",
        "# x,z,material\nx,depth,to_depth,material\n10,2,9,body\nx,depth,to_depth,material\n",
        "Depths in centimetres\nx,depth,to_depth,material\n10,200,900,body\n",
        "x (US ft),depth_cm,to_depth,material\n32.8084,200,900,body\n",
        "x depth to_depth material\nmm m cm -\n10000 2 900 body\n",
    ],
    ids=[
        "as NumPy saves",
        "a title, and units in the names",
        "a row of units",
        "a comment and a repeated header",
        "a title for the depths alone",
        "other units in the names",
        "a row of other units",
    ],
)
def test_a_log_may_be_kept_in_other_ways(tmp_path, table):
    (tmp_path / "log.csv").write_text(table)
    chosen = Layout.of(Site.of(WELLS))
    (segment,), _ = read_pins(tmp_path / "log.csv", chosen.site.frame, WELLS, chosen.domain)
    assert chosen.site.frame.from_local(segment[:4].reshape(2, 2)).ravel() == pytest.approx(
        [10, -2, 10, -9], 1e-4
    )
    assert segment[4] == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,z,material\n5,-5,rock", "line 2: the material is 'rock'"),
        ("x,z,material\n5,-5,host\n5,20,host", "line 3: this lies outside"),
        ("x,y,material\n5,-5,host", "line 1: the coordinates must be the columns x, z"),
        ("x,z,material\n5,,host", "line 2: the z is empty"),
        ("x,z,x2,z2,material\n5,-5,5,-9,host", "line 1: the column 'x2' is unknown"),
        ("x,z,to_z,material\n5,0,12,host", "line 2: this lies outside"),
        ("x (yd),z (yd),material\n5,-5,host", r"line 1: the column 'x \(yd\)' is unknown"),
        ("x,z,material\nyd,yd,\n5,-5,host", "line 2: 'yd' is not"),
        ("x,z_ms,material\n5,-5,host", "line 1: the coordinates must be the columns x, z.*'z_ms'"),
        ("5,-5,host", "no header line"),
    ],
)
def test_a_bad_table_of_known_material(tmp_path, table, message):
    (tmp_path / "log.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        invert(crosshole(), pin=tmp_path / "log.csv")
