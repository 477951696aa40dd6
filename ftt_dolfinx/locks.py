"""One writer for each folder, by a lock that the operating system lets go of when its process ends."""

import errno
import fcntl
import os
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ftt_dolfinx.errors import InputError

LOCK = ".ftt-lock"
_PATIENCE = 1.5  # seconds; mpirun returns before the ranks that it kills have let go of their files

# Some file systems lock for a whole process or not at all, so threads are kept apart here.
_in_this_process: dict[tuple[int, int], threading.Lock] = {}


@contextmanager
def writing_to(folder: Path, otherwise: str = "give another --out") -> Iterator[None]:
    """Make the folder and lock it. If that cannot be done, the refusal offers `otherwise` as a cure."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            is_locked = _locked_soon(folder, stack)
        except BlockingIOError:
            raise InputError(
                f"{folder} is in use by another run. Wait for that to end, or {otherwise}"
            ) from None
        except OSError as error:
            raise unwritable(folder, error, otherwise) from None
        if not is_locked:
            warnings.warn(
                f"{folder} cannot be locked, as its file system has no locks or {LOCK} is another user's. "
                "See that no other run writes to it.",
                stacklevel=1,
            )
        yield


def _locked_soon(folder: Path, stack: ExitStack) -> bool:
    """As `locked`, but a run that is just ending is waited for."""
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return stack.enter_context(locked(folder))
        time.sleep(0.02)
    return stack.enter_context(locked(folder))


def unwritable(folder: Path, error: OSError, otherwise: str) -> InputError:
    return InputError(f"cannot write to the folder {folder}: {error.strerror}. Mend that, or {otherwise}")


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Gives False where the lock cannot be taken. Raises `BlockingIOError` if another run has it."""
    status, path = folder.stat(), folder / LOCK
    among_threads = _in_this_process.setdefault((status.st_dev, status.st_ino), threading.Lock())
    with ExitStack() as stack:
        if not among_threads.acquire(blocking=False):
            raise BlockingIOError
        stack.callback(among_threads.release)
        descriptor, is_locked = _locked_descriptor(path)
        stack.callback(os.close, descriptor)
        # Whoever may write to the folder can then open the file for writing, whatever our umask.
        with suppress(OSError):
            os.fchmod(descriptor, status.st_mode & 0o666)
        try:
            yield is_locked
        finally:
            # Removed while still locked, so that whoever locks it next sees that it has gone.
            if is_locked:  # or else it may be another run's
                with suppress(OSError):
                    path.unlink()


def _locked_descriptor(path: Path) -> tuple[int, bool]:
    while True:
        with ExitStack() as stack:
            stack.callback(os.close, descriptor := _opened(path))
            is_locked = _lock(descriptor)
            with suppress(FileNotFoundError):
                if not is_locked or os.path.samestat(os.fstat(descriptor), path.stat()):
                    stack.pop_all()
                    return descriptor, is_locked


def _opened(path: Path) -> int:
    """NFS locks only a file that is open for writing. No program that this one starts inherits it."""
    flags = os.O_NOFOLLOW | os.O_CLOEXEC
    try:
        return os.open(path, flags | os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, flags | os.O_RDONLY)  # another user's run made it


def _lock(descriptor: int, kind: int = fcntl.LOCK_EX) -> bool:
    """Whether this run now has the file to itself."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError from None
        if error.errno == errno.EBADF and kind == fcntl.LOCK_EX:
            # NFS gives a read-only descriptor only a shared lock, which still meets the owner's.
            _lock(descriptor, fcntl.LOCK_SH)
        return False
    return True
