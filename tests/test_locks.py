"""A folder that several users share, on a file system that locks as NFS does."""

import errno
import fcntl
import os
from unittest.mock import Mock

import pytest

from ftt_dolfinx import InputError, locks
from ftt_dolfinx.locks import LOCK, locked, writing_to


@pytest.fixture
def theirs(tmp_path, monkeypatch):
    """Another user's open lock file. We may only read it, and so can have no exclusive lock on it."""
    real_open, real_flock = os.open, fcntl.flock

    def open_for_reading(path, flags, *mode):
        if flags & os.O_RDWR and path.exists():
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, flags, *mode)

    def flock(descriptor, kind):
        if kind & fcntl.LOCK_EX and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        real_flock(descriptor, kind)

    monkeypatch.setattr(os, "open", open_for_reading)
    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locks, "_PATIENCE", 0.0)
    with (tmp_path / LOCK).open("w") as file:
        yield file


def test_another_users_run_is_respected(theirs, tmp_path):
    fcntl.flock(theirs, fcntl.LOCK_EX)
    with pytest.raises(InputError, match="in use by another run"), writing_to(tmp_path):
        pass
    assert (tmp_path / LOCK).exists()


def test_another_users_idle_file_stays_and_keeps_that_user_out(theirs, tmp_path):
    with (
        pytest.warns(UserWarning, match="another user's"),
        writing_to(tmp_path),
        pytest.raises(BlockingIOError),
    ):
        fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert (tmp_path / LOCK).exists()


def test_a_mount_without_locks_deletes_no_lock_of_another_machine(tmp_path, monkeypatch):
    (tmp_path / LOCK).touch()
    monkeypatch.setattr(fcntl, "flock", Mock(side_effect=OSError(errno.ENOLCK, "No locks available")))
    with locked(tmp_path) as is_locked:
        assert not is_locked
    assert (tmp_path / LOCK).exists()


@pytest.mark.parametrize(("of_folder", "of_lock"), [(0o775, 0o664), (0o777, 0o666), (0o700, 0o600)])
def test_whoever_may_write_to_the_folder_may_write_to_its_lock(tmp_path, of_folder, of_lock):
    tmp_path.chmod(of_folder)
    with locked(tmp_path):
        assert (tmp_path / LOCK).stat().st_mode & 0o777 == of_lock
    assert not (tmp_path / LOCK).exists()
