"""A model as it stands during a fit, and what it predicts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.changes import EVERY_VISIT, Change, Changed
from ftt_dolfinx.fitting.geometry import Contours, Geometry, PhaseFields
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.relief import log_visibilities
from ftt_dolfinx.method import Traveltimes
from ftt_dolfinx.phasefield.law import Mixture

_LONG_AGO = 1e9
_WELL_SEEN = 0.3  # of the mean coverage


def _predicted(compute: Callable[[State], Floats]) -> Any:
    """A property that is worked out once for all states with the same geometry and values."""

    @wraps(compute)
    def get(state: State) -> Floats:
        if compute.__name__ not in state.predictions:
            state.predictions[compute.__name__] = compute(state)
        return state.predictions[compute.__name__]

    return property(get)


@dataclass(frozen=True, eq=False)
class State:
    """Predictions are worked out when first read, which is collective. Picks are in `LocalPicks`' order.

    Attributes:
        correction: accurate times less working ones, as last measured: see `corrected`.
        fitted: how many parameters the picks determine.
        complexity: the log of those parameters' prior over their posterior volume.
        visits: the surveys whose picks it predicts, one after another. The first is always among them.
        changes: of the ground at the later ones. All else is the ground that the first survey met.
    """

    geometry: Geometry
    ground: Ground
    noise: Noise = field(default_factory=Noise)
    correction: Floats | float = 0.0
    fitted: float = 0.0
    complexity: float = 0.0
    converged: bool = True
    visits: tuple[int, ...] = (0,)
    changes: tuple[Change, ...] = ()
    predictions: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def but(self, **changes: Any) -> State:
        """With these fields changed. It keeps the predictions only if they still hold."""
        new = replace(self, **changes)
        ours, theirs = self.ground, new.ground
        is_alike = new.geometry is self.geometry and (ours is theirs or _predict_alike(ours, theirs))
        if is_alike and _what_visits_meet(new) == _what_visits_meet(self):
            object.__setattr__(new, "predictions", self.predictions)
        return new

    def with_materials(self, materials: Iterable[Material], fields: Iterable[Floats] | None = None) -> State:
        """With these materials and, if given, these fields on the grid for all but the last."""
        ground = self.ground.with_materials(materials)
        geometry = self.geometry if fields is None else Contours.of(self.level, fields, ground.horizons)
        return self.but(ground=ground, geometry=geometry)

    @property
    def models(self) -> tuple[State, ...]:
        """All that has a geometry and values of its own: itself, and then each change's model."""
        return self, *(each.model for each in self.changes)

    def with_models(self, models: Iterable[State]) -> State:
        """With the geometry and the ground of each of these in place of those of its `models`."""
        first, *others = models
        changes = tuple(replace(old, model=new) for old, new in zip(self.changes, others, strict=True))
        return self.but(geometry=first.geometry, ground=first.ground, changes=changes)

    def with_smoothness(self, weights: Iterable[Iterable[float]]) -> State:
        """With these weights of the boundaries, for each of its `models`."""
        pairs = zip(self.models, weights, strict=True)
        return self.with_models(each.but(ground=each.ground.with_smoothness(own)) for each, own in pairs)

    def with_phase_fields(self) -> State:
        """With the paper's profile across every boundary."""
        return self.with_models(
            each.but(geometry=PhaseFields.of(each.geometry, each.ground.labels)) for each in self.models
        )

    @property
    def level(self) -> Level:
        return self.geometry.level

    @property
    def materials(self) -> tuple[Material, ...]:
        return self.ground.materials

    @property
    def movable(self) -> dict[int, Boundary | Horizon]:
        """The boundaries that have a contour, by their material's place."""
        return {index: each for index, each in enumerate(self.geometry.boundaries) if len(each.points)}

    @_predicted
    def on_grid(self) -> Floats:
        """`Ground.slowness` at the grid's nodes."""
        return np.array(self.ground.slowness(self.level.from_lattice))

    @property
    def slownesses(self) -> Floats:
        """Each material's at the grid's nodes."""
        return self.on_grid[0]

    @_predicted
    def slowness(self) -> Floats:
        return self.geometry.mixture.of(self.slownesses)

    @cached_property
    def visibilities(self) -> tuple[Floats, Floats, Floats]:
        """`log_visibilities` of its horizons."""
        return log_visibilities(self.ground, self.geometry.log_depths)

    def changes_at(self, visit: int) -> dict[int, Change]:
        """Those that a visit meets, by their places among all."""
        return {n: each for n, each in enumerate(self.changes) if each.visit in (visit, EVERY_VISIT)}

    def region_of(self, change: Change) -> Bools:
        """The nodes at which the ground changed."""
        return self.geometry.regions[change.within] & (change.own(change.model.geometry.regions) > 0)

    def at_visit(self, visit: int) -> Changed:
        """The ground that a visit meets, on the working grid."""
        changes = list(self.changes_at(visit).values())
        fractions = [each.own(each.model.geometry.mixture.shares) for each in changes]
        return Changed.of(self.geometry.mixture.shares, self.slownesses, changes, fractions)

    def medium(self, visit: int) -> Floats:
        """What that visit's marches take."""
        if (key := f"medium {visit}") not in self.predictions:
            slownesses = self.at_visit(visit).slownesses
            self.predictions[key] = self._medium(self.level.view, self.geometry.mixture, slownesses)
        return self.predictions[key]

    @_predicted
    def times(self) -> Floats:
        """Through the working grid. A march of contours is kept for the Gauss-Newton step that may follow."""
        level, keep = self.level, isinstance(self.geometry, Contours)
        return np.concatenate(
            [level.simulation(level.view, n).times(self.medium(n), keep) for n in self.visits]
        )

    @_predicted
    def accurate_times(self) -> Floats:
        view, times = self.level.accurate, []
        for visit in self.visits:
            mixture, _, met = self.sharply(visit)
            times.append(
                self.level.simulation(view, visit).times(self._medium(view, mixture, met.slownesses))
            )
        return np.concatenate(times)

    def sharply(self, visit: int) -> tuple[Mixture, Floats, Changed]:
        """On the accurate grid: the materials' shares and slownesses, and the ground that a visit meets."""
        mixture, slownesses = (
            self.geometry.sharp_mixture(),
            self.geometry.sharp_slownesses(self.ground, self.slownesses),
        )
        changes = list(self.changes_at(visit).values())
        fractions = [each.own(each.model.geometry.sharp_mixture().shares) for each in changes]
        return mixture, slownesses, Changed.of(mixture.shares, slownesses, changes, fractions)

    @_predicted
    def coverage(self) -> Floats:
        """On the grid: the length of ray that each node stands for, summed over the first visit's picks."""
        return self.coverage_at(0)

    def coverage_at(self, visit: int) -> Floats:
        return self.coverage_of(np.ones(len(self.level.simulation(self.level.view, visit))), visit)

    def coverage_of(self, weights: Floats, visit: int = 0) -> Floats:
        """The same, with a weight for each pick."""
        # Against picks so early, every residual is the same, whatever the times.
        early, simulation = np.full(len(weights), -_LONG_AGO), self.level.simulation(self.level.view, visit)
        by_medium = simulation.gradient(self.medium(visit), early, weights / _LONG_AGO)[1]
        # Rounded, or it would depend on the order in which the threads and the ranks added their sources.
        return np.maximum(np.atleast_2d(by_medium)[0], 0.0).astype(np.float32).astype(float)

    @_predicted
    def seen(self) -> Floats:
        """On the grid: 1 where rays abound, and 0 where there are none or there is no ground."""
        coverage, inside = self.coverage, self.level.view.projection.inside
        return np.where(inside, np.minimum(coverage / (_WELL_SEEN * coverage[inside].mean()), 1.0), 0.0)

    def _medium(self, view: Traveltimes, mixture: Mixture, slownesses: Floats) -> Floats:
        mixed, anisotropy = mixture.of(slownesses), self.ground.anisotropy
        return anisotropy.medium(mixed, mixture.shares[-1], view.points) if anisotropy else mixed

    def adjoint(self, observed: Floats, weights: Floats) -> list[Floats]:
        """The derivative of half the weighted squares of `times - observed` by each visit's medium's rows."""
        times, by_media, start = [], [], 0
        for visit in self.visits:
            simulation = self.level.simulation(self.level.view, visit)
            rows = slice(start, start := start + len(simulation))
            own, by_medium = simulation.gradient(self.medium(visit), observed[rows], weights[rows])
            times.append(own)
            by_media.append(np.atleast_2d(by_medium))
        self.predictions["times"] = np.concatenate(times)
        return by_media

    def corrected(self) -> State:
        """Defect correction: working times plus the correction are the sharp model's on a fine grid."""
        return self.but(correction=self.accurate_times - self.times)

    def on(self, level: Level) -> State:
        """The same model as contours on another level, with the residuals that it had."""
        moved = self.with_models(each.but(geometry=each.geometry.on(level)) for each in self.models)
        return moved.but(correction=self.times + self.correction - moved.times)

    def centred(self) -> State:
        """With each material's mean taken over the ground that it now fills."""
        level, weights = self.level, self.geometry.regions + 1e-12
        if level.setup.domain.layered:
            weights *= self.seen + 1e-6
        else:
            weights[-1] = level.view.projection.inside  # the ground round a body goes on behind it
        on_lattice = level.to_lattice @ (weights / weights.sum(axis=1, keepdims=True)).T
        centres = self.ground.lattice.projected(on_lattice.T)
        centred = self.with_materials(map(Material.centred, self.materials, centres))
        if not any(each.held for each in self.materials):  # the ground is as it was, so a march is spared
            object.__setattr__(centred, "predictions", self.predictions)
        return centred


def _what_visits_meet(state: State) -> list[object]:
    return [state.visits, *((each.kind, each.factor, each.model.geometry) for each in state.changes)]


def _predict_alike(ours: Ground, theirs: Ground) -> bool:
    laws = [(each.anisotropy.kind, each.anisotropy.law, each.fastest, each.places) for each in (ours, theirs)]
    centres = [[id(material.centres) for material in each.materials] for each in (ours, theirs)]
    return np.array_equal(ours.values, theirs.values) and laws[0] == laws[1] and centres[0] == centres[1]
