"""Damped Gauss-Newton steps, whose number does not grow as the mesh is refined."""

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.method.bounded_step import Model, bounded_step
from ftt_dolfinx.method.optimizers import Bounded, Outcome, Tracker, Watcher

# The damping is divided by the factor after a step that gains the good share of what the model promised,
# and multiplied by it after one that gains less than the poor share.
_FACTOR, _GOOD, _POOR = 4.0, 0.5, 0.1


class Curved(Bounded, Protocol):
    """A bounded problem that also knows its curvature.

    Attributes:
        hessian: its action at the controls that were last evaluated.
        volumes: the volume that each of this rank's controls stands for.
        stiffness: see `Model`.
    """

    hessian: Callable[[Floats], Floats]
    volumes: Floats
    stiffness: PETSc.Mat


def minimise_gauss_newton(
    problem: Curved,
    start: Floats,
    evaluations: int,
    tolerance: float,
    watch: Watcher | None,
    patience: int,
    options: Mapping[str, object],
) -> Outcome:
    """Step until the model promises no more than `tolerance`, or `patience` steps gain no more than that."""
    comm, tracker = problem.comm, Tracker(problem, start, watch, patience)
    value, gradient = tracker(tracker.best)
    hessian = problem.hessian
    weight = _first_damping(problem, tracker.best, gradient)
    while weight and len(tracker.values) < evaluations:
        here = tracker.best
        model = Model(gradient, hessian, weight * problem.volumes, problem.stiffness)
        step, least = bounded_step(model, problem.lower - here, problem.upper - here, comm, options)
        if least >= 0:
            return Outcome(here, tracker.values, True)
        of_damping = comm.allreduce(float(model.damping @ step**2)) / 2
        promised = of_damping - least
        trial_value, trial_gradient = tracker(np.clip(here + step, problem.lower, problem.upper))
        share = (value - trial_value) / promised
        if share > 0:
            value, gradient, hessian = trial_value, trial_gradient, problem.hessian
        # A small promise shows no minimum if it is only the damping that keeps the step short.
        if promised <= tolerance and of_damping < promised / 4:
            return Outcome(tracker.best, tracker.values, True)
        if (promised <= tolerance and share < _GOOD) or tracker.stalled(tolerance):
            return Outcome(tracker.best, tracker.values, share > 0 or tracker.is_at_kink(np.inf))
        if share > _GOOD:
            weight /= _FACTOR
        elif share < _POOR:
            weight *= _FACTOR
    return Outcome(tracker.best, tracker.values, converged=not weight)


def _first_damping(problem: Curved, controls: Floats, gradient: Floats) -> float:
    """The weight at which a step of steepest descent would move the free dofs by 1; 0 if none is free."""
    is_free = np.where(gradient > 0, controls > problem.lower, controls < problem.upper) & (gradient != 0)
    volumes = problem.volumes[is_free]
    squares, volume = problem.comm.allreduce(
        np.array([gradient[is_free] ** 2 @ (1 / volumes), volumes.sum()])
    )
    return float(np.sqrt(squares / volume)) if volume else 0.0
