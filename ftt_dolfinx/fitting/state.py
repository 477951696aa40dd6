"""A model as it stands during a fit, and what it predicts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.geometry import Contours, Geometry
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.materials import Material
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
    """

    geometry: Geometry
    ground: Ground
    noise: Noise = field(default_factory=Noise)
    correction: Floats | float = 0.0
    fitted: float = 0.0
    complexity: float = 0.0
    converged: bool = True
    predictions: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def but(self, **changes: Any) -> State:
        """With these fields changed. It keeps the predictions only if they still hold."""
        new = replace(self, **changes)
        ours, theirs = self.ground, new.ground
        if new.geometry is self.geometry and (ours is theirs or _predict_alike(ours, theirs)):
            object.__setattr__(new, "predictions", self.predictions)
        return new

    def with_materials(self, materials: Iterable[Material], fields: Iterable[Floats] | None = None) -> State:
        """With these materials and, if given, these fields on the grid for all but the last."""
        ground = self.ground.with_materials(materials)
        geometry = self.geometry if fields is None else Contours.of(self.level, fields, ground.horizons)
        return self.but(ground=ground, geometry=geometry)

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

    @property
    def slownesses(self) -> Floats:
        """Each material's at the grid's nodes."""
        return self.level.on_grid(self.ground)[0]

    @_predicted
    def slowness(self) -> Floats:
        return self.geometry.mixture.of(self.slownesses)

    @_predicted
    def medium(self) -> Floats:
        return self._medium(self.level.view, self.geometry.mixture, self.slownesses)

    @_predicted
    def times(self) -> Floats:
        """Through the working grid. A march of contours is kept for the Gauss-Newton step that may follow."""
        return self.level.view.simulation.times(self.medium, keep=isinstance(self.geometry, Contours))

    @_predicted
    def accurate_times(self) -> Floats:
        view = self.level.accurate
        return view.simulation.times(self._medium(view, *self.geometry.sharply(self.ground)))

    @_predicted
    def coverage(self) -> Floats:
        """On the grid: the length of ray that each node stands for, summed over the picks."""
        return self.coverage_of(np.ones(len(self.level.setup.sources)))

    def coverage_of(self, weights: Floats) -> Floats:
        """The same, with a weight for each pick."""
        # Against picks so early, every residual is the same, whatever the times.
        return np.maximum(self.adjoint(np.full(len(weights), -_LONG_AGO), weights / _LONG_AGO)[0], 0.0)

    @_predicted
    def seen(self) -> Floats:
        """On the grid: 1 where rays abound, and 0 where there are none or there is no ground."""
        coverage, inside = self.coverage, self.level.view.projection.inside
        return np.where(inside, np.minimum(coverage / (_WELL_SEEN * coverage[inside].mean()), 1.0), 0.0)

    def _medium(self, view: Traveltimes, mixture: Mixture, slownesses: Floats) -> Floats:
        mixed, anisotropy = mixture.of(slownesses), self.ground.anisotropy
        return anisotropy.medium(mixed, mixture.shares[-1], view.points) if anisotropy else mixed

    def adjoint(self, observed: Floats, weights: Floats) -> Floats:
        """The derivative of half the weighted squares of `times - observed` by each row of the medium."""
        times, by_medium = self.level.view.simulation.gradient(self.medium, observed, weights)
        self.predictions["times"] = times
        return np.atleast_2d(by_medium)

    def corrected(self) -> State:
        """Defect correction: working times plus the correction are the sharp model's on a fine grid."""
        return self.but(correction=self.accurate_times - self.times)

    def on(self, level: Level) -> State:
        """The same model as contours on another level, with the residuals that it had."""
        moved = self.but(geometry=self.geometry.on(level))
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
        return self.with_materials(map(Material.centred, self.materials, centres))


def _predict_alike(ours: Ground, theirs: Ground) -> bool:
    laws = [(each.anisotropy.kind, each.anisotropy.law, each.fastest, each.places) for each in (ours, theirs)]
    centres = [[id(material.centres) for material in each.materials] for each in (ours, theirs)]
    return np.array_equal(ours.values, theirs.values) and laws[0] == laws[1] and centres[0] == centres[1]
