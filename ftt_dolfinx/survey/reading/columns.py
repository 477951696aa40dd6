"""What a column's name says it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ftt_dolfinx.survey.reading.vocabulary import (
    ALONG_LINE,
    AXIS_WORDS,
    END_WORDS,
    ENDS,
    HARMLESS,
    LEVELS,
    LOOSE_ENDS,
    PATTERNS,
    STATIONS,
    loose_meanings,
)
from ftt_dolfinx.survey.units import unit_named, with_short_units

SKIP = "skip"
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Column:
    """`meaning` is such as "source_x", "receiver_depth", "time", "error", "valid", SKIP or UNKNOWN.

    It may also be one of STATIONS or BOUNDS, or of LEVELS for a vertical that both ends of the ray share.
    """

    name: str
    meaning: str
    unit: str | None = None

    @property
    def is_read(self) -> bool:
        return self.meaning not in (SKIP, UNKNOWN)

    @property
    def is_coordinate(self) -> bool:
        return self.meaning.startswith(ENDS)

    @property
    def axis(self) -> str | None:
        """Which of x, y, z and depth a column of a pick table holds, if any."""
        return self.meaning.partition("_")[2] if self.is_coordinate else LEVELS.get(self.meaning)

    @property
    def places_a_sensor(self) -> bool:
        return self.is_coordinate or self.meaning in (*STATIONS, *LEVELS)


def interpret(names: Sequence[str]) -> list[Column]:
    """The columns of one header."""
    spelled = {"".join(without_unit(name)[0]) for name in names}
    # A bare Tx or Rx is an x coordinate beside Tz or Rz. Otherwise it numbers the transmitter or receiver.
    labels = {"tx"} if not spelled & {"ty", "tz"} else set()
    labels |= {"rx"} if not spelled & {"ry", "rz", "sx"} else set()
    columns = [
        Column(name, SKIP) if "".join(without_unit(name)[0]) in labels else interpret_one(name)
        for name in map(str.strip, names)
    ]
    return _with_loose_words(columns)


def _with_loose_words(columns: list[Column]) -> list[Column]:
    spare = {i: without_unit(column.name) for i, column in enumerate(columns) if not column.is_read}
    # The s of "positions" is a plural, and not the source.
    spare = {i: own for i, own in spare.items() if not re.fullmatch(f"({ALONG_LINE})s", " ".join(own[0]))}
    has_words = any(re.search(r"[^\W\d]", "".join(stem)) for stem, _ in spare.values())
    for patterns, units in loose_meanings() if has_words else ():
        known = {column.meaning.replace("_depth", "_z") for column in columns}
        if patterns.keys() & set(LEVELS) and known & {"source_z", "receiver_z", *LEVELS}:
            continue
        spelled = {i: "".join(stem) for i, (stem, unit) in spare.items() if unit in units}
        found = {
            i: meaning
            for meaning, pattern in patterns.items()
            for i in [i for i in spelled if pattern.fullmatch(spelled[i])][:1]
            if meaning.replace("_depth", "_z") not in known
        }
        for i, meaning in found.items() if len(found) == len(patterns) else ():
            columns[i] = Column(columns[i].name, meaning, spare.pop(i)[1])
    return columns


def unused_note(columns: Sequence[Column]) -> list[str]:
    names = [repr(column.name) for column in columns if column.name]
    return [f"These columns were not used: {', '.join(names)}."] if names else []


def end_named(name: str) -> str | None:
    """Which end of a ray a name such as "Shots", "Rx" or "geophone_x" speaks of, if just one."""
    stems = {re.sub(r"(?<=\w\w)s$|\d+$", "", word) for word in words(name)} - {"to", "from", "station"}
    ends = [end for end, who in LOOSE_ENDS.items() if any(re.fullmatch(who, stem) for stem in stems)]
    return ends[0] if len(ends) == 1 else None


def interpret_one(name: str) -> Column:
    stem, stated = without_unit(name)
    # The s of x_s is the source, not seconds, so the whole name is tried too.
    for parts, unit in ((stem, stated), (words(name), None)):
        for meaning, pattern, units in PATTERNS:
            if pattern.fullmatch("".join(parts)) and (unit is None or unit in units):
                return Column(name, meaning, unit)
    return Column(name, SKIP if re.fullmatch(HARMLESS, "".join(stem)) else UNKNOWN)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|%|\ufffd", with_short_units(name[:200]).casefold())


def without_unit(name: str) -> tuple[list[str], str | None]:
    """The words of a name before its unit, and that unit."""
    parts = words(re.sub(r"(?<=[a-z]{2})(?=[MUN]s$)", " ", name))
    if len(parts) > 2 and (speed := unit_named("/".join(parts[-2:]))):
        parts[-2:] = [speed]
    unit = unit_named(parts[-1]) if len(parts) > 1 else None
    if unit is None:
        return parts, None
    return parts[:-2] if parts[-2] == "in" else parts[:-1], unit


def mentions_axis(name: str) -> bool:
    return any(re.fullmatch(axis, word) for word in words(name) for axis in AXIS_WORDS.values())


def without_end(name: str, end: str) -> set[str]:
    """What is left of a name when a word for this `end` is taken from its front or back."""
    whole, stem = "".join(words(name)), "".join(without_unit(name)[0])
    markers = END_WORDS[end].split("|")
    rests = {rest for word in markers for rest in (whole.removeprefix(word), stem.removesuffix(word))}
    return rests - {whole, stem, ""}
