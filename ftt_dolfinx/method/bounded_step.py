"""One Gauss-Newton step: TAO minimises a damped quadratic model within the obstacle."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.method.tao_options import NEWTON_TYPES, configured_tao

# A step is solved until an iteration adds this share of the gain, with linear solves to this residual.
_LEAST_GAIN, _RESIDUAL = 1e-2, 1e-2
_MOST_ITERATIONS, _MOST_PRODUCTS = 100, 50  # of TAO in a step, and of the Hessian in each of those


@dataclass(frozen=True, eq=False)
class Model:
    """The quadratic `gradient @ d + d @ (hessian(d) + damping * d) / 2` in a step d.

    Arrays hold this rank's dofs of each field in turn.

    Attributes:
        damping: its weight times each dof's volume.
        stiffness: a convex sparse part of one field's Hessian among this rank's dofs, on COMM_SELF.
    """

    gradient: Floats
    hessian: Callable[[Floats], Floats]
    damping: Floats
    stiffness: PETSc.Mat

    def times(self, step: Floats) -> Floats:
        return self.hessian(step) + self.damping * step


def bounded_step(
    model: Model, lower: Floats, upper: Floats, comm: MPI.Comm, options: Mapping[str, object]
) -> tuple[Floats, float]:
    """The step between these bounds that lowers the model most, and the model's value there. Collective."""
    # TAO's first trial is as long as the gradient, which this makes about 1 in its largest entry.
    scale = 1 / comm.allreduce(float(np.abs(model.gradient).max(initial=0)), MPI.MAX)
    values: list[float] = []

    def objective(tao: PETSc.TAO, x: PETSc.Vec, gradient: PETSc.Vec) -> float:
        product = model.times(x.array_r)
        gradient.array[:] = scale * (model.gradient + product)
        return scale * comm.allreduce(float(x.array_r @ (model.gradient + product / 2)))

    def monitor(tao: PETSc.TAO) -> None:
        values.append(tao.getObjectiveValue())
        if len(values) > 2 and values[-2] - values[-1] <= -_LEAST_GAIN * values[-1]:
            tao.setConvergedReason(PETSc.TAO.Reason.CONVERGED_USER)

    with ExitStack() as owned:
        arrays = np.zeros(len(lower)), np.zeros(len(lower)), lower.copy(), upper.copy()
        step, gradient, *bounds = (PETSc.Vec().createWithArray(each, comm=comm) for each in arrays)
        for vector in (step, gradient, *bounds):
            owned.callback(vector.destroy)
        hessian = _OnFreeDofs(model, scale, np.arange(len(lower)), owned).as_matrix(comm)
        tao = owned.enter_context(configured_tao(comm, _MOST_ITERATIONS, options, NEWTON_TYPES))
        tao.setSolution(step)
        tao.setObjectiveGradient(objective, gradient)
        tao.setHessian(lambda *_: None, hessian)
        tao.setVariableBounds(*bounds)
        tao.setMonitor(monitor)
        solver = tao.getKSP()
        owned.callback(solver.destroy)
        solver.setTolerances(rtol=_RESIDUAL, max_it=_MOST_PRODUCTS)
        preconditioner = solver.getPC()
        owned.callback(preconditioner.destroy)
        preconditioner.setType("python")
        preconditioner.setPythonContext(_StiffnessInverse())
        try:
            tao.solve()
        except PETSc.Error as error:
            raise error.__cause__ or error from None  # petsc4py wraps what a callback raised
        best = step.array_r.copy()
    return best, comm.allreduce(float(best @ (model.gradient + model.times(best) / 2)))


@dataclass(frozen=True, eq=False)
class _OnFreeDofs:
    """The model's matrix, times `scale`, among the `free` ones of this rank's dofs; a PETSc shell."""

    model: Model
    scale: float
    free: Ints
    owned: ExitStack

    def as_matrix(self, comm: MPI.Comm) -> PETSc.Mat:
        sizes = len(self.free), None
        matrix = PETSc.Mat().createPython((sizes, sizes), self, comm=comm)
        self.owned.callback(matrix.destroy)
        matrix.setUp()
        return matrix

    def mult(self, matrix: PETSc.Mat, x: PETSc.Vec, product: PETSc.Vec) -> None:
        step = np.zeros(len(self.model.gradient))
        step[self.free] = x.array_r
        product.array[:] = self.scale * self.model.times(step)[self.free]

    def createSubMatrix(self, matrix: PETSc.Mat, rows: PETSc.IS, *_: object) -> PETSc.Mat:
        free = self.free[rows.getIndices() - matrix.getOwnershipRange()[0]]
        return _OnFreeDofs(self.model, self.scale, free, self.owned).as_matrix(matrix.comm)


class _StiffnessInverse:
    """A PETSc preconditioner: incomplete Cholesky factors of the damped stiffness on each field's free dofs.

    Exact factors spare few products of the Hessian, and take longer than those.
    """

    def setUp(self, preconditioner: PETSc.PC) -> None:
        shell = preconditioner.getOperators()[0].getPythonContext()
        model, self._scale = shell.model, shell.scale
        fields, dofs = np.divmod(shell.free, max(model.stiffness.size[0], 1))
        self._factors: list[tuple[Ints, PETSc.PC, PETSc.Vec, PETSc.Vec]] = []
        for field in np.unique(fields):
            own = np.flatnonzero(fields == field)
            free = PETSc.IS().createGeneral(dofs[own].astype(PETSc.IntType), PETSc.COMM_SELF)
            matrix = model.stiffness.createSubMatrix(free, free)
            load, solution = matrix.createVecs()
            load.array[:] = model.damping[shell.free[own]]
            matrix.setDiagonal(load, PETSc.InsertMode.ADD)
            factors = PETSc.PC().create(PETSc.COMM_SELF)
            factors.setOperators(matrix)
            factors.setType("icc")
            factors.setFactorLevels(1)
            factors.setUp()
            self._factors.append((own, factors, load, solution))

    def apply(self, preconditioner: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        for own, factors, load, solution in self._factors:
            load.array[:] = x.array_r[own]
            factors.apply(load, solution)
            y.array[own] = solution.array_r / self._scale
