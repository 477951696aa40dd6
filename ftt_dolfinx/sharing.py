"""Independent tasks, shared among ranks and their threads.

The ranks form teams, and each team takes some of the tasks. Within a task, code that would be collective
over all the ranks asks for its `team_of` them. A rank that is a team by itself runs its tasks on threads.
"""

import io
import os
import pickle
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from mpi4py import MPI

import numpy as np
from threadpoolctl import ThreadpoolController

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.parallel import from_each_rank


class _Task(threading.local):
    """What this thread is a part of: its team, and a lock for each thread that still has tasks to run."""

    team: MPI.Comm | None = None
    busy: Sequence[threading.Lock] = ()


_task = _Task()


def team_of(comm: MPI.Comm) -> MPI.Comm:
    """Those of these ranks that are in this call together."""
    return comm if _task.team is None else _task.team


def dealt(team: MPI.Comm, numbers: Ints) -> Ints:
    """The places of those numbers that fall to this rank. They go in turn, as neighbours cost about alike."""
    return np.flatnonzero(numbers % team.size == team.rank)


def summed(team: MPI.Comm, own: Floats) -> Floats:
    """Over the team's ranks, in place."""
    if team.size > 1:
        team.Allreduce(MPI.IN_PLACE, own)
    return own


def busy_threads() -> int:
    """How many threads of this rank are running tasks, this one among them."""
    return max(1, sum(each.locked() for each in _task.busy))


def on_threads[T](part: Callable[[int], T], count: int) -> list[T]:
    """The parts of one job: side by side, or in turn while the other threads have tasks of their own."""
    if count == 1 or busy_threads() > 1:
        return list(map(part, range(count)))
    futures = [_pool("part", count - 1).submit(part, number) for number in range(1, count)]
    return [part(0), *(future.result() for future in futures)]


def share_out[S, T](
    comm: MPI.Comm, threads: int, task: Callable[[S], T], items: Sequence[S], common: Sequence[object] = ()
) -> list[T]:
    """The task's result for each item, on every rank. Collective, with the same items everywhere.

    A result may refer to the objects in `common`, which every rank has and which are not sent.
    """
    # Whole rounds go to ranks alone. The few that are left each get a team, so that no rank stands idle.
    rounds = len(items) - len(items) % comm.size
    parts = items[:rounds], items[rounds:]
    return [result for part in parts if part for result in _in_teams(comm, threads, task, part, common)]


def _in_teams[S, T](
    comm: MPI.Comm, threads: int, task: Callable[[S], T], items: Sequence[S], common: Sequence[object]
) -> list[T]:
    if (teams := min(len(items), comm.size)) == 1:
        return _run(comm, threads, task, items)
    team = comm.Split(comm.rank % teams, comm.rank)
    try:
        mine = _run(team, threads, task, items[comm.rank % teams :: teams])
    finally:
        team.Free()
    # The sender takes a copy too, so that all ranks go on from the same bytes and round alike.
    sent = from_each_rank(comm, _packed(mine, common) if comm.rank < teams else b"")
    by_team = [_unpacked(each, common) for each in sent[:teams]]
    return [by_team[number % teams][number // teams] for number in range(len(items))]


def _run[S, T](team: MPI.Comm, threads: int, task: Callable[[S], T], items: Sequence[S]) -> list[T]:
    """Each thread takes the next item that is left. Several ranks keep to one, or their calls would cross."""
    busy = [threading.Lock() for _ in range(min(threads, len(items)) if team.size == 1 else 1)]
    left, results = list(enumerate(items))[::-1], dict[int, T]()

    def work(own: threading.Lock) -> None:
        _task.team, _task.busy = team, busy
        try:
            with one_blas_thread():  # MKL and OpenMP builds keep a limit for each thread
                while (entry := _next_of(left)) is not None:
                    results[entry[0]] = task(entry[1])
        finally:
            left.clear()  # after an error or an interrupt, the others stop too
            _task.team, _task.busy = None, ()
            own.release()

    for each in busy:
        each.acquire()
    with one_blas_thread():  # other builds have one limit, which must outlast every thread's
        others = [_pool("task", threads - 1).submit(work, each) for each in busy[1:]]
        try:
            work(busy[0])
        finally:
            wait(others)
    for other in others:
        other.result()
    return [results[number] for number in range(len(items))]


def _next_of[S](left: list[S]) -> S | None:
    try:
        return left.pop()
    except IndexError:
        return None


@cache
def _pool(name: str, workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix=name)


# A forked process inherits the pools but not their threads, and would wait for those for ever.
os.register_at_fork(after_in_child=_pool.cache_clear)


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS to the calling thread. Its idle threads would spin on cores that have work to do."""
    return _blas().limit(limits=1)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _packed(value: object, common: Sequence[object]) -> bytes:
    numbers = {id(each): number for number, each in enumerate(common)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, each: object) -> int | None:
            return numbers.get(id(each))

    Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return file.getvalue()


def _unpacked(packed: bytes, common: Sequence[object]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> object:
            return common[number]

    return Unpickler(io.BytesIO(packed)).load()
