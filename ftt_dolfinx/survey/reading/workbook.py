"""An Excel workbook as lines of tab-separated text, numbered as its rows are."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import limits
from ftt_dolfinx.survey.reading.decoding import Text, plain
from ftt_dolfinx.survey.reading.numbers import UNSAVED_FORMULA


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def visible_sheets(name: str, content: bytes) -> dict[str, Text]:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_size(f"{name}, unpacked,", sum(member.file_size for member in archive.infolist()))
            parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
            book, unevaluated = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=wants_values)
                for wants_values in (True, False)
            )
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {
                sheet.title: _sheet_text(name, sheet, unevaluated[sheet.title] if has_formulas else None)
                for sheet in visible
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({type(error).__name__}). "
            "Unpack it if it is an archive, or save it again as .xlsx or CSV."
        ) from None


def _rows(sheet: Any) -> Iterator[Any]:
    # Some programs record a wrong size, and rows beyond it would be lost.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _cell_text(cell: Any, unevaluated: Any) -> str:
    if cell.value is None:
        # A formula that gave an empty text has the type of a text.
        is_unsaved = unevaluated is not None and unevaluated.data_type == "f" and cell.data_type == "n"
        return UNSAVED_FORMULA if is_unsaved else ""
    # A per cent sign in quotes or after a backslash is only shown, and does not scale the number.
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * cell.value:.15g}%"
    return re.sub(r'[\s"]+', " ", str(cell.value))


def _sheet_text(name: str, sheet: Any, unevaluated: Any) -> Text:
    lines: list[str] = []
    size = width = 0
    twins: Iterable[Any] = repeat(repeat(None)) if unevaluated is None else _rows(unevaluated)
    for row, twin in zip(_rows(sheet), twins, strict=False):
        cells = map(_cell_text, row, twin)
        # A sheet does not store the empty cells that end a row.
        width = max(width, len(row))
        lines.append(plain("\t".join(cells)) + "\t" * (width - len(row)))
        size += len(lines[-1])
        limits.check_rows(name, len(lines))
        limits.check_size(f"{name}, unpacked,", size)
    return Text(name, lines)
