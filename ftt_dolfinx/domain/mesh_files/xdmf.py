"""The mesh of an XDMF file, version 2 or 3.

DOLFINx's reader needs named grids and an HDF5 that can inflate; meshio's refuses a second grid, which
DOLFINx writes for tags and functions. Neither is used, so that the files of both can be read.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers.expat import ErrorString

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.mesh_files.cells import CURE, Block, dimension_and_points, ground_cells
from ftt_dolfinx.domain.mesh_files.xdmf_items import numbers_in
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.errors import InputError

_SHAPES = {"polyvertex": "vertex", "polyline": "line", "edge": "line", "tri": "triangle", "hex": "hexahedron"}
_SHAPES |= {"quadrilateral": "quad", "tetrahedron": "tetra", "tet": "tetra"}
# The codes of a mixed topology. The first three are followed by the cell's number of points.
_MIXED = {1: "vertex", 2: "line", 3: "polygon", 4: "triangle", 5: "quad", 6: "tetra", 7: "pyramid"}
_MIXED |= {8: "wedge", 9: "hexahedron", 34: "line3", 36: "triangle6", 38: "tetra10"}


def read_xdmf(path: Path) -> Simplices:
    """The first grid that has triangles or tetrahedra. Later ones hold tags, functions or other times."""
    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        raise InputError(
            f"the mesh {path}, line {error.position[0]}: the XML is damaged ({ErrorString(error.code)}). "
            "Save it again"
        ) from None
    meshes = [pieces for grid in root.iterfind("Domain/Grid") if (pieces := _pieces(grid))]
    if not meshes:
        raise InputError(f"the mesh {path} has no Grid with a Topology and a Geometry. {CURE}")
    pieces = max(meshes, key=lambda pieces: _dimension(path, pieces[0][1]))
    points: list[Floats] = []
    blocks: list[Block] = []
    for geometry, topology in pieces:
        before = sum(map(len, points)) - int(topology.get("BaseOffset", 0))
        blocks += [(kind, cells + before) for kind, cells in _blocks(path, root, topology)]
        points.append(_points(path, root, geometry))
    cells = ground_cells(path, blocks)
    if len(pieces) == 1:
        return Simplices(points[0], cells)
    # Each piece has its own copy of the points on a seam, and may have its neighbour's cells as ghosts.
    distinct, same = np.unique(np.vstack(points), axis=0, return_inverse=True)
    return Simplices(distinct, np.unique(np.sort(same.ravel()[cells], axis=1), axis=0))


def _pieces(grid: Element) -> list[tuple[Element, Element]]:
    """The geometry and the topology of each part of one mesh."""
    geometry, topology = grid.find("Geometry"), grid.find("Topology")
    if geometry is not None and topology is not None:
        return [(geometry, topology)]
    members = [pieces for member in grid.iterfind("Grid") if (pieces := _pieces(member))]
    in_time = grid.get("CollectionType", "").lower() == "temporal"
    return [piece for pieces in members[: 1 if in_time else None] for piece in pieces]


def _kind(topology: Element) -> str:
    name = (topology.get("TopologyType") or topology.get("Type") or "none").lower()
    shape, _, points = name.partition("_")
    if shape == "polygon" and topology.get("NodesPerElement") == "3":
        return "triangle"
    return _SHAPES.get(shape, shape) + points


def _dimension(path: Path, topology: Element) -> int:
    return 3 if (kind := _kind(topology)) == "mixed" else dimension_and_points(path, kind)[0]


def _points(path: Path, root: Element, geometry: Element) -> Floats:
    layout = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
    if not re.fullmatch("XYZ?|X_Y(_Z)?", layout):
        raise InputError(f"the mesh {path} has a geometry of the type {layout}, not a list of points. {CURE}")
    arrays = numbers_in(path, root, geometry)
    points = np.column_stack(arrays) if "_" in layout else arrays[0].reshape(-1, len(layout))
    return points.astype(float)


def _blocks(path: Path, root: Element, topology: Element) -> Iterator[Block]:
    numbers = numbers_in(path, root, topology)[0].astype(np.int64)
    if (kind := _kind(topology)) != "mixed":
        yield kind, numbers.reshape(-1, dimension_and_points(path, kind)[1])
        return
    cells: dict[str, list[list[int]]] = defaultdict(list)
    stream, at = numbers.tolist(), 0
    while at < len(stream):
        code = stream[at]
        kind = _MIXED.get(code, f"number {code}")
        if code in (1, 2, 3):
            count, at = max(stream[at + 1], 0), at + 2
            kind = "triangle" if (kind, count) == ("polygon", 3) else kind
        else:
            count, at = dimension_and_points(path, kind)[1], at + 1
        if kind not in ("vertex", "line"):
            cells[kind].append(stream[at : at + count])
        at += count
    yield from ((kind, np.array(rows)) for kind, rows in cells.items())
