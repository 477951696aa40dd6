"""A mesh shared among ranks by DOLFINx, with its P1 space."""

from collections.abc import Callable
from operator import attrgetter

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.dolfinx_build import require_usable
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import to_root
from ftt_dolfinx.windows import held_once

require_usable(dolfinx.__version__, dolfinx.default_scalar_type)


def distribute(comm: MPI.Comm, dimension: int, build: Callable[[], Simplices]) -> dolfinx.mesh.Mesh:
    """Build a mesh on rank 0, and have DOLFINx give each rank a compact part of it."""
    mesh = (
        build() if comm.rank == 0 else Simplices(np.empty((0, dimension)), np.empty((0, dimension + 1), int))
    )
    cell = "triangle" if dimension == 2 else "tetrahedron"
    element = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dimension,)))

    def partitioner(*_: object) -> object:
        ranks = _bisected(mesh.centres(), comm.size)
        return dolfinx.graph.adjacencylist(ranks[:, None])._cpp_object

    return dolfinx.mesh.create_mesh(
        comm, mesh.cells, element, mesh.points, partitioner if comm.size > 1 else None
    )


def mesh_held_once(comm: MPI.Comm, build: Callable[[], Simplices]) -> Simplices:
    """The mesh that `build` gives on rank 0, of which each machine keeps one copy. Collective."""
    return Simplices(*held_once(comm, lambda: attrgetter("points", "cells")(build())))


def _bisected(centres: Floats, parts: int) -> Ints:
    """Each cell's part, by cuts across the longest side. A large mesh's graph takes longer to cut."""
    numbers = np.zeros(len(centres), np.int32)
    if parts > 1 and len(centres):
        half, along = parts // 2, centres[:, np.ptp(centres, axis=0).argmax()]
        low, high = np.split(np.argpartition(along, count := len(centres) * half // parts), [count])
        numbers[low], numbers[high] = (
            _bisected(centres[low], half),
            half + _bisected(centres[high], parts - half),
        )
    return numbers


class PhaseSpace:
    """The P1 space of a mesh. A dof's `label`, its point's number as input, is the same on any ranks.

    `points` and `labels` cover this rank's dofs, the `owned` ones first; `cells` are the owned cells.
    """

    def __init__(self, mesh: dolfinx.mesh.Mesh) -> None:
        dimension, nodes = mesh.topology.dim, mesh.geometry.dofmaps[0]
        if dimension not in (2, 3) or nodes.shape[1] != dimension + 1:
            raise InputError("the mesh must be made of first-order triangles or tetrahedra")
        self.comm: MPI.Comm = mesh.comm
        self.space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
        dofs, index_map = self.space.dofmap.list, self.space.dofmap.index_map
        self.owned: int = index_map.size_local
        node_of_dof = np.empty(self.owned + index_map.num_ghosts, int)
        node_of_dof[dofs] = nodes
        self.points: Floats = mesh.geometry.x[node_of_dof, :dimension]
        self.labels: Ints = np.asarray(mesh.geometry.input_global_indices)[node_of_dof]
        self.cells: Ints = dofs[: mesh.topology.index_map(dimension).size_local]
        self._sorted_labels = np.sort(np.concatenate(self.comm.allgather(self.labels[: self.owned])))
        self._rows = np.searchsorted(self._sorted_labels, self.labels)

    def gather(self, owned_values: Floats) -> Floats:
        """Every rank's values in the order of the labels, on every rank."""
        whole = np.zeros((len(self._sorted_labels), *owned_values.shape[1:]))
        whole[self._rows[: self.owned]] = owned_values
        self.comm.Allreduce(MPI.IN_PLACE, whole)
        return whole

    def scatter(self, whole: Floats) -> Floats:
        """This rank's owned entries of what `gather` returns."""
        return whole[self._rows[: self.owned]]

    def function(self, values: Floats | float, name: str) -> dolfinx.fem.Function:
        """The function with these values at `points`."""
        function = dolfinx.fem.Function(self.space, name=name)
        function.x.array[:] = values
        return function

    def cell_labels(self) -> Ints:
        topology = self.space.mesh.topology
        try:
            return np.asarray(topology.original_cell_index)[: len(self.cells)]
        except RuntimeError:  # a submesh was never input, so its cells have only the ranks' numbers
            return np.arange(*topology.index_map(topology.dim).local_range)

    def whole_mesh(self) -> Simplices:
        """The whole mesh, numbered as it was input. The ranks of a machine share it."""
        own_cells = np.sort(self._rows.astype(np.int32)[self.cells], axis=1)
        own_points = self.points[: self.owned], self.labels[: self.owned]
        parts = to_root(self.comm, (*own_points, own_cells, self.cell_labels()))

        def joined() -> Simplices:
            points, point_labels, cells, cell_labels = map(np.concatenate, zip(*parts, strict=True))
            return Simplices(points[np.argsort(point_labels)], cells.take(np.argsort(cell_labels), axis=0))

        return mesh_held_once(self.comm, joined)
