"""Minimise a term over the phase fields, within the obstacle and any Dirichlet conditions."""

from collections.abc import Callable, Mapping

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.gauss_newton import minimise_gauss_newton
from ftt_dolfinx.method.optimizers import Outcome, minimise_descent, minimise_tao
from ftt_dolfinx.method.tao_options import NEWTON_TYPES
from ftt_dolfinx.phasefield.functions import (
    Conditions,
    Phases,
    as_list,
    assign,
    dirichlet_values,
    owned_values,
)
from ftt_dolfinx.phasefield.terms import Action, Expansion, Term, require_term

_USUAL_TOLERANCE = 1e-7  # of the value at the start


def minimise(
    objective: Term,
    u: Phases,
    bcs: Conditions = (),
    *,
    tolerance: float | None = None,
    patience: int = 10,
    max_evaluations: int = 2000,
    petsc_options: Mapping[str, object] | None = None,
    callback: Callable[[float], None] | None = None,
) -> Outcome:
    """Minimise by PETSc TAO, starting from `u` and leaving the best phase in it. Collective.

    Args:
        bcs: Dirichlet conditions; for several fields, a list of them for each.
        tolerance, patience: it ends when so many evaluations have lowered the objective by no more than the
            tolerance. By default that is 1e-7 of the value at the start.
        petsc_options: TAO's, as in {"tao_type": "bqnls", "tao_monitor": None}. The type "tron" takes
            damped Gauss-Newton steps, for which every term needs a Hessian.
        callback: called on every rank with each new least value, while `u` holds that phase.
    """
    options = petsc_options or {}
    curved = _CurvedProblem(objective, u, bcs, callback) if options.get("tao_type") in NEWTON_TYPES else None
    problem = curved or _Problem(objective, u, bcs, callback)
    if tolerance is None:
        tolerance = _USUAL_TOLERANCE * abs(problem.evaluate(problem.start)[0])
    if tolerance < 0 or min(patience, max_evaluations) < 1:
        raise InputError("give a tolerance of 0 or more, and a patience and max_evaluations of 1 or more")
    rules = max_evaluations, tolerance, problem.accept, patience, options
    if curved:
        return minimise_gauss_newton(curved, problem.start, *rules)
    return minimise_tao(problem, problem.start, *rules)


def descend(
    objective: Term,
    u: Phases,
    bcs: Conditions = (),
    *,
    alpha: float = 1e4,
    eta: float = 1e-5,
    tolerance: float = 1e-12,
    max_steps: int = 2000,
    callback: Callable[[float], None] | None = None,
) -> Outcome:
    """As `minimise`, but by the paper's projected gradient descent, whose values are the defaults.

    Each step starts at `alpha` times the gradient. It is halved until the objective falls by `eta` times the
    squared projected gradient. The descent ends when that square is under `tolerance`.
    """
    problem = _Problem(objective, u, bcs, callback)
    if alpha <= 0 or min(eta, tolerance, max_steps) < 0:
        raise InputError("give an alpha above zero, and an eta, a tolerance and max_steps of 0 or more")
    return minimise_descent(problem, problem.start, max_steps, tolerance, problem.accept, alpha, eta)


class _Problem:
    """A term as a function of one bounded vector, which is the fields' owned dofs in turn."""

    def __init__(
        self, objective: Term, u: Phases, bcs: Conditions, callback: Callable[[float], None] | None
    ) -> None:
        require_term(objective)
        space = objective.space
        phases, held = owned_values(u, space, objective.fields), dirichlet_values(bcs, space)
        self.comm: MPI.Comm = space.mesh.comm
        if bcs and len(held) != len(phases):
            raise InputError(f"give a list of conditions for each of the {len(phases)} fields, even if empty")
        is_free = np.isnan(held) & np.ones(phases.shape, bool)
        if self.comm.allreduce((objective.pinned & is_free.all(axis=0)).any(), MPI.LOR):
            raise InputError("the energy has Dirichlet conditions that are missing here. Give the same bcs")
        self.lower, self.upper = (np.where(is_free, bound, held).ravel() for bound in (-1.0, 1.0))
        self.start = np.clip(phases.ravel(), self.lower, self.upper)
        self._objective, self._functions, self._shape = objective, as_list(u), phases.shape
        self._callback, self._latest = callback, np.nan

    def evaluate(self, controls: Floats) -> tuple[float, Floats]:
        self._latest, gradient = self._value_and_gradient(controls.reshape(self._shape))
        if not self.comm.allreduce(np.isfinite(self._latest) and np.isfinite(gradient).all(), MPI.LAND):
            raise InputError(
                "the objective or its gradient is not finite. Each term must be, all over [-1, 1]"
            )
        return self._latest, gradient.ravel()

    def _value_and_gradient(self, phases: Floats) -> tuple[float, Floats]:
        return self._objective.evaluate(phases)

    def accept(self, controls: Floats) -> None:
        assign(self._functions, controls.reshape(self._shape))
        if self._callback:
            self._callback(self._latest)


class _CurvedProblem(_Problem):
    """A term's problem with its Hessian, and with the volumes and the stiffness that scale a step."""

    hessian: Action

    def __init__(
        self, objective: Term, u: Phases, bcs: Conditions, callback: Callable[[float], None] | None
    ) -> None:
        super().__init__(objective, u, bcs, callback)
        fields, owned = self._shape
        volumes = fem.assemble_vector(fem.form(ufl.TestFunction(objective.space) * ufl.dx))
        volumes.scatter_reverse(la.InsertMode.add)
        self.volumes = np.tile(volumes.array[:owned], fields)
        blank_diagonal = (np.arange(count, dtype=PETSc.IntType) for count in (owned + 1, owned))
        self.stiffness = PETSc.Mat().createAIJ(
            (owned, owned), csr=(*blank_diagonal, np.zeros(owned)), comm=PETSc.COMM_SELF
        )
        for weight, matrix in objective.stiffness():
            self.stiffness.axpy(max(weight, 0.0), matrix)
        self._expanded: tuple[Floats, Expansion] | None = None

    def _value_and_gradient(self, phases: Floats) -> tuple[float, Floats]:
        # The start is evaluated for the default tolerance too, which should cost no second march.
        is_known = self._expanded is not None and np.array_equal(phases, self._expanded[0])
        if not self.comm.allreduce(is_known, MPI.LAND) or self._expanded is None:
            self._expanded = phases.copy(), self._objective.expansion(phases)
        value, gradient, hessian = self._expanded[1]
        self.hessian = lambda step: hessian(step.reshape(self._shape)).ravel()
        return value, gradient
