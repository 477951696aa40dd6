"""Meshes as Gmsh, meshio and DOLFINx write them. Each sound one is a 2 by 3 rectangle of two triangles."""

import re
import struct
import subprocess
import sys

from mpi4py import MPI

import dolfinx
import meshio
import numpy as np
import petsc4py.PETSc  # noqa: F401 - as in a run, its HDF5 is loaded before a mesh is read
import pytest

from ftt_dolfinx import InputError
from ftt_dolfinx.domain.mesh_files import read_mesh
from ftt_dolfinx.domain.simplices import Simplices

POINTS = np.array([[0, 0, 0], [2, 0, 0], [2, 3, 0], [0, 3, 0]], float)
TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])

# Each line of a section is the codes of its numbers in binary (int, size_t, double), then the numbers.
# The nodes have gaps in their tags, and parameters. There is a point, a line, and a ghost of a triangle.
NODES_4 = """
QQQQ 3 4 3 90
iiiQ 0 1 1 1
Qddd 90 0 0 0
iiiQ 1 1 1 1
Qdddd 7 2 0 0 0.5
iiiQ 2 2 1 2
QQ 3 40
ddddd 2 3 0 0.1 0.2
ddddd 0 3 0 0.3 0.4"""
ELEMENTS_4 = """
QQQQ 5 5 1 5
iiiQQQ 0 1 15 1 1 90
iiiQQQQ 1 1 1 1 2 90 7
iiiQQQQQ 2 2 2 1 3 90 7 3
iiiQQQQQ 2 3 2 1 4 90 3 40
iiiQQQQQ 2 4 2 1 4 90 3 40"""
PARTITIONS = """
QQii 2 1 4 1
QQQQ 0 0 2 0
iiiQiddddddQiQ 2 2 1 1 1 0 0 0 2 3 0 1 1 0
iiiQiddddddQiQ 3 2 1 1 2 0 0 0 2 3 0 1 1 0"""


def gmsh_41(order=None, **changed):
    return gmsh_4(
        "4.1", order, {"PartitionedEntities": PARTITIONS, "Nodes": NODES_4, "Elements": ELEMENTS_4} | changed
    )


def gmsh_4(version, order, sections):
    """As text, or in binary of this byte order."""

    def encoded(line):
        codes, *words = line.split()
        if not order:
            return " ".join(words).encode() + b"\n"
        numbers = [float(word) if code == "d" else int(word) for code, word in zip(codes, words, strict=True)]
        return struct.pack(order + codes, *numbers)

    mode = b"1 8\n%b\n" % encoded("i 1") if order else b"0 8\n"
    content = b"$MeshFormat\n%b %b$EndMeshFormat\n" % (version.encode(), mode)
    for name, lines in sections.items():
        body = b"".join(map(encoded, lines.strip().splitlines())) + (b"\n" if order else b"")
        content += b"$%b\n%b$End%b\n" % (name.encode(), body, name.encode())
    return content


def read(tmp_path, content, name="mesh.msh"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_mesh(tmp_path / name)


def corners(mesh):
    return sorted(sorted(map(tuple, cell)) for cell in mesh.points[mesh.cells][..., :2].tolist())


RECTANGLE = corners(Simplices(POINTS, TRIANGLES))


@pytest.mark.parametrize("order", [None, "<", ">"])
def test_gmsh_with_all_elements_partitions_and_parametric_nodes(tmp_path, order):
    assert corners(read(tmp_path, gmsh_41(order))) == RECTANGLE


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_gmsh_after_a_text_editor(tmp_path, encoding, ending):
    assert corners(read(tmp_path, gmsh_41().decode().replace("\n", ending).encode(encoding))) == RECTANGLE


def test_gmsh_2_with_partitions_and_parametric_nodes(tmp_path):
    text = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$ParametricNodes\n4\n1 0 0 0 0 1\n2 2 0 0 1 1 0.5\n3 2 3 0 2 1 0.1 0.2\n9 0 3 0 3 1\n$EndParametricNodes
$Elements\n3\n1 1 2 0 1 1 2\n2 2 4 1 1 1 1 1 2 3\n3 2 5 1 1 2 2 -1 1 3 9\n$EndElements"""
    assert corners(read(tmp_path, text)) == RECTANGLE


# Unlike 4.1, it counts partitions in ints, and gives a point a box.
PARTITIONS_40 = """
iiii 2 1 4 1
QQQQ 1 0 2 0
iiiiiddddddQ 1 0 1 1 1 0 0 0 0 0 0 0
iiiiiddddddQQ 2 2 1 1 1 0 0 0 2 3 0 0 0
iiiiiddddddQQ 3 2 1 1 2 0 0 0 2 3 0 0 0"""
NODES_40 = "QQ 1 4\niiiQ 2 2 0 4\niddd 1 0 0 0\niddd 2 2 0 0\niddd 3 2 3 0\niddd 4 0 3 0"


@pytest.mark.parametrize("order", [None, "<", ">"])
def test_gmsh_40_needs_all_its_partitions(tmp_path, order):
    def file_of(*blocks):
        elements = "\n".join([f"QQ {len(blocks)} {len(blocks)}", *blocks])
        return gmsh_4(
            "4", order, {"PartitionedEntities": PARTITIONS_40, "Nodes": NODES_40, "Elements": elements}
        )

    first, second, ghost = "iiiQiiii 2 2 2 1 1 1 2 3", "iiiQiiii 3 2 2 1 2 1 3 4", "iiiQiiii 4 2 2 1 2 1 3 4"
    assert corners(read(tmp_path, file_of(first, second))) == RECTANGLE
    for blocks, number in (([first], 1), ([first, ghost], 1), ([second], 2)):
        with pytest.raises(InputError, match=f"mesh.msh is only partition {number} of 2.*SplitMeshFiles = 0"):
            read(tmp_path, file_of(*blocks))


def gmsh_22(binary, tags, other_tags=None, last_node=4, names=()):
    """The tags are those of both triangles, unless the second has others."""
    numbers = np.array([1, 2, 3, last_node])
    rows = list(zip((1, 2), (tags, other_tags or tags), numbers[TRIANGLES].tolist(), strict=True))
    if binary:
        mode = b"1 8\n" + struct.pack("<i", 1)
        nodes = b"".join(struct.pack("<iddd", n, *point) for n, point in zip(numbers, POINTS, strict=True))
        elements = b"".join(np.array([2, 1, len(t), n, *t, *cell], "<i4").tobytes() for n, t, cell in rows)
    else:
        mode = b"0 8"
        nodes = b"\n".join(b"%d %g %g %g" % (n, *point) for n, point in zip(numbers, POINTS, strict=True))
        elements = "\n".join(" ".join(map(str, [n, 2, len(t), *t, *cell])) for n, t, cell in rows).encode()
    sections = {
        b"MeshFormat": b"2.2 " + mode,
        b"PhysicalNames": "\n".join([str(len(names)), *names]).encode(),
        b"Nodes": b"4\n" + nodes,
        b"Elements": b"2\n" + elements,
    }
    return b"".join(b"$%b\n%b\n$End%b\n" % (name, body, name) for name, body in sections.items())


GROUPS = '2 8 "_part{1}_physical{7}_dim{2}"', '2 9 "_part{2}_physical{7}_dim{2}"'


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("name", "partition", "content"),
    [
        ("gaps.msh", 1, {"tags": (7, 1, 1, 1), "last_node": 9}),
        ("ghosts.msh", 2, {"tags": (7, 1, 1, 2), "other_tags": (7, 1, 2, 2, -1)}),
        ("groups.msh", 1, {"tags": (8, 1, 1, 1), "names": GROUPS}),
        ("site_3.msh", 3, {"tags": (7, 1, 1, 3)}),
        ("pit_1.msh", 1, {"tags": (7, 1, 1, 1)}),
    ],
)
def test_one_partition_of_gmsh_22_is_refused(tmp_path, binary, name, partition, content):
    (tmp_path / "pit_2.msh").write_bytes(gmsh_22(binary, (7, 1, 1, 2)))
    with pytest.raises(InputError, match=f"{name} is only partition {partition} of .*SplitMeshFiles = 0"):
        read(tmp_path, gmsh_22(binary, **content), name)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        {"tags": (7, 1, 1, 1)},
        {"tags": (7, 1, 1, 2)},
        {"tags": (8, 1, 1, 1), "names": GROUPS[:1]},
        {"tags": (8, 1, 1, 1), "other_tags": (9, 1, 1, 2), "names": GROUPS, "last_node": 9},
        {"tags": (7, 1, 1, 0), "last_node": 9},
        {"tags": (7, 1, 0), "last_node": 9},
        {"tags": (), "last_node": 9},
    ],
)
def test_a_whole_gmsh_22_mesh_may_have_partition_tags(tmp_path, binary, content):
    assert corners(read(tmp_path, gmsh_22(binary, **content), "site_1.msh")) == RECTANGLE


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
def test_a_tetrahedron_in_each_gmsh_format(tmp_path, version, binary):
    points = np.vstack([POINTS[:3], [0, 0, 4]])
    meshio.gmsh.write(tmp_path / "a.msh", meshio.Mesh(points, [("tetra", [[0, 1, 2, 3]])]), version, binary)
    assert read_mesh(tmp_path / "a.msh").volumes() == pytest.approx([4])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gmsh_41().replace(b"0.1 0.2", b"0,1 0.2"), "mesh.msh, line 18: '0,1' is not a number"),
        (gmsh_41()[:-20], r"line 21: \$Elements has no end"),
        (gmsh_41(Nodes=NODES_4.replace("2 2 1 2", "2 2 1 3")), r"line 10: \$Nodes does not hold as many"),
        (gmsh_41("<", Elements=ELEMENTS_4.replace("5 5 1", "3 5 1")), r"\$Elements does not hold as many"),
        (gmsh_41(Nodes=NODES_4.replace("3 40", "3 41")), "uses node 40, which it lacks"),
        (gmsh_41(Elements="QQQQ 1 1 1 1\niiiQQQQ 1 1 1 1 2 90 7"), "no triangles.*Mesh.SaveAll"),
        (gmsh_41(Elements="QQQQ 1 1 1 1\niiiQQQQQQ 2 2 3 1 1 90 7 3 40"), "of the type quad"),
        (gmsh_41("<", Elements="QQQQ 1 1 1 1\niiiQQQQQ 2 3 2 1 4 90 3 40"), "only partition 2 of 2"),
        (gmsh_41().replace(b"4.1", b"3"), "Save it as 4.1"),
        (b"", "is empty"),
        (b"\x89HDF\r\n", r"Give the \.xdmf file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_gmsh_file_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


WRITE_XDMF = f"""
import meshio, sys
ground, marks = [("triangle", {TRIANGLES.tolist()})], [("vertex", [[0]]), ("line", [[0, 1]])]
meshio.write_points_cells(sys.argv[1] + "/default.xdmf", {POINTS.tolist()}, ground)
for storage in ("XML", "Binary"):
    name = f"{{sys.argv[1]}}/{{storage}}.xdmf"
    meshio.write_points_cells(name, {POINTS.tolist()}, marks + ground, data_format=storage)
"""


@pytest.fixture(scope="module")
def from_meshio(tmp_path_factory):
    """A folder that has since been moved. It is written in another process, as h5py cannot share PETSc's."""
    folder = tmp_path_factory.mktemp("meshio")
    subprocess.run([sys.executable, "-c", WRITE_XDMF, folder], check=True)
    return folder.rename(folder.with_name("moved"))


@pytest.mark.parametrize("name", ["default", "XML", "Binary"])
def test_xdmf_from_meshio_compressed_or_with_mixed_cells(from_meshio, name):
    assert corners(read_mesh(from_meshio / f"{name}.xdmf")) == RECTANGLE


def test_an_hdf5_file_of_another_mesh_is_named(from_meshio):
    text = (from_meshio / "default.xdmf").read_text().replace("/data", "/other")
    with pytest.raises(InputError, match=r"default\.h5 \(it has no array /other1\)"):
        read(from_meshio, text, "other.xdmf")


def test_xdmf_from_dolfinx_with_tags_and_a_function(tmp_path):
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), (2, 3)], (1, 1))
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w") as file:
        file.write_mesh(mesh)
        file.write_meshtags(dolfinx.mesh.meshtags(mesh, 2, np.array([0], np.int32), 5), mesh.geometry)
        file.write_function(dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 1))))
    assert corners(read_mesh(tmp_path / "a.xdmf")) == RECTANGLE


def item(numbers):
    return f'<DataItem Dimensions="{np.size(numbers)}">{" ".join(map(str, np.ravel(numbers)))}</DataItem>'


def grid(points=POINTS, cells=TRIANGLES, kind="Triangle"):
    geometry = f'<Geometry Type="XYZ">{item(points)}</Geometry>'
    return f'<Grid>{geometry}<Topology Type="{kind}">{item(cells)}</Topology></Grid>'


def xdmf(grids):
    return f"<Xdmf>\n<Domain>{grids}</Domain></Xdmf>"


@pytest.mark.parametrize(
    "grids",
    [
        grid(),
        grid(cells=[0, 1], kind="Polyline") + grid(),
        f'<Grid GridType="Collection" CollectionType="Temporal">{grid()}{grid(POINTS + 1)}</Grid>',
        f'<Grid GridType="Collection">{"".join(grid(POINTS[each], [0, 1, 2]) for each in TRIANGLES)}</Grid>',
        grid().replace(item(POINTS), "".join(map(item, POINTS.T))).replace("XYZ", "X_Y_Z"),
        item(POINTS) + grid().replace(item(POINTS), '<DataItem Reference="/Xdmf/Domain/DataItem[1]"/>'),
        grid(cells=TRIANGLES + 1).replace("<Topology", '<Topology BaseOffset="1"'),
    ],
    ids=["unnamed", "facets first", "in time", "in pieces", "by axis", "by reference", "from one"],
)
def test_the_layouts_of_xdmf(tmp_path, grids):
    mesh = read(tmp_path, xdmf(grids), "a.xdmf")
    assert (corners(mesh), len(mesh.points)) == (RECTANGLE, 4)


@pytest.mark.parametrize(
    ("grids", "message"),
    [
        ("<Grid>", "a.xdmf, line 2: the XML is damaged"),
        ("<Grid/>", "no Grid with a Topology and a Geometry"),
        (grid(cells=range(6), kind="Triangle_6"), "of the type triangle6"),
        (grid(cells=[4, 0, 1, 2, 5, 0, 1, 2, 3], kind="Mixed"), "of the type quad"),
        (grid(cells=[0, 1, 4]), "a cell without its points"),
        (grid().replace('"6"', '"9"'), "states 9 numbers for its Topology, but has 6"),
    ],
    ids=range(6),
)
def test_a_faulty_xdmf_file_is_explained(tmp_path, grids, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, xdmf(grids), "a.xdmf")
