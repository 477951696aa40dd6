"""One Gauss-Newton step: TAO minimises a damped quadratic model within the obstacle."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.method.curvature import Factors, Hessian
from ftt_dolfinx.method.tao_options import NEWTON_TYPES, configured_tao

# A step is solved until an iteration adds this share of the gain, with linear solves to this residual.
_LEAST_GAIN, _RESIDUAL = 0.03, 0.2
_MOST_ITERATIONS, _MOST_PRODUCTS = 100, 50  # of TAO in a step, and of the Hessian in each of those


def bounded_step(
    slope: Floats,
    hessian: Hessian,
    lower: Floats,
    upper: Floats,
    comm: MPI.Comm,
    options: Mapping[str, object],
) -> tuple[Floats, float]:
    """The step d within these bounds that lowers `slope @ d + d @ hessian @ d / 2` most, and that value.

    Arrays are this rank's part. Collective.
    """
    # TAO's first trial is as long as the gradient, which this makes about 1 in its largest entry.
    scale = 1 / comm.allreduce(float(np.abs(slope).max(initial=0)), MPI.MAX)
    values: list[float] = []
    # Each trial of TAO's costs a product, and its first region would hold a move of one dof.
    frugal = {"tao_tron_maxgpits": 1, "tao_ls_type": "gpcg", "tao_trust0": comm.allreduce(len(slope)) ** 0.5}
    options = {**frugal, **options, "tao_max_it": _MOST_ITERATIONS, "tao_max_funcs": -1}

    def objective(tao: PETSc.TAO, x: PETSc.Vec, gradient: PETSc.Vec) -> float:
        product = hessian.times(x.array_r) if x.norm() else 0.0
        gradient.array[:] = scale * (slope + product)
        return scale * comm.allreduce(float(x.array_r @ (slope + product / 2)))

    def monitor(tao: PETSc.TAO) -> None:
        values.append(tao.getObjectiveValue())
        if len(values) > 2 and values[-2] - values[-1] <= -_LEAST_GAIN * values[-1]:
            tao.setConvergedReason(PETSc.TAO.Reason.CONVERGED_USER)

    with ExitStack() as owned:
        arrays = np.zeros(len(lower)), np.zeros(len(lower)), lower.copy(), upper.copy()
        step, gradient, *bounds = (PETSc.Vec().createWithArray(each, comm=comm) for each in arrays)
        for vector in (step, gradient, *bounds):
            owned.callback(vector.destroy)
        shell = _OnFreeDofs(hessian, scale, np.arange(len(lower)), owned).as_matrix(comm)
        tao = owned.enter_context(configured_tao(comm, 1, options, NEWTON_TYPES))
        tao.setSolution(step)
        tao.setObjectiveGradient(objective, gradient)
        tao.setHessian(lambda *_: None, shell)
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
        return step.array_r.copy(), tao.getObjectiveValue() / scale


@dataclass(frozen=True, eq=False)
class _OnFreeDofs:
    """The Hessian, times `scale`, among the `free` ones of this rank's dofs; a PETSc shell."""

    hessian: Hessian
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
        step = np.zeros(len(self.hessian.damping))
        step[self.free] = x.array_r
        product.array[:] = self.scale * self.hessian.times(step)[self.free]

    def createSubMatrix(self, matrix: PETSc.Mat, rows: PETSc.IS, *_: object) -> PETSc.Mat:
        free = self.free[rows.getIndices() - matrix.getOwnershipRange()[0]]
        return _OnFreeDofs(self.hessian, self.scale, free, self.owned).as_matrix(matrix.comm)


class _StiffnessInverse:
    """A PETSc preconditioner for such a shell, by the factors of its stiffness."""

    _factors: Factors | None = None

    def destroy(self, preconditioner: PETSc.PC) -> None:
        if self._factors:
            self._factors.destroy()

    def setUp(self, preconditioner: PETSc.PC) -> None:
        self.destroy(preconditioner)
        shell = preconditioner.getOperators()[0].getPythonContext()
        self._factors = Factors(shell.hessian, shell.free, preconditioner.comm.tompi4py(), overlap=True)
        self._scale = shell.scale

    def apply(self, preconditioner: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        assert self._factors
        y.array[:] = self._factors.solve(x.array_r) / self._scale
