"""Where the materials are. Contours on the grid say so during the search, and phase fields for TAO."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.boundary import REACH, Boundary
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.phasefield.law import Mixture, winners


class Geometry(ABC):
    """Where the materials are. Each but the last has a field, which is positive where it claims the ground.

    `horizons` are the indices of the layers' fields.
    """

    level: Level
    horizons: tuple[int, ...]

    @property
    @abstractmethod
    def fields(self) -> Floats:
        """The fields at the grid's nodes, (materials - 1, nodes)."""

    @property
    @abstractmethod
    def mixture(self) -> Mixture:
        """The materials' shares of the grid's nodes."""

    @abstractmethod
    def sharp_mixture(self) -> Mixture:
        """The materials' shares of those nodes of the accurate grid that this rank works out."""

    @abstractmethod
    def sharp_slownesses(self, ground: Ground, on_grid: Floats) -> Floats:
        """Each material's slowness at this rank's accurate nodes, given it `on_grid`, the working one."""

    def gathered(self, sharp: Floats) -> Floats:
        """Fields (..., nodes) on the whole accurate grid, from their values at each rank's nodes."""
        return sharp

    @cached_property
    def boundaries(self) -> tuple[Boundary | Horizon, ...]:
        """Each field's zero contour, which counts only where no earlier material has claimed the ground."""
        view = self.level.view
        boundaries = list[Boundary | Horizon]()
        exposed: Bools = view.projection.active
        for index, field in enumerate(self.fields):
            if index in self.horizons:
                boundaries.append(Horizon(self.level.columns, self.level.columns.coefficients(field)))
            else:
                boundaries.append(Boundary.of(field, view.grid, exposed, self.level.setup.detail))
            exposed = exposed & (boundaries[-1].distance < 1.5 * view.step)
        return tuple(boundaries)

    def closed_outlines(self, index: int) -> Bools:
        """Whether each outline of a material's own ground is closed, if only by an earlier material."""
        view = self.level.view
        own = np.vstack([self.fields[index], -self.fields[:index]]).min(axis=0)
        outline = Boundary.of(own, view.grid, view.projection.active) if index else self.boundaries[0]
        return outline.closed if len(outline.points) else np.zeros(0, bool)

    @property
    def log_depths(self) -> Floats:
        """The mean log depth of each horizon, (horizons,)."""
        return np.array([each.coefficients[0] for each in self.boundaries if isinstance(each, Horizon)])

    @cached_property
    def distances(self) -> Floats:
        """The signed distance from each boundary, positive inside, (materials - 1, nodes)."""
        return np.array([each.distance for each in self.boundaries]).reshape(-1, self.level.view.grid.size)

    @cached_property
    def regions(self) -> Bools:
        """Where each material is, (materials, nodes)."""
        materials = np.arange(len(self.fields) + 1)[:, None]
        return self.level.view.projection.inside & (winners(self.fields) == materials)

    def on(self, level: Level) -> Contours:
        """The same boundaries on another level."""
        fields = self.level.sample(self.distances, level.view.points)
        for index, each in enumerate(self.boundaries):
            if isinstance(each, Horizon):
                fields[index] = Horizon(level.columns, each.coefficients).distance
        return Contours.of(level, fields, self.horizons)


@dataclass(frozen=True, eq=False)
class Contours(Geometry):
    """Boundaries as the zero contours of level sets on the grid, which near them are signed distances."""

    level: Level
    level_sets: Floats
    horizons: tuple[int, ...] = ()

    @classmethod
    def of(cls, level: Level, fields: Iterable[Floats] = (), horizons: tuple[int, ...] = ()) -> Contours:
        """The zero contours of fields of any scale, each (nodes,)."""
        rough = cls(level, np.array(list(fields)).reshape(-1, level.view.grid.size), horizons)
        return cls(level, rough.distances, horizons)

    @property
    def fields(self) -> Floats:
        return self.level_sets

    @cached_property
    def mixture(self) -> Mixture:
        return Mixture(self.level_sets, self.level.view.step)

    def moved(self, moves: Mapping[int, Floats], ground: Ground) -> Contours:
        """A copy with boundaries moved outwards, as far as the pins allow.

        `moves` has the coefficients of a boundary's basis functions, by its material's index.
        """
        # Measuring the distances afresh shifts a contour a little, so those next to it are kept.
        is_next = np.abs(self.distances) < 1.5 * self.level.view.step
        fields = np.where(is_next, self.level_sets, self.distances)
        for index, coefficients in moves.items():
            if isinstance(each := self.boundaries[index], Horizon):
                fields[index] = replace(each, coefficients=each.coefficients + coefficients).distance
            else:
                fields[index, each.near] += each.basis @ coefficients
        return replace(self, level_sets=np.array(self.level.pinned(ground, fields)).reshape(fields.shape))

    def sharp_mixture(self) -> Mixture:
        return Mixture(self.level.to_accurate(self.level_sets), 0.5 * self.level.accurate.step)

    def sharp_slownesses(self, ground: Ground, on_grid: Floats) -> Floats:
        return self.level.on_accurate(ground, on_grid)


@dataclass(frozen=True, eq=False)
class PhaseFields(Geometry):
    """P1 phase fields by owned dof, under the steep material law or else the paper's linear one."""

    level: Level
    phases: Floats
    is_steep: bool = True
    horizons: tuple[int, ...] = ()

    @classmethod
    def of(cls, geometry: Geometry, labels: Sequence[int]) -> PhaseFields:
        """Phase fields with the paper's profile across each boundary, under the steep material law."""
        level = geometry.level
        energy = geometry.level.energy
        distances = level.sample(geometry.distances, level.points)
        is_far = np.abs(distances) > 0.99 * REACH * max(level.view.grid.steps)
        phases = np.where(is_far, np.sign(distances), energy.profile(distances / energy.epsilon))
        return cls(level, np.clip(phases, *level.bounds(labels)), horizons=geometry.horizons)

    @cached_property
    def fields(self) -> Floats:
        view = self.level.view
        return view.grid.extend(view.to_grid(self.phases), view.projection.active)

    @property
    def softness(self) -> float | None:
        """The softness of the steep material law, or None under the linear one."""
        return self.level.working_softness if self.is_steep else None

    @cached_property
    def mixture(self) -> Mixture:
        return Mixture(self.level.view.to_grid(self.phases), self.softness)

    @cached_property
    def perimeters(self) -> tuple[Floats, Floats]:
        """The paper's perimeter J / P of each field, (fields,), and its gradient, (fields, owned dofs)."""
        return self.level.energy.by_field(self.phases)

    def sharp_mixture(self) -> Mixture:
        return Mixture(self.level.accurate.projection.at_own_nodes(self.phases), self.level.sharpest)

    def sharp_slownesses(self, ground: Ground, on_grid: Floats) -> Floats:
        return self.level.accurate.projection.at_own_nodes(self.level.on_dofs(ground))

    def gathered(self, sharp: Floats) -> Floats:
        return self.level.accurate.projection.gathered(sharp)
