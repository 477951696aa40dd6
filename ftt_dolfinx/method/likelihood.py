"""What the picks' residuals cost: their errors, their covariance, and a loss that may be robust."""

from collections.abc import Callable
from typing import Literal, get_args

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import is_alike_on_all_ranks

Loss = Literal["squares", "huber", "cauchy"]
# In errors. With these, each loss is 95 % as efficient as the squares on Gaussian noise.
_HUBER, _CAUCHY = 1.345, 2.385


class Likelihood:
    """The sum of a loss over the whitened residuals. Arrays are (picks,), and alike on every rank.

    Attributes:
        fixed_weights: those of the squared residuals, or None if the cost is no such sum.
    """

    def __init__(self, errors: Floats, loss: Loss, covariance: ArrayLike | None, comm: MPI.Comm) -> None:
        if loss not in get_args(Loss):
            raise InputError(f"there is no loss {loss!r}. Give one of {', '.join(get_args(Loss))}")
        self._errors = errors
        self._loss = loss
        self._factor = None if covariance is None else _cholesky_factor(covariance, len(errors), comm)
        self.fixed_weights = errors**-2 if loss == "squares" and covariance is None else None

    def value(self, residuals: Floats) -> float:
        sizes = np.abs(self._whitened(residuals))
        if self._loss == "cauchy":
            return float(_CAUCHY**2 / 2 * np.log1p((sizes / _CAUCHY) ** 2).sum())
        capped = np.minimum(sizes, _HUBER) if self._loss == "huber" else sizes
        return float(capped @ (sizes - capped / 2))

    def weighting(self, residuals: Floats) -> Callable[[Floats], Floats]:
        """The product with the weights of the squares that touch the loss from above at these residuals.

        Its product with the residuals themselves is the value's gradient.
        """
        sizes = np.abs(self._whitened(residuals))
        trust = {
            "squares": np.ones(len(sizes)),
            "huber": _HUBER / np.maximum(sizes, _HUBER),
            "cauchy": 1 / (1 + (sizes / _CAUCHY) ** 2),
        }[self._loss]
        return lambda changes: self._solved(trust * self._whitened(changes), "T") / self._errors

    def _whitened(self, residuals: Floats) -> Floats:
        return self._solved(residuals / self._errors, "N")

    def _solved(self, values: Floats, transposed: Literal["N", "T"]) -> Floats:
        if self._factor is None:
            return values
        return linalg.solve_triangular(self._factor, values, transposed, lower=True, check_finite=False)


def _cholesky_factor(covariance: ArrayLike, picks: int, comm: MPI.Comm) -> Floats:
    matrix = np.asarray(
        covariance.toarray() if isinstance(covariance, sparse.sparray | sparse.spmatrix) else covariance,
        float,
    )
    if not comm.allreduce(matrix.shape == (picks, picks) and np.isfinite(matrix).all(), MPI.LAND):
        raise InputError(
            f"give the covariance as finite numbers, with a row and a column for each of the {picks} picks"
        )
    if not is_alike_on_all_ranks(comm, matrix):
        raise InputError("the covariance differs between ranks. Give the whole of it on every rank")
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError("the covariance is not symmetric. Give the matrix itself, and not a factor of it")
    try:
        return linalg.cholesky(matrix, lower=True)
    except linalg.LinAlgError:
        raise InputError(
            "the covariance is not positive definite. Add each pick's own variance to its diagonal"
        ) from None
