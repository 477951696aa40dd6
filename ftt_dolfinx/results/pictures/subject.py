"""All that a model's pictures show, as plain data that a helper can be sent."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.results.pictures.sections import Section

type Names = list[tuple[Floats, str]]
type Surface = tuple[Floats, Ints, NDArray[np.uint8]]
"""Points, triangles, and each point's RGB."""

SOURCE_COLOUR, RECEIVER_COLOUR, RAY_COLOUR = "#e8262a", "#ffffff", "#000000"
SURFACE_COLOURS = "#f08c2e", "#d36fc3", "#58b8e8"  # of materials 1 to 3


@dataclass(frozen=True, eq=False)
class Guides:
    """What is drawn under a line beside its model. Lines are broken at NaN."""

    contours: Names = field(default_factory=list)
    named: Names = field(default_factory=list)  # the layout's own lines
    best_layers: list[Floats] = field(default_factory=list)  # their bases
    boreholes: list[tuple[str, Floats]] = field(default_factory=list)  # the points: top, rock, water and foot
    rock: list[Floats] = field(default_factory=list)  # its top where logs mark it, then the range's ends


@dataclass(frozen=True, eq=False)
class VelocityLog:
    """Velocities in m/s against the elevation in metres.

    Attributes:
        model: (points, 2) the model's velocity and the elevation.
        intervals: (layers, 4) each layer's top and base, and the ends of its velocity's 90 % range.
        measured: (points, 2) the velocity between neighbouring sensors, and their middle's elevation.
    """

    model: Floats
    intervals: Floats
    measured: Floats


@dataclass(frozen=True, eq=False)
class Subject:
    """Points are in model coordinates."""

    axis_names: tuple[str, ...]
    sections: list[Section]
    surface: Surface | None  # of the bodies, in 3D
    materials: dict[int, str]  # the names of those with a body
    sources: Floats
    receivers: Floats
    rays: list[Floats]
    tried: tuple[Floats, float] | None  # the centre and radius of a trial's true body
    parts: dict[Section, Names]  # layers and bodies
    ring: Names  # sensors
    tubes: dict[str, Floats]  # of a pile, by name. They are drawn as lines, in place of their many sensors
    is_from_above: bool  # so that the foot of the section is out of the rays' reach
    has_depths: bool  # in the survey's file
    guides: Guides
    log: VelocityLog | None = None
