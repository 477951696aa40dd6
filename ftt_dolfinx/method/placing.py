"""Check that a user's sensors lie on a DOLFINx mesh, and lay a grid over both. Calls are collective."""

import math
from numbers import Real

from mpi4py import MPI

import dolfinx
import numpy as np
from dolfinx import geometry
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import is_alike_on_all_ranks

_OFF_MESH = 0.5  # of a mean cell's size: a curved rim is meshed by chords
_NEAREST_DOFS = 4
_SMALL_CELLS = 0.02  # the share of all the cells that may be smaller than the default spacing, as slivers are
_MOST_NODES_PER_DOF = 64  # of the default grid, however steeply the mesh is graded
_MOST_NODES = 2**31  # they are numbered in 32 bits


def as_points(points: ArrayLike, name: str, mesh: dolfinx.mesh.Mesh) -> Floats:
    """(n, dimension). In 2D a third column of zeros may follow, as DOLFINx has it."""
    dimension = mesh.topology.dim
    if mesh.comm.allreduce(mesh.geometry.x[:, dimension:].any(), MPI.LOR):
        raise InputError("a mesh of triangles must lie in the plane z = 0. Give it two coordinates")
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError):
        raise InputError(f"give the {name} as an array of numbers, with a row for each pick") from None
    is_shaped = array.ndim == 2 and len(array) and array.shape[1] in (dimension, 3)
    if not is_shaped or array[:, dimension:].any() or not np.isfinite(array).all():
        raise InputError(
            f"give the {name} with {dimension} finite coordinates for each point, and a row for each pick. "
            f"The array that was given has shape {array.shape}"
        )
    if not is_alike_on_all_ranks(mesh.comm, array):
        raise InputError(f"the {name} differ between ranks. Give all of them on every rank, from one seed")
    return array[:, :dimension]


def require_on_mesh(points: Floats, role: str, dofs: PhaseSpace) -> None:
    distinct, rows = np.unique(points, axis=0, return_index=True)
    tolerance = _OFF_MESH * _cell_size(dofs)
    # The cells round each point's nearest dofs almost always settle it, and a tree of all cells is slow.
    is_near = np.zeros(len(dofs.points) + 1, bool)  # the last stands for neighbours that do not exist
    is_near[KDTree(dofs.points, balanced_tree=False).query(distinct, _NEAREST_DOFS)[1]] = True
    distances = _distances(distinct, dofs, is_near[dofs.cells].any(axis=1))
    if (distances > tolerance).any():
        distances = _distances(distinct, dofs, np.ones(len(dofs.cells), bool))
    if (is_off := distances > tolerance).any():
        row = rows[is_off].min()
        raise InputError(
            f"the {role} in row {row}, at {tuple(points[row].tolist())}, lies "
            f"{distances[rows == row][0]:.3g} outside the mesh. "
            "Check its units and the order of its coordinates, or use a mesh that holds it"
        )


def _distances(points: Floats, dofs: PhaseSpace, is_searched: Bools) -> Floats:
    """From each point to the nearest of these cells, on any rank."""
    mesh, squares = dofs.space.mesh, np.full(len(points), np.inf)
    if len(cells := np.flatnonzero(is_searched).astype(np.int32)):
        dimension, padded = mesh.topology.dim, np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        tree = geometry.bb_tree(mesh, dimension, entities=cells)
        midpoints = geometry.create_midpoint_tree(mesh, dimension, cells)
        nearest = geometry.compute_closest_entity(tree, midpoints, mesh, padded)
        squares = geometry.squared_distance(mesh, dimension, nearest, padded)
    dofs.comm.Allreduce(MPI.IN_PLACE, squares, MPI.MIN)
    return np.sqrt(squares)


def covering_grid(dofs: PhaseSpace, sensors: Floats, spacing: float | None) -> Grid:
    if spacing is None:
        spacing = _small_cell_size(dofs)
    elif not (isinstance(spacing, Real) and 0 < spacing < math.inf):
        raise InputError(f"give the spacing as a length above zero, and not as {spacing!r}")
    points = np.vstack([dofs.points, sensors])
    corners = np.vstack(dofs.comm.allgather([points.min(axis=0), points.max(axis=0)]))
    lower, upper = corners.min(axis=0), corners.max(axis=0)
    cells = np.maximum(np.rint((upper - lower) / spacing), 2)
    if np.prod(cells + 1) >= _MOST_NODES:
        raise InputError(f"a spacing of {spacing:.3g} makes {np.prod(cells):.2g} nodes. Give a larger one")
    return Grid.spanning(lower, upper, cells.astype(int))


def _cell_size(dofs: PhaseSpace) -> float:
    """The side of the square or cube that a mean cell is a part of."""
    volumes, dimension = Simplices(dofs.points, dofs.cells).volumes(), dofs.points.shape[1]
    volume, count = dofs.comm.allreduce(np.array([volumes.sum(), len(volumes)]))
    return float((math.factorial(dimension) * volume / count) ** (1 / dimension))


def _small_cell_size(dofs: PhaseSpace) -> float:
    """The same for the smallest cells."""
    dimension = dofs.points.shape[1]
    volumes = np.concatenate(dofs.comm.allgather(Simplices(dofs.points, dofs.cells).volumes()))
    volume = max(np.quantile(volumes, _SMALL_CELLS), volumes.mean() / _MOST_NODES_PER_DOF)
    return float((math.factorial(dimension) * volume) ** (1 / dimension))
