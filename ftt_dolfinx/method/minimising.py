"""Minimise a term over the phase fields, within the obstacle and any Dirichlet conditions."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.gauss_newton import minimise_gauss_newton
from ftt_dolfinx.method.optimizers import Outcome, minimise_descent, minimise_tao
from ftt_dolfinx.method.problem import Controls, Problem
from ftt_dolfinx.method.tao_options import NEWTON_TYPES, given_option
from ftt_dolfinx.phasefield.functions import Conditions, Phases
from ftt_dolfinx.phasefield.terms import Term
from ftt_dolfinx.sharing import one_blas_thread

_USUAL_TOLERANCE = 1e-7  # of the value at the start


def minimise(
    objective: Term,
    u: Phases,
    bcs: Conditions = (),
    *,
    controls: Controls = (),
    tolerance: float | None = None,
    patience: int = 10,
    max_evaluations: int = 2000,
    petsc_options: Mapping[str, object] | None = None,
    callback: Callable[[float], None] | None = None,
) -> Outcome:
    """Minimise by PETSc TAO, starting from `u` and leaving the best phase in it. Collective.

    It takes damped Gauss-Newton steps if every term has a Hessian, and quasi-Newton ones if not.

    Args:
        bcs: Dirichlet conditions; for several fields, a list of them for each.
        controls: constants and functions to fit too, each alone or as (control, least, most).
        tolerance, patience: it ends when so many evaluations have lowered the objective by no more than the
            tolerance. By default that is 1e-7 of the value at the start.
        petsc_options: TAO's, as in {"tao_type": "bqnls", "tao_monitor": None}. Naming a
            quasi-Newton type chooses that method.
        callback: called on every rank with each new least value, while `u` holds that phase.
    """
    options = petsc_options or {}
    problem = Problem(objective, u, bcs, controls, callback)
    kind = given_option("tao_type", options) or ("tron" if objective.has_hessian() else None)
    if is_newton := kind in NEWTON_TYPES:
        problem.require_hessian()
    try:
        if tolerance is None:
            tolerance = _USUAL_TOLERANCE * abs(problem.evaluate(problem.start)[0])
        if tolerance < 0 or min(patience, max_evaluations) < 1:
            raise InputError("give a tolerance of 0 or more, and a patience and max_evaluations of 1 or more")
        rules = problem.start, max_evaluations, tolerance, problem.accept, patience, options
        with one_blas_thread():
            outcome = minimise_gauss_newton(problem, *rules) if is_newton else minimise_tao(problem, *rules)
    finally:
        problem.restore_controls()
    return replace(outcome, controls=outcome.controls * problem.units)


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
    problem = Problem(objective, u, bcs, callback=callback)
    if alpha <= 0 or min(eta, tolerance, max_steps) < 0:
        raise InputError("give an alpha above zero, and an eta, a tolerance and max_steps of 0 or more")
    return minimise_descent(problem, problem.start, max_steps, tolerance, problem.accept, alpha, eta)
