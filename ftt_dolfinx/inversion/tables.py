"""The tables that go with the picks, in the survey's frame: known material, boreholes and gravity."""

from dataclasses import dataclass
from functools import partial
from typing import Self

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.pins import read_pins
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.fitting.logs import Mark
from ftt_dolfinx.inversion.boreholes import marks_of_holes, marks_of_pins, notes_on_holes
from ftt_dolfinx.inversion.stations import local_gravity, require_vertical
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.gravity_readings import Readings
from ftt_dolfinx.survey.reading.boreholes import read_boreholes
from ftt_dolfinx.survey.reading.gravity_table import read_gravity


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
    def read(cls, layout: Layout, domain: Domain, settings: Settings, comm: MPI.Comm) -> Self:
        """Read the tables that the settings name, and refuse any that does not suit. Collective."""
        survey = layout.site.survey
        frame = layout.site.frame
        segments: Floats = np.empty((0, 2 * frame.dimension + 1))
        notes: tuple[str, ...] = ()
        if settings.pin:
            segments, notes = on_root(comm, partial(read_pins, settings.pin, frame, survey, domain))
        holes = readings = gravity = None
        marks: list[Mark] = []
        if settings.boreholes:
            holes = on_root(comm, partial(read_boreholes, settings.boreholes, survey))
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
