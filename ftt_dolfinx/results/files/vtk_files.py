"""Meshes, lines and surfaces as VTK XML files. PyVista is avoided here, as it is slow to import."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import (
    VTK_TETRA,
    VTK_TRIANGLE,
    vtkCellArray,
    vtkPolyData,
    vtkUnstructuredGrid,
)
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridWriter

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.files.folder import survey_name
from ftt_dolfinx.results.record import Record


def unstructured_grid(mesh: Simplices, fields: Mapping[str, Floats]) -> vtkUnstructuredGrid:
    """The mesh with positively oriented cells. The first field is the one that viewers show."""
    cells = mesh.cells.copy()
    edges = [mesh.points[corner] - mesh.points[cells[:, 0]] for corner in cells.T[1:]]
    normal = edges[1][:, ::-1] * (1, -1) if len(edges) == 2 else np.cross(edges[1], edges[2])
    inverted = np.einsum("cd,cd->c", edges[0], normal) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    grid = vtkUnstructuredGrid()
    grid.SetPoints(_points(mesh.points))
    grid.SetCells(VTK_TRIANGLE if len(edges) == 2 else VTK_TETRA, _equal_cells(cells))
    _attach(grid, fields)
    grid.GetPointData().SetActiveScalars(next(iter(fields)))
    return grid


def write_mesh(path: Path, mesh: Simplices, fields: Mapping[str, Floats]) -> None:
    _write(path, vtkXMLUnstructuredGridWriter(), unstructured_grid(mesh, fields))


def write_lines(path: Path, lines: Sequence[Floats], fields: Mapping[str, Ints] | None = None) -> None:
    points = np.vstack(lines) if lines else np.empty((0, 3))
    data = vtkPolyData()
    data.SetPoints(_points(points))
    data.SetLines(_cells(np.cumsum([0, *map(len, lines)]), np.arange(len(points))))
    _attach(data, fields or {})
    _write(path, vtkXMLPolyDataWriter(), data)


def write_surface(path: Path, surface: Simplices, fields: Mapping[str, Floats | Ints]) -> None:
    data = vtkPolyData()
    data.SetPoints(_points(surface.points))
    data.SetPolys(_equal_cells(surface.cells))
    _attach(data, fields)
    _write(path, vtkXMLPolyDataWriter(), data)


def write_model(record: Record, path: Path) -> None:
    write_mesh(path, Simplices(record.points, record.model.mesh.cells), record.fields())


def write_rays(record: Record, path: Path) -> None:
    write_lines(path, record.rays)


def write_series(record: Record, path: Path) -> None:
    """series.pvd and the files that it lists. Its time is the count of evaluations, made to rise."""
    (path.parent / "iterations").mkdir()
    steps = []
    time = -1
    for number, snapshot in enumerate(record.snapshots):
        name = f"iterations/{number:04d}.vtu"
        mesh = Simplices(record.model.frame.from_local(snapshot.mesh.points), snapshot.mesh.cells)
        write_mesh(path.parent / name, mesh, {"phase": snapshot.phase, "velocity": snapshot.velocity})
        # ParaView sorts the files by time, and loads those of one time together.
        time = max(snapshot.evaluation, time + 1)
        steps.append((time, name))
    write_listing(path, steps)


def write_surveys(record: Record, path: Path) -> None:
    """A comparison's surveys.pvd and the files that it lists. Its time counts the surveys from 0."""
    steps = [(number, survey_name(number)) for number in range(1 + len(record.later))]
    mesh = Simplices(record.points, record.model.mesh.cells)
    (path.parent / steps[0][1]).parent.mkdir()
    for number, name in steps:
        write_mesh(path.parent / name, mesh, record.fields_at(number))
    write_listing(path, steps)


def write_listing(path: Path, steps: Sequence[tuple[int, str]]) -> None:
    """A .pvd file, from each step's time and the name of its file."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in steps:
        ElementTree.SubElement(collection, "DataSet", timestep=str(time), file=name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)


def _attach(data: vtkPolyData | vtkUnstructuredGrid, fields: Mapping[str, Floats | Ints]) -> None:
    for name, values in fields.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        data.GetPointData().AddArray(array)


def _points(coordinates: Floats) -> vtkPoints:
    in_space = np.zeros((len(coordinates), 3))
    in_space[:, : coordinates.shape[1]] = coordinates
    points = vtkPoints()
    points.SetData(numpy_to_vtk(in_space, deep=True))
    return points


def _equal_cells(cells: Ints) -> vtkCellArray:
    return _cells(np.arange(len(cells) + 1) * cells.shape[1], cells.ravel())


def _cells(offsets: Ints, corners: Ints) -> vtkCellArray:
    cells = vtkCellArray()
    cells.SetData(*(numpy_to_vtk(part.astype(np.int64), deep=True) for part in (offsets, corners)))
    return cells


def _write(path: Path, writer: Any, data: vtkPolyData | vtkUnstructuredGrid) -> None:
    writer.SetInputData(data)
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)
    # VTK only logs a failure such as a full disk, where Python raises it.
    writer.WriteToOutputStringOn()
    writer.Write()
    path.write_text(writer.GetOutputString(), "ascii")
