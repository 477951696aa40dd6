"""Who solves a site's lines side by side: the ranks, or else a process on each core."""

import gc
import shlex
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from mpi4py import MPI

from ftt_dolfinx.helpers import Helper, without_launcher
from ftt_dolfinx.parallel import from_each_rank, thread_count, threads_limited
from ftt_dolfinx.petsc_options import petsc_words


class Outcome(NamedTuple):
    """What a job gave, or the error that it raised; and the warnings that it issued."""

    value: Any
    error: Exception | None
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Solvers:
    """This process on each rank of `comm`, and its `helpers`. Each has so many `threads`."""

    comm: MPI.Comm
    helpers: list[Helper]
    threads: int

    def each(self, job: str, tasks: Sequence[tuple[Any, ...]], done: Callable[[], None]) -> list[Any]:
        """The results of the function "module:name" for each task's arguments, on every rank. Collective.

        Tasks are begun in order, so the longest should come first. `done` is called as each one ends.
        """
        waiting = SimpleQueue[int]()
        for number in range(self.comm.rank, len(tasks), self.comm.size):
            waiting.put(number)

        def work(run: Callable[..., Outcome]) -> list[tuple[int, Outcome]]:
            outcomes = []
            while (number := _next_of(waiting)) is not None:
                outcomes.append((number, outcome := run(job, self.threads, *tasks[number])))
                while outcome.error and _next_of(waiting) is not None:
                    pass
                done()
            return outcomes

        def by_helper(helper: Helper) -> list[tuple[int, Outcome]]:
            return work(lambda *task: helper.submit(f"{__name__}:attempt", *task, timeout=None).result())

        pool = ThreadPoolExecutor(max(len(self.helpers), 1))
        try:
            of_helpers = pool.map(by_helper, self.helpers)
            mine = [*work(attempt), *chain.from_iterable(of_helpers)]
        finally:
            pool.shutdown(wait=False)  # after an interrupt they end with their helpers
        outcomes = dict(chain.from_iterable(from_each_rank(self.comm, mine)))
        for outcome in outcomes.values():
            for message in outcome.warnings:
                warnings.warn(message, stacklevel=2)
            if outcome.error:
                raise outcome.error
        return [outcomes[number].value for number in range(len(tasks))]


@contextmanager
def line_solvers(comm: MPI.Comm, lines: int) -> Iterator[Solvers]:
    """The solvers for so many lines. Any helpers begin to load the program at once. Collective."""
    cores = thread_count(comm)
    processes = max(min(cores, lines), 1) if comm.size == 1 else 1
    environment = without_launcher() | {
        "OPENBLAS_NUM_THREADS": "1",
        "PETSC_OPTIONS": shlex.join(petsc_words()),
    }
    with ExitStack() as stack:
        helpers = [stack.enter_context(closing(Helper(environment))) for _ in range(processes - 1)]
        for helper in helpers:
            helper.submit(f"{__package__}.lines:load")
        yield Solvers(comm, helpers, cores // processes)


def attempt(job: str, threads: int, *arguments: Any) -> Outcome:
    """Run one job on so many threads. Its error is handed back, so that no rank is left waiting."""
    value = error = None
    with warnings.catch_warnings(record=True) as caught, threads_limited(threads):
        try:
            value = resolve_name(job)(*arguments)
        except Exception as failure:
            error = failure
    gc.collect(1)  # a helper collects nothing by itself
    return Outcome(value, error, [str(each.message) for each in caught])


def _next_of(waiting: SimpleQueue[int]) -> int | None:
    try:
        return waiting.get_nowait()
    except Empty:
        return None
