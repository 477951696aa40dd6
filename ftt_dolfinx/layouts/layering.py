"""What all surveys of layered ground share: priors, prices, and how horizons are proposed and kept."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.eikonal import Scheme
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.blocks import Hyperprior
from ftt_dolfinx.ground.lattice import DepthLattice
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.priors import MODES, PART_PRICE, VARIATION, Power, Priors, Relief
from ftt_dolfinx.results.words import Words
from ftt_dolfinx.search.edits import LEAST_CONTRAST, in_layers, with_variation_reset
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.search.pockets import with_pockets
from ftt_dolfinx.search.simplifying import parts_of, without_parts
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.geometry import ground_through, offsets

# Priors of layered ground, in spreads. Soil on rock differs severalfold, and stiffens fast with depth.
LAYERED = Priors(
    contrast=1.0,
    trend=Hyperprior(0.15, 0.002, 1.0),
    curvature=0.3,
    softening=0.1,
    bending=500.0,
    most_correlation=0.6,  # with more, a traveltime curve of the wrong shape passes for shared errors
    of_layers=VARIATION._replace(usual=0.04),
    of_rock=VARIATION._replace(most=0.1),  # with more, it would hide a weak zone
    # Weathered rock may stiffen far more than most. If soil could, one layer would stand in for two.
    powers=(Power(0.2, 0.09, 0.12), Power(0.15, 0.15, 0.2), Power(0.05, 0.06, 0.3)),
    relief=Relief(std=0.25, length=0.2, smoothness=1.0, bending=500.0),
)
LAYERS_EXPECTED = 16.0  # log odds of layers against smooth ground, which first arrivals can hardly tell apart
FURTHER_LAYERS = (0.0, 7.5, 20.0)  # log odds against two, three and four layers
FAINT_JUMP = 0.35  # jump of log slowness below which a horizon is more likely a steep gradient
REACHED = 0.4  # the share of a horizon that rays must reach for it to count in full
UNIFORM_LAYERS = 1.0  # log odds against layers that neither stiffen nor vary
BODY_IN_LAYERS = 5.0  # further price of a body among layers, as real ones are more uneven than any model
NOT_A_LAYER = 10.0  # log likelihood that a body costs more, if a number of layers was asked for
BLUR_IN_LAYERS = (
    0.05  # the blur in the top layer's wavelengths; it is small, as a head wave keeps to its horizon
)
NEAR_LIMIT = 0.1  # distance in log velocity from the limit, within which ground is rare
RARE_SHARE = 0.01  # share of the sampled ground that may be so near that limit
_FOOT = 0.9  # of the depth of the model; below it run the rays that would have gone deeper
_LARGE = 0.3  # of the largest material by size times depth: one that may be the rock
_UNSEEN = 0.1  # a part is unsupported if rays are nowhere denser than this share of what is well seen
_BELOW_RAYS = 0.02  # of a spread: sparse sensors on the surface do not make a ray see deeper
_CROSSOVERS = 18
_SLOWEST_PICKS = 0.05


class Layered(Layout):
    """Ground that is seen from its surface, so that a cover on rock is what to look for."""

    name = "layered"
    laws = ()  # from the surface alone, anisotropy cannot be told from a change of depths
    laws_tested = ()
    free_parts = 0
    tries_descent = False  # soil is seldom uniform
    seeks_blur = False  # it delays the head waves much as a deeper horizon does, so the picks cannot tell
    blur_share = BLUR_IN_LAYERS
    has_depths = True
    lead_of_layers = LAYERS_EXPECTED

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return False

    def with_spread(self, domain: Domain, site: Site) -> Domain:
        """The domain with the length of the site's spread, and the number of those that cover it."""
        spread = min(float(offsets(site.sources, site.receivers).max()), 1.0)
        counts = np.maximum((domain.upper - domain.lower)[:-1] / spread, 1)
        return replace(domain, spread=spread, spreads=float(counts.prod()))

    def on_mesh(self, domain: Domain, site: Site) -> Domain:
        stations = site.cover.stations
        thickness = float(stations[:, -1].max() - domain.lower[-1])
        return self.with_spread(replace(domain, ground=ground_through(stations), thickness=thickness), site)

    def lattice(self, domain: Domain) -> DepthLattice:
        return DepthLattice(domain, MODES)

    def scheme(self, chosen: Scheme) -> Scheme:
        return "head_waves" if chosen == "factored" else chosen

    def priors(self, domain: Domain) -> Priors:
        return replace(LAYERED, bending=LAYERED.bending / domain.spread, place=LAYERED.place * domain.spread)

    def blur_at_one_hertz(self, picks: LocalPicks) -> float:
        """The waves are shortest in the top layer, whose velocity the slowest picks show."""
        slowest = np.quantile(offsets(picks.sources, picks.receivers) / picks.times, _SLOWEST_PICKS)
        return float(slowest) * super().blur_at_one_hertz(picks)

    def first_host(self, host: Material, priors: Priors) -> Material:
        """The velocity must rise with depth from the start, or no ray would ever leave the surface."""
        most = priors.trend.most
        rising = replace(host.trend, values=np.array([-most / np.sqrt(2), 0.0]), stds=np.array([most]))
        return replace(host, trend=rising)

    def counted(self, state: State) -> Floats:
        return state.seen

    def mean_weights(self, state: State) -> Floats:
        return (state.geometry.regions + 1e-12) * (state.seen + 1e-6)

    def usual_order(self, state: State) -> Ints:
        """The host is the rock, and the other materials follow by their depth."""
        regions = state.geometry.regions
        sizes = regions.sum(axis=1)
        moments = regions @ state.level.columns.depths.ravel()
        depths = np.where(sizes > 0, moments / np.maximum(sizes, 1), np.inf)
        # Beneath the rays a slow zone may reach further than the rock does, so size alone cannot decide.
        depths[np.where(moments >= _LARGE * moments.max(), state.ground.means, np.inf).argmin()] = -np.inf
        return np.argsort(depths, kind="stable")

    def price(self, state: State, count: int | None) -> float:
        return _price_of_layers(state, bool(count)) + _price_of_speed(state)

    def counts_layers(self, count: int | None) -> bool:
        return bool(count)

    def proposals(self, fitter: Fitter, plain: State, most: int) -> Iterator[State]:
        """Pockets; and even layers, one more than the model has materials, or two and three if it has one."""
        count = len(plain.materials)
        for layers in range(count + 1, min(max(count + 1, 3), most) + 1):
            yield from self.even_layers(fitter, plain, layers)
        if count < most:
            yield from with_pockets(fitter, self.as_expected(plain))

    def even_layers(self, fitter: Fitter, state: State, count: int) -> Iterator[State]:
        """The state with `count` even layers as its materials, if the intercept times show that many."""
        picks = fitter.picks
        weights = state.noise.trust / (picks.times + np.median(picks.times)) ** 2
        if (
            branches := _branches(offsets(picks.sources, picks.receivers), picks.times, weights, count)
        ) is None:
            return
        slowness, intercepts = branches
        # The two-way delay in a unit of each layer's thickness, for the wave along each deeper layer.
        delays = 2 * np.sqrt(np.maximum(slowness[:-1] ** 2 - slowness[1:, None] ** 2, 0))
        yield with_thicknesses(state, np.linalg.solve(delays, intercepts), slowness)

    def as_expected(self, state: State) -> State:
        """Each material that covers the surface, or the layers before it, becomes a layer."""
        fields = state.geometry.fields
        known = state.ground.horizons
        indices = [n for n, field in enumerate(fields) if n in known or state.level.columns.covers(field)]
        ground = state.ground.with_layers(indices)
        if len(indices) == len(known):
            return state.but(ground=ground)
        return with_variation_reset(state.with_materials(ground.materials, fields))

    def supported(self, state: State) -> State:
        """A part that no ray comes near is dropped, or the cover could return below the rock."""
        if not state.movable:
            return state
        is_seen = state.seen.reshape(state.level.view.grid.shape) > _UNSEEN
        near_rays = ndimage.binary_dilation(is_seen, iterations=2).ravel()
        return without_parts(state, [part for part in parts_of(state) if not near_rays[part.nodes].any()])

    def is_first_body_slow(self, fast_share: float) -> bool:
        return True

    def flat_phase(self, means: Floats) -> float:
        """Most of the ground sees no ray and keeps its start, so that is the faster material."""
        return float(np.sign(means[1] - means[0]))

    def reach_of_rays(self, domain: Domain, spacing: float) -> Floats:
        reach = super().reach_of_rays(domain, spacing)
        reach[-1] = min(reach[-1], _BELOW_RAYS * domain.spread)
        return reach

    def passed_round(self, state: State, is_sampled: Bools) -> Bools:
        return np.zeros_like(is_sampled)


class LayerWords(Words):
    layout: type[Layout] = Layered
    wide_range = 1.5
    blurred = "an uneven layer or a zone"
    of_rim = "--rim gives the ground surface and the base one material, so no cover on rock can be found."


def with_thicknesses(state: State, thicknesses: Floats, slownesses: Floats) -> State:
    """The state with even layers of these thicknesses as its materials, on rock of the last slowness."""
    level = state.level
    step = level.view.grid.steps[-1]
    bases = np.minimum(np.cumsum(np.maximum(thicknesses, step)), level.setup.domain.thickness - step)
    return in_layers(state, bases[:, None] - level.columns.depths.ravel(), np.log(slownesses))


def _price_of_speed(state: State) -> float:
    """Ground near the limit of velocity is rare, and is often a trend that ran away."""
    is_near = np.log(np.maximum(state.slowness, 1e-9)) < state.ground.fastest + NEAR_LIMIT
    return 2 * PART_PRICE * min(float(np.average(is_near, weights=state.seen)) / RARE_SHARE, 1.0)


def _price_of_layers(state: State, is_asked: bool) -> float:
    """Layers are expected, but not many. A horizon with a faint jump, or beyond the rays, is unlikely."""
    count = len(state.ground.horizons)
    price = (NOT_A_LAYER * is_asked + BODY_IN_LAYERS * bool(count)) * (len(state.movable) - count)
    if count:
        jumps, reached = _at_horizons(state)
        is_sharp = 1 if is_asked else 1 - 1 / (1 + (jumps / FAINT_JUMP) ** 4)
        is_real = np.minimum(reached / REACHED, 1) * is_sharp
        price += LAYERS_EXPECTED * (2 * np.sum(1 - is_real) - 1) + FURTHER_LAYERS[count - 1]
        price += UNIFORM_LAYERS * (not state.materials[-1].trend.stds.any())
    return float(price)


def _at_horizons(state: State) -> tuple[Floats, Floats]:
    """The fall of log slowness across each horizon where rays pass, and the share that they reach."""
    level = state.level
    logs = np.log(state.slownesses[[*state.ground.horizons, -1]])
    above_foot = state.seen * (level.columns.depths.ravel() < _FOOT * level.setup.domain.thickness)
    jumps = []
    reached = []
    for above, index in enumerate(state.ground.horizons):
        at_horizon = level.view.grid.interpolation(state.geometry.boundaries[index].points)
        seen = at_horizon @ above_foot
        jumps.append(np.average(at_horizon @ (logs[above] - logs[above + 1]), weights=seen + 1e-6))
        reached.append(seen.mean())
    return np.maximum(jumps, 0), np.array(reached)


def _branches(distances: Floats, times: Floats, weights: Floats, count: int) -> tuple[Floats, Floats] | None:
    """The slopes of the best straight branches, each faster than the last, and the later ones' intercepts."""
    crossovers = np.geomspace(distances.min(), distances.max(), _CROSSOVERS + 2)[1:]
    ramps = np.minimum(distances[:, None], crossovers)
    normal = (ramps.T * weights) @ ramps
    load = (weights * times) @ ramps
    best = 0.0
    found = None
    for bends in combinations(range(_CROSSOVERS), count - 1):
        used = [*bends, _CROSSOVERS]
        drops = np.linalg.lstsq(normal[np.ix_(used, used)], load[used])[0]
        slopes = np.cumsum(drops[::-1])[::-1]
        gain = float(drops @ load[used])
        if (drops > LEAST_CONTRAST * slopes).all() and drops[-1] > 0 and gain > best:
            best = gain
            found = slopes, np.cumsum(drops[:-1] * crossovers[list(bends)])
    return found
