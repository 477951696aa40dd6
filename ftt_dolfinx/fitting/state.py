"""A model as it stands during a fit, and what it predicts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, Self

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal.blurring import Blurring
from ftt_dolfinx.eikonal.distributed import Simulation
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.geometry import Contours, Geometry, PhaseFields
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.priors import OPAQUE
from ftt_dolfinx.ground.relief import log_visibilities
from ftt_dolfinx.method import Traveltimes
from ftt_dolfinx.phasefield.law import Mixture

_LONG_AGO = 1e9
_WELL_SEEN = 0.3  # of the mean coverage


def predicted(compute: Callable[[Any], Floats]) -> Any:
    """Make a property that is worked out once for all states with the same geometry and values."""

    @wraps(compute)
    def get(state: State) -> Floats:
        if compute.__name__ not in state.predictions:
            state.predictions[compute.__name__] = compute(state)
        return state.predictions[compute.__name__]

    return property(get)


class Met(NamedTuple):
    """The materials as the rays meet them; both arrays are (materials, nodes).

    The slowness is the mixture of the `slownesses`. `weights` is its derivative by each material's own.
    """

    slownesses: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class State:
    """One model. Its predictions are worked out when first read, which is collective.

    Arrays by pick are in the order of `LocalPicks`.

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
    predictions: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def but(self, **fields: Any) -> Self:
        """A copy with these fields changed. It keeps the predictions only if they still hold."""
        new = replace(self, **fields)
        if self.predicts_as(new):
            object.__setattr__(new, "predictions", self.predictions)
        return new

    def predicts_as(self, other: Self) -> bool:
        """Whether the other state has the very same geometry and the same values."""
        if other.geometry is not self.geometry:
            return False
        return self.ground is other.ground or _predict_alike(self.ground, other.ground)

    def with_materials(self, materials: Iterable[Material], fields: Iterable[Floats] | None = None) -> Self:
        """A copy with these materials and, if given, these fields on the grid for all but the last."""
        ground = self.ground.with_materials(materials)
        geometry = self.geometry if fields is None else Contours.of(self.level, fields, ground.horizons)
        return self.but(ground=ground, geometry=geometry)

    def without_empty(self) -> Self:
        """A copy without the materials that have no ground."""
        present = np.flatnonzero(self.geometry.regions.any(axis=1))
        if len(present) == len(self.materials):
            return self
        return self.with_materials([self.materials[n] for n in present], self.geometry.fields[present[:-1]])

    @property
    def models(self) -> tuple[State, ...]:
        """The geometries and grounds that a fit moves. A state that wraps others lists them after itself."""
        return (self,)

    def with_models(self, models: Iterable[State]) -> Self:
        """A copy with the geometry and the ground of each of these in place of those of its `models`."""
        (own,) = models
        return self.but(geometry=own.geometry, ground=own.ground)

    def with_smoothness(self, weights: Iterable[Iterable[float]]) -> Self:
        """A copy with these weights of the boundaries, for each of its `models`."""
        pairs = zip(self.models, weights, strict=True)
        return self.with_models(each.but(ground=each.ground.with_smoothness(own)) for each, own in pairs)

    def with_phase_fields(self) -> Self:
        """A copy with the paper's profile across every boundary."""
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
        """The boundaries that have a contour, by their material's index."""
        return {index: each for index, each in enumerate(self.geometry.boundaries) if len(each.points)}

    def outline(self) -> tuple[tuple[object, ...], Bools]:
        """What kind of model it is, and where each of its parts lies, (parts, nodes), the fastest first."""
        regions = self.geometry.regions
        present = [each for each in np.argsort(self.ground.means) if regions[each].any()]
        pieces = sum(len(boundary.closed) for boundary in self.movable.values())
        is_compact = all(self.materials[each].compact for each in self.movable)
        is_wood = self.ground.anisotropy.kind == "wood"
        is_uniform = bool(self.ground.horizons) and not self.materials[-1].trend.stds.any()
        kind = (
            len(present),
            pieces,
            len(self.ground.horizons),
            is_compact,
            is_wood,
            is_uniform,
            self.ground.blur,
        )
        return kind, regions[present]

    @predicted
    def on_grid(self) -> Floats:
        """The `slownesses` and the `slopes`, (2, materials, nodes)."""
        return self.level.on_grid(self.ground)

    @property
    def slownesses(self) -> Floats:
        """Each material's slowness at the grid's nodes, (materials, nodes)."""
        return self.on_grid[0]

    @property
    def slopes(self) -> Floats:
        """The derivative of each of the `slownesses` by its logarithm before the limit of velocity."""
        return self.on_grid[1]

    @predicted
    def slowness(self) -> Floats:
        return self.geometry.mixture.of(self.slownesses)

    @cached_property
    def visibilities(self) -> tuple[Floats, Floats, Floats]:
        """The `log_visibilities` of its horizons."""
        return log_visibilities(self.ground, self.geometry.log_depths)

    @predicted
    def met_factors(self) -> Floats:
        """The factor on each material's slowness as the marches meet it, (materials,).

        First arrivals pass round an enclosed body that is held very slow, so it counts as just opaque. At its
        full slowness, a grid or a blur would spread it over the ground beside it.
        """
        factors = np.ones(len(self.materials))
        for index, each in enumerate(self.materials[:-1] if not self.ground.horizons else ()):
            if each.is_fixed and each.mean > np.log(OPAQUE) and self.geometry.boundaries[index].closed.all():
                factors[index] = OPAQUE / np.exp(each.mean)
        return factors

    @property
    def met(self) -> Met:
        factors = self.met_factors[:, None]
        return Met(factors * self.slownesses, factors * self.geometry.mixture.shares)

    def simulation(self, view: Traveltimes) -> Simulation:
        """The marches of its picks, on the working or the accurate grid."""
        return view.simulation

    @predicted
    def medium(self) -> Floats:
        """The slowness on the working grid, (nodes,); if it is anisotropic, with rows of the metric below."""
        mixture = self.geometry.mixture
        return self._medium(self.level.view, mixture.of(self.met.slownesses), mixture.shares[-1])

    @predicted
    def times(self) -> Floats:
        """The picks' times on the working grid. A march of contours is kept for the step that may follow."""
        return self.simulation(self.level.view).times(self.medium, isinstance(self.geometry, Contours))

    @predicted
    def accurate_times(self) -> Floats:
        """The picks' times through the sharp model, on the accurate grid."""
        view = self.level.accurate
        return self.simulation(view).times(self._medium(view, *self._sharp_fields()))

    def _sharp_fields(self) -> tuple[Floats, Floats]:
        """The slowness on the whole accurate grid, and the host's share if that is anisotropic."""
        mixture, slownesses = self.sharply()
        gathered = self.geometry.gathered
        host = gathered(mixture.shares[-1]) if self.ground.anisotropy else np.empty(0)
        return gathered(mixture.of(slownesses)), host

    def sharply(self) -> tuple[Mixture, Floats]:
        """The geometry's `sharp_mixture`, and the slownesses that the rays meet at its nodes."""
        slownesses = self.geometry.sharp_slownesses(self.ground, self.slownesses)
        return self.geometry.sharp_mixture(), self.met_factors[:, None] * slownesses

    @predicted
    def coverage(self) -> Floats:
        """The length of ray that each node of the grid stands for, summed over the picks."""
        return self.coverage_of(np.ones(len(self.simulation(self.level.view))))

    def coverage_of(self, weights: Floats) -> Floats:
        """The `coverage` with a weight for each pick."""
        # Against picks so early, every residual is the same, whatever the times.
        early = np.full(len(weights), -_LONG_AGO)
        by_medium = self.simulation(self.level.view).gradient(self.medium, early, weights / _LONG_AGO)[1]
        # Rounded, or it would depend on the order in which the threads and the ranks added their sources.
        return np.maximum(np.atleast_2d(by_medium)[0], 0.0).astype(np.float32).astype(float)

    @predicted
    def seen(self) -> Floats:
        """How well rays sample each node: 1 where they abound, and 0 where there are none or no ground."""
        inside = self.level.view.projection.inside
        well = _WELL_SEEN * self.coverage[inside].mean()
        return np.where(inside, np.minimum(self.coverage / well, 1.0), 0.0)

    def blurring(self, view: Traveltimes) -> Blurring:
        """The ground's blur on the working or the accurate grid."""
        return self.level.blurring(view, self.ground.blur)

    def _medium(self, view: Traveltimes, slowness: Floats, host: Floats) -> Floats:
        mixed = self.blurring(view).of(slowness)
        anisotropy = self.ground.anisotropy
        return anisotropy.medium(mixed, host, view.points) if anisotropy else mixed

    def adjoint(self, observed: Floats, weights: Floats) -> Floats:
        """The derivative of half the weighted squares of `times - observed` by the medium, (rows, nodes).

        Its first row is by the slowness before any blur.
        """
        times, by_medium = self.simulation(self.level.view).gradient(self.medium, observed, weights)
        self.predictions["times"] = times
        by_medium = np.atleast_2d(by_medium)
        by_medium[0] = self.blurring(self.level.view).transposed(by_medium[0])
        return by_medium

    def corrected(self) -> Self:
        """A copy whose working times plus its `correction` are the sharp model's on the accurate grid."""
        return self.but(correction=self.accurate_times - self.times)

    def on(self, level: Level) -> Self:
        """The same model as contours on another level, with the residuals that it had."""
        moved = self.with_models(each.but(geometry=each.geometry.on(level)) for each in self.models)
        return moved.but(correction=self.times + self.correction - moved.times)

    def centred(self, weights: Floats) -> Self:
        """A copy in which each material's mean is taken with these weights, (materials, nodes)."""
        on_lattice = self.level.to_lattice @ (weights / weights.sum(axis=1, keepdims=True)).T
        centres = self.ground.lattice.projected(on_lattice.T)
        centred = self.with_materials(map(Material.centred, self.materials, centres))
        if not any(each.is_fixed for each in self.materials):  # the ground is as it was, so a march is spared
            object.__setattr__(centred, "predictions", self.predictions)
        return centred


def _predict_alike(ours: Ground, theirs: Ground) -> bool:
    laws = [
        (each.anisotropy.kind, each.anisotropy.law, each.fastest, each.blur, each.slices)
        for each in (ours, theirs)
    ]
    centres = [[id(material.centres) for material in each.materials] for each in (ours, theirs)]
    return np.array_equal(ours.values, theirs.values) and laws[0] == laws[1] and centres[0] == centres[1]
