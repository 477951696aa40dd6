"""Traveltimes with the sources shared among ranks."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal import Changes, FastMarching, Grid, Scheme
from ftt_dolfinx.parallel import thread_count
from ftt_dolfinx.survey.geometry import distinct_rows

_LEAST_SHARE = 2e-4  # of a ray; leaving out the nodes with less changes a response by about 0.1 %


class Simulation:
    """`FastMarching` over a communicator. Arguments and results are whole, and alike, on every rank.

    With `reciprocal`, the marches start from the receivers if those are fewer.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        grid: Grid,
        sources: Floats,
        receivers: Floats,
        scheme: Scheme,
        active: Bools | None = None,
        reciprocal: bool = False,
    ) -> None:
        shot = distinct_rows(sources)[1]
        if reciprocal:
            reverse = distinct_rows(receivers)[1]
            if reverse.max() < shot.max():
                sources, receivers, shot = receivers, sources, reverse
        self._comm, self._count, self.grid = comm, len(shot), grid
        self.evaluations = 0
        # Dealt in turn, since neighbouring sources cost about the same.
        self._mine = mine = np.flatnonzero(shot % comm.size == comm.rank)
        threads = thread_count(comm)
        self._solver = (
            FastMarching(grid, sources[mine], receivers[mine], scheme, active, threads, _LEAST_SHARE)
            if len(mine)
            else None
        )

    def __len__(self) -> int:
        return self._count

    def times(self, medium: Floats, keep: bool = False) -> Floats:
        self.evaluations += 1
        return self._whole(self._solver.times(medium, keep) if self._solver else np.empty(0))

    def times_by_row(self, medium: Floats, rows: Bools) -> Floats:
        """The times at the `rows` that the picks stand for; NaN at the rest, and where no path exists."""
        times = np.full(len(rows), np.nan)
        times[rows] = self.times(medium)
        return np.where(np.isfinite(times), times, np.nan)

    def gradient(self, medium: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
        self.evaluations += 1
        if self._solver:
            mine = self._mine
            times, gradient = self._solver.gradient(medium, observed[mine], weights[mine])
        else:
            times, gradient = np.empty(0), np.zeros(medium.shape)
        self._comm.Allreduce(MPI.IN_PLACE, gradient)
        return self._whole(times), gradient

    def jacobian(
        self, medium: Floats, changes: Sequence[Changes], metric_changes: Floats | None = None
    ) -> Floats:
        self.evaluations += 1
        if self._solver:
            return self._whole(self._solver.jacobian(medium, changes, metric_changes))
        return self._whole(np.empty((0, sum(each.width for each in changes)), np.float32))

    def _whole(self, own: Floats) -> Floats:
        """The rows of all the picks, from those of this rank's."""
        if self._comm.size == 1:
            return own
        whole = np.zeros((self._count, *own.shape[1:]), own.dtype)
        whole[self._mine] = own
        self._comm.Allreduce(MPI.IN_PLACE, whole)
        return whole
