"""Which of a file's cells are the ground."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.errors import InputError

CURE = "Give a Gmsh .msh or an XDMF file of first-order triangles or tetrahedra"

type Block = tuple[str, Ints]
"""A type of cell by meshio's name, which ends in its number of points if it is curved; and the cells."""

_DIMENSION_AND_CORNERS = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}


def dimension_and_points(path: Path, kind: str) -> tuple[int, int]:
    """Of one cell of this type."""
    shape = kind.rstrip("0123456789")
    if shape not in _DIMENSION_AND_CORNERS:
        raise _wrong_type(path, kind)
    dimension, corners = _DIMENSION_AND_CORNERS[shape]
    return dimension, int(kind.removeprefix(shape) or corners)


def ground_cells(path: Path, blocks: Iterable[Block]) -> Ints:
    """Those of the highest dimension. The others only mark boundaries."""
    filled = [(dimension_and_points(path, kind)[0], kind, cells) for kind, cells in blocks if len(cells)]
    highest = max((dimension for dimension, _, _ in filled), default=0)
    if highest < 2:
        raise InputError(
            f"the mesh {path} has no triangles or tetrahedra. Mesh the ground's surface or volume. If it "
            "has physical groups, Gmsh saves only those: add one for the ground, or set Mesh.SaveAll = 1"
        )
    for dimension, kind, _ in filled:
        if dimension == highest and kind not in ("triangle", "tetra"):
            raise _wrong_type(path, kind)
    return np.vstack([cells for dimension, _, cells in filled if dimension == highest])


def _wrong_type(path: Path, kind: str) -> InputError:
    return InputError(f"the mesh {path} has cells of the type {kind}. {CURE}")
