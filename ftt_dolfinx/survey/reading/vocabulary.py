"""The words by which people name the columns of a table of picks."""

import re
from collections.abc import Collection
from functools import cache

from ftt_dolfinx.survey.units import METRES_IN, PERCENT, SECONDS_IN

ENDS = ("source", "receiver")
STATIONS = ("from", "to")  # the meanings of the columns that name or number a pick's source and receiver
BOUNDS = ("earliest", "latest")
LEVELS = {"level": "depth", "height": "z"}  # a vertical that both ends share: its meaning, and its axis

# All patterns match names in lower case with everything but letters and digits taken out.
END_WORDS = {
    "source": "source|src|sou|shot|shotpoint|sp|transmitter|trans|trn|sender|emitter|tx|s|t|1",
    "receiver": "receiver|reciever|recv|rcvr|rcv|rec|geophone|geo|hydrophone|sensor|rx|r|g|2",
}
AXIS_WORDS = {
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
_ANY_END = "|".join(END_WORDS.values())
HARMLESS = (
    f"skip|(?:{_ANY_END}|pick|ray|trace)?(?:{_LABEL})?|ffid|offset|distance|azimuth|angle|amp|amplitude|"
    "(?:apparent)?velocity|quality|snr|weight|code|phase|date|operator|(?:comment|note|remark)s?"
)
_MEANINGS = [
    *(
        (f"{end}_{axis}", f"(?:{who}){_PADDING}(?:{what}){_PADDING}|(?:{what}){_PADDING}(?:{who})", METRES_IN)
        for end, who in END_WORDS.items()
        for axis, what in AXIS_WORDS.items()
    ),
    ("time", _TIME, SECONDS_IN),
    ("error", _ERROR, {**SECONDS_IN, PERCENT: 0.01}),
    ("valid", "valid|isvalid|use|used|active", {}),
]
PATTERNS = [(meaning, re.compile(pattern), units) for meaning, pattern, units in _MEANINGS]

# Looser words, which count only where no column has that meaning already.
_MORE_END_WORDS = {
    "source": "from|isrc|ishot|ffid|record|hammer|impact|blow|emission|"
    "schuss|schusspunkt|quelle|geber|tir|fuente|sorgente",
    "receiver": "to|irec|igeo|trace|detector|phone|channel|chan|ch|station|"
    "geophon|empf.nger|r.cepteur|receptor|ge.fono",
}
LOOSE_ENDS = {
    end: "|".join([re.sub(r"\|[t12]\b", "", words), _MORE_END_WORDS[end]]) for end, words in END_WORDS.items()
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


@cache
def loose_meanings() -> list[tuple[dict[str, re.Pattern[str]], Collection[str | None]]]:
    """In order of preference: patterns by meaning, of which all or none must be found, and their units."""
    lengths, times = [*METRES_IN, None], [*SECONDS_IN, None]
    groups: list[tuple[dict[str, str], Collection[str | None]]] = []
    for end, who in LOOSE_ENDS.items():
        more = _MORE_END_WORDS[end]
        for axis, what in AXIS_WORDS.items():
            pattern = f"(?:{more}){_PADDING}(?:{what})|(?:{what})(?:{more}|of(?:{who}))"
            groups.append(({f"{end}_{axis}": pattern}, lengths))
        groups.append(({f"{end}_x": f"(?:{who})(?:{ALONG_LINE})|(?:{ALONG_LINE})(?:of)?(?:{who})"}, lengths))
        groups.append(({f"{end}_x": f"(?:{who})(?:station|point)?"}, METRES_IN))
    groups += [({"time": _LOOSE_TIME}, times), (dict(zip(BOUNDS, _BOUND_PATTERNS, strict=True)), times)]
    # A channel or a bare station is a receiver only for want of a plainer word.
    for receivers in (END_WORDS["receiver"].removesuffix("|2"), LOOSE_ENDS["receiver"]):
        for kind in (f"(?:{NAMING}){{0,2}}", f"(?:{_HOLE})(?:{NAMING})?"):
            pair = (f"(?:{who}){kind}|{kind}(?:{who})" for who in (LOOSE_ENDS["source"], receivers))
            groups.append((dict(zip(STATIONS, pair, strict=True)), [None]))
    pair = (f"(?:sensor|station|point|{_HOLE})[{marks}]" for marks in ("1ai", "2bj"))
    groups.append((dict(zip(STATIONS, pair, strict=True)), [None]))
    groups += [
        ({"level": "(?:probe)?depth|tiefe|profondeur"}, lengths),
        ({"height": AXIS_WORDS["z"]}, lengths),
    ]
    return [({key: re.compile(each) for key, each in group.items()}, units) for group, units in groups]
