"""The tables that go with the picks, in the survey's frame: known material, boreholes and gravity."""

from dataclasses import dataclass
from functools import partial
from typing import Self

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import depth_datum, read_pins
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.fitting.logs import Mark
from ftt_dolfinx.fitting.picks import rounded
from ftt_dolfinx.inversion.boreholes import marks_of_holes, marks_of_pins, notes_on_holes
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.gravity_readings import Readings
from ftt_dolfinx.survey.reading.boreholes import read_boreholes
from ftt_dolfinx.survey.reading.gravity_table import read_gravity

_FEWEST_READINGS = 8
_NEAR = 3.0  # sizes of the survey
_SAME_DATUM = 0.01  # metres


def require_vertical(frame: Frame) -> None:
    """Raise `InputError` if the survey is a plan view, which gravity cannot be fitted in."""
    if not frame.has_vertical:
        raise InputError("--gravity needs a section or a 3D survey, but these picks are a plan view")


def local_stations(readings: Readings, frame: Frame, domain: Domain) -> Floats:
    """The stations' local coordinates, (stations, axes). One with no height stands on the ground surface."""
    has_no_height = np.isnan(readings.stations[:, -1])
    if has_no_height.any() and domain.ground is None:
        raise InputError(
            f"{readings.name} has no heights, and the picks show no ground surface. Add a column z"
        )
    stations = frame.snapped(np.nan_to_num(readings.stations))
    if domain.ground:
        stations[has_no_height, -1] = domain.ground(stations[has_no_height])
    beyond = np.linalg.norm(stations - np.clip(stations, domain.lower, domain.upper), axis=1)
    if len(beyond) and beyond.min() > _NEAR:
        raise InputError(
            f"{readings.name}, line {readings.lines[beyond.argmin()]}: even this station is "
            f"{frame.scale * beyond.min():.4g} m from the picks. Give both the same origin, unit and datum"
            + ". Its depths count from z = 0, and not from the ground"
            * readings.has_depths
        )
    return stations


def datum_doubts(readings: Readings, survey: Survey, frame: Frame, domain: Domain) -> list[str]:
    """A warning if the stations' depths would mean other places in a table of known material."""
    if not readings.has_depths or not (ground := depth_datum(survey, domain)):
        return []
    heights = frame.origin[-1] + frame.scale * ground(frame.snapped(readings.stations))
    if np.abs(heights).max() < _SAME_DATUM:
        return []
    return [
        f"The depths in {readings.name} count from z = 0, not from the ground as those of --pin do, and the "
        f"ground there is at z = {heights.min():.4g} to {heights.max():.4g} m. If they are depths below the "
        "ground, give elevations in a column z, or leave the column out for stations on the ground."
    ]


def local_gravity(readings: Readings, frame: Frame, domain: Domain, contrast: float | None) -> Gravity:
    """The data term of these readings. `contrast` is the main body's in kg/m^3, if it is given."""
    stations = local_stations(readings, frame, domain)
    stated = readings.errors is not None
    if len(np.unique(stations, axis=0)) < _FEWEST_READINGS:
        raise InputError(
            f"{readings.name} has readings at under {_FEWEST_READINGS} places, too few to tell a body from "
            "the regional field. Add more, or leave --gravity out"
        )
    errors = np.ones(len(stations)) if readings.errors is None else rounded(readings.errors)
    return Gravity(stations, readings.values, errors, stated, frame.scale, contrast)


@dataclass(frozen=True, eq=False)
class Tables:
    """What the tables say; each part is empty or None if its table was not given.

    Attributes:
        segments: (pins, 2 axes + 1) each pin's two local ends, and its material's label.
        marks, pin_marks: the depths that the `holes` met, and those of the pins where depths are sought.
        notes: how the tables were read.
    """

    segments: Floats
    holes: Boreholes | None
    marks: list[Mark]
    pin_marks: list[Mark]
    readings: Readings | None
    gravity: Gravity | None
    notes: tuple[str, ...]

    @classmethod
    def read(
        cls,
        layout: Layout,
        domain: Domain,
        settings: Settings,
        comm: MPI.Comm,
        holes: Boreholes | None = None,
    ) -> Self:
        """Read the tables that the settings name, and refuse any that does not suit. Collective.

        `holes` are boreholes that were read already.
        """
        survey = layout.site.survey
        frame = layout.site.frame
        segments: Floats = np.empty((0, 2 * frame.dimension + 1))
        notes: tuple[str, ...] = ()
        if settings.pin:
            segments, notes = on_root(comm, partial(read_pins, settings.pin, frame, survey, domain))
        readings = gravity = None
        marks: list[Mark] = []
        if settings.boreholes:
            holes = on_root(comm, partial(read_boreholes, settings.boreholes, survey))
        if holes:
            if not layout.has_depths:
                raise InputError(
                    "--boreholes is for surveys from the surface, but these sensors go below it. "
                    "Give the logs with --pin"
                )
            marks += marks_of_holes(holes, frame, domain, layout.priors(domain).relief)
            notes += tuple(notes_on_holes(holes, frame, domain))
        if settings.gravity:
            require_vertical(frame)
            z_is_depth = settings.vertical == "depth"
            readings = on_root(comm, partial(read_gravity, settings.gravity, survey, z_is_depth))
            gravity = local_gravity(readings, frame, domain, settings.density_contrast)
            notes += readings.notes
        first_hole = len(holes.names) if holes else 0
        pin_marks = list(marks_of_pins(segments, frame, domain, first_hole)) if layout.has_depths else []
        return cls(segments, holes, marks, pin_marks, readings, gravity, notes)
