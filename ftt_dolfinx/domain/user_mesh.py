"""The domain of a mesh that the user brings."""

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain import simplices
from ftt_dolfinx.domain.locate import Location
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.placement import require_inside
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.windows import held_once

_REACH = 0.35  # beyond the sensors, in units of their extent


def mesh_domain(mesh: Simplices, frame: Frame, survey: Survey, sensors: Floats, comm: MPI.Comm) -> Domain:
    """`mesh` is in metres.

    Levels much coarser than it use the part of a box mesh that covers it. Collective.
    """
    (points,) = held_once(comm, lambda: [frame.to_local(_model_points(mesh, frame, survey))])
    local = Simplices(points, mesh.cells)
    lower, upper, spacing, volume = on_root(comm, lambda: _measured(local, frame, survey, sensors))

    def at_resolution(cells: Ints) -> Simplices:
        if ((upper - lower) / cells).max() < 1.5 * spacing:
            return local
        grid, box = Grid.spanning(lower, upper, cells), simplices.box(lower, upper, cells)
        inside = Location(local, grid, 0.5).active
        covered = (grid.interpolation(box.points) @ inside.astype(float) > 0.5)[box.cells].sum(axis=1)
        return Simplices(box.points, box.cells[covered >= frame.dimension]).compacted()

    return Domain("mesh", lower, upper, volume, at_resolution, fixed_spacing=spacing)


def _measured(
    mesh: Simplices, frame: Frame, survey: Survey, sensors: Floats
) -> tuple[Floats, Floats, float, float]:
    """The corners of the box that is marched, and the local mesh's spacing and volume there."""
    volumes, dimension = mesh.volumes(), frame.dimension
    if volumes.min() <= 1e-14 * volumes.mean():
        raise InputError(f"cell {volumes.argmin() + 1} of the mesh is flat. Mesh the ground again")
    require_inside(mesh, frame, survey, survey.usable)
    # Rays stay near the sensors, so the grid leaves out a wide padding, and its cells set no size.
    everything, first, last = np.vstack([mesh.points, sensors]), sensors.min(axis=0), sensors.max(axis=0)
    lower, upper = (
        np.maximum(everything.min(axis=0), first - _REACH),
        np.minimum(everything.max(axis=0), last + _REACH),
    )
    centres = mesh.centres()
    beyond = np.maximum(first - centres, centres - last).max(axis=1)
    near = volumes[beyond <= max(0.02, np.quantile(beyond, 0.01))]
    # The side of the square or cube that a typical cell, by volume, is a part of.
    spacing = float((near @ near / near.sum() * (2 if dimension == 2 else 6)) ** (1 / dimension))
    return lower, upper, spacing, min(float(volumes.sum()), float(np.prod(upper - lower)))


def _model_points(mesh: Simplices, frame: Frame, survey: Survey) -> Floats:
    points, dimension = mesh.points, mesh.cells.shape[1] - 1
    if dimension != frame.dimension:
        raise InputError(
            f"the mesh is {dimension}D, but the sensors of {survey.name} need {frame.dimension}D. "
            "Give another mesh"
        )
    if points.shape[1] == dimension:
        return points
    flat = np.ptp(points, axis=0) <= 1e-9 * np.ptp(points, axis=0).max()
    if len(survey.axes) == 3 and frame.distance_off(points).max() < frame.off_plane + 0.02 * frame.scale:
        return frame.to_model(points)
    if flat[2] or flat[1]:
        return points[:, [0, 1 if flat[2] else 2]]
    raise InputError(
        "the mesh's triangles must lie in the x-y plane, the x-z plane or the survey's own plane"
    )
