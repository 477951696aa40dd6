"""Put new files into a result folder, so that it holds either the whole old result or the whole new one.

They are written to a hidden folder inside it, which one rename then marks as complete. They are moved
into place only after that, and whoever next opens the folder finishes an interrupted move. The folder
itself is never replaced, as it may be a mount or hold the user's own files.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.locks import locked
from ftt_dolfinx.results.files import earlier_releases, manifest
from ftt_dolfinx.results.files.folder import ARCHIVE, CHECKPOINT, SUMMARY
from ftt_dolfinx.results.files.manifest import MANIFEST

_WRITING, _COMPLETE, _PLACING = ".ftt-writing", ".ftt-complete", ".ftt-placing"
_EARLIER_NAMES = {_COMPLETE: ".complete", _PLACING: ".placing"}
_CURE = "Move or rename that, and an inversion goes on with --resume"


def staging_folder(folder: Path) -> Path:
    return folder / _WRITING


def discard_staged(folder: Path) -> None:
    shutil.rmtree(staging_folder(folder), ignore_errors=True)


def place_files(folder: Path, write: Callable[[Path], object], keep_others: bool = False) -> None:
    """`write` fills the staging folder, which it is given. The caller holds the folder's lock.

    The rest of the old result is deleted, unless `keep_others` is set.
    """
    staging = staging_folder(folder)
    staging.mkdir(exist_ok=True)
    try:
        write(staging)
        names = _files_in(staging)
        manifest.require_room(folder, names, manifest.our_files(folder), _CURE)
        kept = (manifest.all_entries(folder) or manifest.files_written(folder)) if keep_others else {}
        manifest.write_manifest(staging, kept | manifest.digests_of(staging, names))
        for name in names:
            descriptor = os.open(staging / name, os.O_RDONLY)
            os.fsync(descriptor)
            os.close(descriptor)
        staging.rename(folder / _COMPLETE)
    finally:
        discard_staged(folder)
        finish_moves(folder)


def finish_moves(folder: Path) -> None:
    """The caller holds the folder's lock."""
    if complete := _waiting(folder, _COMPLETE):
        # All old files go before any new one comes, so the two are never mixed.
        _delete_old_files(folder, complete)
        complete.rename(folder / _PLACING)
    if placing := _waiting(folder, _PLACING):
        names = _files_in(placing)
        manifest.require_room(folder, names, {MANIFEST}, _CURE)
        for name in sorted(names, key=lambda name: name == SUMMARY):
            (folder / name).parent.mkdir(exist_ok=True)
            (placing / name).replace(folder / name)
        shutil.rmtree(placing)


def newest_archive(folder: Path) -> Path:
    """For a reader. If it may not finish a move, as the folder is locked or read-only, it reads past it."""
    with suppress(OSError, InputError):
        if any(_waiting(folder, stage) for stage in _EARLIER_NAMES):
            with locked(folder) as is_locked:
                if is_locked:
                    finish_moves(folder)
    for stage in _EARLIER_NAMES:
        if (waiting := _waiting(folder, stage)) and (waiting / ARCHIVE).is_file():
            return waiting / ARCHIVE
    return folder / ARCHIVE


def _waiting(folder: Path, stage: str) -> Path | None:
    """A user may have a folder with the name that earlier releases gave to a stage, but not their summary."""
    if (folder / stage).is_dir():
        return folder / stage
    earlier = folder / _EARLIER_NAMES[stage]
    return earlier if earlier_releases.begins_as_ours(earlier / SUMMARY) else None


def _delete_old_files(folder: Path, complete: Path) -> None:
    names, ours = _files_in(complete), manifest.our_files(folder)
    manifest.require_room(folder, names, ours | {MANIFEST}, _CURE)
    if manifest.read_manifest(folder) is None and (written := manifest.files_written(folder)):
        manifest.write_manifest(folder, written)  # the listings that tell them are about to go
    kept = set(manifest.read_manifest(complete) or ()) | (
        set() if ARCHIVE in names else {ARCHIVE, CHECKPOINT}
    )
    for name in sorted(ours - kept.difference(names), key=lambda name: name != SUMMARY):
        (folder / name).unlink()
        if "/" in name:
            with suppress(OSError):  # it stays while it holds anything
                (folder / name).parent.rmdir()
    (folder / MANIFEST).unlink(missing_ok=True)


def _files_in(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())
