"""The units that a file states in words beside its table, as in the title "All coordinates in feet".

Every kind of table takes such units from here. A unit in a column's own name prevails over them.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ftt_dolfinx.survey.reading.decoding import HEAD_LINES, Text
from ftt_dolfinx.survey.units import METRES_IN, UNITS_OF, unit_named, with_short_units

# The words by which a caption confines a unit of length to some of the axes.
_AXIS_WORDS = {
    "x": "x|[srg]x|eastings?|horizontal",
    "chainage": "chainages?|horizontal",
    "y": "y|[srg]y|northings?|horizontal",
    "z": "z|[srg]z|elev(ations?)?|heights?|altitudes?|levels?|vertical",
    "depth": "depths?|vertical",
}
# What is said of one of these holds for the other too, in a table that has only that.
_TWINS = {"z": "depth", "depth": "z", "x": "chainage", "chainage": "x"}
_ALL_LENGTHS = "coord(inate)?s?|distances?|lengths?|positions?|locations?|dimensions?|offsets?"
_TIMES = "t|tt|(travel)?times?|picks?|arrivals?|breaks?"
_OTHER_QUANTITIES = (
    "spacings?|intervals?|diameters?|radius|delays?|window|rate|thickness|accuracy|precision|resolution|"
    "errors?|uncertaint(y|ies)|casing|water|record"
)
_LEADS_TO_UNIT = f"in|are|is|units?|[-(\\[:=/]|{_ALL_LENGTHS}|{_TIMES}|{'|'.join(_AXIS_WORDS.values())}"
_OF_THE_PAST = re.compile(r"(?i)\b(conver|original|former|previous|not\b)")
_TOKEN = re.compile(r"[^\W\d_]+(?:/[^\W_]+)?|\d+(?:[.,]\d+)?|[-()\[\]:=;/_]")
_FOREIGN_LENGTHS = re.compile(r"(?i)\b(yards?|yd|miles?|dm|decimet(re|er)s?)\b")


@dataclass(frozen=True)
class _Statement:
    """A unit on a line. `subjects` are the axes or the quantity that it is stated for, if any."""

    line: int
    unit: str
    subjects: frozenset[str]


@dataclass(frozen=True)
class Caption:
    statements: tuple[_Statement, ...] = ()

    @classmethod
    def of(cls, lines: Iterable[tuple[int, str]]) -> "Caption":
        """From numbered lines of text."""
        worded = ((number, line[:1000]) for number, line in lines if re.search(r"[^\W\d_eE]", line))
        return cls(tuple(each for line in islice(worded, HEAD_LINES) for each in _statements(*line)))

    @classmethod
    def around(cls, text: Text, rows: Collection[int], header: Iterable[int] = ()) -> "Caption":
        """From the titles and comments of a table: all lines but its `rows` and those of its `header`."""
        names = {text.lines[number - 1] for number in header}
        others = np.setdiff1d(np.arange(1, len(text.lines) + 1), list(rows)).tolist()
        return cls.of((n, text.lines[n - 1]) for n in others if text.lines[n - 1] not in names)

    def unit_of(self, subject: str) -> str | None:
        """The one unit that is stated for an axis, or for "length", "time", "gravity" or "velocity"."""
        units = {each.unit for each in self.statements if subject in each.subjects}
        return units.pop() if len(units) == 1 else None

    def lengths(self, axes: Collection[str]) -> dict[str, str]:
        """The stated units of those of a table's axes that have one: x, y, z, depth or chainage."""
        units = {}
        for axis in axes:
            twin = _TWINS.get(axis, axis)
            subjects = (axis, "length") if twin in axes else (axis, twin, "length")
            if unit := next(filter(None, map(self.unit_of, subjects)), None):
                units[axis] = unit
        return units

    def notes(self, own: Mapping[str, str | None], usual: str | None) -> list[str]:
        """What the user should know of a table whose axes have these units in their `own` names.

        `usual` is the unit of an axis for which none is stated anywhere.
        """
        stated = self.lengths(own)
        lines = {each.unit: each.line for each in reversed(self.statements)}
        notes = []
        for unit in dict.fromkeys(stated.values()):
            axes = [axis for axis in stated if stated[axis] == unit]
            if (taken := [axis for axis in axes if not own[axis]]) and unit != usual:
                notes.append(f"As line {lines[unit]} says, the unit of {' and '.join(taken)} is {unit}.")
            if differing := [axis for axis in axes if own[axis] not in (None, unit)]:
                notes.append(
                    f"Line {lines[unit]} says {unit}, but the header gives {differing[0]} in "
                    f"{own[differing[0]]}, which prevails."
                )
        silent = [axis for axis in own if not own[axis] and axis not in stated]
        others = [unit for unit in lines if unit != usual and _quantity(unit) == "length"]
        if silent and others and usual:
            notes.append(
                f"Line {lines[others[0]]} mentions {others[0]!r}, but not plainly as the unit of "
                f"{' and '.join(silent)}, which is taken to be {usual}. If that is wrong, put the unit in "
                "each column's name, or write a title such as 'Coordinates in feet'."
            )
        return notes


def _quantity(unit: str) -> str:
    return next((quantity for quantity, units in UNITS_OF.items() if unit in units), "length")


def _statements(number: int, line: str) -> Iterator[_Statement]:
    tokens = [part for token in _TOKEN.findall(with_short_units(line)) for part in _parts(token)]
    start = 0
    for index, token in enumerate(tokens):
        before, after = [word.casefold() for word in tokens[start:index]], tokens[index + 1 :]
        if token == ";":
            start = index + 1
        elif unit := _unit_at(token, before, after):
            is_stated = _is_stated(token, before, after) and not _OF_THE_PAST.search(line)
            subjects = _subjects(unit, before) if is_stated else frozenset()
            # Metres are the default, and a lone m is as often an initial.
            if subjects or unit in METRES_IN.keys() - {"m"}:
                yield _Statement(number, unit, subjects)
            start = index + 1
    for found in _FOREIGN_LENGTHS.finditer(line):
        yield _Statement(number, found[0].lower(), frozenset())


def _parts(token: str) -> list[str]:
    """The slash of m/s belongs to the unit, and that of t/ms does not."""
    return [token] if unit_named(token) else re.split("(/)", token)


def _unit_at(token: str, before: list[str], after: list[str]) -> str | None:
    """The unit that a word spells, unless it is the word "in" or a part of a name."""
    unit, last, following = unit_named(token), "".join(before[-1:]), "".join(after[:1])
    if token.casefold() == "in":
        return unit if last in ("(", "[", "_") and not following.isalpha() else None
    is_name = token.istitle() and (following.istitle() or following == "of") and last != "("
    is_initials = token in ("US", "MS") and not _has(_TIMES, before)
    is_plural = (
        token == "s" and last == "(" and _has("shot|source|receiver|geophone|sensor|file", before[-2:])
    )
    return None if is_name or is_initials or is_plural or unit == "%" else unit


def _is_stated(token: str, before: list[str], after: list[str]) -> bool:
    """Whether the unit is that of columns, and not of one figure, as in "Sample interval (ms): 0.25"."""
    rest = [word for word in after if word not in (")", "]")]
    has_figure = len(rest) > 1 and rest[0] in (":", "=") and rest[1][0].isdigit()
    is_alone = not before and not after and len(token) > 1
    is_led_to = is_alone or "".join(before[-1:]) == "_" or _has(_LEADS_TO_UNIT, before[-1:])
    is_adjective = before[-1:] == ["-"] and bool(after)  # as in "a 10-ft spacing"
    return is_led_to and not has_figure and not is_adjective


def _subjects(unit: str, words: list[str]) -> frozenset[str]:
    quantity = _quantity(unit)
    axes = {axis for axis, pattern in _AXIS_WORDS.items() if _has(pattern, words)}
    is_named = _has(_TIMES, words) if quantity == "time" else bool(axes) or _has(_ALL_LENGTHS, words)
    is_of_another = _has(_OTHER_QUANTITIES, words[-3:] if is_named else words)
    # In "times and errors in ms" the unit is still that of the times.
    if is_of_another and not (is_named and "and" in words):
        return frozenset()
    is_confined = quantity == "length" and axes and not (_has(_ALL_LENGTHS, words) and "and" in words)
    return frozenset(axes if is_confined else [quantity])


def _has(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)
