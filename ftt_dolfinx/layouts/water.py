"""A refraction survey under open water, which rays cross at a known velocity. Depths count from the bed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.picks import rounded
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import DataTerm, Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.priors import Normal, Power, Priors
from ftt_dolfinx.layouts.line import DEPTH_PER_OFFSET, Line, LineWords
from ftt_dolfinx.results.layers import layers_of
from ftt_dolfinx.results.pictures.subject import Names
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, offsets, top_sensors, usual_gap
from ftt_dolfinx.survey.reading.topography import read_topography

SEA_WATER = 1500.0  # the water's velocity in m/s, unless --water-velocity is given
SEDIMENT = Normal(0.13, 0.07)  # the log of the top layer's velocity over that of the water on it
SEDIMENT_POWER = Power(0.03, 0.03, 0.1)  # a soft bed's power of depth, as pore water sets its stiffness
_FLOATING = (
    0.25  # of the usual gap between sensors: one that is higher than this above the ground is not on it
)
_FEWEST_ALONG_BED = 8  # picks, that measure the top layer's velocity
_AWASH = 1e-4  # of the survey's size
_FAR_OFF = 10.0  # the greatest ratio of the water's velocity to the picks' apparent one, either way


@dataclass(frozen=True)
class SaturatedBed(DataTerm):
    """The prior on the top layer's mean log slowness, about the `expected` one.

    Soft sediment is hardly faster than the water, so first arrivals may never show its velocity, and that
    would then trade freely against its thickness. It is seldom slower, but may be far faster: that side has
    Cauchy's tail.
    """

    expected: float

    def value(self, state: State) -> float:
        excess = self._excess(state)
        return float(0.5 * excess**2 if excess > 0 else np.log1p(0.5 * excess**2))

    def gradient(self, state: State) -> Gradient:
        return Gradient(by_values=self._weight(state) * self._excess(state) * self._by_values(state))

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        row = self._by_values(state)[state.ground.free]
        return Quadratic(
            self._weight(state) * np.outer(row, row), self._weight(state) * self._excess(state) * row
        )

    def _excess(self, state: State) -> float:
        """How many standard deviations slower than expected the top layer is; 0 if there is none."""
        return sum(
            (state.ground.means[top] - self.expected) / SEDIMENT.std for top in state.ground.horizons[:1]
        )

    def _by_values(self, state: State) -> Floats:
        return np.isin(np.arange(len(state.ground.values)), state.ground.horizons[:1]) / SEDIMENT.std

    def _weight(self, state: State) -> float:
        return 1 / (1 + 0.5 * min(self._excess(state), 0) ** 2)


class UnderWater(Line):
    name = "under water"
    precedence = 70

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return settings.water_level is not None

    @cached_property
    def level(self) -> float:
        """The water's local elevation."""
        frame = self.site.frame
        assert self.settings.water_level is not None
        if not frame.has_vertical:
            raise InputError("--water-level needs elevations, but the survey is a plan view (x and y)")
        return (self.settings.water_level - frame.origin[-1]) / frame.scale

    def bed(self, site: Site) -> Floats:
        """The local points that the bed runs through: the table's, or else the deeper kind of sensor's."""
        if path := self.settings.topography:
            points = site.frame.snapped(read_topography(path, site.survey)[0])
            return _over_sensors(points, site.sensors)
        sources, receivers = (distinct_rows(ends)[0] for ends in (site.sources, site.receivers))
        deeper, other = (sources, receivers) if self._are_shots_deeper(site) else (receivers, sources)
        # Beyond the deeper kind the bed is not known, so a sensor there is on it only if it is on the shore.
        is_ashore = ~_is_among(other, deeper) & (other[:, -1] > self.level - _AWASH)
        is_aground = is_ashore | (other[:, -1] <= ground_through(deeper)(other))
        points = distinct_rows(np.vstack([deeper, other[is_aground]]))[0]
        return points[top_sensors(points)]

    def domain_of(self, site: Site) -> Domain:
        """The water is meshed only up to just above the highest sensor, as no first arrival goes higher."""
        thickness = DEPTH_PER_OFFSET * float(offsets(site.sources, site.receivers).max())
        ceiling = min(self.level, float(site.sensors[:, -1].max()) + 0.1 * thickness)
        domain = domains.surface(site.sensors, self.bed(site), thickness, ceiling)
        return self._flooded(self.with_spread(replace(domain, flattening=2.0), site), site)

    def on_mesh(self, domain: Domain, site: Site) -> Domain:
        bed = self.bed(site)
        domain = replace(
            domain, ground=ground_through(bed), thickness=float(bed[:, -1].max() - domain.lower[-1])
        )
        return self._flooded(self.with_spread(domain, site), site)

    def _flooded(self, domain: Domain, site: Site) -> Domain:
        """The domain with the water's slowness above its ground. Raises `InputError` if there can be none."""
        settings = self.settings
        assert domain.ground
        bed = domain.ground(site.sensors)
        if settings.domain in ("box", "hull"):
            raise InputError(
                f"--water-level needs a bed under the water, so leave out --domain {settings.domain}"
            )
        if bed.min() > self.level - _AWASH:
            raise InputError(
                f"--water-level {settings.water_level:g} is no higher than the ground under any sensor. "
                "Give the water's elevation in metres and, if the sensors float, the bed with --topography"
            )
        above = site.sensors[:, -1] - np.maximum(bed, self.level)
        if above.max() > _FLOATING * usual_gap(site.sensors):
            raise InputError(
                f"a sensor stands {site.frame.scale * above.max():.3g} m above both the water and the "
                "ground. Give --water-level and --topography in the picks' own datum"
            )
        ratio = self.site.velocity / (settings.water_velocity or SEA_WATER)
        if not 1 / _FAR_OFF < ratio < _FAR_OFF and np.isfinite(ratio):
            raise InputError(
                f"the picks' apparent velocity of {self.site.velocity:.4g} m/s is far from the water's. "
                "Check the file's units, or give --water-velocity in m/s"
            )
        return replace(domain, overlying=float(rounded(ratio)))

    def notes(self, site: Site) -> Iterator[str]:
        if not self.settings.water_velocity:
            yield f"The water is taken to have {SEA_WATER:,.0f} m/s. --water-velocity changes that."
        if path := self.settings.topography:
            yield from read_topography(path, site.survey)[1]
            yield f"All depths count from the bed, which is from {path.name}."
        else:
            deeper = "shots" if self._are_shots_deeper(site) else "receivers"
            yield (
                f"All depths count from the bed, which is taken to run through the {deeper}. If they float, "
                "give the bed with --topography."
            )

    def priors(self, domain: Domain) -> Priors:
        usual = super().priors(domain)
        return replace(usual, powers=(SEDIMENT_POWER, *usual.powers[1:]))

    def own_term(self, domain: Domain) -> SaturatedBed:
        assert domain.overlying
        return SaturatedBed(float(np.log(domain.overlying)) - SEDIMENT.expected)

    def counted(self, state: State) -> Floats:
        return state.seen * _in_ground(state)

    def mean_weights(self, state: State) -> Floats:
        return super().mean_weights(state) * _in_ground(state)

    @staticmethod
    def _are_shots_deeper(site: Site) -> bool:
        heights = site.sources[:, -1] - ground_through(distinct_rows(site.receivers)[0])(site.sources)
        return bool(np.median(heights) < -_FLOATING * usual_gap(site.sensors))


class PerhapsUnderWater(Line):
    """A line with no `--water-level`, whose shots and receivers lie in two rows, one above the other."""

    precedence = 41

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        return super().recognises(site, settings) and _height_of_shots(site) > _FLOATING * usual_gap(
            site.sensors
        )

    def doubts(self) -> Iterator[str]:
        yield (
            f"Most shots are about {self.site.frame.scale * _height_of_shots(self.site):.2g} m above the "
            "receivers beside them, so the ground was drawn in steps and the depths are not to be trusted. "
            "If there is water between them, give --water-level. If the receivers are buried, give "
            "--topography."
        )


class WaterWords(LineWords):
    layout = UnderWater
    datum = "the bed"

    def notes(self, survey: Survey) -> list[str]:
        return [each for each in survey.notes if "would cross the air" not in each]

    def cautions(self, record: Record) -> Iterator[str]:
        """The top layer is hidden if the waves through the water and the rock always come before its own."""
        summary = record.summary
        if not (layers := layers_of(record)):
            return
        top = summary["materials"][layers[0].material]
        low, high = top["velocity_range"] or (0, 1)
        if low < high and _picks_along_bed(record, top["velocity"] or 0.0) < _FEWEST_ALONG_BED:
            yield (
                "No first arrival shows the top layer, so its velocity is mostly assumed. Its depths go in "
                "proportion to that, and may lie outside their ranges. Give --velocities or --boreholes."
            )

    def named_lines(self, record: Record) -> Names:
        bed = record.model.frame.to_model(record.summary["ground"])
        level = record.summary["settings"]["water_level"]
        is_wet = bed[:, -1] < level
        return [
            (bed, "bed"),
            (np.column_stack([bed[is_wet, 0], np.full(is_wet.sum(), level)]), "water level"),
        ]


def _picks_along_bed(record: Record, velocity: float) -> int:
    """How many picks a wave along the bed at this velocity explains, well ahead of the water's own."""
    used = np.isfinite(record.predicted)
    frame = record.model.frame
    ends = [frame.to_model(each[used]) for each in (record.survey.sources, record.survey.receivers)]
    bed = ground_through(frame.to_model(record.summary["ground"]))
    water = record.summary["settings"]["water_velocity"] or SEA_WATER
    heights = sum(np.maximum(each[:, -1] - bed(each), 0) for each in ends)
    runs = offsets(ends[0][:, :-1], ends[1][:, :-1])
    along_bed = runs / velocity + heights * np.sqrt(max(water**-2 - velocity**-2, 0))
    errors = record.errors[used]
    is_ahead = along_bed < offsets(*ends) / water - errors
    is_beyond_critical = runs * np.sqrt(max(velocity**2 - water**2, 0)) > heights * water
    return int(np.sum(is_ahead & is_beyond_critical & (along_bed < record.predicted[used] + errors)))


def _in_ground(state: State) -> Floats:
    """The share of each node that lies under the bed."""
    assert state.level.share_above is not None
    return 1 - state.level.share_above


def _is_among(points: Floats, others: Floats) -> Bools:
    """Whether each point lies within the others' extent in plan."""
    plan = others[:, :-1]
    return ((points[:, :-1] > plan.min(axis=0)) & (points[:, :-1] < plan.max(axis=0))).all(axis=1)


def _height_of_shots(site: Site) -> float:
    """The median height of the shots above the receivers on both sides of them; 0 if none stands between."""
    shots, receivers = (distinct_rows(ends)[0] for ends in (site.sources, site.receivers))
    among = shots[_is_among(shots, receivers)]
    return float(np.median(among[:, -1] - ground_through(receivers)(among))) if len(among) else 0.0


def _over_sensors(points: Floats, sensors: Floats) -> Floats:
    """The bed through these points, within the sensors' extent. Raises `InputError` if it lies elsewhere."""
    lower = sensors[:, :-1].min(axis=0)
    upper = sensors[:, :-1].max(axis=0)
    plan = points[:, :-1]
    if (
        np.minimum(plan.max(axis=0), upper) - np.maximum(plan.min(axis=0), lower) < 0.5 * (upper - lower)
    ).any():
        raise InputError(
            "--topography does not reach half of the sensors. Give both the same origin and unit"
        )
    plan = distinct_rows(np.vstack([plan.clip(lower, upper), sensors[:, :-1]]))[0]
    return np.column_stack([plan, ground_through(points)(plan)])
