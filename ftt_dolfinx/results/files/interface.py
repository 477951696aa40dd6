"""The boundary of one material: the zero contour of its phase, in model coordinates."""

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkContourFilter, vtkStripper

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.files.vtk_files import unstructured_grid


def interface_lines(model: Model, material: int) -> list[Floats]:
    """The ordered polylines of a 2D model, longest first. A closed one ends on its first point."""
    joiner = vtkStripper()
    joiner.SetInputData(_contour(model, material))
    joiner.JoinContiguousSegmentsOn()
    joiner.Update()
    joined = joiner.GetOutput()
    if not joined.GetNumberOfLines():
        return []
    order = vtk_to_numpy(joined.GetLines().GetConnectivityArray())
    points = model.frame.from_local(vtk_to_numpy(joined.GetPoints().GetData())[order, :2])
    lines = np.split(points, vtk_to_numpy(joined.GetLines().GetOffsetsArray())[1:-1])
    return sorted(lines, key=lambda line: -np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def interface_surface(model: Model, material: int) -> Simplices:
    """The triangles of a 3D model, facing out of the material."""
    contour = _contour(model, material)
    if not contour.GetNumberOfPolys():
        return Simplices(np.empty((0, 3)), np.empty((0, 3), int))
    triangles = vtk_to_numpy(contour.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return Simplices(model.frame.from_local(vtk_to_numpy(contour.GetPoints().GetData())), triangles.copy())


def all_lines(model: Model) -> tuple[list[Floats], Ints]:
    """The polylines round every material but the host, and each one's material."""
    lines = [(line, label) for label in range(1, len(model.labels)) for line in interface_lines(model, label)]
    return [line for line, _ in lines], np.array([label for _, label in lines], int)


def all_surfaces(model: Model) -> tuple[Simplices, Ints]:
    """The surfaces of every material but the host as one, and each point's material."""
    points, cells, labels = np.empty((0, 3)), np.empty((0, 3), int), np.empty(0, int)
    for label in range(1, len(model.labels)):
        surface = interface_surface(model, label)
        cells = np.vstack([cells, surface.cells + len(points)])
        points, labels = (
            np.vstack([points, surface.points]),
            np.append(labels, np.full(len(surface.points), label)),
        )
    return Simplices(points, cells), labels.astype(int)


def _contour(model: Model, material: int) -> vtkPolyData:
    phase = model.phase_by_label[material]
    inside = (phase > 0)[model.mesh.cells]
    crossed = Simplices(model.mesh.points, model.mesh.cells[inside.any(axis=1) & ~inside.all(axis=1)])
    if not len(crossed.cells):
        return vtkPolyData()
    # A contour through a mesh point would branch there, and VTK would count a zero as body.
    phase = np.where(phase > 0, np.maximum(phase, 1e-9), np.minimum(phase, -1e-9))
    contour = vtkContourFilter()
    contour.SetInputData(unstructured_grid(crossed, {"phase": phase}))
    contour.SetValue(0, 0.0)
    contour.ComputeNormalsOff()
    contour.Update()
    return contour.GetOutput()
