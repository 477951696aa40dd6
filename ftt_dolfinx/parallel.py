"""Work that one rank does for all, and the cores that each rank may use."""

import os
from collections.abc import Callable
from functools import cache

from mpi4py import MPI


def on_root[T](comm: MPI.Comm, task: Callable[[], T]) -> T:
    """Run `task` on rank 0. Every rank gets its result, or raises its error, so none is left waiting."""
    if comm.size == 1:
        return task()
    result, failure = None, None
    if comm.rank == 0:
        try:
            result = task()
        except Exception as error:
            failure = error
    shared, shared_failure = comm.bcast((result, failure))
    if shared_failure is not None:
        raise failure or shared_failure
    return shared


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
