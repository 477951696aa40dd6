"""A downhole survey or a vertical seismic profile: shots at the surface beside one hole, or the reverse."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import cast

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import PART_PRICE, VARIATION, Power, Priors, Relief
from ftt_dolfinx.layouts.layering import LAYERED, NOT_A_LAYER, Layered, LayerWords, with_thicknesses
from ftt_dolfinx.results.entries import Depth, Range
from ftt_dolfinx.results.layers import Layer, may_be_gradient
from ftt_dolfinx.results.pictures.subject import VelocityLog
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import count_in_words, depth_decimals, span, velocity_in_words
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey.diagnosis import Diagnosis
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, offsets
from ftt_dolfinx.survey.wells import find_wells

# Priors beside a hole. Rays stay near it, so its layers are even and level. Each is nearly uniform, as an
# interval velocity is what the trade reports, and may be slower than the one above.
BESIDE_HOLE = replace(
    LAYERED,
    softening=np.inf,
    of_layers=VARIATION._replace(most=0.02),
    of_rock=VARIATION._replace(most=0.02),
    powers=(Power(0.0, 0.05, 0.12),) * 3,
    relief=Relief(std=0.1, length=1.0, smoothness=2.0, bending=LAYERED.bending),
)
_FEWEST_LEVELS = 5
_WALKAWAY = 3  # places on the surface, from which a survey that reaches further than it is deep sees sideways
_LEAST_WIDTH = 0.2  # of the survey's size
_BELOW_FOOT = 1.05  # the ground's thickness over the deepest sensor's depth
_MOST_BREAKS = 24  # depths at which a boundary is first tried
_LOG_POINTS = 400


class Downhole(Layered):
    name = "downhole"
    precedence = 50
    lead_of_layers = 0.0  # the times down a hole tell a jump from a gradient by themselves

    @classmethod
    def recognises(cls, site: Site, settings: Settings) -> bool:
        if settings.domain in ("box", "hull") or not (found := _hole_and_surface(site)):
            return False
        hole, surface = found
        reach = np.linalg.norm(surface[:, :-1] - hole[0, :-1], axis=1).max()
        return len(surface) < _WALKAWAY or bool(reach <= surface[:, -1].max() - hole[-1, -1])

    def domain_of(self, site: Site) -> Domain:
        """The ground from the surface through the shots to below the hole's foot, and round the hole."""
        sensors = site.sensors
        stations = self._surface(site)
        margin = np.append(
            np.maximum(_LEAST_WIDTH - np.ptp(sensors[:, :-1], axis=0), 0.1 * _LEAST_WIDTH) / 2, 0
        )
        corners = np.vstack([sensors - margin, sensors + margin])
        thickness = _BELOW_FOOT * float((ground_through(stations)(sensors) - sensors[:, -1]).max())
        return replace(domains.surface(corners, stations, thickness), flattening=2.0)

    def on_mesh(self, domain: Domain, site: Site) -> Domain:
        stations = self._surface(site)
        thickness = float(stations[:, -1].max() - domain.lower[-1])
        return replace(domain, ground=ground_through(stations), thickness=thickness)

    def _surface(self, site: Site) -> Floats:
        """The points that the ground runs through: above the hole too, if a table gave the ground."""
        hole, surface = (
            _hole_and_surface(site) or _hole_and_surface(self.site) or (site.sensors, site.sensors)
        )
        if site.cover.is_stated:
            return site.cover.stations
        return np.vstack([surface, hole[hole[:, -1] > ground_through(surface)(hole)][:1]])

    def stations(self, picks: LocalPicks) -> Floats:
        """Only the top of the hole."""
        found = _hole_and_surface(self.site)
        assert found
        return found[0][:1]

    def priors(self, domain: Domain) -> Priors:
        return BESIDE_HOLE

    def mean_weights(self, state: State) -> Floats:
        """An interval velocity is the mean down the hole, so every depth that rays reach counts alike."""
        seen = state.seen.reshape(-1, state.level.view.grid.shape[-1])
        weights = (seen / np.maximum(seen.sum(axis=0), 1.0)).ravel()
        return (state.geometry.regions + 1e-12) * (weights + 1e-9)

    def usual_order(self, state: State) -> Ints:
        """The host is the deepest layer, however slow, and the rest follow from the top."""
        return np.roll(np.arange(len(state.materials)), 1)

    def price(self, state: State, count: int | None) -> float:
        """A slow layer under a fast one shows as well as the reverse. One hole cannot outline a body."""
        horizons = len(state.ground.horizons)
        return PART_PRICE * max(horizons - 1, 0) + NOT_A_LAYER * (len(state.movable) - horizons)

    def proposals(self, fitter: Fitter, plain: State, most: int) -> Iterator[State]:
        """Each greater number of layers, by the straight pieces that best fit the times against depth."""
        picks = fitter.picks
        depths, times = _vertical_times(picks.sources, picks.receivers, picks.times)
        weights = np.sqrt(plain.noise.trust) / picks.errors
        levels = np.unique(depths)[1:-1]
        breaks = levels[np.unique(np.linspace(0, len(levels) - 1, _MOST_BREAKS).round().astype(int))]
        for count in range(len(plain.materials) + 1, most + 1):
            fits = (
                _straight_pieces(depths, times, weights, each) for each in combinations(breaks, count - 1)
            )
            if best := min(filter(None, fits), key=lambda each: each[0], default=None):
                yield with_thicknesses(plain, *best[1:])

    def reach_of_rays(self, domain: Domain, spacing: float) -> Floats:
        return np.full(domain.dimension, 0.4 * spacing)


class DownholeWords(LayerWords):
    layout = Downhole
    nor = ", nor any layer"
    chapters = ("layers",)

    def concerns(self, diagnosis: Diagnosis) -> list[str]:
        return [each for each in diagnosis.concerns if each not in diagnosis.of_bodies]

    def of_layers(self, record: Record, layers: list[Layer]) -> list[str]:
        summary = record.summary
        if not all(layer.bases for layer in layers[:-1]) or len(layers) < len(summary["materials"]):
            return []
        bases = [layer.bases[0] for layer in layers[:-1]]
        foot = _top_of(record) - record.model.frame.to_model(record.sensors_used())[:, -1].min()
        digits = max(depth_decimals(float(foot)), 1)
        ends = pairwise([0.0, *(row["depth"] for row in bases), foot])
        velocities = (velocity_in_words(summary["materials"][layer.material]) for layer in layers)
        intervals = "; ".join(
            f"from {top:.{digits}f} to {base:.{digits}f} m, {velocity}"
            for velocity, (top, base) in zip(velocities, ends, strict=True)
        )
        depths = " and ".join(f"{row['depth']:.{digits}f} m ({_range_of(row, digits)})" for row in bases)
        return [
            f"{count_in_words(len(layers)).capitalize()} layers down the hole: {intervals}.",
            f"The {'boundaries lie' if len(bases) > 1 else 'boundary lies'} {depths} below the surface.",
            "The base of the last layer is not reached.",
            *["A gradient would fit the picks about as well, so the boundaries may be gradual."]
            * may_be_gradient(summary, self.layout.lead_of_layers),
        ]

    def velocity_log(self, record: Record) -> VelocityLog:
        model = record.model
        summary = record.summary
        top = _top_of(record)
        used = np.isfinite(record.predicted)
        sources, receivers = (
            model.frame.to_model(each[used]) for each in (record.survey.sources, record.survey.receivers)
        )
        foot = min(sources[:, -1].min(), receivers[:, -1].min())
        line = np.tile(model.frame.to_model(summary["ground"]), (_LOG_POINTS, 1))
        line[:, -1] = np.linspace(top, foot, _LOG_POINTS)
        nearest = KDTree(record.points).query(line)[1]
        rows = summary["depths"]
        labels = [*(row["above"] for row in rows), rows[-1]["below"]] if rows else []
        ends = np.array([top, *(top - row["depth"] for row in rows), foot])
        material = np.take(labels or [0], np.searchsorted(-ends[1:-1], -line[:, -1]))
        velocities = 1 / model.slowness_by_label[material, nearest]
        intervals = [
            [*ends[n : n + 2], *cast(Range, summary["materials"][label]["velocity_range"])]
            for n, label in enumerate(labels)
        ]
        depths, times = _vertical_times(sources, receivers, record.survey.times[used])
        levels, level = np.unique(depths.round(2), return_inverse=True)
        steps = np.diff(np.bincount(level, times) / np.bincount(level))
        measured = np.column_stack(
            [np.diff(levels) / np.where(steps > 0, steps, np.nan), top - (levels[1:] + levels[:-1]) / 2]
        )
        return VelocityLog(
            np.column_stack([velocities, line[:, -1]]), np.reshape(intervals, (-1, 4)), measured
        )


def _hole_and_surface(site: Site) -> tuple[Floats, Floats] | None:
    """The local sensors down the one hole from its top, and those of the other role; None if it is not so."""
    sources, receivers = (distinct_rows(ends)[0] for ends in (site.sources, site.receivers))
    for hole, surface in ((receivers, sources), (sources, receivers)):
        wells = find_wells(site.frame, site.frame.from_local(hole))
        if len(wells) != 1 or not _FEWEST_LEVELS <= len(wells[0]) == len(hole):
            continue
        # The surface may slope, but it lies above most of the hole, and no shot stands under another.
        is_above = surface[:, -1].min() > np.quantile(hole[:, -1], 0.75)
        if is_above and len(distinct_rows(surface[:, :-1])[0]) == len(surface):
            return hole[wells[0]], surface
    return None


def _vertical_times(sources: Floats, receivers: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Each pick's depth below its end at the surface, and the time of a straight ray down to that depth."""
    depths = np.abs(sources[:, -1] - receivers[:, -1])
    return depths, times * depths / offsets(sources, receivers)


def _straight_pieces(
    depths: Floats, times: Floats, weights: Floats, breaks: tuple[float, ...]
) -> tuple[float, Floats, Floats] | None:
    """The misfit, thicknesses and slownesses of layers with these bases; None if one would take no time."""
    tops = np.array([0.0, *breaks])
    within = np.clip(depths[:, None] - tops, 0, np.append(np.diff(tops), np.inf))
    slownesses = np.linalg.lstsq(weights[:, None] * within, weights * times)[0]
    misfit = float(np.sum((weights * (within @ slownesses - times)) ** 2))
    return (misfit, np.diff(tops), slownesses) if (slownesses > 0).all() else None


def _top_of(record: Record) -> float:
    """The elevation of the ground at the hole."""
    return float(record.model.frame.to_model(record.summary["ground"])[0, -1])


def _range_of(row: Depth, digits: int) -> str:
    low, high = cast(Range, row["depth_range"])
    return f"{low:.{digits}f} or deeper" if high is None else span(low, high, digits)
