"""Units, and the ways people spell them."""

import re
from collections.abc import Collection

from ftt_dolfinx.errors import InputError

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
METRES_IN = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048, "in": 0.0254}
MICROGAL_IN = {"ugal": 1.0, "mgal": 1e3, "nms2": 0.1}
METRES_PER_SECOND_IN = {"m/s": 1.0, "km/s": 1e3, "ft/s": 0.3048, "m/ms": 1e3, "m/us": 1e6, "m/ns": 1e9}
UNITS_OF = {"length": METRES_IN, "time": SECONDS_IN, "gravity": MICROGAL_IN, "velocity": METRES_PER_SECOND_IN}
VERTICAL_SENSES = ("elevation", "depth")
PERCENT = "%"

_OTHER_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec msecs millisec millisecond milliseconds",
    "us": "usec μs μsec mus microsec microsecond microseconds",
    "ns": "nsec nanosec nanosecond nanoseconds",
    "m": "metre metres meter meters masl",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "km": "kilometre kilometres kilometer kilometers",
    "ft": "foot feet",
    "in": "inch inches",
    "ugal": "μgal ugals μgals microgal microgals",
    "mgal": "mgals milligal milligals",
    "nms2": "nms²",
    "m/s": "m/sec mps",
    "km/s": "km/sec kmps",
    "ft/s": "ft/sec feet/s feet/sec fps",
    "m/ms": "",
    "m/us": "m/μs",
    "m/ns": "",
    PERCENT: "percent pct",
}
# The US survey foot is 2e-6 longer than the foot. That matters only on a map, where --crs settles it.
_KINDS_OF_FOOT = re.compile(
    r"(?i)(?<![^\W_])(?:(?:(?:u\.?s\.?|intl\.?|international|survey)[ _-]*)+(?:ft|feet|foot)"
    r"|(?:ft|foot)[_-]?us|[is]ft)(?![^\W_])"
)
_DATUMS = r"a\.?m?\.?s\.?l|msl|a?od|ahd|nap|nh?n|ngf|bgl|bgs|navd ?88|ngvd ?29"
_DATUM = re.compile(rf"(?i)(?<![^\W_])(m|ft|feet)[\W_]*(?:{_DATUMS})\b\.?")
_GRAVITY = re.compile(r"(?i)(?<![^\W_])(?:(micro|milli)[ _-](?=gal)|(nm)[/ _]?(s)[\^-]*(?=[2²]))")
_PER_SECOND = re.compile(r"(?i)\b(\w+) per second\b")
_UNIT_OF = {word: unit for unit, others in _OTHER_SPELLINGS.items() for word in (unit, *others.split())}


def unit_named(word: str) -> str | None:
    """The short name of the unit that `word` spells, if it spells one."""
    return _UNIT_OF.get(word.strip().casefold())


def with_short_units(text: str) -> str:
    """`text` with one word for each unit that has several, such as "US survey feet" or "m a.s.l."."""
    text = _DATUM.sub(r"\1", _KINDS_OF_FOOT.sub("ft", text))
    text = _GRAVITY.sub(r"\1\2\3", text)
    return _PER_SECOND.sub(lambda found: f"{unit_named(found[1]) or found[1]}/s", text)


def duration(seconds: float, unit: str, digits: int = 3) -> str:
    return f"{seconds / SECONDS_IN[unit]:.{digits}g} {unit}"


def checked_choice(value: str, choices: Collection[str], flag: str) -> str:
    """`value` in its standard spelling, which must be one of `choices`."""
    standard = unit_named(str(value)) or str(value).strip().lower()
    if standard not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Choose one of: {', '.join(choices)}.")
    return standard
