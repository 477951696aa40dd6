"""Read the user's Gmsh or XDMF mesh."""

import codecs
from pathlib import Path

import numpy as np

from ftt_dolfinx.domain.mesh_files.cells import CURE
from ftt_dolfinx.domain.mesh_files.gmsh import read_gmsh
from ftt_dolfinx.domain.mesh_files.xdmf import read_xdmf
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.errors import InputError


def read_mesh(path: Path) -> Simplices:
    """The points keep all the coordinates that the file has."""
    if not path.is_file():
        raise InputError(f"the mesh {path} does not exist or is not a file")
    try:
        mesh = _read_by_content(path)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, OverflowError) as error:
        raise InputError(f"cannot read the mesh {path} ({error}). {CURE}") from None
    if mesh.cells.min() < 0 or mesh.cells.max() >= len(mesh.points):
        raise InputError(f"the mesh {path} has a cell without its points. Save it again")
    mesh = mesh.compacted()
    if not np.isfinite(mesh.points).all():
        raise InputError(f"the mesh {path} has a point that is no number. Mesh the ground again")
    return mesh


def _read_by_content(path: Path) -> Simplices:
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    if not content.strip():
        raise InputError(f"the mesh {path} is empty. Save or copy it again")
    if b"\n" not in content:  # lines that end in a carriage return alone
        content = content.replace(b"\r", b"\n")
    if content.startswith(b"\x89HDF"):
        raise InputError(f"{path} holds only a mesh's numbers. Give the .xdmf file that goes with it")
    return read_xdmf(path) if content[:256].lstrip().startswith(b"<") else read_gmsh(path, content)
