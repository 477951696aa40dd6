"""What a column's name says it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ftt_dolfinx.survey.units import METRES_IN, PERCENT, SECONDS_IN, unit_named

ENDS = ("source", "receiver")
SKIP = "skip"
UNKNOWN = "unknown"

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


@dataclass(frozen=True)
class Column:
    """`meaning` is such as "source_x", "receiver_depth", "time", "error", "valid", SKIP or UNKNOWN."""

    name: str
    meaning: str
    unit: str | None = None

    @property
    def is_read(self) -> bool:
        return self.meaning not in (SKIP, UNKNOWN)

    @property
    def is_coordinate(self) -> bool:
        return self.meaning.startswith(ENDS)


def interpret(names: Sequence[str]) -> list[Column]:
    """The columns of one header."""
    spelled = {"".join(without_unit(name)[0]) for name in names}
    # A bare Tx or Rx is an x coordinate beside Tz or Rz. Otherwise it numbers the transmitter or receiver.
    labels = {"tx"} if not spelled & {"ty", "tz"} else set()
    labels |= {"rx"} if not spelled & {"ry", "rz", "sx"} else set()
    return [
        Column(name, SKIP) if "".join(without_unit(name)[0]) in labels else interpret_one(name)
        for name in map(str.strip, names)
    ]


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
