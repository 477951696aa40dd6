"""An objective's Hessian in a problem's vector, and its preconditioner on the free entries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.method.problem import Problem
from ftt_dolfinx.phasefield.terms import Action, Stiffness

_SPARSE_ROW = 25  # entries; with more, as in 3D, a level of fill costs more than it spares


@dataclass(frozen=True, eq=False)
class Hessian:
    """The matrix `undamped + diag(damping)`. Vectors are this rank's part.

    Attributes:
        stiffness: sparse parts that resemble the undamped matrix among this rank's entries, by block.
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
    """Incomplete Cholesky factors L L^T of a Hessian's damped stiffness, among this rank's `free` entries.

    Exact factors spare few products of the Hessian, and take longer than those.
    """

    def __init__(self, hessian: Hessian, free: Ints) -> None:
        parts = []
        for number, block in enumerate(hessian.blocks):
            own = free[(free >= block.start) & (free < block.stop)]
            dofs = own - block.start
            part = sparse.diags_array(hessian.damping[own] + hessian.of_constants[own], format="csr")
            for each in hessian.stiffness:
                if each.block == number:
                    part += each.weight * each.matrix[dofs][:, dofs]
            parts.append(part)
        matrix = sparse.block_diag(parts, format="csr") if len(parts) > 1 else parts[0]
        diagonal = np.abs(matrix.diagonal())
        # PETSc's test for a zero pivot is absolute, and it needs a pivot for a control that has no prior.
        self._unit = float(diagonal.mean()) if diagonal.any() else 1.0
        matrix += sparse.diags_array(self._unit * (diagonal == 0), format="csr")
        matrix.sort_indices()
        starts, columns = (each.astype(PETSc.IntType) for each in (matrix.indptr, matrix.indices))
        own = PETSc.Mat().createAIJ(
            matrix.shape, csr=(starts, columns, matrix.data / self._unit), comm=PETSc.COMM_SELF
        )
        self._load, self._solution = own.createVecs()
        self._factors = PETSc.PC().create(PETSc.COMM_SELF)
        self._factors.setOperators(own)
        self._factors.setType("icc" if len(free) else "none")
        self._factors.setFactorLevels(int(matrix.nnz < _SPARSE_ROW * len(free)))
        self._factors.setUp()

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
