"""From SI units to those in which people read a result."""

import math

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.units import METRES_IN

_SLOWEST_RADAR = 1e6  # m/s


def coordinate_columns(survey: Survey, points: Floats, prefix: str = "") -> dict[str, Floats]:
    """Points in the length unit and vertical sense of the survey's file, by names such as `depth_ft`."""
    columns = {}
    for axis, values in zip(survey.axes, points.T / METRES_IN[survey.length_unit], strict=True):
        name, sign = ("depth", -1) if axis == "z" and survey.vertical == "depth" else (axis, 1)
        columns[f"{prefix}{name}_{survey.length_unit}"] = sign * values
    return columns


def length_decimals(size: float) -> int:
    """The decimals that tell places apart in a model of this size."""
    return max(0, 2 - math.floor(math.log10(size)))


def velocity_unit(velocity: float) -> tuple[str, float]:
    """The customary unit for such a velocity, and its size in m/s."""
    return ("m/ns", 1e9) if velocity > _SLOWEST_RADAR else ("m/s", 1.0)


def speed(velocity: float) -> str:
    unit, size = velocity_unit(velocity)
    return f"{float(f'{velocity / size:.4g}'):,g} {unit}"
