"""Units of time and length, and the ways people spell them."""

from collections.abc import Collection

from ftt_dolfinx.errors import InputError

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
METRES_IN = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048}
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
    PERCENT: "percent pct",
}
_UNIT_OF = {word: unit for unit, others in _OTHER_SPELLINGS.items() for word in (unit, *others.split())}


def unit_named(word: str) -> str | None:
    """The short name of the unit that `word` spells, if it spells one."""
    return _UNIT_OF.get(word.strip().casefold())


def duration(seconds: float, unit: str, digits: int = 3) -> str:
    return f"{seconds / SECONDS_IN[unit]:.{digits}g} {unit}"


def checked_choice(value: str, choices: Collection[str], flag: str) -> str:
    """`value` in its standard spelling, which must be one of `choices`."""
    standard = unit_named(str(value)) or str(value).strip().lower()
    if standard not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Choose one of: {', '.join(choices)}.")
    return standard
