"""The Taylor test of a term's gradient."""

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.phasefield.functions import Phases, owned_count, owned_values
from ftt_dolfinx.phasefield.terms import Term, require_term

_STEPS = 1e-2 / 2.0 ** np.arange(15)
_ROUNDING = 1e-12  # of the value
_COUNTED = 6  # of the shortest steps


def taylor_test(objective: Term, u: Phases, direction: Phases | None = None) -> float:
    """The order at which J(u + h d) - J(u) - h J'(u) d falls with h: 2 if the gradient is right, else 1.

    It is infinite for a term that is linear. Traveltimes are smooth only between changes of stencil, and a
    step may cross one, so this is the median over the shortest steps. Collective.

    Args:
        direction: d, which by default is a smooth wave that does not depend on the ranks.
    """
    require_term(objective)
    space = objective.space
    phases = owned_values(u, space, objective.fields)
    change = _waves(space, len(phases)) if direction is None else owned_values(direction, space, len(phases))
    value, gradient = objective.evaluate(phases)
    slope = space.mesh.comm.allreduce(float(np.sum(gradient * change)))
    values = np.array([objective.evaluate(phases + step * change)[0] for step in _STEPS])
    remainders = np.abs(values - value - _STEPS * slope)
    is_measured = remainders > _ROUNDING * np.maximum(np.abs(values), abs(value))
    if is_measured.sum() < 2:
        return np.inf
    steps, remainders = (np.log(each[is_measured][-_COUNTED:]) for each in (_STEPS, remainders))
    return float(np.median(np.diff(remainders) / np.diff(steps)))


def _waves(space: fem.FunctionSpace, count: int) -> Floats:
    points, comm = space.tabulate_dof_coordinates()[: owned_count(space)], space.mesh.comm
    lower, upper = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
    comm.Allreduce(MPI.IN_PLACE, lower, MPI.MIN)
    comm.Allreduce(MPI.IN_PLACE, upper, MPI.MAX)
    return np.cos((points - lower) @ (7, 4, 3) / (upper - lower).max() + np.arange(count)[:, None])
