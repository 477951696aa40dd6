"""The result folder. It holds either the whole old result or the whole new one.

A new result is written to a hidden folder inside it, which one rename then marks as complete. Its
files are moved into place only after that, and whoever next opens the folder finishes an interrupted
move. The folder itself is never replaced, as it may be a mount or hold the user's own files.
"""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from ftt_dolfinx.errors import InputError

ARCHIVE, CHECKPOINT, SUMMARY = "result.npz", "checkpoint.npz", "summary.json"
LAYER_DEPTHS = "layer_depths.csv"
RESULT_FILES = (
    *(SUMMARY, ARCHIVE, "model.vtu", "parallel", "model.png", "probability.png", "report.html"),
    *("residuals.csv", "velocity.csv", "interface.vtp", "boundary.csv", "boundary.geojson", "boundary.stl"),
    *("rays.vtp", "series.pvd", "iterations", "resolve.json", LAYER_DEPTHS),
)
_WRITING, _COMPLETE, _PLACING = ".writing", ".complete", ".placing"


def claim(folder: Path, overwrite: bool, resume: bool = False) -> None:
    """Make the folder, and refuse before any work is done if a result could not or may not go there."""
    try:
        in_the_way, unfinished = _result_files_in(folder), (folder / CHECKPOINT).exists()
    except OSError as error:
        raise _unwritable(folder, error) from None
    if unfinished and not (overwrite or resume):
        raise InputError(
            f"{folder} holds an unfinished run. Go on with --resume, or start afresh with --overwrite"
        )
    if in_the_way and not (overwrite or unfinished or (resume and ARCHIVE in in_the_way)):
        what = (
            "a result" if ARCHIVE in in_the_way else f"{', '.join(in_the_way)}, which a result would replace"
        )
        raise InputError(f"{folder} already holds {what}. Give another --out, or replace it with --overwrite")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(folder / _WRITING, ignore_errors=True)
        (folder / _WRITING).mkdir()
        (folder / _WRITING).rmdir()
    except OSError as error:
        raise _unwritable(folder, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to the folder {folder}: {error.strerror}. Give another --out")


def is_finished(folder: Path) -> bool:
    return ARCHIVE in _result_files_in(folder) and not (folder / CHECKPOINT).exists()


def _result_files_in(folder: Path) -> list[str]:
    finish_moves(folder)
    return [name for name in RESULT_FILES if (folder / name).exists()]


def staging_folder(folder: Path) -> Path:
    return folder / _WRITING


def replace_result(folder: Path, write: Callable[[Path], None]) -> None:
    """`write` fills the staging folder, which it is given."""
    staging = staging_folder(folder)
    staging.mkdir(exist_ok=True)
    try:
        write(staging)
        for path in staging.iterdir():
            descriptor = os.open(path, os.O_RDONLY)
            os.fsync(descriptor)
            os.close(descriptor)
        staging.rename(folder / _COMPLETE)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        finish_moves(folder)


def finish_moves(folder: Path) -> None:
    if (folder / _COMPLETE).is_dir():
        # All old files go before any new one comes, so the two are never mixed.
        for name in (*RESULT_FILES, CHECKPOINT):
            if (folder / name).is_dir():
                shutil.rmtree(folder / name)
            (folder / name).unlink(missing_ok=True)
        (folder / _COMPLETE).rename(folder / _PLACING)
    if (folder / _PLACING).is_dir():
        for path in sorted((folder / _PLACING).iterdir(), key=lambda path: path.name == SUMMARY):
            path.replace(folder / path.name)
        (folder / _PLACING).rmdir()
