"""What a column's name says it holds."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

from ftt_dolfinx.survey.units import METRES_IN, PERCENT, SECONDS_IN, unit_named

ENDS = ("source", "receiver")
SKIP = "skip"
UNKNOWN = "unknown"
STATIONS = ("from", "to")  # the meanings of the columns that name or number a pick's source and receiver
BOUNDS = ("earliest", "latest")

# All patterns match names in lower case with everything but letters and digits taken out.
_END_WORDS = {
    "source": "source|src|sou|shot|shotpoint|sp|transmitter|trans|trn|sender|emitter|tx|s|t|1",
    "receiver": "receiver|reciever|recv|rcvr|rcv|rec|geophone|geo|hydrophone|sensor|rx|r|g|2",
}
_AXIS_WORDS = {
    "x": "x|easting|east",
    "y": "y|northing|north",
    "z": "z|elevation|elev|height|altitude",
    "depth": "depth|zdepth|depthz|tvd",
}
_PADDING = "(?:position|pos|coordinate|coord|location|loc)?"
_TIME = (
    "(?:observed|obs|picked|measured)?"
    "(?:t|tt|times?|ttime|traveltimes?|tof|timeofflight|(?:picks?|fb|firstbreak|(?:first)?arrival)(?:time)?)"
    "(?:observed|obs|pick)?"
)
_ERROR = f"(?:{_TIME})?(?:errors?|err|uncertainty|unc|sigma|std|stdev|stddev|sd|stderr)(?:t|time)?"
_LABEL = "id|no|nr|num|number|index|idx|name|label|station|well|hole|borehole|channel|line"
_ANY_END = "|".join(_END_WORDS.values())
_HARMLESS = (
    f"skip|(?:{_ANY_END}|pick|ray|trace)?(?:{_LABEL})?|ffid|offset|distance|azimuth|angle|amp|amplitude|"
    "(?:apparent)?velocity|quality|snr|weight|code|phase|date|operator|(?:comment|note|remark)s?"
)
_MEANINGS = [
    *(
        (f"{end}_{axis}", f"(?:{who}){_PADDING}(?:{what}){_PADDING}|(?:{what}){_PADDING}(?:{who})", METRES_IN)
        for end, who in _END_WORDS.items()
        for axis, what in _AXIS_WORDS.items()
    ),
    ("time", _TIME, SECONDS_IN),
    ("error", _ERROR, {**SECONDS_IN, PERCENT: 0.01}),
    ("valid", "valid|isvalid|use|used|active", {}),
]
_PATTERNS = [(meaning, re.compile(pattern), units) for meaning, pattern, units in _MEANINGS]

# Looser words, which count only where no column has that meaning already.
_MORE_END_WORDS = {
    "source": "from|isrc|ishot|ffid|record|hammer|impact|blow|emission|"
    "schuss|schusspunkt|quelle|geber|tir|fuente|sorgente",
    "receiver": "to|irec|igeo|trace|detector|phone|channel|chan|ch|station|"
    "geophon|empf.nger|r.cepteur|receptor|ge.fono",
}
_LOOSE_ENDS = {
    end: "|".join([re.sub(r"\|[t12]\b", "", words), _MORE_END_WORDS[end]])
    for end, words in _END_WORDS.items()
}
ALONG_LINE = "position|pos|location|loc|coordinate|coord|distance|dist|chainage"
NAMING = "id|no|nr|num|number|index|idx|name|label|station|stn|point|sensor|code"
_HOLE = "well|hole|borehole|bh|tube"
_LOOSE_TIME = (
    f"(?:p|pwave|first|fb|manual|raw|corrected)?(?:{_TIME}|onset(?:time)?|(?:transit|run|flight)time|fat|"
    "laufzeit|zeit|temps|tiempo|tempo)(?:p|picked|pick|picks|corrected)?"
)
_BOUND = f"(?:{_TIME})?(?:{{}})(?:bound|limit)?(?:{_TIME})?"
_BOUND_PATTERNS = (
    _BOUND.format("min|minimum|low|lower|lo|earliest"),
    _BOUND.format("max|maximum|high|upper|hi|latest"),
)


@dataclass(frozen=True)
class Column:
    """`meaning` is such as "source_x", "receiver_depth", "time", "error", "valid", SKIP or UNKNOWN.

    It may also be one of STATIONS or BOUNDS, or "level" for a depth that both ends of the ray share.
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
    def places_a_sensor(self) -> bool:
        return self.is_coordinate or self.meaning in (*STATIONS, "level")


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
    for patterns, units in _loose_meanings():
        known = {column.meaning.replace("_depth", "_z") for column in columns}
        if "level" in patterns and any(column.places_a_sensor for column in columns):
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


@cache
def _loose_meanings() -> list[tuple[dict[str, re.Pattern[str]], Collection[str | None]]]:
    """In order of preference: patterns by meaning, of which all or none must be found, and their units."""
    lengths, times = [*METRES_IN, None], [*SECONDS_IN, None]
    groups: list[tuple[dict[str, str], Collection[str | None]]] = []
    for end, who in _LOOSE_ENDS.items():
        more = _MORE_END_WORDS[end]
        for axis, what in _AXIS_WORDS.items():
            pattern = f"(?:{more}){_PADDING}(?:{what})|(?:{what})(?:{more}|of(?:{who}))"
            groups.append(({f"{end}_{axis}": pattern}, lengths))
        groups.append(({f"{end}_x": f"(?:{who})(?:{ALONG_LINE})|(?:{ALONG_LINE})(?:of)?(?:{who})"}, lengths))
        groups.append(({f"{end}_x": f"(?:{who})(?:station|point)?"}, METRES_IN))
    groups += [({"time": _LOOSE_TIME}, times), (dict(zip(BOUNDS, _BOUND_PATTERNS, strict=True)), times)]
    # A channel or a bare station is a receiver only for want of a plainer word.
    for receivers in (_END_WORDS["receiver"].removesuffix("|2"), _LOOSE_ENDS["receiver"]):
        for kind in (f"(?:{NAMING}){{0,2}}", f"(?:{_HOLE})(?:{NAMING})?"):
            pair = (f"(?:{who}){kind}|{kind}(?:{who})" for who in (_LOOSE_ENDS["source"], receivers))
            groups.append((dict(zip(STATIONS, pair, strict=True)), [None]))
    pair = (f"(?:sensor|station|point)[{marks}]" for marks in ("1ai", "2bj"))
    groups += [(dict(zip(STATIONS, pair, strict=True)), [None]), ({"level": "depth"}, lengths)]
    return [({key: re.compile(each) for key, each in group.items()}, units) for group, units in groups]


def end_named(name: str) -> str | None:
    """Which end of a ray a name such as "Shots", "Rx" or "geophone_x" speaks of, if just one."""
    stems = {re.sub(r"(?<=\w\w)s$|\d+$", "", word) for word in words(name)} - {"to", "from", "station"}
    ends = [end for end, who in _LOOSE_ENDS.items() if any(re.fullmatch(who, stem) for stem in stems)]
    return ends[0] if len(ends) == 1 else None


def interpret_one(name: str) -> Column:
    stem, stated = without_unit(name)
    # The s of x_s is the source, not seconds, so the whole name is tried too.
    for parts, unit in ((stem, stated), (words(name), None)):
        for meaning, pattern, units in _PATTERNS:
            if pattern.fullmatch("".join(parts)) and (unit is None or unit in units):
                return Column(name, meaning, unit)
    return Column(name, SKIP if re.fullmatch(_HARMLESS, "".join(stem)) else UNKNOWN)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|%|\ufffd", name[:200].casefold())


def without_unit(name: str) -> tuple[list[str], str | None]:
    """The words of a name before its unit, and that unit."""
    parts = words(re.sub(r"(?<=[a-z]{2})(?=[MUN]s$)", " ", name))
    unit = unit_named(parts[-1]) if len(parts) > 1 else None
    if unit is None:
        return parts, None
    return parts[:-2] if parts[-2] == "in" else parts[:-1], unit


def mentions_axis(name: str) -> bool:
    return any(re.fullmatch(axis, word) for word in words(name) for axis in _AXIS_WORDS.values())


def without_end(name: str, end: str) -> set[str]:
    """What is left of a name when a word for this `end` is taken from its front or back."""
    whole, stem = "".join(words(name)), "".join(without_unit(name)[0])
    markers = _END_WORDS[end].split("|")
    rests = {rest for word in markers for rest in (whole.removeprefix(word), stem.removesuffix(word))}
    return rests - {whole, stem, ""}
