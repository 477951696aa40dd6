"""From cells to numbers, whichever decimal mark the file uses."""

import re
from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.survey.reading.decoding import Text

UNSAVED_FORMULA = "=?"
_ABSENT = {"", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "nan", "-nan", "null", "none"}
_FAILED_FORMULAS = {"#div/0!", "#value!", "#ref!", "#num!", "#name?"}
_NUMERIC = re.compile(r"[-+]?(\d+([.,']\d+)*\.?|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# No survey holds such a number; it is a placeholder or damage, and its square could overflow.
_LARGEST = 1e15
_PLACEHOLDERS = (999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99_999, 999_999)


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.strip()) is not None


def plain_number(cell: str) -> float:
    """The number in a cell, for judging what a column holds; NaN for anything doubtful."""
    found = re.fullmatch(r"[-+]?\d{0,15}\.?\d+(?:[eE][-+]?\d\d?)?", cell.strip().replace(",", "."))
    return float(found[0]) if found else np.nan


def is_absent(cell: str) -> bool:
    return cell.strip().lower() in _ABSENT or cell.strip().lower() in _FAILED_FORMULAS


def is_placeholder(values: Floats) -> Bools:
    """Where in a column a number such as -9999 stands far from all the true ones."""
    has_nines = np.isin(np.abs(values), _PLACEHOLDERS)
    others = values[~has_nines & np.isfinite(values)]
    if len(others) < 2:
        return np.zeros(len(values), bool)
    return has_nines & (np.abs(values - np.median(others)) > max(10 * np.ptp(others), 100))


def without_placeholders(text: Text, cells: Sequence[str]) -> Sequence[str]:
    """Cells of times or errors, emptied of words if the times will be replaced."""
    return cells if text.times_matter else [cell if looks_numeric(cell) else "" for cell in cells]


def parse_columns(text: Text, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> list[Floats]:
    """Each column of cells as numbers, NaN where absent. `lines` holds the rows' line numbers."""
    decimal_mark = _decimal_mark(columns)
    parsed = [_parse_column(text, lines, cells, decimal_mark) for cells in columns]
    if all(_EITHER_WAY.fullmatch(cell.strip()) for cells in columns for cell in cells if _is_marked(cell)):
        for cells, values in zip(columns, parsed, strict=True):
            _refuse_possible_thousands(text, lines, cells, values)
    return parsed


def _decimal_mark(columns: Sequence[Sequence[str]]) -> str:
    """One mark for the whole file: that of the first cell that can be read only one way."""
    if not any("," in "".join(cells) for cells in columns):
        return "."
    has_point = False
    for row in zip(*columns, strict=True):
        for cell in map(str.strip, row):
            marks = re.findall("[.,]", cell) if looks_numeric(cell.replace(" ", "")) else []
            has_point = has_point or "." in marks
            if len(marks) > 1 and len(set(marks)) == 1:
                return "." if marks[0] == "," else ","
            if marks and not _EITHER_WAY.fullmatch(cell):
                return marks[-1]
    return "." if has_point else ","


def _parse_column(text: Text, lines: Sequence[int], cells: Sequence[str], decimal_mark: str) -> Floats:
    joined = "".join(cells)
    # Python's own float() would take 1_0 for 10.
    if "_" not in joined and (decimal_mark == "." or "." not in joined):
        pointed = cells if decimal_mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            values = np.array(pointed, dtype=float)
            if not (np.abs(values) > _LARGEST).any():
                return values
        except ValueError:
            pass  # The slow way below handles empty cells, and finds the line of a bad one.
    return np.array([_parse_cell(text, *place, decimal_mark) for place in zip(lines, cells, strict=True)])


def _parse_cell(text: Text, line: int, cell: str, decimal_mark: str) -> float:
    spelled = cell.strip().removeprefix("'").lower()
    if is_absent(spelled):
        return np.nan
    if spelled == UNSAVED_FORMULA:
        raise text.error(
            line,
            "the workbook's formulas have no saved values. "
            "Open it in Excel or LibreOffice and save it again, which stores them.",
        )
    group_mark = "," if decimal_mark == "." else "."
    if _GROUPED[decimal_mark].fullmatch(spelled) and not _EITHER_WAY.fullmatch(spelled):
        spelled = re.sub(f"[{group_mark} ']", "", spelled)
    if group_mark in spelled and looks_numeric(spelled):
        raise text.error(
            line,
            f"{cell.strip()!r} has a {group_mark!r}, but the decimal mark elsewhere is {decimal_mark!r}. "
            "Use one decimal mark throughout, and no thousands separator.",
        )
    try:
        value = float(spelled.replace(",", ".").replace("d", "e")) if looks_numeric(spelled) else np.inf
    except ValueError:
        value = np.inf
    if abs(value) > _LARGEST:
        raise text.error(
            line, f"{cell.strip()[:40]!r} is not a usable number. Correct it, or delete the line."
        )
    return value


def _refuse_possible_thousands(
    text: Text, lines: Sequence[int], cells: Sequence[str], values: Floats
) -> None:
    """In a column such as 870, 953, 1.042 the mark most likely groups thousands."""
    is_marked = np.array([_is_marked(cell) for cell in cells], dtype=bool) & ~np.isnan(values)
    sizes = np.abs(values)
    # 999 and above would have been grouped too, or is a placeholder.
    largest_whole = sizes[~is_marked & (sizes < 999)].max(initial=0)
    if is_marked.any() and largest_whole >= max(100, 20 * sizes[is_marked].min()):
        row = int(is_marked.argmax())
        raise text.error(
            lines[row],
            f"{cells[row].strip()!r} stands among whole numbers such as {largest_whole:g}, so its mark may "
            "separate thousands. Save the file without thousands separators, or with more decimals.",
        )


def _is_marked(cell: str) -> bool:
    return "." in cell or "," in cell
