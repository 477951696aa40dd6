"""Which files may be replaced, whole writes, and versioned archives of arrays and JSON with no pickles."""

import json
import os
import re
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ftt_dolfinx.errors import InputError

FORMAT_VERSION = 4
_MOST_NAMED = 20
_BEGINNING = 1000  # bytes


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Give another --out, or replace it with --overwrite")


def refuse_replacing_inputs(inputs: Iterable[Path], outputs: Iterable[Path], flag: str = "--out") -> None:
    """Files are compared by identity, so a link or another spelling of a path does not hide one."""
    by_identity = {identity: path for path in inputs if (identity := _identity(path))}
    for output in outputs:
        if (identity := _identity(output)) in by_identity:
            given = by_identity[identity]
            alias = "" if given == output else f", as it is the same file as {output}"
            raise InputError(
                f"{given} is an input, and this run would replace it{alias}. "
                f"Give another {flag}, or use a copy of the input that is kept elsewhere"
            )


def _identity(path: Path) -> tuple[int, int] | None:
    """None for a pipe or a terminal, which may well be both read and written."""
    with suppress(OSError, ValueError):
        if path.is_file():
            status = path.stat()
            return status.st_dev, status.st_ino
    return None


def refuse_users_files(paths: Sequence[Path], cure: str) -> None:
    if paths:
        listed = ", ".join(map(str, paths[:_MOST_NAMED])) + ", ..." * (len(paths) > _MOST_NAMED)
        raise InputError(
            f"this run would replace {listed}, which ftt did not write or which was changed since. {cure}"
        )


def begins_with(path: Path, pattern: bytes) -> bool:
    """Whether this is a file whose first bytes match a regular expression."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return re.match(pattern, file.read(_BEGINNING)) is not None
    return False


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe or a device must stay what it is
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    partial = path.with_name(_partial_name(path, secrets.token_hex(6)))
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def discard_partial_files(path: Path) -> None:
    """Remove what `replacing` left of this file when its process was killed."""
    for partial in path.parent.glob(_partial_name(path, "*")):
        partial.unlink()


def _partial_name(path: Path, token: str) -> str:
    # The name is cut so that the longest one that a file system allows still has room.
    return f".ftt-{path.name[:40]}-{token}.partial"


def write_archive(path: Path, values: dict[str, Any]) -> None:
    """`values` are arrays, or anything that JSON can hold."""
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in values.items() if name not in arrays}
    header = json.dumps(
        {"format_version": FORMAT_VERSION} | plain, default=lambda scalar: scalar.item()
    ).encode()
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, header=np.frombuffer(header, np.uint8), **arrays)


def read_archive(path: Path, cure: str) -> dict[str, Any]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            values = {name: archive[name] for name in archive.files}
        values |= json.loads(values.pop("header").tobytes())
        newer = values["format_version"] > FORMAT_VERSION
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged or unreadable ({error}). {cure}") from None
    if newer:
        raise InputError(
            f"{path} has format version {values['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade ftt-dolfinx"
        )
    return values
