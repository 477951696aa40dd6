"""The mixed (u, w) system of the paper's energy: UFL block forms, and PETSc's solve for w."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem import petsc as fem_petsc
from petsc4py import PETSc
from scipy import sparse

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.phasefield.functions import assign, owned_count

_LARGEST_FACTORISED = 50_000  # dofs; beyond that the factors cost more than they spare in a minimisation


class Curvature(fem.Function):
    """The function w = -Laplace(u) of a `system`, by which a `Form` knows to solve for it."""

    system: MixedSystem


class MixedSystem:
    """The Lagrangian whose saddle point in w is J / P, and its second derivatives as matrices.

    With b = gamma eps^3 / P it is the integral of
    b (grad u . grad w - w^2 / 2) + (eps |grad u|^2 + (1 - u^2) / eps) / (2 P). Arrays are by owned dof.

    Attributes:
        blocks: the symmetric system [[A, B], [B, -C]] in (u, w), as bilinear forms.
        volumes: the lumped mass.
    """

    def __init__(
        self, space: fem.FunctionSpace, epsilon: float, gamma: float, unit: float, pinned: Bools
    ) -> None:
        """`unit` is P, and w vanishes at the `pinned` dofs."""
        mesh = space.mesh
        self.u = u = fem.Function(space, name="u")
        self.w = w = Curvature(space, name="w")
        w.system = self
        self._bending = gamma * epsilon**3 / unit
        self._tension = epsilon / unit
        # As constants, they leave the compiled forms the same for every run.
        bend, eps, p = (fem.Constant(mesh, each) for each in (self._bending, epsilon, unit))
        test, trial = ufl.TestFunction(space), ufl.TrialFunction(space)

        first_order = (eps * ufl.inner(ufl.grad(u), ufl.grad(u)) + (1 - u**2) / eps) / (2 * p)
        self.form = (bend * w**2 / 2 + first_order) * ufl.dx
        self.constraint = (w * test - ufl.inner(ufl.grad(u), ufl.grad(test))) * ufl.dx
        lagrangian = (bend * (ufl.inner(ufl.grad(u), ufl.grad(w)) - w**2 / 2) + first_order) * ufl.dx
        self.blocks = [
            [ufl.derivative(ufl.derivative(lagrangian, row, test), column, trial) for column in (u, w)]
            for row in (u, w)
        ]

        self._first_order = _assemble(self.blocks[0][0])
        self._coupling = _assemble(self.blocks[1][0], like=self._first_order)
        self._mass = _assemble(-self.blocks[1][1], like=self._first_order)
        # B and C are kept over b, as PETSc would take entries as small as theirs for zero pivots.
        self._coupling.scale(1 / self._bending)
        self._mass.scale(1 / self._bending)
        self._given, self._product = self._mass.createVecs()
        self._mass.getRowSum(self._product)
        self.volumes: Floats = self._product.array_r.copy()
        self._is_free = ~pinned
        self._inverse_lumped = self._is_free / self.volumes
        rows = np.flatnonzero(pinned).astype(PETSc.IntType) + self._mass.getOwnershipRange()[0]
        self._mass.zeroRowsColumns(rows)
        is_small = mesh.topology.dim == 2 and owned_count(space) <= _LARGEST_FACTORISED
        self._solver = _mass_solver(self._mass, direct=is_small and mesh.comm.size == 1)

    def curvature(self, phase: Floats) -> Floats:
        """The w that solves the second row, C w = B u."""
        return self._solved(self._times(self._coupling, phase))

    def curvature_transposed(self, load: Floats) -> Floats:
        """The derivative by u, from a derivative by w."""
        return self._times(self._coupling, self._solved(load))

    def first_row(self, phase: Floats, curvature: Floats) -> Floats:
        """A u + B w, which is the energy's gradient if w is that of u."""
        return self._times(self._first_order, phase) + self._bending * self._times(self._coupling, curvature)

    def rough_curvature(self, phase: Floats) -> Floats:
        """As `curvature`, but by the lumped mass and one correction, so with no solve.

        It is exact to second order for smooth fields. For rough ones it is up to 1.8 times too large and
        never too small, so that a step which relies on it does not overshoot.
        """
        lumped = self._inverse_lumped * self._times(self._coupling, phase)
        greatest_ratio = self.u.function_space.mesh.topology.dim + 2  # of the lumped mass to the true one
        return lumped + greatest_ratio * (lumped - self._inverse_lumped * self._times(self._mass, lumped))

    def show(self, phase: Floats, curvature: Floats) -> None:
        """Leave these values in the functions `u` and `w`."""
        assign([self.u, self.w], np.array([phase, curvature]))

    @cached_property
    def convex_part(self) -> sparse.csr_array:
        """The system's Schur complement in u, with C lumped and no concave term: this rank's rows."""
        scaled = self._coupling.copy()
        self._given.array[:] = self._bending * self._inverse_lumped
        scaled.diagonalScale(self._given, None)
        whole = self._coupling.matMult(scaled)
        whole.axpy(self._tension, self._coupling, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        starts, columns, values = whole.getValuesCSR()
        scaled.destroy()
        whole.destroy()
        own = sparse.csr_array((values, columns, starts), shape=(len(self.volumes), self._mass.getSize()[1]))
        own.eliminate_zeros()
        return own

    def destroy(self) -> None:
        for owned in (
            self._solver,
            self._first_order,
            self._coupling,
            self._mass,
            self._given,
            self._product,
        ):
            owned.destroy()

    def _times(self, matrix: PETSc.Mat, values: Floats) -> Floats:
        self._given.array[:] = values
        matrix.mult(self._given, self._product)
        return self._product.array_r.copy()

    def _solved(self, load: Floats) -> Floats:
        self._given.array[:] = load * self._is_free
        self._solver.solve(self._given, self._product)
        return self._product.array_r.copy()


def _assemble(form: ufl.Form, like: PETSc.Mat | None = None) -> PETSc.Mat:
    """Taking the sparsity of a matrix that it is `like` saves working it out again."""
    compiled = fem.form(form)
    matrix = fem_petsc.create_matrix(compiled) if like is None else like.duplicate()
    fem_petsc.assemble_matrix(matrix, compiled)
    matrix.assemble()
    return matrix


def _mass_solver(mass: PETSc.Mat, direct: bool) -> PETSc.KSP:
    solver = PETSc.KSP().create(mass.comm)
    solver.setOptionsPrefix("mass_")
    solver.setOperators(mass)
    if direct:
        solver.setType("preonly")
        solver.getPC().setType("cholesky")
        solver.getPC().setFactorOrdering("nd")
    else:
        # Scaled by its diagonal, a P1 mass matrix has a condition number of at most 5 on any mesh.
        solver.setType("cg")
        solver.getPC().setType("jacobi")
        solver.setTolerances(rtol=1e-12, atol=1e-300)
    solver.setErrorIfNotConverged(True)
    solver.setFromOptions()
    return solver
