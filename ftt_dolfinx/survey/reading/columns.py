"""The columns of a table of picks. Most come in pairs, for the two ends of a ray."""

import re
from collections.abc import Iterator, Sequence

from ftt_dolfinx.survey.reading import vocabulary as said
from ftt_dolfinx.survey.reading.kinds import SKIP, WITH_UNIT, Column, Heading, Kind, stem_of, words
from ftt_dolfinx.survey.reading.vocabulary import AXIS_WORDS, END_WORDS, ENDS, HOLE, LOOSE_ENDS, NAMING, TIME


def _coordinate(end: str, axis: str) -> Heading:
    who, more, anyone = END_WORDS[end], said.MORE_END_WORDS[end], LOOSE_ENDS[end]
    what, padding, along = AXIS_WORDS[axis], said.PADDING, said.ALONG_LINE
    names = (
        f"(?:{who}){padding}(?:{what}){padding}|(?:{what}){padding}(?:{who})",
        f"(?:{more}){padding}(?:{what})|(?:{what})(?:{more}|of(?:{anyone}))",
        # The s of "positions" is a plural, and not the source.
        f"(?:{anyone})(?:{along})|(?!(?:{along})s(?:_|$))(?:{along})(?:of)?(?:{anyone})",
        f"(?:{anyone})(?:station|point)?{WITH_UNIT}",
    )
    return Heading(f"{end}_{axis}", names if axis == "x" else names[:2])


def _time(key: str, *names: str) -> Heading:
    return Heading(key, names, "time", if_empty="leave out")


def _stations(*names: str) -> Kind:
    return Kind(
        "",
        tuple(
            Heading(key, (own,), None, is_needed=True) for key, own in zip(said.STATIONS, names, strict=False)
        ),
    )


def _pairs() -> Iterator[Kind]:
    """Columns that count only where both are found. Earlier pairs prevail."""
    bound = f"(?:{TIME})?(?:{{}})(?:bound|limit)?(?:{TIME})?"
    earliest = _time("earliest", bound.format("min|minimum|low|lower|lo|earliest"))
    yield Kind("", (earliest, _time("latest", bound.format("max|maximum|high|upper|hi|latest"))))
    # A channel or a bare station is a receiver only for want of a plainer word.
    for receivers in (END_WORDS["receiver"].removesuffix("|2"), LOOSE_ENDS["receiver"]):
        for label in (f"(?:{NAMING}){{0,2}}", f"(?:{HOLE})(?:{NAMING})?"):
            yield _stations(
                *(f"(?:{who}){label}|{label}(?:{who})" for who in (LOOSE_ENDS["source"], receivers))
            )
    yield _stations(*(f"(?:sensor|station|point|{HOLE})[{marks}]" for marks in ("1ai", "2bj")))


_PAIRS = tuple(_pairs())
_SHOT_NUMBER = _stations(f"(?:source|src|shot|shotpoint|sp|ffid|record)(?:{NAMING})?")
_LEVEL = Kind("", (Heading("level", ("(?:probe)?depth|tiefe|profondeur",)),))
_HEIGHT = Kind("", (Heading("height", (AXIS_WORDS["z"],)),))


class _Picks(Kind):
    """Some columns of picks have a meaning only beside, or for want of, others."""

    def columns(self, names: Sequence[str]) -> list[Column]:
        stems = list(map(stem_of, names))
        # A bare Tx or Rx is an x beside Tz or Rz. Otherwise it numbers the transmitter or receiver.
        is_label = {"tx": {"ty", "tz"}.isdisjoint(stems), "rx": {"ry", "rz", "sx"}.isdisjoint(stems)}
        plain = [
            re.sub("(?i)x", "x station", own, count=1) if is_label.get(stem_of(own)) else own for own in names
        ]
        columns = [
            Column(name.strip(), c.meaning, c.unit)
            for name, c in zip(names, super().columns(plain), strict=True)
        ]
        for group in (*_PAIRS, _SHOT_NUMBER, _LEVEL, _HEIGHT):
            taken, wanted = {column.meaning for column in columns}, {each.key for each in group.headings}
            has_vertical = any(column.axis in ("z", "depth") for column in columns)
            is_apt = "source_x" in taken if group is _SHOT_NUMBER else group in _PAIRS or not has_vertical
            found = group.columns([SKIP if column.is_read else column.name for column in columns])
            if is_apt and taken.isdisjoint(wanted) and wanted <= {column.meaning for column in found}:
                columns = [new if new.is_read else old for old, new in zip(columns, found, strict=True)]
        return columns


PICKS = _Picks(
    "source_x,receiver_x,time_ms",
    (
        *(_coordinate(end, axis) for end in ENDS for axis in AXIS_WORDS),
        _time("time", f"(?!t$){TIME}", "t", said.LOOSE_TIME),
        _time("error", f"(?:{TIME})?(?:{said.ERROR_WORDS})(?:t|time)?"),
        Heading("valid", ("valid|isvalid|use|used|active",), "flag", if_empty="use"),
        *(Heading(key, quantity=None, is_needed=True) for key in said.STATIONS),
        *map(_time, said.BOUNDS),
        *map(Heading, said.LEVELS),
    ),
)


def end_named(name: str) -> str | None:
    """Which end of a ray a name such as "Shots", "Rx" or "geophone_x" speaks of, if just one."""
    stems = {re.sub(r"(?<=\w\w)s$|\d+$", "", word) for word in words(name)} - {"to", "from", "station"}
    ends = [end for end, who in LOOSE_ENDS.items() if any(re.fullmatch(who, stem) for stem in stems)]
    return ends[0] if len(ends) == 1 else None


def mentions_axis(name: str) -> bool:
    return any(re.fullmatch(axis, word) for word in words(name) for axis in AXIS_WORDS.values())


def without_end(name: str, end: str) -> set[str]:
    """What is left of a name when a word for this `end` is taken from its front or back."""
    whole, stem = "".join(words(name)), stem_of(name)
    markers = END_WORDS[end].split("|")
    rests = {rest for word in markers for rest in (whole.removeprefix(word), stem.removesuffix(word))}
    return rests - {whole, stem, ""}
