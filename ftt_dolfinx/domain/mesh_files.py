"""Read the user's Gmsh or XDMF mesh."""

import contextlib
import io
from pathlib import Path
from xml.etree import ElementTree

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.errors import InputError

_CURE = "Give a Gmsh .msh or an XDMF file of first-order triangles or tetrahedra"


def read_mesh(path: Path) -> Simplices:
    """The points keep all the coordinates that the file has."""
    if not path.is_file():
        raise InputError(f"the mesh {path} does not exist or is not a file")
    with path.open("rb") as file:
        is_xml = file.read(64).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
    try:
        mesh = _read_xdmf(path) if is_xml else _read_gmsh(path)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(f"cannot read the mesh {path} ({error or type(error).__name__}). {_CURE}") from None
    if not np.isfinite(mesh.points).all() or mesh.cells.min() < 0 or mesh.cells.max() >= len(mesh.points):
        raise InputError(
            f"the mesh {path} has a cell without its points, or a point that is no number. {_CURE}"
        )
    return mesh.compacted()


def _read_gmsh(path: Path) -> Simplices:
    import meshio

    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        mesh = meshio.gmsh.read(path)
    dimension = max(block.dim for block in mesh.cells)
    blocks = [block for block in mesh.cells if block.dim == dimension]
    for block in blocks:
        if block.type not in ("triangle", "tetra"):
            raise InputError(f"the mesh {path} has cells of the type {block.type}. {_CURE}")
    # A cell in several physical groups is listed once for each.
    cells = np.unique(np.sort(np.vstack([block.data for block in blocks]), axis=1), axis=0)
    return Simplices(mesh.points.astype(float), cells)


def _read_xdmf(path: Path) -> Simplices:
    from dolfinx.io import XDMFFile

    tree = ElementTree.parse(path)
    grid = tree.find("Domain/Grid")
    if grid is None:
        raise InputError(f"the mesh {path} has no Grid element. {_CURE}")
    encoding = XDMFFile.Encoding.ASCII
    for item in grid.iterfind("*/DataItem[@Format='HDF']"):
        encoding = XDMFFile.Encoding.HDF5
        if not (data := path.parent / (item.text or "").strip().split(":")[0]).is_file():
            raise InputError(
                f"the mesh {path} keeps its numbers in {data}, which is missing. Copy both files"
            )
    with XDMFFile(MPI.COMM_SELF, path, "r", encoding) as file:
        kind, degree = file.read_cell_type(grid.attrib["Name"])
        if kind.name not in ("triangle", "tetrahedron") or degree != 1:
            raise InputError(f"the mesh {path} has cells of the type {kind.name}, order {degree}. {_CURE}")
        points, cells = (
            file.read_geometry_data(grid.attrib["Name"]),
            file.read_topology_data(grid.attrib["Name"]),
        )
    return Simplices(np.array(points, float), np.array(cells))
