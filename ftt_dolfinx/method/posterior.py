"""The Laplace posterior: a Gaussian about a minimum, whose precision is the Hessian on the free entries."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

import numpy as np
from dolfinx import fem

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.curvature import Factors, Hessian
from ftt_dolfinx.method.inverse_root import InverseRoot, SingularError
from ftt_dolfinx.method.problem import Controls, Problem
from ftt_dolfinx.phasefield.functions import Conditions, Phases, as_list, assign
from ftt_dolfinx.phasefield.terms import Term

# Moving an interface hardly changes its energy, so Gauss-Newton's curvature for such a move may fall a little
# below zero. Down to this share of the convex part's, that is a flat direction and no saddle.
_FLAT = 0.2


class Draw(NamedTuple):
    """One model from a posterior.

    Attributes:
        u: a new function, or a list of them if several fields were given.
        controls: for each constant an array of its shape, alike on every rank; for each function a new one.
    """

    u: Phases
    controls: list[Floats | fem.Function]


class Posterior:
    """The Gaussian that fits exp(-objective) at the minimum which `u` and the `controls` now hold.

    Dofs at the obstacle stay there, and a draw is cut off at the bounds. Every call is collective.

    Args:
        objective: minus the log posterior, so its errors must be the true ones. Each term needs a Hessian.
        bcs, controls: as for `minimise`.
    """

    def __init__(self, objective: Term, u: Phases, bcs: Conditions = (), *, controls: Controls = ()) -> None:
        self._problem = problem = Problem(objective, u, bcs, controls)
        self._u = u
        problem.require_hessian()
        problem.evaluate(problem.start)
        problem.restore_controls()
        self._free = np.flatnonzero((problem.lower < problem.start) & (problem.start < problem.upper))
        self._hessian = Hessian.of(problem)
        # The obstacle itself allows the phase a mean square change of about 1, however little else holds it.
        volumes = problem.unknowns.zeros()
        volumes[self._free] = problem.volumes()[self._free]
        volumes = problem.unknowns.of_phases(problem.unknowns.phases(volumes))
        self._hessian = replace(self._hessian, damping=volumes / (problem.comm.allreduce(volumes.sum()) or 1))
        self._factors = Factors(self._hessian, self._free)
        with _determined():
            self._root = InverseRoot(self._preconditioned, self._noise(self._generator(0)), problem.comm)
        if self._root.least < -_FLAT:
            raise InputError("the objective curves downwards here, so this is no minimum. Minimise it first")

    def draws(self, count: int, seed: int = 0) -> list[Draw]:
        """Independent models, which are the same for the same seed and number of ranks."""
        if not (isinstance(count, Integral) and isinstance(seed, Integral) and min(count, seed) >= 0):
            raise InputError("give the count of draws and the seed as whole numbers of 0 or more")
        generator = self._generator(seed + 1)
        with _determined():
            return [self._draw(self._root.times(self._noise(generator))) for _ in range(count)]

    def _generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self._problem.comm.rank])

    def _noise(self, generator: np.random.Generator) -> Floats:
        return generator.standard_normal(len(self._free))

    def _change(self, scaled: Floats) -> Floats:
        """The whole vector's change, from that of the free entries in the preconditioner's units."""
        change = self._problem.unknowns.zeros()
        change[self._free] = self._factors.solve_upper(scaled)
        return change

    def _preconditioned(self, scaled: Floats) -> Floats:
        return self._factors.solve_lower(self._hessian.times(self._change(scaled))[self._free])

    def _draw(self, scaled: Floats) -> Draw:
        problem, unknowns = self._problem, self._problem.unknowns
        vector = np.clip(problem.start + self._change(scaled), problem.lower, problem.upper) * problem.units
        drawn: list[Floats | fem.Function] = []
        for block, original in enumerate([*as_list(self._u), *unknowns.controls]):
            values = unknowns.values(vector, block)
            if unknowns.is_constant(block):
                drawn.append(values.reshape(original.value.shape).copy())
            else:
                drawn.append(fem.Function(unknowns.space, name=original.name))
                assign(drawn[-1:], values[None])
        phases = drawn[0] if isinstance(self._u, fem.Function) else drawn[: unknowns.fields]
        return Draw(phases, drawn[unknowns.fields :])


@contextmanager
def _determined() -> Iterator[None]:
    try:
        yield
    except SingularError:
        raise InputError(
            "the objective is flat in some direction, so no Gaussian fits it. "
            "Give a prior to any control that the picks do not determine"
        ) from None
