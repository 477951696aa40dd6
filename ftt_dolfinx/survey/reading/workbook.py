"""An Excel workbook as lines of tab-separated text, numbered as its rows are."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import limits
from ftt_dolfinx.survey.reading.decoding import Text, plain
from ftt_dolfinx.survey.reading.header import find_header


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_workbook(name: str, content: bytes) -> Text:
    """The one visible sheet that holds anything or, among several, the one with a pick table's header."""
    sheets = {
        title: text for title, text in _visible_sheets(name, content).items() if any(text.filled_lines())
    }
    if len(sheets) <= 1:
        return next(iter(sheets.values()), Text(name, []))
    with_picks = [title for title, text in sheets.items() if find_header(text)]
    if len(with_picks) != 1:
        raise InputError(
            f"{name} has the sheets {', '.join(map(repr, sheets))}, and which holds the picks is not clear. "
            "Save that sheet as a file of its own."
        )
    return replace(sheets[with_picks[0]], notes=(f"Only the sheet {with_picks[0]!r} was read.",))


def _visible_sheets(name: str, content: bytes) -> dict[str, Text]:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_size(f"{name}, unpacked,", sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _sheet_text(name, sheet) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({type(error).__name__}). "
            "Unpack it if it is an archive, or save it again as .xlsx or CSV."
        ) from None


def _sheet_text(name: str, sheet: Any) -> Text:
    # Some programs record a wrong size, and rows beyond it would be lost.
    sheet.reset_dimensions()
    lines: list[str] = []
    size = width = 0
    for row in sheet.iter_rows(values_only=True):
        cells = ("" if value is None else re.sub(r'[\s"]+', " ", str(value)) for value in row)
        # A sheet does not store the empty cells that end a row.
        width = max(width, len(row))
        lines.append(plain("\t".join(cells)) + "\t" * (width - len(row)))
        size += len(lines[-1])
        limits.check_rows(name, len(lines))
        limits.check_size(f"{name}, unpacked,", size)
    return Text(name, lines)
