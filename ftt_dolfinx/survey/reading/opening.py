"""From a path to lines of text, whether the file is text or a workbook."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.decoding import Text, decode, read_bytes
from ftt_dolfinx.survey.reading.workbook import is_workbook, visible_sheets

SEG2, SEGY, SU = "SEG-2", "SEG-Y", "SU"
_EXPORT = "Save the picks as a CSV table with a header such as source_x,receiver_x,time_ms"
_NUMPY = f"holds NumPy arrays. {_EXPORT}, or in Python pass the arrays as Survey(sources, receivers, times)."
_BY_SIGNATURE = {
    b"\x93NUMPY": _NUMPY,
    b"\x1f\x8b": "is binary data, compressed by gzip. Unpack it.",
    b"MATLAB ": f"holds MATLAB arrays. {_EXPORT}.",
    b"\x89HDF": f"is an HDF5 file. {_EXPORT}.",
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook or another Office file. Save the table as .xlsx or CSV.",
}
_SEGY_TEXT_HEADER, _SEGY_SAMPLE_FORMATS = 3200, range(1, 17)


def read_text(path: Path, *signs: Callable[[str, Text], object], name: str | None = None) -> Text:
    """Of several filled sheets, each of the `signs` in turn keeps those whose title and text show it."""
    name, content = name or path.name, read_bytes(path)
    _refuse_foreign(name, content)
    texts = visible_sheets(name, content) if is_workbook(content) else {"": decode(name, content)}
    filled = sheets = {title: text for title, text in texts.items() if any(text.filled_lines())}
    if not filled:
        raise InputError(f"{name} is empty. Give a file that holds the table.")
    for shows in signs:
        if len(sheets) > 1:
            sheets = {title: text for title, text in sheets.items() if shows(title, text)} or sheets
    if len(sheets) > 1:
        raise InputError(
            f"{name} has the sheets {', '.join(map(repr, filled))}, and which of them to read is not clear. "
            "Save that sheet as a file of its own."
        )
    ((title, text),) = sheets.items()
    return replace(text, notes=(f"Only the sheet {title!r} was read.",)) if len(filled) > 1 else text


def _refuse_foreign(name: str, content: bytes) -> None:
    """Name the cure for a binary file that people mistake for a table."""
    if b"\0" not in content[:4096]:
        return
    what = next((words for mark, words in _BY_SIGNATURE.items() if content.startswith(mark)), None)
    if what := what or _zipped(content):
        raise InputError(f"{name} {what}")
    if kind := record_format(content, len(content)):
        raise InputError(
            f"{name} is a {kind} shot record, which holds waveforms and no picks. "
            "Pick its first arrivals with "
            "`ftt pick RECORD... --out DIR`, and give the picks.csv that it writes."
        )


def record_format(head: bytes, size: int) -> str | None:
    """The format of a shot record of `size` bytes that begins with these 3,600 or more, if it is one."""
    if head.startswith((b"\x55\x3a", b"\x3a\x55")):
        return SEG2
    if _is_segy(head):
        return SEGY
    # SU has no mark, but its traces each have 240 bytes and then as many floats as those state.
    counts = (int.from_bytes(head[114:116], order) for order in ("big", "little"))
    return (
        SU if b"\0" in head[:240] and any(each and size % (240 + 4 * each) == 0 for each in counts) else None
    )


def _zipped(content: bytes) -> str | None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    if members and all(member.endswith(".npy") for member in members):
        return _NUMPY
    return "is an OpenDocument file. Save the table as .xlsx or CSV." if "content.xml" in members else None


def _is_segy(content: bytes) -> bool:
    """A header of text in ASCII or EBCDIC, and then a binary one with a known format of samples."""
    text, code = content[:_SEGY_TEXT_HEADER], content[_SEGY_TEXT_HEADER + 24 : _SEGY_TEXT_HEADER + 26]
    is_text = max(text.count(blank) for blank in (b" ", b"\x40")) > len(text) / 4 or not text.strip(b"\0")
    is_wide_text = 0.3 < text.count(b"\0") / _SEGY_TEXT_HEADER < 0.8
    is_known = any(int.from_bytes(code, order) in _SEGY_SAMPLE_FORMATS for order in ("big", "little"))
    return is_text and not is_wide_text and is_known
