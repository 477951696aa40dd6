"""Bound-constrained minimisers: PETSc TAO, and the paper's projected descent."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.method.tao_options import configured_tao

_Reason = PETSc.TAO.Reason
# TAO's own limits and tolerances, which a user may set, end a minimisation with no restart.
_AT_LIMIT = (_Reason.DIVERGED_MAXITS, _Reason.DIVERGED_MAXFCN)
_WITHIN_TOLERANCE = (
    _Reason.CONVERGED_GATOL,
    _Reason.CONVERGED_GRTOL,
    _Reason.CONVERGED_GTTOL,
    _Reason.CONVERGED_STEPTOL,
    _Reason.CONVERGED_MINF,
)


class Bounded(Protocol):
    """Arrays are this rank's part of the controls; the value is the same on every rank."""

    comm: MPI.Comm
    lower: Floats
    upper: Floats

    def evaluate(self, controls: Floats) -> tuple[float, Floats]: ...


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a minimisation went."""

    controls: Floats  # the best seen
    values: list[float]  # the least so far, at each evaluation
    converged: bool  # whether it reached a minimum, and not its limit of evaluations


type Watcher = Callable[[Floats], None]
"""Is shown each new best point, just after its evaluation."""


class Tracker:
    """Evaluates a problem, keeps the best point, and shows each new best to `watch`."""

    def __init__(self, problem: Bounded, start: Floats, watch: Watcher | None, patience: int = 0) -> None:
        self._problem, self._watch, self._patience = problem, watch, patience
        self.best = np.clip(start, problem.lower, problem.upper)
        self.values: list[float] = []
        self._at_best: tuple[float, Floats] | None = None
        self._has_turned, self._least_promise = False, np.inf

    def __call__(self, controls: Floats) -> tuple[float, Floats]:
        if self._at_best and self._problem.comm.allreduce(np.array_equal(controls, self.best), MPI.LAND):
            return self._at_best
        value, gradient = self._problem.evaluate(controls)
        improved = not self.values or value < self.values[-1]
        self.values.append(value if improved else self.values[-1])
        if improved:
            self.best, self._at_best = controls.copy(), (value, gradient)
            if self._watch:
                self._watch(self.best)
        elif self._at_best:
            step = controls - self.best
            here, there = self._problem.comm.allreduce(np.array([self._at_best[1] @ step, gradient @ step]))
            if here < 0:
                self._has_turned |= bool(there >= 0)
                self._least_promise = min(self._least_promise, float(-here))
        return value, gradient

    def begin_search(self) -> None:
        self._has_turned, self._least_promise = False, np.inf

    def is_at_kink(self, tolerance: float) -> bool:
        """Whether a search failed for want of anything to gain, and not by a wrong gradient or too few tries.

        The slope must have turned upwards at some trial, and one must have been too short to matter.
        """
        return self._has_turned and self._least_promise <= tolerance

    def stalled(self, tolerance: float) -> bool:
        values, patience = self.values, self._patience
        return len(values) > patience + 2 and values[-patience - 1] - values[-1] <= tolerance


def minimise_tao(
    problem: Bounded,
    start: Floats,
    evaluations: int,
    tolerance: float,
    watch: Watcher | None = None,
    patience: int = 10,
    options: Mapping[str, object] | None = None,
) -> Outcome:
    """Limited-memory quasi-Newton, until `patience` evaluations gain no more than `tolerance`.

    The misfit is only piecewise smooth, so near a minimum the gradient need not vanish and the line
    search may fail. Progress decides instead: after a failure TAO starts afresh from the best point.
    A failure with no progress is convergence only if the search has found a kink.
    """
    tracker = Tracker(problem, start, watch, patience)
    tracker(tracker.best)
    while True:
        before = tracker.values[-1]
        tracker.begin_search()
        reason = _run_tao(problem, tracker, evaluations, tolerance, options or {})
        progressed = before - tracker.values[-1] > tolerance
        # TAO's reasons for giving up are negative. A trust region gives none, and only shrinks.
        if not progressed and (reason < 0 or (tracker.stalled(tolerance) and tracker.values[-1] == before)):
            is_minimum = reason not in _AT_LIMIT and tracker.is_at_kink(tolerance)
            return Outcome(tracker.best, tracker.values, is_minimum)
        if tracker.stalled(tolerance) or reason in _WITHIN_TOLERANCE:
            return Outcome(tracker.best, tracker.values, True)
        if len(tracker.values) >= evaluations or reason in _AT_LIMIT:
            return Outcome(tracker.best, tracker.values, False)
        if not progressed:
            return Outcome(tracker.best, tracker.values, True)


def _run_tao(
    problem: Bounded, tracker: Tracker, evaluations: int, tolerance: float, options: Mapping[str, object]
) -> int:
    value, gradient = tracker(tracker.best)
    blocked = ((tracker.best <= problem.lower) & (gradient > 0)) | (
        (tracker.best >= problem.upper) & (gradient < 0)
    )
    free = np.where(blocked, 0.0, gradient)
    steepest = problem.comm.allreduce(float(np.abs(free).max(initial=0)), MPI.MAX)
    if steepest == 0:
        return _Reason.CONVERGED_GATOL
    # TAO takes a first step of 2 |f| / |g|^2. This scale and shift make it move no control by over 1/4.
    scale = 0.25 / steepest
    shift = 0.5 * problem.comm.allreduce(float(free @ free)) * scale - value

    def objective(tao: PETSc.TAO, x: PETSc.Vec, g: PETSc.Vec) -> float:
        # An error must leave TAO at once: going on would wait for ranks that are elsewhere.
        value, gradient = tracker(x.array_r)
        g.array[:] = scale * gradient
        return scale * (value + shift)

    def monitor(tao: PETSc.TAO) -> None:
        has_failed = tao.getConvergedReason() < 0  # some solvers call the monitor even then
        if not has_failed and (len(tracker.values) >= evaluations or tracker.stalled(tolerance)):
            tao.setConvergedReason(_Reason.CONVERGED_USER)

    with configured_tao(problem.comm, evaluations, options) as tao:
        # Evaluations before a restart count towards TAO's limit. A negative limit is none.
        if (most := tao.getMaximumFunctionEvaluations()) >= 0:
            tao.setMaximumFunctionEvaluations(max(most - (len(tracker.values) - 1), 0))
        arrays = tracker.best, gradient, problem.lower, problem.upper
        vectors = [PETSc.Vec().createWithArray(array.copy(), comm=problem.comm) for array in arrays]
        try:
            tao.setSolution(vectors[0])
            tao.setObjectiveGradient(objective, vectors[1])
            tao.setVariableBounds(vectors[2], vectors[3])
            tao.setMonitor(monitor)
            tao.solve()
            return tao.getConvergedReason()
        except PETSc.Error as error:
            raise error.__cause__ or error from None  # petsc4py wraps what a callback raised
        finally:
            for vector in vectors:
                vector.destroy()


def minimise_descent(
    problem: Bounded,
    start: Floats,
    steps: int,
    tolerance: float = 1e-12,
    watch: Watcher | None = None,
    first_step: float = 1e4,
    decrease: float = 1e-5,
) -> Outcome:
    """The paper's scheme: halve the step from `first_step` (alpha) until the value falls enough (eta).

    It ends when the squared projected gradient is under `tolerance`.
    """
    tracker = Tracker(problem, start, watch)
    controls = tracker.best
    value, gradient = tracker(controls)
    for _ in range(steps):
        step = first_step
        tracker.begin_search()
        while True:
            trial = np.clip(controls - step * gradient, problem.lower, problem.upper)
            slope = problem.comm.allreduce(float(np.sum((trial - controls) ** 2))) / step**2
            if slope < tolerance:
                return Outcome(tracker.best, tracker.values, True)
            if step < 1e-12 * first_step:  # no step goes downhill, which only a kink excuses
                return Outcome(tracker.best, tracker.values, tracker.is_at_kink(np.inf))
            trial_value, trial_gradient = tracker(trial)
            if trial_value - value < -decrease * slope:
                break
            step /= 2
        controls, value, gradient = trial, trial_value, trial_gradient
    return Outcome(tracker.best, tracker.values, False)
