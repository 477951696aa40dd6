"""From a path to lines of text, whether the file is text or a workbook."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.decoding import Text, decode, read_bytes
from ftt_dolfinx.survey.reading.foreign import refuse_foreign
from ftt_dolfinx.survey.reading.workbook import is_workbook, visible_sheets


def read_text(path: Path, *signs: Callable[[str, Text], object], name: str | None = None) -> Text:
    """Of several filled sheets, each of the `signs` in turn keeps those whose title and text show it."""
    name, content = name or path.name, read_bytes(path)
    refuse_foreign(name, content)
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
