"""An objective's Hessian in a problem's vector, and its preconditioner on the free entries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.method.problem import Problem
from ftt_dolfinx.phasefield.terms import Action, Stiffness

_SPARSE_ROW = 25  # entries; with more, as in 3D, a level of fill costs more than it spares
_FILL = 3  # levels; with one, the dofs' order on two ranks can double the products of the Hessian
_OVERLAP = 2  # layers of the other ranks' dofs


@dataclass(frozen=True, eq=False)
class Hessian:
    """The matrix `undamped + diag(damping)`. Vectors are this rank's part.

    Attributes:
        stiffness: sparse parts that resemble the undamped matrix, by block.
        of_constants: the same for the diagonal at the constants, which is zero elsewhere.
    """

    undamped: Action
    stiffness: list[Stiffness]
    of_constants: Floats
    blocks: list[slice]
    damping: Floats

    @classmethod
    def of(cls, problem: Problem) -> Hessian:
        """With no damping, at the vector that was last evaluated. Collective."""
        expansion, units, unknowns = problem.expansion, problem.units, problem.unknowns
        blocks = unknowns.blocks

        def undamped(direction: Floats) -> Floats:
            return units * expansion.hessian(units * direction)

        stiffness = [
            each._replace(weight=each.weight * float(units[blocks[each.block]].max(initial=0)) ** 2)
            for each in expansion.stiffness()
            if each.weight > 0
        ]
        of_constants = unknowns.zeros()
        if constants := list(filter(unknowns.is_constant, range(len(blocks)))):
            for block in constants:
                unknowns.add(of_constants, block, 1.0)
            of_constants *= np.abs(undamped(of_constants))
        return cls(undamped, stiffness, of_constants, blocks, unknowns.zeros())

    def times(self, direction: Floats) -> Floats:
        return self.undamped(direction) + self.damping * direction


class Factors:
    """Incomplete Cholesky factors L L^T of a Hessian's damped stiffness, among the `free` entries.

    Exact factors spare few products of the Hessian, and take longer than those. Each rank factors its own
    entries and, if they `overlap`, those near them too. Overlapping factors can only `solve`. Collective.
    """

    def __init__(self, hessian: Hessian, free: Ints, comm: MPI.Comm, overlap: bool = False) -> None:
        rows = _free_rows(hessian, free, comm)
        first = sum(comm.allgather(len(free))[: comm.rank])
        diagonal = np.abs(rows.diagonal(first))
        # PETSc's test for a zero pivot is absolute, and it needs a pivot for a control that has no prior.
        total, entries, count = comm.allreduce(np.array([diagonal.sum(), rows.nnz, len(free)]))
        self._unit = float(total / count) if total else 1.0
        rows += sparse.diags_array(
            self._unit * (diagonal == 0), offsets=first, shape=rows.shape, format="csr"
        )
        if not (overlap and comm.size > 1):
            rows = rows[:, first : first + len(free)]
            comm = MPI.COMM_SELF
        rows.sort_indices()
        starts, columns = (each.astype(PETSc.IntType) for each in (rows.indptr, rows.indices))
        sizes = len(free), rows.shape[1]
        matrix = PETSc.Mat().createAIJ(
            (sizes, sizes), csr=(starts, columns, rows.data / self._unit), comm=comm
        )
        self._load, self._solution = matrix.createVecs()
        self._factors = own = PETSc.PC().create(comm)
        self._factors.setOperators(matrix)
        self._owned = [self._factors, matrix, self._load, self._solution]
        if comm.size > 1:
            self._factors.setType("asm")
            self._factors.setASMType(PETSc.PC.ASMType.BASIC)  # symmetric, as conjugate gradients need
            self._factors.setASMOverlap(_OVERLAP)
            self._factors.setUp()
            own = self._factors.getASMSubKSP()[0].getPC()
        own.setType("icc" if len(free) else "none")
        own.setFactorLevels(_FILL * int(entries < _SPARSE_ROW * count))
        self._factors.setUp()

    def destroy(self) -> None:
        for each in self._owned:
            each.destroy()

    def solve(self, load: Floats) -> Floats:
        """The inverse of L L^T times the load."""
        return self._applied(self._factors.apply, load) / self._unit

    def solve_lower(self, load: Floats) -> Floats:
        """The inverse of L times the load."""
        return self._applied(self._factors.applySymmetricLeft, load) / np.sqrt(self._unit)

    def solve_upper(self, load: Floats) -> Floats:
        """The inverse of L^T times the load."""
        return self._applied(self._factors.applySymmetricRight, load) / np.sqrt(self._unit)

    def _applied(self, method: Callable[[PETSc.Vec, PETSc.Vec], None], load: Floats) -> Floats:
        self._load.array[:] = load
        method(self._load, self._solution)
        return self._solution.array_r


def _free_rows(hessian: Hessian, free: Ints, comm: MPI.Comm) -> sparse.csr_array:
    """This rank's rows of the damped stiffness among the free entries, which are numbered rank after rank."""
    first = sum(comm.allgather(len(free))[: comm.rank])
    shape = len(free), comm.allreduce(len(free))
    diagonal = (hessian.damping + hessian.of_constants)[free]
    rows = sparse.diags_array(diagonal, offsets=first, shape=shape, format="csr")
    for each in hessian.stiffness:
        block = hessian.blocks[each.block]
        own = np.flatnonzero((free >= block.start) & (free < block.stop))
        numbers = np.full(block.stop - block.start, -1, np.int32)
        numbers[free[own] - block.start] = first + own
        part = each.matrix[free[own] - block.start].tocoo()
        columns = np.concatenate(comm.allgather(numbers))[part.col]
        is_free = columns >= 0
        rows += sparse.csr_array(
            (each.weight * part.data[is_free], (own[part.row[is_free]], columns[is_free])), shape
        )
    return rows
