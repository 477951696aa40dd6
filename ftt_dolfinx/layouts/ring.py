"""Sensors all round a section: of a trunk, a column or a block."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, QhullError

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.numbering import renumbering
from ftt_dolfinx.domain.outline import Domain, polygon_area
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import Shifts
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import MODES
from ftt_dolfinx.results.damage import damage_within_rim
from ftt_dolfinx.results.labels import ring_numbers
from ftt_dolfinx.results.lost.losses import Losses
from ftt_dolfinx.results.lost.rays import Rays, with_skipped_pairs
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.words import Words
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.directions import directions
from ftt_dolfinx.survey.geometry import index_sensors, offsets

FASTEST_TRUNK = 2500.0  # m/s, beyond which a ring is more likely concrete or stone than wood
WIDEST_TRUNK = 5.0  # metres across, beyond which a ring is more likely concrete or stone than wood


class Ring(Layout):
    name = "ring"
    subject = "section"
    precedence = 30
    laws = ("ellipsoid", "wood")
    laws_tested = ("beds", "wood")
    renumbering = renumbering

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return _outline(site.sensors) is not None

    def outline(self, site: Site) -> Floats | None:
        return _outline(site.sensors)

    def lattice(self, domain: Domain) -> Lattice:
        return Lattice(domain, MODES)

    def shifts(self, sources: Floats, receivers: Floats) -> Shifts:
        """No sensor is just where it was noted, so each may move a little round the ring."""
        sensors, *ends = index_sensors(sources, receivers)
        spokes = (sensors - sensors.mean(axis=0))[:, :2]
        tangents = spokes[:, ::-1] * [-1, 1] / (np.linalg.norm(spokes, axis=1, keepdims=True) + 1e-12)
        along = (receivers - sources)[:, :2] / offsets(sources, receivers)[:, None]
        entries = np.column_stack([(along * tangents[end]).sum(axis=1) for end in ends]) * [-1, 1]
        starts = 2 * np.arange(len(sources) + 1)
        return Shifts(sparse.csr_array((entries.ravel(), np.column_stack(ends).ravel(), starts)))


class Trunk(Ring):
    subject = "trunk"
    precedence = 31

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        is_like_wood = site.velocity < FASTEST_TRUNK and site.frame.scale < WIDEST_TRUNK
        return is_like_wood and super().recognises(site, settings)

    def price(self, state: State, count: int | None) -> float:
        """Wood's grain earns here what it costs elsewhere."""
        return -super().price(state, count)


class RingWords(Words):
    layout: type[Layout] = Ring
    is_ground = False
    numbers = staticmethod(ring_numbers)
    numbered = "as in the picture of the model"
    names_sensors = True
    has_wells = False
    chapters = ("damage",)
    of_one_direction = (
        "One direction through the ring is slower than the others. In a trunk or a column, suspect the "
        "sensors' measured positions."
    )

    def findings(self, record: Record) -> Iterator[tuple[str, Any]]:
        yield "damage", damage_within_rim(record, self.numbers)

    def losses(self, site: Site, rays: Rays) -> Losses:
        """A hollow takes just the longest rays, so here a ray's length does not explain its loss."""
        return Losses.in_ground(site, with_skipped_pairs(rays, site.frame, True), may_fade=False)

    def directions(self, site: Site) -> dict[str, tuple[Floats, int]]:
        return directions(site.sources, site.receivers, site.frame.has_vertical, True)


class TrunkWords(RingWords):
    layout = Trunk
    host = "trunk"
    probe = "drill test"
    is_uneven = True  # wood's grain trades against rot


def _outline(sensors: Floats) -> Floats | None:
    """The outline through sensors that stand evenly all round, or None. In 3D it is the convex one."""
    plane = sensors[:, :2]
    spokes = plane - 0.5 * (plane.min(axis=0) + plane.max(axis=0))
    try:
        convex = ConvexHull(plane)
    except QhullError:
        return None
    outline = plane[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]
    if sensors.shape[1] == 3:
        outline = plane[convex.vertices]
    sides = np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1)
    is_even = len(outline) >= 6 and sides.max() < 0.25 * sides.sum()
    is_even = is_even and (sensors.shape[1] == 3 or sides.max() < 4 * np.median(sides))
    # An outline that zigzags in and out runs through sensors that are not on the rim.
    is_plain = polygon_area(outline) > 0.75 * convex.volume and sides.sum() < 1.15 * convex.area
    return outline if is_even and is_plain else None
