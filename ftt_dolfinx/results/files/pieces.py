"""parallel/model.pvd: the mesh in one piece for each rank, which a parallel ParaView reads part by part."""

from pathlib import Path
from xml.etree import ElementTree

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.files.folder import PIECES, PIECES_INDEX, piece_name
from ftt_dolfinx.results.files.vtk_files import write_listing, write_mesh
from ftt_dolfinx.results.record import Record


def write_pieces(record: Record, folder: Path, comm: MPI.Comm) -> None:
    """Each rank writes its own piece. Collective, and every rank raises if one fails."""
    on_root(comm, lambda: _write_listings(record, folder, comm.size))
    failure = None
    try:
        _write_piece(record, folder / piece_name(comm.rank), comm.rank, comm.size)
    except OSError as error:
        failure = error
    if failures := list(filter(None, comm.allgather(failure))):
        raise failures[0]


def _write_piece(record: Record, path: Path, number: int, count: int) -> None:
    """The pieces are slices across the longest side. They share points, but no cell."""
    points, cells = record.points, record.model.mesh.cells
    along = points[:, np.ptp(points, axis=0).argmax()]
    own = cells[np.array_split(np.argsort(along[cells].sum(axis=1), kind="stable"), count)[number]]
    used, renumbered = np.unique(own, return_inverse=True)
    fields = {name: values[used] for name, values in record.fields().items()}
    write_mesh(path, Simplices(points[used], renumbered.reshape(own.shape)), fields)


def _write_listings(record: Record, folder: Path, count: int) -> None:
    (folder / PIECES).parent.mkdir(parents=True)
    fields = record.fields()
    root = ElementTree.Element("VTKFile", type="PUnstructuredGrid", version="0.1")
    grid = ElementTree.SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    arrays = ElementTree.SubElement(grid, "PPointData", Scalars=next(iter(fields)))
    for name, values in fields.items():
        ElementTree.SubElement(arrays, "PDataArray", type=values.dtype.name.capitalize(), Name=name)
    points = ElementTree.SubElement(grid, "PPoints")
    ElementTree.SubElement(points, "PDataArray", type="Float64", NumberOfComponents="3")
    for rank in range(count):
        ElementTree.SubElement(grid, "Piece", Source=Path(piece_name(rank)).name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(folder / PIECES_INDEX, "utf-8", xml_declaration=True)
    write_listing(folder / PIECES, [(0, Path(PIECES_INDEX).name)])
