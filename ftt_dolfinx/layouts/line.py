"""A refraction survey: a line or an array of sensors on the surface, over soil and rock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.common_ground import require_common_ground
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.layouts.layering import Layered, LayerWords
from ftt_dolfinx.results.lost.losses import Losses
from ftt_dolfinx.results.lost.rays import Rays
from ftt_dolfinx.results.words import Words
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.search.twins import Twins, picked_late, with_weathered_rock
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.burial import burial_of, is_spread
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, offsets, top_sensors
from ftt_dolfinx.survey.slips import Slip, glaring_slips, possible_slips

DEPTH_PER_OFFSET = 0.3  # the ground's thickness over the longest offset; first arrivals seldom turn deeper
_GENTLE_SLOPE = 0.15  # rays lean further than this towards their receivers
_JUST_BELOW = 0.05  # of the survey's size


class Line(Layered):
    name = "refraction"
    precedence = 40

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return site.frame.has_vertical and (_is_relief(site.sensors) or _has_shot_holes(site))

    def domain_of(self, site: Site) -> Domain:
        """The ground down to where the longest rays turn. It goes on beyond an end that rises."""
        offset = float(offsets(site.sources, site.receivers).max())
        thickness = max(DEPTH_PER_OFFSET * offset, 2 * site.cover.deepest)
        beyond = _uphill_of(site.cover.stations, thickness) if site.frame.dimension == 2 else None
        return self.with_spread(replace(site.under_surface(thickness, beyond), flattening=2.0), site)

    def as_in_old_checkpoints(self, domain: Domain) -> Domain:
        """The mesh ended at the last sensors, and its top ran through the highest ones."""
        if domain.fixed_spacing:
            return domain
        site = self.site
        thickness = DEPTH_PER_OFFSET * float(offsets(site.sources, site.receivers).max())
        old = domains.surface(site.sensors, site.sensors[top_sensors(site.sensors)], thickness)
        return self.with_spread(replace(old, flattening=2.0), site)

    def notes(self, site: Site) -> Iterator[str]:
        return site.cover.notes()

    def twins(self, fitter: Fitter, winner: State) -> Twins:
        yield from picked_late(fitter, winner)
        if self.settings.background != "constant":
            yield from with_weathered_rock(fitter, winner)

    def slips(self, ends: Floats, times: Floats) -> Iterator[tuple[Slip, Ints]]:
        return possible_slips(ends, times, on_surface=True)

    def glaring_slips(self) -> Iterator[Slip]:
        return glaring_slips(self.site.survey, on_surface=True)

    def require_common_ground(self, later: Survey) -> None:
        require_common_ground(self.site.survey, later, on_surface=True)


class LineInBox(Layout):
    """A line for which the user chose a box or a hull. It is searched for bodies, and not for layers."""

    name = Line.name
    precedence = 45

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return settings.domain in ("box", "hull") and Line.recognises(site, settings)

    def require_common_ground(self, later: Survey) -> None:
        require_common_ground(self.site.survey, later, on_surface=True)


class LineInBoxWords(Words):
    layout: type[Layout] = LineInBox
    nor = ", nor any layer"
    numbered = "in the order of their coordinates"
    has_wells = False
    is_from_above = True
    chapters = ("layers",)

    def losses(self, site: Site, rays: Rays) -> Losses:
        """The spread moves, so no pair counts as skipped. Rays dive, so only their way in plan is known."""
        return Losses.in_ground(site, rays, in_plan=True)

    def directions(self, site: Site) -> dict[str, tuple[Floats, int]]:
        """The offset sets the apparent velocity here, so its direction says nothing."""
        return {}


class LineWords(LayerWords, LineInBoxWords):
    layout: type[Layout] = Line


def _uphill_of(stations: Floats, thickness: float) -> Floats:
    """A point on the slope beyond each end that rises, since rays go down square to a slope."""
    points = []
    for end, outwards in zip(
        stations[[stations[:, 0].argmin(), stations[:, 0].argmax()]], (-1, 1), strict=True
    ):
        rise = end[1] - ground_through(stations)(end[None] - outwards * thickness)[0]
        if (reach := 0.5 * (rise - _GENTLE_SLOPE * thickness)) > 0:
            points.append(end + min(reach, thickness) * np.array([outwards, rise / thickness]))
    return np.reshape(points, (-1, 2))


def _is_relief(sensors: Floats) -> bool:
    """Whether any sensors that are not on top are only just below it."""
    on_top: Bools = top_sensors(sensors)
    if on_top.all():
        return True
    top = sensors[on_top]
    buried = sensors[~on_top]
    above = top[KDTree(top[:, :-1]).query(buried[:, :-1])[1]]
    return len(top) >= 4 and bool((above[:, -1] - buried[:, -1]).max() < _JUST_BELOW)


def _has_shot_holes(site: Site) -> bool:
    """Whether a few shots lie under a spread, each in its own hole and within the depth that rays reach.

    A row of as many shots as receivers is the far side of a slab or a gallery, and a column is a well.
    """
    shots = distinct_rows(site.sources)[0]
    spread = distinct_rows(site.receivers)[0]
    if 2 * (len(shots) - 1) > len(spread) or not is_spread(spread):
        return False
    depths = burial_of(shots, spread).depths
    lifted = np.vstack([np.column_stack([shots[:, :-1], shots[:, -1] + depths]), spread])
    is_shallow = 0 < depths.max() < DEPTH_PER_OFFSET * offsets(site.sources, site.receivers).max()
    return bool(is_shallow and top_sensors(shots).mean() > 0.7 and _is_relief(lifted))
