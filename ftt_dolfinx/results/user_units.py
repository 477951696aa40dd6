"""From SI units to those in which people read a result."""

import math

_SLOWEST_RADAR = 1e6  # m/s


def figures(value: float, count: int = 3) -> str:
    """So many significant figures, written out with no exponent where that is short."""
    return f"{float(f'{value:.{count}g}'):,.12g}"


def length_decimals(size: float) -> int:
    """The decimals that tell places apart in a model of this size."""
    return max(0, 2 - math.floor(math.log10(size)))


def size_unit(dimension: int) -> str:
    return "m\N{SUPERSCRIPT TWO}" if dimension == 2 else "m\N{SUPERSCRIPT THREE}"


def time_label(unit: str) -> str:
    return unit.replace("u", "\N{MICRO SIGN}")


def velocity_unit(velocity: float) -> tuple[str, float]:
    """The customary unit for such a velocity, and its size in m/s."""
    return ("m/ns", 1e9) if velocity > _SLOWEST_RADAR else ("m/s", 1.0)


def speed(velocity: float) -> str:
    unit, size = velocity_unit(velocity)
    return f"{figures(velocity / size, 4)} {unit}"
