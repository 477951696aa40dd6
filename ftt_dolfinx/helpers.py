"""Processes that work for this one. They are new interpreters, as a fork is unsafe once MPI has started.

A job is named "module:function", so that whoever sends it need not import it.
"""

import gc
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from pkgutil import resolve_name
from typing import Any

MOST_SECONDS = 120
_OF_LAUNCHERS = ("PMI_", "PMIX_", "OMPI_", "HYDI_", "SLURM_")


def without_launcher() -> dict[str, str]:
    """The environment for a helper that loads MPI, and must not take itself for a rank of this job."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_OF_LAUNCHERS)}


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

    def submit(self, job: str, *arguments: Any, timeout: float | None = MOST_SECONDS) -> Future[Any]:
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


def _serve(channel: Connection) -> None:
    gc.disable()  # a few pictures leave little garbage, and searching the libraries' objects is slow
    with suppress(EOFError):
        while True:
            job, arguments = channel.recv()
            channel.send(resolve_name(job)(*arguments))


if __name__ == "__main__":
    _serve(Connection(sys.stdin.fileno()))
