"""From SI units to those in which people read a result."""

import math

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN
from ftt_dolfinx.survey.writing import coordinate_columns

_SLOWEST_RADAR = 1e6  # m/s


def figures(value: float, count: int = 3) -> str:
    """So many significant figures, written out with no exponent where that is short."""
    return f"{float(f'{value:.{count}g}'):,.12g}"


def length_decimals(size: float) -> int:
    """The decimals that tell places apart in a model of this size."""
    return max(0, 2 - math.floor(math.log10(size)))


def material_name(label: int, several: bool) -> str:
    """`several` says whether there are more than the host and one other."""
    return "the host" if label == 0 else f"material {label}" if several else "the body"


def size_unit(dimension: int) -> str:
    return "m\N{SUPERSCRIPT TWO}" if dimension == 2 else "m\N{SUPERSCRIPT THREE}"


def as_surveyed(survey: Survey, place: dict[str, float]) -> dict[str, float]:
    """Coordinates by axis, with the vertical as a depth if the survey's file has depths."""
    vertical = {"z", "elevation"} if survey.vertical == "depth" else set()
    return dict(("depth", -x) if axis in vertical else (axis, x) for axis, x in place.items())


def place_in_file(survey: Survey, frame: Frame, point: Floats) -> str:
    """A sensor's place in the file's own terms, so that it can be found there."""
    columns, unit = coordinate_columns(survey, point[None]), survey.length_unit
    digits = 2 + length_decimals(frame.scale / METRES_IN[unit])
    place = ", ".join(f"{name.partition('_')[0]} {x[0].round(digits):z.12g}" for name, x in columns.items())
    return f"{place} {unit}"


def shown_time_unit(survey: Survey) -> str:
    """The file's, unless that is the seconds which some formats impose on far shorter times."""
    if survey.time_unit != "s" or not survey.usable.any():
        return survey.time_unit
    typical = np.median(survey.times[survey.usable])
    return next((unit for unit, seconds in SECONDS_IN.items() if typical >= seconds), "ns")


def time_label(unit: str) -> str:
    return unit.replace("u", "\N{MICRO SIGN}")


def velocity_unit(velocity: float) -> tuple[str, float]:
    """The customary unit for such a velocity, and its size in m/s."""
    return ("m/ns", 1e9) if velocity > _SLOWEST_RADAR else ("m/s", 1.0)


def speed(velocity: float) -> str:
    unit, size = velocity_unit(velocity)
    return f"{figures(velocity / size, 4)} {unit}"
