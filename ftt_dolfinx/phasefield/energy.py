"""The double-obstacle energy and the mixed (u, w) system, in UFL."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem import petsc as fem_petsc
from petsc4py import PETSc

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.phasefield.law import Mixture
from ftt_dolfinx.phasefield.profile import Profile

_LARGEST_FACTORISED = 200_000


class InterfaceEnergy:
    """J / P on a P1 space, which tends to the interface's length (its area in 3D).

    J = integral of gamma eps^3 w^2 / 2 + eps |grad u|^2 / 2 + (1 - u^2) / (2 eps), with w = -Laplace(u).
    The optimiser's bounds are the obstacle. Boundaries are Neumann except at the `pinned` dofs, which
    are Dirichlet: w vanishes there. Arrays hold this rank's owned dofs, and calls are collective.
    """

    def __init__(
        self, space: fem.FunctionSpace, gamma: float, width: float, pinned: Bools | None = None
    ) -> None:
        mesh, profile = space.mesh, Profile(gamma)
        self.profile, self.epsilon = profile, profile.epsilon(width)
        self.u, self.w = u, w = fem.Function(space, name="u"), fem.Function(space, name="w")
        # As constants, they leave the compiled forms the same for every run.
        bending = gamma * self.epsilon**3 / profile.transition_energy
        bend, eps, unit = (fem.Constant(mesh, c) for c in (bending, self.epsilon, profile.transition_energy))
        test, trial = ufl.TestFunction(space), ufl.TrialFunction(space)

        first_order = (eps * ufl.inner(ufl.grad(u), ufl.grad(u)) + (1 - u**2) / eps) / (2 * unit)
        self.form = (bend * w**2 / 2 + first_order) * ufl.dx
        constraint = (w * test - ufl.inner(ufl.grad(u), ufl.grad(test))) * ufl.dx

        # The energy is quadratic and the constraint linear, so three matrices stand for both.
        self._hessian = _assemble(ufl.derivative(ufl.derivative(self.form, u, test), u, trial))
        self._mass = _assemble(ufl.derivative(constraint, w, trial), like=self._hessian)
        self._stiffness = _assemble(-ufl.derivative(constraint, u, trial), like=self._hessian)
        self._bending, self._comm = bending, mesh.comm
        self._load, self._gradient = self._mass.createVecs()
        self._mass.getRowSum(self._load)
        self.volumes: Floats = self._load.array.copy()
        self._at_zero = self._load.sum() / (2 * self.epsilon * profile.transition_energy)

        self._pinned = np.flatnonzero([] if pinned is None else pinned).astype(PETSc.IntType)
        self._mass.zeroRowsColumns(self._pinned + self._mass.getOwnershipRange()[0])
        direct = mesh.comm.size == 1 and mesh.topology.dim == 2 and len(self.volumes) <= _LARGEST_FACTORISED
        self._solver = _mass_solver(self._mass, direct)

    def evaluate(self, phase: Floats) -> tuple[float, Floats]:
        """J / P and its gradient. Afterwards `u` and `w` hold the solution on the owned dofs."""
        u, w = self.u.x.petsc_vec, self.w.x.petsc_vec
        u.array[:] = phase
        self._stiffness.mult(u, self._load)
        self._load.array[self._pinned] = 0.0
        self._solver.solve(self._load, w)
        self._stiffness.mult(w, self._load)
        self._hessian.mult(u, self._gradient)
        gradient = self._gradient.array_r + self._bending * self._load.array_r
        return self._at_zero + 0.5 * self._comm.allreduce(float(phase @ gradient), MPI.SUM), gradient

    def of_materials(self, phases: Floats) -> float:
        """The length of all the interfaces of `phases` (materials - 1, dofs), each of which borders two."""
        return 0.5 * sum(self.evaluate(2 * share - 1)[0] for share in Mixture(phases, None).shares)

    def destroy(self) -> None:
        for owned in (self._solver, self._hessian, self._mass, self._stiffness, self._load, self._gradient):
            owned.destroy()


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
