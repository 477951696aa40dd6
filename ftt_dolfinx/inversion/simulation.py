"""Traveltimes with the sources shared among ranks."""

import os
from collections.abc import Callable
from functools import cache

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal import Grid, Scheme, Traveltimes


def thread_count(comm: MPI.Comm) -> int:
    """This rank's share of its machine's cores, unless the environment names a number. Collective."""
    cores = _cores()
    if comm.size > 1:
        everyone = comm.allgather((MPI.Get_processor_name(), cores))
        rivals = sum(name == MPI.Get_processor_name() and bool(theirs & cores) for name, theirs in everyone)
    else:
        rivals = 1
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(variable, "").isdecimal():
            return max(1, int(os.environ[variable]))
    return max(1, len(cores) // rivals)


@cache
def _cores() -> frozenset[int]:
    return frozenset(
        os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    )


class Simulation:
    """`Traveltimes` over a communicator. Arguments and results are whole, and alike, on every rank.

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
        shot = np.unique(sources, axis=0, return_inverse=True)[1]
        if reciprocal:
            reverse = np.unique(receivers, axis=0, return_inverse=True)[1]
            if reverse.max() < shot.max():
                sources, receivers, shot = receivers, sources, reverse
        self._comm, self._count, self.grid = comm, len(shot), grid
        # Dealt in turn, since neighbouring sources cost about the same.
        self._mine = mine = np.flatnonzero(shot % comm.size == comm.rank)
        threads = thread_count(comm)
        self._solver = (
            Traveltimes(grid, sources[mine], receivers[mine], scheme, active, threads) if len(mine) else None
        )

    def times(self, slowness: Floats) -> Floats:
        return self._whole(self._solver.times(slowness) if self._solver else np.empty(0))

    def gradient(
        self, slowness: Floats, observed: Floats, weights: Floats, delay_stiffness: float = np.inf
    ) -> tuple[Floats, Floats]:
        if self._solver:
            mine = self._mine
            times, gradient = self._solver.gradient(slowness, observed[mine], weights[mine], delay_stiffness)
        else:
            times, gradient = np.empty(0), np.zeros(self.grid.size)
        self._comm.Allreduce(MPI.IN_PLACE, gradient)
        return self._whole(times), gradient

    def linearise(
        self, slowness: Floats, changes: Floats, reduce: Callable[[Ints, Floats, Floats], Floats]
    ) -> tuple[Floats, Floats]:
        times: Floats = np.empty(0)
        total: Floats = np.zeros(())
        if self._solver:
            times, total = self._solver.linearise(
                slowness, changes, lambda picks, *rest: reduce(self._mine[picks], *rest)
            )
        return self._whole(times), self._comm.bcast(self._comm.reduce(total))

    def _whole(self, own_times: Floats) -> Floats:
        times = np.zeros(self._count)
        times[self._mine] = own_times
        self._comm.Allreduce(MPI.IN_PLACE, times)
        return times
