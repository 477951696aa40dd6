"""How the predicted picks respond to the unknowns of a Gauss-Newton step."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints

_ROWS = 2000  # that are held in double precision at once


@dataclass(frozen=True, eq=False)
class Jacobian:
    """(picks, unknowns), in units of the picks' errors, and whole on every rank.

    Its columns are the `dense` ones and then those of the `delays`, which are sparse; `order` has the place
    among them of each unknown. The column of a held mean is no unknown's.
    """

    dense: Floats
    delays: sparse.csr_array
    order: Ints

    def times(self, steps: Floats) -> Floats:
        """Its product with steps (unknowns, k)."""
        by_column = np.zeros((self.dense.shape[1] + self.delays.shape[1], steps.shape[1]))
        by_column[self.order] = steps
        of_dense, of_delays = np.split(by_column, [self.dense.shape[1]])
        return self.dense @ of_dense.astype(np.float32) + self.delays @ of_delays

    def transposed_times(self, loads: sparse.sparray) -> Floats:
        """The product of its transpose with loads (picks, k)."""
        of_dense = loads.T.astype(np.float32) @ self.dense
        return np.vstack([of_dense.T, (self.delays.T @ loads).toarray()])[self.order]

    def normal_equations(
        self, whitening: sparse.csr_array, residuals: Floats, comm: MPI.Comm
    ) -> tuple[Floats, Floats]:
        """The Gauss-Newton matrix and the gradient of half the square of the whitened residuals.

        The ranks share the rows.
        """
        count, height = self.dense.shape[1], min(_ROWS, -(-len(residuals) // comm.size))
        delays, whitened = whitening @ self.delays, whitening @ residuals
        left = np.zeros((count + 1 + delays.shape[1], count + 1))
        for start in range(comm.rank * height, len(residuals), comm.size * height):
            own = slice(start, start + height)
            rows = np.column_stack([whitening[own].astype(np.float32) @ self.dense, whitened[own]])
            left[: count + 1] += rows.T @ rows
            left[count + 1 :] += delays[own].T @ rows
        left = left if comm.size == 1 else comm.bcast(comm.reduce(left))
        whole = np.hstack([left, np.vstack([left[count + 1 :].T, (delays.T @ delays).toarray()])])
        order = self.order + (self.order >= count)
        return whole.take(order, 0).take(order, 1), -whole[order, count]
