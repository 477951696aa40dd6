"""The sections of a Gmsh file, each as a stream of numbers that reads alike in text and in binary."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.mesh_files.cells import CURE
from ftt_dolfinx.errors import InputError

_HEADER = re.compile(rb"\$MeshFormat\s+(\d+(?:\.\d+)?)\s+([01])\s+([48])[ \t\r]*\n")
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class GmshFile:
    path: Path
    content: bytes
    version: float
    byte_order: str | None  # "<" or ">", and None for text
    size_bytes: int  # of C's size_t, where the file was written

    @classmethod
    def of(cls, path: Path, content: bytes) -> "GmshFile":
        if not (header := _HEADER.search(content)):
            raise InputError(f"the mesh {path} is not XML, and has no $MeshFormat with a version. {CURE}")
        version = float(header[1])
        if int(version) not in (2, 4) or version > 4.1:
            raise InputError(f"the mesh {path} is in Gmsh's format {version:g}. Save it as 4.1 or 2.2")
        order = "<" if content.startswith(b"\1", header.end()) else ">"  # a binary file goes on with a 1
        return cls(path, content, version, order if header[2] == b"1" else None, int(header[3]))

    def sections(self, name: str) -> Iterator["Section"]:
        for opening in re.finditer(rb"\$%b[ \t\r]*\n" % name.encode(), self.content):
            end = self.content.find(b"$End" + name.encode(), opening.end())
            if end < 0:
                raise self.damage(opening.start(), f"${name} has no end, so the file is cut short")
            yield Section(self, name, opening.end(), end)

    def damage(self, offset: int, what: str) -> InputError:
        place = "" if self.byte_order else f", line {1 + self.content.count(b'\n', 0, offset)}"
        return InputError(f"the mesh {self.path}{place}: {what}. Save it again from Gmsh")


class Section:
    """Each method takes the next numbers, of the C type that the format gives them in binary."""

    def __init__(self, file: GmshFile, name: str, start: int, end: int) -> None:
        self._file, self._name, self._start = file, name, start
        self._body, self._at = file.content[start:end], 0
        self._numbers = np.empty(0) if file.byte_order else self._parse()

    def ints(self, count: int) -> Ints:
        return self._take("i4", count).astype(np.int64)

    def sizes(self, count: int) -> Ints:
        return self._take(f"u{self._file.size_bytes}", count).astype(np.int64)

    def floats(self, count: int) -> Floats:
        return self._take("f8", count).astype(float)

    def size(self) -> int:
        return int(self.sizes(1)[0])

    def first_line(self) -> int:
        """The count with which format 2 opens a section, as text even in a binary file."""
        if not self._file.byte_order:
            return self.size()
        self._at = self._body.index(b"\n") + 1
        return int(self._body[: self._at])

    def tagged_rows(self, count: int, width: int) -> tuple[Ints, Floats]:
        """Rows of an int and then `width` floats."""
        if not (order := self._file.byte_order):
            rows = self.floats(count * (1 + width)).reshape(count, 1 + width)
            return rows[:, 0].astype(np.int64), rows[:, 1:]
        records = self._take([("tag", f"{order}i4"), ("row", f"{order}f8", (width,))], count)
        return records["tag"].astype(np.int64), records["row"].astype(float)

    def remaining_ints(self) -> Ints:
        return self.ints(self._left() // (4 if self._file.byte_order else 1))

    def finish(self) -> None:
        """Numbers that are left over would be points or cells lost in silence."""
        if self._body[self._at :].strip() if self._file.byte_order else self._left():
            raise self.miscounted()

    def miscounted(self) -> InputError:
        return self._file.damage(self._start - 1, f"${self._name} does not hold as many entries as it says")

    def _left(self) -> int:
        return len(self._body if self._file.byte_order else self._numbers) - self._at

    def _take(self, kind: Any, count: int) -> NDArray[Any]:
        order, start = self._file.byte_order, self._at
        dtype = np.dtype(kind).newbyteorder(order) if order else None
        length = int(count) * (1 if dtype is None else dtype.itemsize)
        if not 0 <= length <= self._left():
            raise self.miscounted()
        self._at += length
        if dtype is None:
            return self._numbers[start : self._at]
        return np.frombuffer(self._body, dtype, count, start)

    def _parse(self) -> Floats:
        try:
            # Older NumPy only warns of a word that is no number, and drops all that follows it.
            with warnings.catch_warnings(action="error", category=DeprecationWarning):
                return np.fromstring(self._body, sep=" ")
        except (ValueError, DeprecationWarning):
            word = next(each for each in re.finditer(rb"\S+", self._body) if not _NUMBER.fullmatch(each[0]))
            shown = word[0][:30].decode(errors="replace")
            raise self._file.damage(self._start + word.start(), f"{shown!r} is not a number") from None
