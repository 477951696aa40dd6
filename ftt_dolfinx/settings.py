"""The options of an inversion. Each field is also a flag of `ftt invert` and a key of its TOML file."""

import re
import shlex
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.petsc_options import petsc_words
from ftt_dolfinx.survey.units import SECONDS_IN

type _Velocity = Annotated[float, Field(gt=0, le=3e8)] | None
type _NotNegative = Annotated[float, Field(ge=0)]
_ERROR_PART = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|[mun]?s)?\s*(?:\+(?!\s*$)|$)")
PATH_FIELDS = ("mesh", "pin", "start", "gravity", "boreholes", "positions")
_READING_PATHS = ("stations", "receiver_stations", "topography")
FILE_FIELDS = (*PATH_FIELDS, *_READING_PATHS)
ANISOTROPY_FIELDS = ("anisotropy", "anisotropy_ratio", "anisotropy_axis")
READING_FIELDS = ("time_unit", "length_unit", "vertical", "columns", "well_spacing", *_READING_PATHS)
MOST_CONTOURS = 12
PRESENTING_FIELDS = ("title", "about", "names", "colour_limits")
_CLASS = re.compile(r"\s*(\S.*?)\s*=\s*(0|[1-9]\d+\.?\d*(?:e\+?\d+)?)\s*(?:m/s)?\s*")
_FREQUENCY = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(?:([kmg]?)hz)?", re.IGNORECASE)
_HERTZ_IN = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# What `--method paper` implies.
PAPERS_PROBLEM = {
    "materials": 2,
    "background": "constant",
    "anisotropy": "none",
    "frequency": "rays",
    "delays": "off",
    "loss": "squares",
    "void": False,
    "gravity": None,
    "boreholes": None,
    "start": None,
}


class Settings(BaseModel):
    """Raises `InputError` for an unknown option or an impossible value."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Literal["auto", "paper"] = Field(
        "auto", description="'paper' runs the paper's problem alone, and needs two --velocities."
    )
    velocities: tuple[_Velocity, ...] = Field(
        (None, None), description="Of the host, the body and up to two more, in m/s; 'auto' estimates one."
    )
    materials: Literal["auto", 1, 2, 3, 4] = Field("auto", description="How many materials there are.")
    void: bool = Field(False, description="The slowest material is impenetrable, as air is.")
    gravity: Path | None = Field(None, description="A table of gravity readings, to fit with the picks.")
    density_contrast: float | None = Field(
        None, ge=-25_000, le=25_000, description="The main body's density less the host's, in kg/m3."
    )
    background: Literal["auto", "constant", "smooth"] = Field(
        "auto", description="Whether each material may vary smoothly."
    )
    anisotropy: Literal["auto", "none", "bedded", "wood"] = Field(
        "auto", description="Whether the velocity depends on direction, and by which law."
    )
    anisotropy_ratio: str | None = Field(None, description="Its fast over its slow velocity, if known.")
    anisotropy_axis: str | None = Field(None, description="The beds' dip in degrees, or the pith as X,Y.")
    frequency: str = Field(
        "auto", description="Of the first arrivals, as 60Hz; 'auto' asks the picks, and 'rays' has no blur."
    )
    domain: Literal["auto", "box", "hull", "surface"] = Field("auto", description="The ground to image.")
    water_level: float | None = Field(
        None, description="The elevation of open water over the ground, in metres."
    )
    water_velocity: _Velocity = Field(None, description="That water's velocity in m/s, if it is not 1,500.")
    mesh: Path | None = Field(None, description="A Gmsh or XDMF mesh of the ground, in metres.")
    pin: Path | None = Field(None, description="A table of points or segments of known material.")
    boreholes: Path | None = Field(None, description="A table of depths to rock, to tie a line to.")
    rim: Literal["host", "body"] | None = Field(None, description="The material on the whole boundary.")
    start: Path | None = Field(None, description="An earlier result folder to start from.")
    cells: int | None = Field(None, ge=8, description="Cells along the domain's longest side.")
    refinement: int = Field(1, ge=1, le=8, description="Grid steps in each cell of the final mesh.")
    sigma: float | None = Field(None, gt=0, description="Weight of the interface; by default from the fit.")
    gamma: float = Field(1.0, ge=1e-8, le=100, description="Weight of the energy's fourth-order term.")
    interface_width: float = Field(6.0, ge=2, le=40, description="Width of the phase's transition, in cells.")
    scheme: Literal["factored", "factored1", "paper"] = Field(
        "factored", description="Marching: factored second or first order, or the paper's."
    )
    optimizer: Literal["tao", "descent"] = Field("tao", description="PETSc TAO, or the paper's descent.")
    max_evaluations: int = Field(300, ge=2, description="The most evaluations in one run of the optimiser.")
    error: str | None = Field(None, description="Pick error, such as 0.5ms, 2% or 0.5ms+1%.")
    exclude: tuple[str, ...] = Field(
        (), description="Shots or receivers to leave out, as shot:S3, receiver:x=42 or shot:x=10..30."
    )
    offsets: tuple[_NotNegative, _NotNegative] | None = Field(
        None, description="Use only the picks whose offsets lie between these, in metres."
    )
    loss: Literal["robust", "squares"] = Field("robust", description="Whether mispicks are down-weighted.")
    delays: Literal["auto", "on", "all", "off"] = Field(
        "auto", description="Time delays: 'on' at the sources, 'all' at the receivers too."
    )
    slips: Literal["auto", "keep"] = Field(
        "auto", description="Whether a crew's slip, such as swapped channels, is mended or only reported."
    )
    ensemble: int = Field(0, ge=0, le=10_000, description="Re-inversions, for probability and ranges.")
    seed: int = Field(0, ge=0, description="Seed of the ensemble.")
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(None, description="Unit of the file's times.")
    length_unit: Literal["m", "cm", "mm", "km", "ft", "in"] | None = Field(
        None, description="Unit of the file's coordinates."
    )
    vertical: Literal["elevation", "depth", "none"] | None = Field(
        None, description="Sense of the file's vertical; 'none' if its y is level."
    )
    columns: str | None = Field(None, description="Names of the file's columns, separated by commas.")
    stations: Path | None = Field(None, description="A table of where numbered or named sensors stand.")
    receiver_stations: Path | None = Field(None, description="Another, if the receivers are numbered apart.")
    well_spacing: float | None = Field(None, gt=0, description="Between two holes, for a table of depths.")
    topography: Path | None = Field(None, description="A table of elevations, for a line that has none.")
    crs: str | None = Field(
        None, description="The survey's reference system, such as EPSG:32632, for the GIS export."
    )
    positions: Path | None = Field(
        None, description="A table of chainage, easting and northing along a line."
    )
    contours: tuple[Annotated[float, Field(gt=0, le=3e8)], ...] = Field(
        (), max_length=MOST_CONTOURS, description="Velocities in m/s whose depths under a line are wanted."
    )
    names: tuple[str, ...] = Field(
        (), max_length=4, description="What to call the layers from the top down, or the host and the bodies."
    )
    classes: tuple[str, ...] = Field(
        (), max_length=MOST_CONTOURS, description="Classes of ground by their least m/s, as rippable=1200."
    )
    colour_limits: tuple[_NotNegative, _NotNegative] | None = Field(
        None, description="The ends of the pictures' scale of velocity, in m/s, or for radar in m/ns."
    )
    title: str | None = Field(None, description="Heads the report and the drawing.")
    about: tuple[str, ...] = Field(
        (), description="A line under the title, such as the client; may be repeated."
    )
    rays: bool = Field(False, description="Write and draw ray paths.")
    series: bool = Field(False, description="Write the iterations as a series for ParaView.")
    resume: bool = Field(False, description="Go on from the folder's checkpoint.")
    overwrite: bool = Field(False, description="Replace a result that is in the folder.")
    quiet: bool = Field(False, description="Print only warnings and errors.")

    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise InputError("; ".join(map(_explain, error.errors()))) from None

    @field_validator("velocities", mode="before")
    @classmethod
    def _auto_is_unknown(cls, value: Any) -> Any:
        if value is None:
            return None, None
        if isinstance(value, str) or not hasattr(value, "__len__") or not 2 <= len(value) <= 4:
            raise ValueError("give two velocities, host then body, and up to two more for other materials")
        return tuple(None if velocity == "auto" else velocity for velocity in value)

    @field_validator("contours", "about", "exclude", "names", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return () if value is None else (value,) if isinstance(value, str | int | float) else value

    @field_validator("classes", mode="before")
    @classmethod
    def _check_classes(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            value = [f"{name}={velocity}" for name, velocity in value.items()]
        ground_classes(value := cls._one_is_a_list(value))
        return value

    @field_validator("offsets", "colour_limits")
    @classmethod
    def _check_rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError("give the lesser value first")
        return ends

    @field_validator("materials", mode="before")
    @classmethod
    def _count_is_a_number(cls, value: Any) -> Any:
        return int(value) if isinstance(value, str) and value.isdecimal() else value

    @field_validator("columns", "anisotropy_ratio", "anisotropy_axis", mode="before")
    @classmethod
    def _join_by_commas(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return str(value)
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else value

    @field_validator("error", mode="before")
    @classmethod
    def _check_error(cls, value: Any) -> Any:
        if value is not None:
            error_model(value := str(value), "s")
        return value

    @field_validator("frequency", mode="before")
    @classmethod
    def _check_frequency(cls, value: Any) -> Any:
        if (value := str(value).strip()).lower() in ("auto", "rays"):
            return value.lower()
        _hertz(value)
        return value

    @property
    def hertz(self) -> float | None:
        """The `frequency` in Hz, if one was given."""
        return None if self.frequency in ("auto", "rays") else _hertz(self.frequency)

    @property
    def contour_velocities(self) -> tuple[float, ...]:
        """The velocities in m/s whose depths are wanted: the `contours`, and the limits of the `classes`."""
        return tuple(sorted({*self.contours, *filter(None, ground_classes(self.classes).values())}))

    @model_validator(mode="after")
    def _check_together(self) -> "Settings":
        for slower, faster in combinations(sorted(filter(None, self.velocities)), 2):
            if not 1.001 < faster / slower < 1000:
                raise ValueError("--velocities must differ, by between 0.1 % and a factor of 1000")
        if self.materials != "auto" and any(self.velocities[self.materials :]):
            raise ValueError(
                f"--velocities names more than --materials {self.materials}. Raise that, or leave it out"
            )
        if self.void and self.materials == 1:
            raise ValueError("--void needs a second material. Raise --materials, or leave it out")
        if self.density_contrast is not None and not self.gravity:
            raise ValueError("--density-contrast needs --gravity, the file of readings")
        if self.density_contrast and abs(self.density_contrast) < 20:
            raise ValueError("--density-contrast is in kg/m3, so give 1000 times the figure in g/cm3")
        if self.water_velocity and self.water_level is None:
            raise ValueError("--water-velocity needs --water-level, the elevation of that water")
        if self.mesh and self.domain != "auto":
            raise ValueError("give --mesh or --domain, not both")
        if self.ensemble == 1:
            raise ValueError("--ensemble needs at least 2 members; 20 is a sound number")
        return self

    @model_validator(mode="after")
    def _check_papers_problem(self) -> "Settings":
        if self.method != "paper":
            return self
        if len(self.velocities) != 2 or not all(self.velocities):
            raise ValueError("--method paper needs two --velocities, the host's and then the body's")
        for name, allowed in PAPERS_PROBLEM.items():
            if getattr(self, name) not in (type(self).model_fields[name].default, allowed):
                raise ValueError(
                    f"--method paper has two uniform materials, a flat start and only the picks, so it does "
                    f"not take this {flag(name)}. Leave out one of the two"
                )
        return self


def given_options(settings: Settings) -> dict[str, Any]:
    """The options that the user chose, even if at their defaults.

    Settings that were made again from a dump have most fields set, so there a default counts as no choice.
    A dump may leave out those that are None.
    """
    with_default = {name for name, each in Settings.model_fields.items() if each.default is not None}
    is_dump = len(settings.model_fields_set & with_default) > 0.75 * len(with_default)
    return settings.model_dump(exclude_unset=not is_dump, exclude_defaults=is_dump)


def reading_options(settings: Settings) -> dict[str, Any]:
    """Those that were given for `read_survey`. Under water the topography is the bed, and moves no sensor."""
    of_bed = set() if settings.water_level is None else {"topography"}
    return settings.model_dump(include=set(READING_FIELDS) - of_bed, exclude_none=True)


def input_paths(options: Mapping[str, Any]) -> list[Path]:
    """The files and folders that these options name."""
    return [Path(options[name]) for name in FILE_FIELDS if options.get(name)]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def command_line(settings: Settings, *leading: object) -> str:
    """The `ftt` command with these words and then the options that change a result."""
    words = ["ftt", *leading]
    chosen = settings.model_dump(exclude_defaults=True, exclude={"resume", "overwrite", "quiet"})
    for name, value in chosen.items():
        values = value if isinstance(value, tuple) else () if value is True else (value,)
        for group in zip(values) if name == "about" else [values]:
            words += [flag(name), *("auto" if each is None else each for each in group)]
    return shlex.join(map(str, [*words, *petsc_words()]))


def _explain(problem: Any) -> str:
    message = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return message
    name = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return f"there is no option {name!r}; the options are {', '.join(Settings.model_fields)}"
    return f"{flag(name)} {problem['input']!r}: {message[0].lower()}{message[1:]}"


def error_model(text: str, time_unit: str) -> tuple[float, float]:
    """The absolute error in seconds and the relative one. A bare number is in `time_unit`."""
    absolute = relative = 0.0
    position, lowered = 0, text.lower().replace("\N{MICRO SIGN}", "u")
    while position < len(lowered) and (part := _ERROR_PART.match(lowered, position)):
        if part[2] == "%":
            relative += float(part[1]) / 100
        else:
            absolute += float(part[1]) * SECONDS_IN[part[2] or time_unit]
        position = part.end()
    if position < len(lowered) or not 0 < absolute + relative < float("inf"):
        raise InputError("give an error above zero, such as 0.5ms, 2% or 0.5ms+1%")
    return absolute, relative


def ground_classes(classes: Iterable[str]) -> dict[str, float]:
    """The least velocity in m/s by the name of each class such as "rippable=1200", the slowest first."""
    least: dict[str, float] = {}
    for text in map(str, classes):
        if not (parts := _CLASS.fullmatch(text)):
            raise ValueError(
                f"write each class as its name and its least m/s, as rippable=1200, not {text!r}"
            )
        if parts[1] in least or float(parts[2]) in least.values():
            raise ValueError("each class needs a name and a velocity of its own")
        least[parts[1]] = float(parts[2])
    return dict(sorted(least.items(), key=lambda each: each[1]))


def _hertz(text: str) -> float:
    """A frequency such as 60Hz or 100 MHz, in Hz. A bare number is in Hz."""
    parts = _FREQUENCY.fullmatch(text)
    if not parts or not 0 < float(parts[1]) < float("inf"):
        raise ValueError("give auto, rays, or a frequency above zero, such as 60Hz, 1.5kHz or 100MHz")
    return float(parts[1]) * _HERTZ_IN[(parts[2] or "").lower()]


def read_config(path: Path) -> dict[str, Any]:
    """The options in a TOML file. Paths in it are relative to the file."""
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}. Write lines such as cells = 80") from None
    options: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.replace("-", "_")) in options:
            warnings.warn(f"{path} has {name} in two spellings, and only the last is used.", stacklevel=2)
        options[name] = value
    for name in (*PATH_FIELDS, *_READING_PATHS):
        if isinstance(options.get(name), str):
            options[name] = path.parent / options[name]
    try:
        Settings(**options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return options
