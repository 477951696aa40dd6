"""Files written whole or not at all, and versioned archives of arrays and JSON that hold no pickles."""

import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ftt_dolfinx.errors import InputError

FORMAT_VERSION = 2


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Give another --out, or replace it with --overwrite")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    if path.exists() and not path.is_file():  # a pipe or a device must stay what it is
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_archive(path: Path, values: dict[str, Any]) -> None:
    """`values` are arrays, or anything that JSON can hold."""
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    plain = {name: value for name, value in values.items() if name not in arrays}
    header = json.dumps({"format_version": FORMAT_VERSION} | plain).encode()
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
