"""Sensors in boreholes or galleries on several sides of the ground, with or without more on the surface."""

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.geometry import top_sensors

_FEWEST_STATIONS = 3  # on the surface, apart from every hole
_APART, _RELIEF = 0.03, 0.005  # of the survey's size


class Wells(Layout):
    """Any survey that is of no other kind."""

    name = "crosshole"

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return True


class SurfaceToHole(Layout):
    """Holes, and a row of stations on the surface beside or between them."""

    name = "surface-to-hole"
    precedence = 20

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        plan = site.sensors[:, :-1]
        on_top = top_sensors(site.sensors)
        if not site.frame.has_vertical or on_top.all():
            return False
        return bool((KDTree(plan[~on_top]).query(plan[on_top])[0] > _APART).sum() >= _FEWEST_STATIONS)

    def domain_of(self, site: Site) -> Domain:
        """Rays may pass below the line from a hole's foot to the furthest station, so no hull will do."""
        if self.settings.domain != "auto":
            return super().domain_of(site)
        return site.under_surface() if np.ptp(site.cover.stations[:, -1]) > _RELIEF else site.box()
