"""From SI units to those in which people read a result."""

import math

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import BodyEntry, Crowd, Material, Region, Speed
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.survey import coordinate_columns
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN

_NEXT_TO_NOTHING = 0.01  # of a size; a range that starts lower holds models without the body
_SLOWEST_RADAR = 1e6  # m/s


def figures(value: float, count: int = 3) -> str:
    """So many significant figures, written out with no exponent where that is short."""
    return f"{float(f'{value:.{count}g}'):,.12g}"


def length_decimals(size: float) -> int:
    """The decimals that tell places apart in a model of this size."""
    return max(0, 2 - math.floor(math.log10(size)))


def depth_decimals(deepest: float) -> int:
    """Those for depths under a line, which are known to a few percent."""
    return length_decimals(3 * deepest) if deepest else 0


def material_name(label: int, several: bool) -> str:
    """`several` says whether there are more than the host and one other."""
    return "the host" if label == 0 else f"material {label}" if several else "the body"


def size_unit(dimension: int) -> str:
    return "m\N{SUPERSCRIPT TWO}" if dimension == 2 else "m\N{SUPERSCRIPT THREE}"


def counts_down(survey: Survey) -> bool:
    """Whether heights are told as depths: if the file has those, or for radar with no sensor above zero."""
    if survey.vertical == "depth" or "z" not in survey.axes or not survey.usable.any():
        return survey.vertical == "depth"
    first = survey.usable.argmax()
    velocity = np.linalg.norm(survey.receivers[first] - survey.sources[first]) / survey.times[first]
    return bool(
        is_radar(velocity) and max(np.nanmax(survey.sources[:, -1]), np.nanmax(survey.receivers[:, -1])) <= 0
    )


def as_surveyed(survey: Survey, place: dict[str, float]) -> dict[str, float]:
    """Coordinates by axis, with the vertical as a depth if the survey `counts_down`."""
    vertical = {"z", "elevation"} if counts_down(survey) else set()
    return dict(("depth", -x) if axis in vertical else (axis, x) for axis, x in place.items())


def has_depths(survey: Survey, frame: Frame) -> bool:
    """Whether this is a section that counts downwards."""
    return counts_down(survey) and frame.has_vertical and frame.dimension == 2


def place_in_file(survey: Survey, frame: Frame, point: Floats, finer: int = 2) -> str:
    """A sensor's place in the file's own terms, to so many `finer` decimals that it can be found there."""
    columns, unit = coordinate_columns(survey, point[None]), survey.length_unit
    digits = finer + length_decimals(frame.scale / METRES_IN[unit])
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


def is_radar(velocity: float) -> bool:
    """Whether a velocity in m/s is that of an electromagnetic wave."""
    return velocity > _SLOWEST_RADAR


def velocity_unit(velocity: float) -> tuple[str, float]:
    """The customary unit for such a velocity, and its size in m/s."""
    return ("m/ns", 1e9) if is_radar(velocity) else ("m/s", 1.0)


def speed(velocity: float, count: int = 4) -> str:
    unit, size = velocity_unit(velocity)
    return f"{figures(velocity / size, count)} {unit}"


def span(low: float, high: float, digits: int) -> str:
    """Two lengths, or one if they are the same to so many decimals."""
    return " to ".join(dict.fromkeys(f"{end:z.{digits}f}" for end in (low, high)))


def rounded(width: float, *values: float) -> list[str]:
    """To no more figures than a range of this width can bear, and at most four."""
    digits = -math.floor(math.log10(width / 5)) if width > 0 else 12
    return [figures(round(value, digits) or value, 4) for value in values]


def size_in_words(body: Region, dimension: int) -> str:
    """A body's size, with its range in brackets if the summary has one."""
    if not (ends := body["size_range"]):
        return f"{figures(body['size'])} {size_unit(dimension)}"
    least = ends[0] if ends[0] > _NEXT_TO_NOTHING * body["size"] else 0.0
    size, low, high = rounded(min(ends[1] - least, 2 * (least or body["size"])), body["size"], least, ends[1])
    return f"{size} {size_unit(dimension)} ({low} to {high})"


def velocity_of(material: Speed) -> float:
    """The velocity of a material that the model holds. Only one that takes up no ground lacks it."""
    assert material["velocity"] is not None
    return material["velocity"]


def velocity_in_words(material: Speed) -> str:
    """A material's velocity, with its range in brackets if the summary has one."""
    if material.get("is_void"):
        return "impenetrable"
    velocity, ends = velocity_of(material), material["velocity_range"]
    is_bound = material["velocity_is_upper_bound"]
    if not ends:
        return f"{speed(velocity)}{' or slower' * is_bound}"
    (unit, size), width = velocity_unit(velocity), 2 * (ends[1] - velocity) if is_bound else ends[1] - ends[0]
    value, low, high = rounded(*(each / size for each in (width, velocity, *ends)))
    if is_bound:
        return f"{value} {unit} or slower (at most {high if width > 0 else value})"
    return f"{value} {unit} ({f'{low} to {high}' if width else 'as given'})"


def body_velocity_in_words(body: BodyEntry, material: Material) -> str:
    """A body's own velocity. Where its material varies, the material's range is scaled to that."""
    if material["variation"] == "constant":
        return velocity_in_words(material)
    ends, ratio = material["velocity_range"], body["velocity"] / velocity_of(material)
    own = [ratio * end for end in ends] if ends and ends[0] < ends[1] else None
    return velocity_in_words(material | {"velocity": body["velocity"], "velocity_range": own})


def top_in_words(material: Material) -> str | None:
    """A layer's velocity just under its top, with its range."""
    if "top_velocity" not in material:
        return None
    ends = material["top_velocity_range"]
    return velocity_in_words(
        {"velocity": material["top_velocity"], "velocity_range": ends, "velocity_is_upper_bound": False}
    )


def centre_in_words(survey: Survey, frame: Frame, body: Region | Crowd, sign: str = " = ") -> str:
    digits = length_decimals(frame.scale)
    return ", ".join(
        f"{axis}{sign}{x:z.{digits}f}" for axis, x in as_surveyed(survey, body["centre"]).items()
    )


def well_name(frame: Frame, top: Floats) -> str:
    """By the place of its highest sensor."""
    digits = length_decimals(frame.scale)
    return ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in zip(frame.axis_names, top[:-1], strict=False))


def count_in_words(count: int) -> str:
    return ("no", "one", "two", "three", "four", "five", "six")[count] if count <= 6 else str(count)
