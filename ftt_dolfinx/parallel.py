"""Work that one rank does for all."""

from collections.abc import Callable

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
