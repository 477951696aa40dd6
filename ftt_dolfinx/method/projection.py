"""The sparse operator R from P1 dofs to grid nodes, and its transpose."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.domain.locate import Location
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid


class Projection:
    """A PETSc matrix in which each rank has the rows of the nodes in its own cells.

    Nodes up to `halo` steps outside the mesh take the value of its nearest point, so that a sensor on
    a slanting boundary has nodes all round it. The rest are not `active`: no ray passes them.
    Dof arrays are this rank's owned part; grid arrays are whole on every rank, as a march needs that.
    """

    def __init__(self, space: PhaseSpace, grid: Grid, halo: float, sensors: Floats) -> None:
        self._comm, self._size = space.comm, grid.size

        def least(claims: Ints) -> Ints:
            winning = np.empty_like(claims)
            space.comm.Allreduce(claims, winning, MPI.MIN)
            return winning

        own_part = Simplices(space.points, space.cells)
        location = Location(own_part, grid, halo, sensors, space.cell_labels(), least)
        self.active, self.inside = location.active, location.inside
        self._nodes = nodes = np.flatnonzero(location.cell >= 0)
        index_map = space.space.dofmap.index_map
        columns = index_map.local_to_global(space.cells[location.cell[nodes]].ravel()).astype(PETSc.IntType)
        corners = grid.dimension + 1
        self._matrix = PETSc.Mat().createAIJ(
            ((len(nodes), None), (space.owned, None)), nnz=(corners, corners), comm=space.comm
        )
        starts = np.arange(0, len(columns) + 1, corners, dtype=PETSc.IntType)
        self._matrix.setValuesCSR(starts, columns, location.weights[nodes].ravel())
        self._matrix.assemble()
        self._on_dofs, self._on_nodes = self._matrix.createVecs()

    def to_grid(self, dofs: Floats) -> Floats:
        """R times `dofs`; zero on the nodes that are not active."""
        return self.gathered(self.at_own_nodes(np.array([dofs]))[0])

    def at_own_nodes(self, fields: Floats) -> Floats:
        """This rank's rows of R times each of the fields (k, owned dofs), as (k, own nodes)."""
        values = np.empty((len(fields), len(self._nodes)))
        for row, dofs in zip(values, fields, strict=True):
            self._on_dofs.array[:] = dofs
            self._matrix.mult(self._on_dofs, self._on_nodes)
            row[:] = self._on_nodes.array_r
        return values

    def gathered(self, own: Floats) -> Floats:
        """Fields (..., nodes) on the whole grid, from each rank's values `at_own_nodes`."""
        fields = np.zeros((*own.shape[:-1], self._size))
        fields[..., self._nodes] = own
        self._comm.Allreduce(MPI.IN_PLACE, fields)
        return fields

    def to_dofs(self, sensitivity: Floats) -> Floats:
        """R transposed times a derivative on the grid."""
        self._on_nodes.array[:] = sensitivity[self._nodes]
        self._matrix.multTranspose(self._on_nodes, self._on_dofs)
        return self._on_dofs.array_r.copy()

    def destroy(self) -> None:
        for owned in (self._matrix, self._on_dofs, self._on_nodes):
            owned.destroy()
