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
from ftt_dolfinx.phasefield.functions import Conditions, Phases, assign
from ftt_dolfinx.phasefield.terms import Term
from ftt_dolfinx.sharing import one_blas_thread

# Moving an interface hardly changes its energy, so Gauss-Newton's curvature for such a move may fall a little
# below zero. Down to this share of the convex part's, that is a flat direction and no saddle.
_FLAT = 0.2


class Draws(NamedTuple):
    """Models from a posterior, with one in each row.

    A function's row is its `x.array`. They are not functions, as MPI has room for only about a thousand.

    Attributes:
        u: (draws, dofs), or (draws, fields, dofs) if a list of fields was given.
        controls: an array for each. A constant's is (draws, *shape), and alike on every rank.
    """

    u: Floats
    controls: list[Floats]


class Posterior:
    """The Gaussian that fits exp(-objective) at the minimum which `u` and the `controls` now hold.

    Dofs at the obstacle stay there, and a draw is cut off at the bounds. Every call is collective.

    Args:
        objective: minus the log posterior, so its errors must be the true ones. Each term needs a Hessian.
        bcs, controls: as for `minimise`.
    """

    def __init__(self, objective: Term, u: Phases, bcs: Conditions = (), *, controls: Controls = ()) -> None:
        self._problem = problem = Problem(objective, u, bcs, controls)
        self._is_list = not isinstance(u, fem.Function)
        self._with_ghosts = fem.Function(objective.space)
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
        self._factors = Factors(self._hessian, self._free, problem.comm)
        with _determined(), one_blas_thread():
            self._root = InverseRoot(self._preconditioned, self._noise(self._generator(0)), problem.comm)
        if self._root.least < -_FLAT:
            raise InputError("the objective curves downwards here, so this is no minimum. Minimise it first")

    def draws(self, count: int, seed: int = 0) -> Draws:
        """Independent models, which are the same for the same seed and number of ranks."""
        if not (isinstance(count, Integral) and isinstance(seed, Integral) and count > 0 and seed >= 0):
            raise InputError("give a count of draws of 1 or more, and a seed of 0 or more, as whole numbers")
        generator = self._generator(seed + 1)
        with _determined(), one_blas_thread():
            drawn = [self._draw(self._root.times(self._noise(generator))) for _ in range(count)]
        by_block, fields = list(map(np.array, zip(*drawn, strict=True))), self._problem.unknowns.fields
        return Draws(np.stack(by_block[:fields], axis=1) if self._is_list else by_block[0], by_block[fields:])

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

    def _draw(self, scaled: Floats) -> list[Floats]:
        """The values of each block of the unknowns, for this change in the preconditioner's units."""
        problem, unknowns = self._problem, self._problem.unknowns
        vector = np.clip(problem.start + self._change(scaled), problem.lower, problem.upper) * problem.units
        drawn = []
        for block in range(len(unknowns.blocks)):
            values = unknowns.values(vector, block)
            if unknowns.is_constant(block):
                drawn.append(values.reshape(unknowns.controls[block - unknowns.fields].value.shape).copy())
            else:
                assign([self._with_ghosts], values[None])
                drawn.append(self._with_ghosts.x.array.copy())
        return drawn


@contextmanager
def _determined() -> Iterator[None]:
    try:
        yield
    except SingularError:
        raise InputError(
            "the objective is flat in some direction, so no Gaussian fits it. "
            "Give a prior to any control that the picks do not determine"
        ) from None
