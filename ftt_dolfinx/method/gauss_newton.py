"""Damped Gauss-Newton steps, whose number does not grow as the mesh is refined."""

from collections.abc import Mapping
from dataclasses import replace

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.bounded_step import bounded_step
from ftt_dolfinx.method.curvature import Hessian
from ftt_dolfinx.method.optimizers import Outcome, Tracker, Watcher
from ftt_dolfinx.method.problem import Problem
from ftt_dolfinx.method.tao_options import given_option

# The damping is divided by the factor after a step that gains the good share of what the model promised,
# and multiplied by it after one that gains less than the poor share.
_FACTOR, _GOOD, _POOR = 4.0, 0.5, 0.1
_SHORT_MOVE = 0.1  # of the phase's longest in a step; a dof that moves less tells little of its curvature
_LIMITS = "tao_max_it", "tao_max_funcs"  # a user's count the steps, and not TAO's work within one


def minimise_gauss_newton(
    problem: Problem,
    start: Floats,
    evaluations: int,
    tolerance: float,
    watch: Watcher | None,
    patience: int,
    options: Mapping[str, object],
) -> Outcome:
    """Step until the model promises no more than `tolerance`, or `patience` steps gain no more than that."""
    for name in _LIMITS:
        if (limit := _limit(name, options)) >= 0:
            evaluations = min(evaluations, limit + 1)
    comm, tracker = problem.comm, Tracker(problem, start, watch, patience)
    value, gradient = tracker(tracker.best)
    hessian, volumes = Hessian.of(problem), problem.volumes()
    weight = _first_damping(problem, tracker.best, gradient, volumes)
    missing = np.zeros(len(volumes))
    while weight and len(tracker.values) < evaluations:
        here = tracker.best
        damped = replace(hessian, damping=weight * volumes + missing)
        step, least = bounded_step(
            gradient, damped, problem.lower - here, problem.upper - here, comm, options
        )
        if least >= 0:
            return Outcome(here, tracker.values, True)
        of_damping = comm.allreduce(float(damped.damping @ step**2)) / 2
        promised = of_damping - least
        trial_value, trial_gradient = tracker(np.clip(here + step, problem.lower, problem.upper))
        share = (value - trial_value) / promised
        if share < _GOOD:
            unforeseen = trial_gradient - gradient - hessian.undamped(step)
            missing = np.maximum(missing, _missing_curvature(problem, step, unforeseen))
        if share > 0:
            value, gradient, hessian = trial_value, trial_gradient, Hessian.of(problem)
        # A small promise shows no minimum if it is only the damping that keeps the step short.
        if promised <= tolerance and of_damping < promised / 4:
            return Outcome(tracker.best, tracker.values, True)
        if (promised <= tolerance and share < _GOOD) or tracker.stalled(tolerance):
            return Outcome(tracker.best, tracker.values, share > 0 or tracker.is_at_kink(np.inf))
        if share > _GOOD:
            weight /= _FACTOR
            missing /= _FACTOR
        elif share < _POOR:
            weight *= _FACTOR
    return Outcome(tracker.best, tracker.values, converged=not weight)


def _first_damping(problem: Problem, controls: Floats, gradient: Floats, volumes: Floats) -> float:
    """The weight at which a step of steepest descent would move the free dofs by 1; 0 if none is free."""
    is_free = np.where(gradient > 0, controls > problem.lower, controls < problem.upper) & (gradient != 0)
    volumes = volumes[is_free]
    squares, volume = problem.comm.allreduce(
        np.array([gradient[is_free] ** 2 @ (1 / volumes), volumes.sum()])
    )
    return float(np.sqrt(squares / volume)) if volume else 0.0


def _missing_curvature(problem: Problem, step: Floats, unforeseen: Floats) -> Floats:
    """By entry, the curvature that would explain the change of the gradient which the model did not foresee.

    Gauss-Newton leaves out the bending of rays, which matters only where they graze a body. Damping just
    those dofs halves the marches at a strong contrast.
    """
    longest = problem.comm.allreduce(np.abs(problem.unknowns.phases(step)).max(initial=0), MPI.MAX)
    return unforeseen * step / (step**2 + (_SHORT_MOVE * (longest or 1.0)) ** 2)


def _limit(name: str, options: Mapping[str, object]) -> int:
    """A limit of TAO's that the user gave. A negative one is none."""
    try:
        return int(given_option(name, options) or -1)
    except ValueError:
        raise InputError(f"give {name} as a whole number") from None
