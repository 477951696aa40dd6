"""What a kind of survey decides for its inversion. The kinds themselves are in `ftt_dolfinx.layouts`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pkgutil import iter_modules
from typing import ClassVar

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.common_ground import require_common_ground
from ftt_dolfinx.domain.numbering import Renumbering
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.eikonal import Scheme
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import DataTerm
from ftt_dolfinx.ground.delays import Shifts
from ftt_dolfinx.ground.lattice import BeddedLattice, Lattice
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.priors import BLUR_SHARE, ENCLOSED, MODES, PART_PRICE, Priors
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.slips import Slip, glaring_slips, possible_slips

_KINDS: list[type[Layout]] = []


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of survey. As it stands, this class suits bodies in a host that has sensors on several sides.

    A subclass is on offer as soon as it is defined. Of those that recognise a site, the one with the highest
    `precedence` is chosen. Lengths are local.

    Attributes:
        name, subject: the summary's `layout`, and what was surveyed.
        laws: the kinds of anisotropy that are sought unasked.
        laws_tested: the kinds that the residuals of an isotropic result are tested for.
        free_parts: how many of a body's priced parts are free, as the survey was made to find one.
        lead_of_layers: the log odds by which its `price` favours layers over smooth ground.
        tries_descent: whether the paper's descent is among the proposals.
        seeks_blur: whether the picks choose a blur, where no frequency is given.
        blur_share: the blur's width over the wavelength.
        has_depths: whether depths below the surface are reported, and so may be given by boreholes.
        has_slips: whether the crew's slips are sought.
        renumbering: finds how a later survey's sensors were numbered anew, if they can be.
    """

    site: Site
    settings: Settings

    name: ClassVar[str]
    subject: ClassVar[str] = "ground"
    precedence: ClassVar[int] = 0
    laws: ClassVar[tuple[str, ...]] = ("ellipsoid",)
    laws_tested: ClassVar[tuple[str, ...]] = ("beds",)
    free_parts: ClassVar[int] = 1
    lead_of_layers: ClassVar[float] = 0.0
    tries_descent: ClassVar[bool] = True
    seeks_blur: ClassVar[bool] = True
    blur_share: ClassVar[float] = BLUR_SHARE
    has_depths: ClassVar[bool] = False
    has_slips: ClassVar[bool] = True
    renumbering: ClassVar[Callable[[Survey, Survey], Renumbering | None] | None] = None

    def __init_subclass__(cls) -> None:
        _KINDS.append(cls)

    @staticmethod
    def kinds() -> list[type[Layout]]:
        """All that are on offer, from the highest precedence down."""
        _load_our_own()
        return sorted(_KINDS, key=lambda kind: -kind.precedence)

    @staticmethod
    def of(site: Site, settings: Settings | None = None) -> Layout:
        """The layout that suits a site."""
        settings = settings or Settings()
        return next(kind for kind in Layout.kinds() if kind.recognises(site, settings))(site, settings)

    @staticmethod
    def planned(survey: Survey, settings: Settings | None = None) -> Layout:
        """The layout that suits all of a survey's sensors, whatever its times."""
        return Layout.of(Site.planned(survey), settings)

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        """Whether these picks, with these options, are of this kind."""
        raise NotImplementedError

    @cached_property
    def domain(self) -> Domain:
        """The ground that its own site images."""
        return self.domain_of(self.site)

    def domain_of(self, site: Site) -> Domain:
        """The ground that holds the sensors of a site, which may have more than its own."""
        option = self.settings.domain
        if option == "surface":
            return site.under_surface()
        box = site.box(option)
        if option == "box":
            return box
        hull = site.hull(self.outline(site))
        return box if option == "auto" and hull.volume > 0.995 * box.volume else hull

    def outline(self, site: Site) -> Floats | None:
        """The corners of the ground in plan, if it is not the sensors' convex hull."""
        return None

    def on_mesh(self, domain: Domain, site: Site) -> Domain:
        """The domain of the user's own mesh, with what this kind of survey knows of it."""
        return domain

    def as_in_old_checkpoints(self, domain: Domain) -> Domain:
        """The domain that a checkpoint of format version 1 or 2 has in place of this one."""
        return domain

    def nodes(self, domain: Domain, picks: LocalPicks) -> float:
        """About how many nodes the usual final mesh has."""
        if domain.dimension == 3:
            # No finer than lets the interface span the gap between sensors, or than the sources allow.
            wanted = min(domain.volume / (picks.sensor_spacing / 6) ** 3, 1e6 / (picks.shot.max() + 1))
            return float(np.clip(wanted, 6000, 32_000))
        # Two cells between neighbouring sensors, within what a few seconds allow.
        wanted = domain.flattening * domain.volume / (0.5 * picks.sensor_spacing) ** 2
        least = 6000 * domain.flattening * domain.spreads ** (2 / 3)
        return float(np.clip(wanted, least, 20_000 * domain.spreads))

    def lattice(self, domain: Domain) -> Lattice:
        return (BeddedLattice if self.site.frame.has_vertical else Lattice)(domain, MODES)

    def scheme(self, chosen: Scheme) -> Scheme:
        """The march for this ground, given the user's choice."""
        return chosen

    def stations(self, picks: LocalPicks) -> Floats:
        """The points under which depths are reported, (stations, axes)."""
        return picks.sensors

    def notes(self, site: Site) -> Iterator[str]:
        """Sentences on how the sensors were taken to stand."""
        yield from ()

    def doubts(self) -> Iterator[str]:
        """Warnings that the survey may be of another kind."""
        yield from ()

    def priors(self, domain: Domain) -> Priors:
        return ENCLOSED

    def blur_at_one_hertz(self, picks: LocalPicks) -> float:
        """The blur's local width times the frequency, for waves of the picks' apparent velocity."""
        return self.blur_share * picks.velocity_unit / self.site.frame.scale

    def own_term(self, domain: Domain) -> DataTerm | None:
        """A further term of the objective, for what is known of such ground beside its `priors`."""
        return None

    def shifts(self, sources: Floats, receivers: Floats) -> Shifts | None:
        """The ways in which the sensors of these picks may stand off their noted places, if there are any."""
        return None

    def first_host(self, host: Material, priors: Priors) -> Material:
        """The material from which the smooth model's fit starts, given a uniform one."""
        return host

    def counted(self, state: State) -> Floats:
        """How much each node counts in a size. Rays pass round a slow body, so here all the ground does."""
        return np.ones(state.level.view.grid.size)

    def mean_weights(self, state: State) -> Floats:
        """The weights with which each material's mean is taken, (materials, nodes)."""
        weights = state.geometry.regions + 1e-12
        weights[-1] = state.level.view.projection.inside  # the ground round a body goes on behind it
        return weights

    def usual_order(self, state: State) -> Ints:
        """The materials' indices in the order of their labels: the largest is the host."""
        return np.argsort(-state.geometry.regions.sum(axis=1), kind="stable")

    def price(self, state: State, count: int | None) -> float:
        """Minus the log prior odds of a model, beyond its parts, if `count` materials were asked for."""
        return PART_PRICE * (state.ground.anisotropy.kind == "wood")

    def counts_layers(self, count: int | None) -> bool:
        """Whether the number of materials that was asked for counts layers alone, and no bodies."""
        return False

    def proposals(self, fitter: Fitter, plain: State, most: int) -> Iterator[State]:
        """Its own changes to a plainly fitted model, of at most so many materials."""
        yield from ()

    def twins(self, fitter: Fitter, winner: State) -> Iterator[tuple[State, str]]:
        """Further models that carry weight beside the winner but never replace it, and how each differs."""
        yield from ()

    def as_expected(self, state: State) -> State:
        """A proposal with its boundaries in the form that this ground has."""
        return state

    def supported(self, state: State) -> State:
        """A model without the parts that this kind of survey cannot see."""
        return state

    def is_first_body_slow(self, fast_share: float) -> bool:
        """Whether the slow part of a smooth model is tried as the body, if the rest has this share."""
        return fast_share > 0.5

    def flat_phase(self, means: Floats) -> float:
        """The phase from which the paper's descent starts, given the body's and the host's log slowness."""
        return 0.0

    def reach_of_rays(self, domain: Domain, spacing: float) -> Floats:
        """How far from a ray the ground counts as sampled along each axis, given the sensors' spacing."""
        return np.full(domain.dimension, 0.4 * spacing)

    def passed_round(self, state: State, is_sampled: Bools) -> Bools:
        """The nodes of slow bodies that count as sampled, as sampled ground encloses them."""
        ground = state.ground
        slow = state.geometry.regions[ground.means > ground.means[ground.labels.index(0)]]
        return slow.any(axis=0).reshape(is_sampled.shape) & ndimage.binary_fill_holes(is_sampled)

    def slips(self, ends: Floats, times: Floats) -> Iterator[tuple[Slip, Ints]]:
        """Each slip that picks with these ends (2, picks, axes) might hold, with the picks concerned."""
        return possible_slips(ends, times, on_surface=False)

    def glaring_slips(self) -> Iterator[Slip]:
        """The slips that show with no model, the worst first."""
        return glaring_slips(self.site.survey, on_surface=False)

    def require_common_ground(self, later: Survey) -> None:
        """Refuse a later survey that cannot be compared with its own."""
        require_common_ground(self.site.survey, later)


@cache
def _load_our_own() -> None:
    """Each file of the package `layouts` defines its kinds as it is imported, so no list names them."""
    package = import_module("ftt_dolfinx.layouts")
    for module in iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
