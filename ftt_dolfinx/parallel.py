"""Work that one rank does for all, and the cores that each rank may use."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import cast

from mpi4py import MPI
from mpi4py.util import pkl5

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.cgroups import cpu_limits

_LIMITS: list[int] = []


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
    shared, shared_failure = _broadcast(comm, (result, failure), 0)
    if shared_failure is not None:
        raise failure or shared_failure
    return cast(T, shared)


def is_alike_on_all_ranks(comm: MPI.Comm, array: Floats) -> bool:
    return comm.allreduce(np.array_equal(array, comm.bcast(array)), MPI.LAND)


def from_each_rank[T](comm: MPI.Comm, mine: T) -> list[T]:
    """As `comm.allgather`, whose pickles together must stay under 2 GiB, but for any size."""
    return [_broadcast(comm, mine, rank) for rank in range(comm.size)] if comm.size > 1 else [mine]


def to_root[T](comm: MPI.Comm, mine: T) -> list[T]:
    """Gather every rank's object, of any size, in a list on rank 0. The others get an empty list."""
    return (pkl5.Intracomm(comm).gather(mine) or []) if comm.size > 1 else [mine]


def in_order[S, T](comm: MPI.Comm, task: Callable[[S], T], items: Sequence[S]) -> Iterator[T]:
    """The task's result for each item, on every rank. The ranks take the items in turn, a round at a time."""
    if comm.size == 1 or len(items) == 1:
        yield from map(task, items)
        return
    for first in range(0, len(items), comm.size):
        mine = [task(each) for each in items[first + comm.rank : first + comm.rank + 1]]
        for rank in range(min(comm.size, len(items) - first)):
            yield from _broadcast(comm, mine, rank)


def _broadcast[T](comm: MPI.Comm, value: T, root: int) -> T:
    # pkl5 sends arrays beside the pickle, in blocks whose count fits MPI's 32-bit integers.
    return pkl5.Intracomm(comm).bcast(value, root)


@contextmanager
def threads_limited(count: int) -> Iterator[None]:
    """Within this, `thread_count` is at most `count`, for a process that shares its cores unseen."""
    _LIMITS.append(count)
    try:
        yield
    finally:
        _LIMITS.pop()


def thread_count(comm: MPI.Comm) -> int:
    """This rank's share of its cores and of any CPU quota, unless the environment names a number.

    Collective.
    """
    machine, cores, quotas = mine = MPI.Get_processor_name(), _cores(), cpu_limits()
    neighbours = [each for each in comm.allgather(mine) if each[0] == machine]
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(variable, "").isdecimal():
            return max(1, min([int(os.environ[variable]), *_LIMITS]))
    shares = [len(cores) // sum(bool(theirs & cores) for _, theirs, _ in neighbours)]
    for group, quota in quotas.items():
        shares.append(math.ceil(quota) // sum(group in theirs for _, _, theirs in neighbours))
    return max(1, min(shares + _LIMITS))


@cache
def _cores() -> frozenset[int]:
    return frozenset(
        os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    )
