"""The inverse square root of a distributed symmetric operator, by Lanczos's method."""

from mpi4py import MPI

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.phasefield.terms import Action
from ftt_dolfinx.sharing import summed

# The residual of a solve with a standard normal load, whose size along each eigenvector is about 1.
_RESIDUAL, _PILOT_RESIDUAL = 0.03, 1e-6
_MOST_STEPS, _MOST_PILOT_STEPS = 2000, 400


class SingularError(ArithmeticError):
    """The operator has an eigenvalue too near zero to be resolved."""


class InverseRoot:
    """A matrix R such that R R^T is the inverse of the `operator`. Vectors are this rank's part.

    A pilot run from the given `noise` finds the outlying eigenvalues and scales them to 1. Each product
    then takes a few steps, and is right however few the pilot found. A negative eigenvalue counts by its
    size. Calls are collective.

    Attributes:
        least: the least eigenvalue that the pilot found.
    """

    def __init__(self, operator: Action, noise: Floats, comm: MPI.Comm) -> None:
        self._operator = operator
        self._comm = comm
        self._values, self._vectors, _ = _lanczos(operator, noise, comm, _PILOT_RESIDUAL, _MOST_PILOT_STEPS)
        self.least = float(self._values.min(initial=np.inf))

    def times(self, noise: Floats) -> Floats:
        """R times a standard normal vector, which is a draw with the operator as its precision."""

        def evened(vector: Floats) -> Floats:
            return self._scaled(self._operator(self._scaled(vector)))

        values, vectors, is_done = _lanczos(evened, noise, self._comm, _RESIDUAL, _MOST_STEPS)
        if not is_done:
            raise SingularError
        return self._scaled((summed(self._comm, vectors @ noise) / np.sqrt(np.abs(values))) @ vectors)

    def _scaled(self, vector: Floats) -> Floats:
        along = summed(self._comm, self._vectors @ vector)
        return vector + (along * (np.abs(self._values) ** -0.5 - 1)) @ self._vectors


def _lanczos(
    operator: Action, start: Floats, comm: MPI.Comm, residual: float, most_steps: int
) -> tuple[Floats, Floats, bool]:
    """Ritz values (k,) and vectors (k, entries), and whether they solve for the `start` to this residual."""
    basis = np.empty((most_steps, len(start)))
    diagonal, lengths = list[float](), [np.sqrt(comm.allreduce(start @ start))]
    vector, left, pivot = start, lengths[0], np.inf
    while left > residual and (steps := len(diagonal)) < most_steps:
        basis[steps] = vector / lengths[-1]
        vector = operator(basis[steps])
        diagonal.append(comm.allreduce(vector @ basis[steps]))
        for _ in range(2):  # once leaves rounding errors as large as the outliers
            vector = vector - summed(comm, basis[: steps + 1] @ vector) @ basis[: steps + 1]
        # These are the pivots of the tridiagonal matrix, which also give the residual of conjugate gradients.
        if not (pivot := diagonal[-1] - lengths[-1] ** 2 / pivot):
            raise SingularError
        lengths.append(np.sqrt(comm.allreduce(vector @ vector)))
        left *= lengths[-1] / abs(pivot)
    if not diagonal:
        return np.empty(0), basis[:0], True
    values, turns = linalg.eigh_tridiagonal(np.array(diagonal), np.array(lengths[1:-1]))
    return values, turns.T @ basis[: len(diagonal)], bool(left <= residual)
