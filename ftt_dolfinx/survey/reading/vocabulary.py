"""The words by which people name columns."""

import re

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
PADDING = "(?:position|pos|coordinate|coord|location|loc)?"
TIME = (
    "(?:observed|obs|picked|measured)?"
    "(?:t|tt|times?|ttime|traveltimes?|tof|timeofflight|(?:picks?|fb|firstbreak|(?:first)?arrival)(?:time)?)"
    "(?:observed|obs|pick)?"
)
ERROR_WORDS = "errors?|err|uncertainty|unc|sigma|std|stdev|stddev|sd|stderr"
_LABEL = "id|no|nr|num|number|index|idx|name|label|station|well|hole|borehole|channel|line"
_ANY_END = "|".join(END_WORDS.values())
HARMLESS = (
    f"skip|(?:{_ANY_END}|pick|ray|trace)?(?:{_LABEL})?|ffid|offset|distance|azimuth|angle|amp|amplitude|"
    "(?:apparent)?velocity|quality|snr|weight|code|phase|date|operator|(?:comment|note|remark)s?"
)

# Looser words, which count only where no column has that meaning already.
MORE_END_WORDS = {
    "source": "from|isrc|ishot|ffid|record|hammer|impact|blow|emission|"
    "schuss|schusspunkt|quelle|geber|tir|fuente|sorgente",
    "receiver": "to|irec|igeo|trace|detector|phone|channel|chan|ch|station|"
    "geophon|empf.nger|r.cepteur|receptor|ge.fono",
}
LOOSE_ENDS = {
    end: "|".join([re.sub(r"\|[t12]\b", "", words), MORE_END_WORDS[end]]) for end, words in END_WORDS.items()
}
ALONG_LINE = "position|pos|location|loc|coordinate|coord|distance|dist|chainage"
NAMING = "id|no|nr|num|number|index|idx|name|label|station|stn|point|sensor|code"
HOLE = "well|hole|borehole|bh|tube"
LOOSE_TIME = (
    f"(?:p|pwave|first|fb|manual|raw|corrected)?(?:{TIME}|onset(?:time)?|(?:transit|run|flight)time|fat|"
    "laufzeit|zeit|temps|tiempo|tempo)(?:p|picked|pick|picks|corrected)?"
)
