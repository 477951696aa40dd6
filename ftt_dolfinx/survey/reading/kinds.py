"""A kind of table is a list of its columns. This matches the names in a file to that list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from ftt_dolfinx.survey.reading.vocabulary import ENDS, HARMLESS, LEVELS, STATIONS
from ftt_dolfinx.survey.units import METRES_IN, PERCENT, UNITS_OF, unit_named, with_short_units

SKIP = "skip"
UNKNOWN = "unknown"
WITH_UNIT = "_unit"  # ends a pattern that holds only for a name with a unit


@dataclass(frozen=True)
class Heading:
    """A column that a kind of table may have.

    Attributes:
        key: the name by which the code and the messages know it.
        names: patterns for its name, in lower case and with only letters and digits. Earlier ones prevail.
        quantity: "length", "time", "gravity", "velocity" or "flag"; None for text.
        subject: what a title calls it in stating its unit, such as "x", "depth" or "gravity".
        like: the key of the column whose unit it takes if the file states none for it.
        is_needed: whether every table of this kind has it.
        if_empty: whether a row that lacks it is refused, used, or of no use.
        sign: which values are possible; a depth that counts "downwards" from the ground is not negative.
        ignored: a pattern for what is no part of the number in a cell.
    """

    key: str
    names: tuple[str, ...] = ()
    quantity: str | None = "length"
    subject: str = ""
    like: str = ""
    is_needed: bool = False
    if_empty: Literal["refuse", "use", "leave out"] = "refuse"
    sign: Literal["any", "downwards", "positive"] = "any"
    ignored: str = "$"

    def takes(self, unit: str | None) -> bool:
        is_share = unit == PERCENT and (self.key, self.quantity) == ("error", "time")
        return unit is None or unit in UNITS_OF.get(str(self.quantity), ()) or is_share


@dataclass(frozen=True)
class Column:
    """A column of a file, with the name and the unit that it has there.

    `meaning` is the key of a `Heading`, or SKIP for a column that is known to be of no use, or UNKNOWN.
    """

    name: str
    meaning: str
    unit: str | None = None

    @property
    def is_read(self) -> bool:
        return self.meaning not in (SKIP, UNKNOWN)

    @property
    def is_coordinate(self) -> bool:
        """Whether it is a coordinate of a pick's source or receiver."""
        return self.meaning.startswith(ENDS)

    @property
    def axis(self) -> str | None:
        """Which of x, y, z and depth a column of a pick table holds, if any."""
        return self.meaning.partition("_")[2] if self.is_coordinate else LEVELS.get(self.meaning)

    @property
    def places_a_sensor(self) -> bool:
        return self.is_coordinate or self.meaning in (*STATIONS, *LEVELS)


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of table.

    Attributes:
        example: a header, for messages.
        headings: its columns. Where two would take one name at the same rank, the earlier does.
        sought: if the table has none of these keys, a column of unknown numbers may be one, and is refused.
        needs_header: false if its reader can tell the columns from their values.
    """

    example: str
    headings: tuple[Heading, ...]
    sought: tuple[str, ...] = ()
    needs_header: bool = True

    def __getitem__(self, key: str) -> Heading:
        """The heading with this key. Any other column is optional text."""
        absent = Heading(key, quantity=None, if_empty="use")
        return next((each for each in self.headings if each.key == key), absent)

    def columns(self, names: Sequence[str]) -> list[Column]:
        """What each name of a header means. Two columns of numbers that tie both get the meaning."""
        firsts = ["".join(words(name)[:1]) for name in names]
        # N is a northing only beside an easting, and in front only before E. Otherwise it counts, as # does.
        has_easting = "e" in firsts[1:2] if firsts[:1] == ["n"] else {"e", "east", "easting"} & {*firsts}
        counters = {"#"} if has_easting else {"#", "n"}
        spelled = ["no" if (stem_of(name) or name.strip()) in counters else name for name in names]
        claims = [_claims(self, name) for name in spelled]
        columns = [
            Column(name.strip(), SKIP if own or re.fullmatch(HARMLESS, stem_of(word)) else UNKNOWN)
            for name, word, own in zip(names, spelled, claims, strict=True)
        ]
        settled_at: dict[str, int] = {}
        for (rank, order), index, unit in sorted(
            (r, i, u) for i, own in enumerate(claims) for r, u in own.items()
        ):
            key, quantity = self.headings[order].key, self.headings[order].quantity
            if not columns[index].is_read and (
                key not in settled_at or (quantity and settled_at[key] == rank)
            ):
                columns[index], settled_at[key] = Column(columns[index].name, key, unit), rank
        return columns


@lru_cache(maxsize=8192)  # a file's first lines are searched for several kinds of header
def _claims(kind: Kind, name: str) -> dict[tuple[int, int], str | None]:
    """The name's unit, for each pattern that it matches, by that pattern's rank and its heading's order."""
    claims, (stem, unit), whole = {}, without_unit(name), "".join(words(name))
    for order, heading in enumerate(kind.headings):
        # The s of x_s is the source, not seconds.
        spelled, own = (
            ("".join(stem) + WITH_UNIT * bool(unit), unit) if heading.takes(unit) else (whole, None)
        )
        for rank, pattern in enumerate(heading.names):
            if re.fullmatch(f"(?:{pattern})(?:{WITH_UNIT})?", spelled):
                claims[rank, order] = own
    return claims


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", with_short_units(name[:200]).casefold())


@lru_cache(maxsize=8192)
def stem_of(name: str) -> str:
    """A name's letters and digits in lower case, without its unit."""
    return "".join(without_unit(name)[0])


def without_unit(name: str) -> tuple[list[str], str | None]:
    """The words of a name before its unit, and that unit. A datum, as in "(m above sea)", is dropped."""
    name = re.sub(r"(?<=[a-z]{2})(?=[MUN]s$|[mu][Gg]al$)", " ", name)
    remarked = re.fullmatch(r"(.+)[(\[] *(\w+)[ _,]+[^\W\d][^/]*[)\]] *", with_short_units(name[:200]))
    if remarked and unit_named(remarked[2]) in METRES_IN.keys() - {"in"}:
        return words(remarked[1]), unit_named(remarked[2])
    parts = words(name)
    if len(parts) > 2 and (speed := unit_named("/".join(parts[-2:]))):
        parts[-2:] = [speed]
    unit = unit_named(parts[-1]) if len(parts) > 1 else None
    if unit is None:
        return parts, None
    return parts[:-2] if parts[-2] == "in" else parts[:-1], unit


def unused_note(columns: Sequence[Column]) -> list[str]:
    """A note that names those of the columns that are not read, but for any that the user called skip."""
    names = [repr(each.name) for each in columns if not each.is_read and each.name.strip() not in ("", SKIP)]
    return [f"These columns were not used: {', '.join(names)}."] if names else []
