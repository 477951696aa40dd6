"""The sonic log of a pile: level shots between tubes in a slender column of concrete."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.ground.blocks import Hyperprior
from ftt_dolfinx.ground.delays import Shifts
from ftt_dolfinx.ground.priors import ENCLOSED, Priors
from ftt_dolfinx.results.damage import damage_between_tubes
from ftt_dolfinx.results.lost.losses import Losses
from ftt_dolfinx.results.lost.rays import Rays
from ftt_dolfinx.results.piles import flaws_of
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.words import Words
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.geometry import distinct_rows, index_sensors
from ftt_dolfinx.survey.wells import is_pile, tube_numbers

PILE_WIDTHS = 3.0  # number of widths that stand for a pile's size, in the price of bending
WANDER = Hyperprior(0.012, 0.0002, 0.03)  # std of two tubes' distance, over the median time
WANDER_KNOTS = 5  # number of knots between which two tubes' distance is linear in depth
FLAW_WIDTH = 0.3  # std of a flaw's log size, and of its contrast as a share of it: level shots trade the two
_CELLS_ACROSS = {2: 12, 3: 8}
_MOST_NODES = 60_000


class Pile(Layout):
    name = "crosshole"
    subject = "pile"
    precedence = 60
    laws = ()  # concrete has no anisotropy
    has_slips = (
        False  # a log has no channels, and all the picks at one place of the probes are late in a flaw
    )

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return is_pile(site.frame, site.frame.from_local(site.sensors), site.velocity)

    def domain_of(self, site: Site) -> Domain:
        """Level shots show depth far best, so the cells are flat."""
        return replace(super().domain_of(site), flattening=2.0)

    def nodes(self, domain: Domain, picks: LocalPicks) -> float:
        """A flaw is about as thick as the pile is wide, however long that is."""
        step = _width(domain) / _CELLS_ACROSS[domain.dimension]
        return min(domain.flattening * domain.volume / step**domain.dimension, _MOST_NODES)

    def priors(self, domain: Domain) -> Priors:
        """The size of a flaw goes with the pile's width, and not with its length."""
        size = PILE_WIDTHS * _width(domain)
        return replace(ENCLOSED, bending=ENCLOSED.bending / size ** (domain.dimension - 1))

    def shifts(self, sources: Floats, receivers: Floats) -> Shifts:
        """The tubes are not quite parallel, so the distance of each pair wanders with depth."""
        sensors, *ends = index_sensors(sources, receivers)
        tube = tube_numbers(sensors)
        # Checkpoints hold the pairs in the order of their tubes' places, to a quarter of the pile's width.
        plans = sensors[np.unique(tube, return_index=True)[1], :-1]
        places = np.rint(4 * plans / np.ptp(sensors[:, :-1], axis=0).max())
        tubes = distinct_rows(np.column_stack([places, np.arange(len(places))]))[1][tube[np.array(ends)]]
        pair = distinct_rows(np.sort(tubes, axis=0).T * 1.0)[1]
        heights = (sources + receivers)[:, -1] / 2
        hats = np.maximum(1 - np.abs((WANDER_KNOTS - 1) * heights[:, None] - np.arange(WANDER_KNOTS)), 0)
        columns = WANDER_KNOTS * pair[:, None] + np.arange(WANDER_KNOTS)
        starts = WANDER_KNOTS * np.arange(len(pair) + 1)
        return Shifts(sparse.csr_array((hats.ravel(), columns.ravel(), starts)), WANDER)


class PileWords(Words):
    layout = Pile
    is_ground = False
    host = "pile"
    body = "flaw"
    probe = "core"
    unseen_body = "a bad flaw"
    remark = "This is taken for the sonic log of a pile."
    unseen_width = FLAW_WIDTH
    of_loose_outlines = "A log shows a flaw's depth well, but its width, shape and velocity only loosely."

    def findings(self, record: Record) -> Iterator[tuple[str, Any]]:
        yield "damage", damage_between_tubes(record)
        yield "flaws", flaws_of(record)

    def losses(self, site: Site, rays: Rays) -> Losses:
        return Losses.in_logs(site, rays)


def _width(domain: Domain) -> float:
    return float((domain.upper - domain.lower)[:-1].max())
