"""The double-obstacle energy and the mixed (u, w) system, in UFL."""

import math
from numbers import Real

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem import petsc as fem_petsc
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import Conditions, dirichlet_values
from ftt_dolfinx.phasefield.law import Mixture
from ftt_dolfinx.phasefield.profile import Profile
from ftt_dolfinx.phasefield.terms import Action, Term

_LARGEST_FACTORISED = 200_000


class InterfaceEnergy(Term):
    """The paper's J / P, which tends to the interface's length (its area in 3D), summed over the fields.

    J = integral of gamma eps^3 w^2 / 2 + eps |grad u|^2 / 2 + (1 - u^2) / (2 eps), with w = -Laplace(u).
    The minimiser's bounds are the obstacle. Boundaries are Neumann, except at the dofs of `bcs`, where w
    vanishes. `epsilon` is a length in the mesh's units.

    Attributes:
        form: J / P in UFL, of the functions `u` and `w`. These hold the field that was last evaluated.
        constraint: the weak form of w = -Laplace(u).
        transition_energy: P.
    """

    def __init__(self, space: fem.FunctionSpace, epsilon: float, gamma: float, bcs: Conditions = ()) -> None:
        super().__init__(space)
        _require_positive(epsilon=epsilon, gamma=gamma)
        self.pinned = ~np.isnan(dirichlet_values(bcs, space)).all(axis=0)
        mesh, profile = space.mesh, Profile(gamma)
        self.profile, self.epsilon, self.transition_energy = (
            profile,
            float(epsilon),
            profile.transition_energy,
        )
        self.u, self.w = u, w = fem.Function(space, name="u"), fem.Function(space, name="w")
        # As constants, they leave the compiled forms the same for every run.
        bending = gamma * self.epsilon**3 / profile.transition_energy
        bend, eps, unit = (fem.Constant(mesh, c) for c in (bending, self.epsilon, profile.transition_energy))
        test, trial = ufl.TestFunction(space), ufl.TrialFunction(space)

        first_order = (eps * ufl.inner(ufl.grad(u), ufl.grad(u)) + (1 - u**2) / eps) / (2 * unit)
        self.form = (bend * w**2 / 2 + first_order) * ufl.dx
        self.constraint = constraint = (w * test - ufl.inner(ufl.grad(u), ufl.grad(test))) * ufl.dx

        # The energy is quadratic and the constraint linear, so three matrices stand for both.
        self._hessian = _assemble(ufl.derivative(ufl.derivative(self.form, u, test), u, trial))
        self._mass = _assemble(ufl.derivative(constraint, w, trial), like=self._hessian)
        self._stiffness = _assemble(-ufl.derivative(constraint, u, trial), like=self._hessian)
        self._bending, self._comm = bending, mesh.comm
        self._load, self._gradient = self._mass.createVecs()
        self._mass.getRowSum(self._load)
        self.volumes: Floats = self._load.array.copy()
        self._at_zero = self._load.sum() / (2 * self.epsilon * profile.transition_energy)

        self._pinned = np.flatnonzero(self.pinned).astype(PETSc.IntType)
        self._mass.zeroRowsColumns(self._pinned + self._mass.getOwnershipRange()[0])
        direct = mesh.comm.size == 1 and mesh.topology.dim == 2 and len(self.volumes) <= _LARGEST_FACTORISED
        self._solver = _mass_solver(self._mass, direct)

    @staticmethod
    def epsilon_for(width: float, gamma: float) -> float:
        """The epsilon at which the whole transition from -1 to 1 is `width` wide, by the paper's Lemma 1."""
        _require_positive(width=width, gamma=gamma)
        return Profile(gamma).epsilon(width)

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        lengths, gradients = self.by_field(phases)
        self.u.x.scatter_forward()
        self.w.x.scatter_forward()
        return float(lengths.sum()), gradients

    def hessian(self, phases: Floats) -> Action:
        def action(direction: Floats) -> Floats:
            # The energy is quadratic, with no linear term. `u` and `w` keep the field that was evaluated.
            held = self.u.x.array.copy(), self.w.x.array.copy()
            products = self.by_field(direction)[1]
            self.u.x.array[:], self.w.x.array[:] = held
            return products

        return action

    def stiffness(self) -> list[tuple[float, PETSc.Mat]]:
        """The convex part of the mixed system, with w eliminated by the lumped mass."""
        by_volume = self._stiffness.copy()
        self._load.array[:] = ~self.pinned / self.volumes
        by_volume.diagonalScale(self._load, None)
        whole = self._stiffness.matMult(by_volume)
        whole.axpy(self.epsilon / self.transition_energy / self._bending, self._stiffness)
        own = whole.getDiagonalBlock().copy()
        for matrix in (by_volume, whole):
            matrix.destroy()
        return [(self._bending, own)]

    def by_field(self, phases: Floats) -> tuple[Floats, Floats]:
        """J / P of each of the `phases` (fields, owned dofs), and its gradient."""
        lengths, gradients = np.empty(len(phases)), np.empty(phases.shape)
        for index, phase in enumerate(phases):
            lengths[index], gradients[index] = self._of_one(phase)
        return lengths, gradients

    def _of_one(self, phase: Floats) -> tuple[float, Floats]:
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
        return 0.5 * self.evaluate(2 * Mixture(phases, None).shares - 1)[0]

    def destroy(self) -> None:
        for owned in (self._solver, self._hessian, self._mass, self._stiffness, self._load, self._gradient):
            owned.destroy()


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"give {name} as a finite number above zero, and not as {value!r}")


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
