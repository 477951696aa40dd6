"""How the predicted picks respond to the unknowns of a Gauss-Newton step."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.parallel import in_order

_LEAST_ROWS = 800  # in a block of rows, which is held in double precision at once
_MOST_BLOCKS = 32  # beyond so many, the blocks grow taller


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The derivative of the times over their errors, (picks, unknowns), whole on every rank.

    Its columns are the `dense` ones and then those of the `delays`, which are sparse; `order` has the index
    of each unknown's column. The column of a held mean is no unknown's.
    """

    dense: Floats
    delays: sparse.csr_array
    order: Ints

    def times(self, steps: Floats) -> Floats:
        """The Jacobian's product with steps (unknowns, k), which is (picks, k)."""
        by_column = np.zeros((self.dense.shape[1] + self.delays.shape[1], steps.shape[1]))
        by_column[self.order] = steps
        of_dense, of_delays = np.split(by_column, [self.dense.shape[1]])
        return self.dense @ of_dense.astype(np.float32) + self.delays @ of_delays

    def transposed_times(self, loads: sparse.sparray) -> Floats:
        """The product of the Jacobian's transpose with loads (picks, k), which is (unknowns, k)."""
        of_dense = loads.T.astype(np.float32) @ self.dense
        return np.vstack([of_dense.T, (self.delays.T @ loads).toarray()])[self.order]

    def normal_equations(
        self, whitening: sparse.csr_array, residuals: Floats, comm: MPI.Comm
    ) -> tuple[Floats, Floats]:
        """The Gauss-Newton matrix and the gradient of half the square of the whitened residuals.

        The ranks share blocks of rows. Those are summed in one order, as a search magnifies any rounding.
        """
        count = self.dense.shape[1]
        height = max(_LEAST_ROWS, -(-len(residuals) // _MOST_BLOCKS))
        delays = whitening @ self.delays
        whitened = whitening @ residuals
        single = whitening.astype(np.float32)
        starts = range(0, len(residuals), height)
        whole = np.zeros((count + 1 + delays.shape[1],) * 2)

        def of_block(start: int) -> Floats:
            own = slice(start, start + height)
            part = np.empty((len(whole), count + 1))
            weights, of_delays = (each[own] if len(starts) > 1 else each for each in (single, delays))
            rows = np.column_stack([weights @ self.dense, whitened[own]])
            np.matmul(rows.T, rows, out=part[: count + 1])
            part[count + 1 :] = of_delays.T @ rows
            return part

        for part in in_order(comm, of_block, starts):
            whole[:, : count + 1] += part
        whole[: count + 1, count + 1 :] = whole[count + 1 :, : count + 1].T
        whole[count + 1 :, count + 1 :] = (delays.T @ delays).toarray()
        order = self.order + (self.order >= count)
        return whole.take(order, 0).take(order, 1), -whole[order, count]
