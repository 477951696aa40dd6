"""Processes that draw for this one. Started before a solve, they load their libraries on an idle core.

They are new interpreters, as a fork is unsafe once MPI has started, and those that draw load neither MPI nor
PETSc. A job is named "module:function", in this package unless it has a dot, so that whoever sends it need
not
import it.
"""

import gc
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pkgutil import resolve_name
from typing import Any

from ftt_dolfinx.results.pictures.lettering import note_boxes

type Later[T] = Callable[[], T]
"""Gives a job's result, and waits for it if need be."""

PAINTER, VIEWER = "painter", "viewer"  # the modules that draw with Matplotlib, and with PyVista
_MOST_SECONDS = 120


class HelperError(OSError):
    """The process has ended or does not answer. The message is the last line that it printed, if any."""


class Helper:
    """One process, which does its jobs in order. It ends with the first that fails, or with this process."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        with ExitStack() as stack:
            self._printed = stack.enter_context(tempfile.TemporaryFile())
            self._channel, theirs = map(stack.enter_context, Pipe())
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=self._printed,
                env={**environment} | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
            theirs.close()
            self._files = stack.pop_all()
        # PETSc ends this process on SIGPIPE, which writing to a helper that has crashed would send.
        self._sender = ThreadPoolExecutor(
            1, initializer=signal.pthread_sigmask, initargs=(signal.SIG_BLOCK, {signal.SIGPIPE})
        )
        self._receiver = ThreadPoolExecutor(1)  # apart, so that the helper finds its next job waiting

    def submit(self, job: str, *arguments: Any, timeout: float | None = _MOST_SECONDS) -> Future[Any]:
        sent = self._sender.submit(self._channel.send, (job, arguments))
        return self._receiver.submit(self._answer, sent, timeout)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._sender.shutdown()
        self._receiver.shutdown()
        self._files.close()

    def _answer(self, sent: Future[None], timeout: float | None) -> Any:
        with suppress(OSError, EOFError):
            sent.result(timeout)
            if self._channel.poll(timeout):
                return self._channel.recv()
        self._process.kill()  # a late answer would pass for the next job's
        self._printed.seek(0)
        raise HelperError(self._printed.read().decode(errors="replace").strip().rpartition("\n")[2])


_standing_by: dict[str, Helper] = {}


@contextmanager
def standing_by(module: str) -> Iterator[None]:
    """Keep a helper ready for this module's jobs. If none can be started, they are done without it."""
    with ExitStack() as stack:
        with suppress(OSError):
            helper = _standing_by[module] = stack.enter_context(closing(Helper()))
            stack.callback(_standing_by.pop, module, None)
            helper.submit(f"{module}:rehearse")
        yield


def run_here(job: str, *arguments: Any) -> Any:
    return resolve_name(job if "." in job else f"{__package__}.{job}")(*arguments)


def run_apart(job: str, *arguments: Any, timeout: float | None = _MOST_SECONDS) -> Any:
    with closing(Helper()) as helper:
        return helper.submit(job, *arguments, timeout=timeout).result()


def begin(job: str, *arguments: Any, otherwise: Callable[..., Any]) -> Later[Any]:
    """Hand a job to the helper that stands by for its module. Failing that, it is done `otherwise`."""
    helper = _standing_by.get(job.partition(":")[0])
    begun = helper and helper.submit(job, *arguments)
    return lambda: begun.result() if begun and not begun.exception() else otherwise(job, *arguments)


def begin_png(figure: str, *arguments: Any) -> Later[bytes]:
    """`figure` names the function that makes a Matplotlib figure of these arguments."""
    drawn = begin(f"{PAINTER}:png", figure, *arguments, otherwise=run_here)

    def png() -> bytes:
        content, lacking = drawn()
        note_boxes(lacking)
        return content

    return png


def _serve(channel: Connection) -> None:
    gc.disable()  # a few pictures leave little garbage, and searching the libraries' objects is slow
    with suppress(EOFError):
        while True:
            job, arguments = channel.recv()
            channel.send(run_here(job, *arguments))


if __name__ == "__main__":
    _serve(Connection(sys.stdin.fileno()))
