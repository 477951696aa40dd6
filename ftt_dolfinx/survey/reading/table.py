"""The one reader of tables. Given a kind's list of columns, it finds them, their units and their faults."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.cells import count_numbers
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.header import Header, find_header
from ftt_dolfinx.survey.reading.kinds import SKIP, UNKNOWN, Column, Kind, unused_note, without_unit, words
from ftt_dolfinx.survey.reading.numbers import is_placeholder, parse_columns
from ftt_dolfinx.survey.reading.opening import read_text
from ftt_dolfinx.survey.reading.rows import passed_over, rows_under, rows_under_no_header
from ftt_dolfinx.survey.units import METRES_IN, UNITS_OF

_NO_LENGTHS = {"yd", "yards", "dm", "chains", "miles", "deg", "degrees", "angle", "lat", "latitude"}
_SIZES = {unit: size for sizes in UNITS_OF.values() for unit, size in sizes.items()}


def read_table(path: Path, kind: Kind, length_unit: str, *signs: Callable[[str, Text], object]) -> "Table":
    """Read a file or, of a workbook, the sheet that shows the `signs` and has this kind's columns."""

    def has_columns(_: str, sheet: Text) -> bool:
        keys = header.meanings if (header := find_header(sheet, kind)) else []
        return 0 < len(keys) == len(set(keys)) and all(h.key in keys for h in kind.headings if h.is_needed)

    table = Table.of(read_text(path, *signs, has_columns), kind, length_unit)
    return table.checked() if table.is_named else table


@dataclass(frozen=True, eq=False)
class Table:
    """A file's cells by column, and the line of each row.

    Attributes:
        passed_over: a note on lines that look like rows but were not read, if there are any.
        length_unit: that of lengths for which the file states none, if it is known already.
        is_named: whether a header was understood. If not, every column is UNKNOWN until `read_as`.
    """

    text: Text
    kind: Kind
    header: Header
    lines: list[int]
    cells: list[list[str]]
    caption: Caption
    passed_over: list[str]
    length_unit: str | None
    is_named: bool

    @classmethod
    def of(cls, text: Text, kind: Kind, length_unit: str | None = None, header: Header | None = None) -> Self:
        """Read the rows under the given `header`, or else under the one that is found."""
        found = header or find_header(text, kind)
        if not found and kind.needs_header:
            raise InputError(f"{text.name} has no header line such as {kind.example}. Add one at the top.")
        own, (lines, cells) = (found, rows_under(text, found, kind)) if found else rows_under_no_header(text)
        if not lines and not header:
            raise InputError(f"{text.name} has no rows of numbers. Add them, in the columns {kind.example}.")
        caption = Caption.around(text, lines, (own.line, own.last_line) if own.line else ())
        unread = passed_over(text, lines, len(own.columns))
        return cls(text, kind, own, lines, cells, caption, unread, length_unit, is_named=found is not None)

    @property
    def columns(self) -> list[Column]:
        return self.header.columns

    def __contains__(self, key: str) -> bool:
        return key in self.header.meanings

    def index(self, key: str) -> int:
        return [column.meaning for column in self.columns].index(key)

    def texts(self, key: str) -> list[str]:
        """The cells of this column, which are all empty if the table lacks it."""
        return list(map(str.strip, self.cells[self.index(key)])) if key in self else [""] * len(self.lines)

    def numbers(self, *keys: str) -> Floats:
        """These columns as (rows, keys), in metres, microgal and m/s; NaN for what is absent."""
        numbers = np.full((len(self.lines), len(keys)), np.nan)
        for index, key in enumerate(keys):
            if key in self:
                numbers[:, index] = self.values[key] * _SIZES[self.unit_of(key)]
        return numbers

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The file's own numbers by key, once none is found to be impossible."""
        headings = [self.kind[key] for key in self.header.meanings if self.kind[key].quantity]
        spelled = [[re.sub(each.ignored, "", cell) for cell in self.texts(each.key)] for each in headings]
        columns = parse_columns(self.text, self.lines, spelled)
        for heading, values in zip(headings, columns, strict=True):
            for is_wrong, fault in (
                (np.isnan(values) & (heading.if_empty == "refuse"), "is empty. Fill it in"),
                (is_placeholder(values), "is a placeholder, and no reading. Correct it"),
                ((values <= 0) & (heading.sign == "positive"), "must be above zero. Correct it"),
                ((values < 0) & (heading.sign == "downwards"), "is negative. Give a depth below the ground"),
            ):
                self.refuse(is_wrong, f"the {heading.key} {fault}, or delete the line.")
        return {heading.key: values for heading, values in zip(headings, columns, strict=True)}

    @cached_property
    def stated_units(self) -> dict[str, str]:
        """The units by key: from a column's name, or else a title, or else the column that it is `like`."""
        of_title = self.caption.lengths(self._named_units)
        of_title |= {each: unit for each in ("gravity", "velocity") if (unit := self.caption.unit_of(each))}
        units = {c.meaning: c.unit or of_title.get(self.kind[c.meaning].subject) for c in self.columns}
        for heading in self.kind.headings:
            units[heading.key] = units.get(heading.key) or units.get(heading.like)
        return {key: unit for key, unit in units.items() if unit and key in self}

    def unit_of(self, key: str) -> str:
        usual = {"length": self.length_unit or "m", "velocity": "m/s"}.get(str(self.kind[key].quantity))
        if unit := self.stated_units.get(key, usual):
            return unit
        raise self.error(f"the {key} has no unit, and microgal or milligal would differ")

    @property
    def _named_units(self) -> dict[str, str | None]:
        """The units in the names of the lengths, by what a title would call those."""
        headings = ((self.kind[column.meaning], column.unit) for column in self.columns)
        return {each.subject: unit for each, unit in headings if each.subject and each.quantity == "length"}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how the file was read, each with the file's name."""
        lengths = [column for column in self.columns if self.kind[column.meaning].quantity == "length"]
        titled = self.caption.lengths(self._named_units)
        silent = [c.meaning for c in lengths if not c.unit and self.kind[c.meaning].subject not in titled]
        taken = {
            self.kind[key].subject: self.stated_units.get(key) for key in silent if self.kind[key].subject
        }
        notes = self.caption.notes(self._named_units | taken, self.length_unit)
        silent = [key for key in silent if not notes or key in self.stated_units]
        if silent and {self.unit_of(column.meaning) for column in lengths} != {self.length_unit or "m"}:
            notes.append(f"With no unit stated, {', '.join(f'{k} is in {self.unit_of(k)}' for k in silent)}.")
        notes += unused_note(self.columns) + self.passed_over
        if not self.is_named:
            names = ", ".join(repr(column.name) for column in self.columns)
            header = f"Its header, {names}, is not" if self.header.line else "It has no header that is"
            meanings = " ".join(column.meaning if column.is_read else SKIP for column in self.columns)
            notes.append(f"{header} understood, so it is read as: {meanings}.")
        return (*self.text.notes, *(f"{self.text.name}: {note}" for note in notes))

    def checked(self) -> "Table":
        """The table, unless a column is missing, doubled, in a wrong unit, or perhaps not understood."""
        for column in (each for each in self.columns if self.kind[each.meaning].quantity):
            if len(twins := [repr(each.name) for each in self.columns if each.meaning == column.meaning]) > 1:
                raise self.error(f"which of {' and '.join(twins)} to read is not clear")
            if not self.kind[column.meaning].takes(column.unit) or _NO_LENGTHS & set(words(column.name)):
                raise self.error(f"{column.name!r} is no length in {', '.join(METRES_IN)}")
        for heading in self.kind.headings:
            if heading.is_needed and heading.key not in self:
                raise self.error(f"no column is named as the {heading.key}")
        is_lacking = bool(self.kind.sought) and not any(key in self for key in self.kind.sought)
        for index in self.numeric_columns() if self.is_named else ():
            column = self.columns[index]
            # A column such as "y (chains)" is a coordinate, and leaving it out would move the points.
            (alike,) = self.kind.columns(words(column.name)[:1] or [SKIP])
            is_lost = alike.meaning in ("x", "y") and alike.meaning not in self
            may_be_length = index and without_unit(column.name)[1] in (None, *METRES_IN)
            if column.meaning == UNKNOWN and (is_lost or (is_lacking and may_be_length)):
                raise self.error(f"the column {column.name!r} is unknown, so the coordinates are not clear")
        return self

    def numeric_columns(self) -> list[int]:
        """The columns that are meant as numbers. One such as "2.5m" is then refused, and not passed over."""
        counts = [sum(bool(re.match(r" *[-+]?[.,]?\d", cell)) for cell in own) for own in self.cells[1:]]
        counts.insert(0, count_numbers(self.cells[0]))  # a name such as 1A may stand in front
        return [index for index, count in enumerate(counts) if count > len(self.lines) / 2]

    def parsed(self, indices: Sequence[int]) -> list[Floats]:
        """The numbers in these columns, from which a reader can tell what they are."""
        return parse_columns(self.text, self.lines, [self.cells[index] for index in indices])

    def read_as(self, keys: Mapping[int, str]) -> "Table":
        """The table with these meanings for the columns at these indices."""
        columns = [replace(each, meaning=keys.get(i, each.meaning)) for i, each in enumerate(self.columns)]
        return replace(self, header=replace(self.header, columns=columns))

    def refuse(self, is_wrong: Bools, message: str) -> None:
        """Raise the message for the first of these rows, if there is one."""
        for row in np.flatnonzero(is_wrong):
            raise self.text.error(self.lines[row], message)

    def error(self, problem: str) -> InputError:
        """A fault of the table as a whole, with the columns that it has and those that it should have."""
        names = f" Its columns are {', '.join(repr(column.name) for column in self.columns[:30])}."
        return self.text.error(
            self.header.line if self.is_named else self.lines[0],
            f"{problem}.{names * bool(self.header.line)} Name the columns in a header such as "
            f"{self.kind.example}, each with its unit, and call any other one skip.",
        )
