"""All of a model but its geometry: the materials, the anisotropy and the delays, as one vector of values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.priors import (
    BODY_MODES,
    ENCLOSED,
    HOST,
    LAYER_VARIATION,
    POWERS,
    ROCK_VARIATION,
    VARIATION,
    Block,
    Priors,
)

LOG_LIMIT = 12.0  # keeps a wild trial step finite
_SOFT_LIMIT = 0.1  # of log slowness: the range over which the fastest velocity is approached


@dataclass(frozen=True, eq=False)
class Ground:
    """The materials stand in the order in which they claim the ground, and the last takes what is left.

    `values` are their means, and then those of the `blocks`: each material's trend and variation, the
    anisotropy and the delays. `fastest` is the least log slowness that the kind of wave allows.
    """

    lattice: Lattice
    materials: tuple[Material, ...]
    delays: Delays
    anisotropy: Anisotropy = field(default_factory=Anisotropy)
    priors: Priors = ENCLOSED
    fastest: float = -LOG_LIMIT

    @classmethod
    def held(cls, lattice: Lattice, slownesses: Iterable[float], delays: Delays) -> Ground:
        """Uniform materials of known slowness under the perimeter prior, as in the paper."""
        logs = np.log(list(slownesses))
        materials = (
            replace(Material.uniform(lattice, ENCLOSED, mean, True), compact=False, label=(n + 1) % len(logs))
            for n, mean in enumerate(logs)
        )
        return cls(lattice, tuple(materials), delays)

    @cached_property
    def means(self) -> Floats:
        return np.array([material.mean for material in self.materials])

    @property
    def labels(self) -> tuple[int, ...]:
        return tuple(material.label for material in self.materials)

    @property
    def horizons(self) -> tuple[int, ...]:
        """The places of the layers that have a base."""
        return tuple(place for place, material in enumerate(self.materials[:-1]) if material.layer)

    @cached_property
    def blocks(self) -> list[Block]:
        of_materials = (block for each in self.materials for block in (each.trend, each.variation))
        return [*of_materials, self.anisotropy.block, self.delays.block]

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([self.means, *(block.values for block in self.blocks)])

    @cached_property
    def places(self) -> list[slice]:
        """Of each block among the values."""
        return _slices(len(self.materials), (len(block.values) for block in self.blocks))

    @cached_property
    def stds(self) -> Floats:
        return np.concatenate([block.stds for block in self.blocks])

    @cached_property
    def places_of_stds(self) -> list[slice]:
        return _slices(0, (len(block.stds) for block in self.blocks))

    @cached_property
    def patterns(self) -> Floats:
        """The variances of the values that a unit of each of the `stds` gives."""
        return diagonal_of(np.empty((0, len(self.materials))), *(block.patterns for block in self.blocks))

    @cached_property
    def hyperpriors(self) -> Floats:
        """Rows of the usual, the least and the greatest `stds`."""
        return np.vstack([block.hyperpriors for block in self.blocks]).T

    @cached_property
    def variances(self) -> Floats:
        """Of the values. That of a mean is about the last material's, and the last one's about zero."""
        variances = self.stds**2 @ self.patterns
        stds = [*[self.priors.contrast] * (len(self.materials) - 1), HOST]
        variances[: len(stds)] = np.square(stds) * [not each.held for each in self.materials]
        return variances

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.variances)

    @cached_property
    def departures(self) -> Floats:
        """The values less their expected ones."""
        departures = np.concatenate([self.means, *(block.values - block.expected for block in self.blocks)])
        departures[: len(self.materials) - 1] -= self.means[-1]
        return departures

    def slowness(self, interpolation: sparse.csr_array) -> tuple[Floats, Floats]:
        """Each material's at some points, and its derivative by the material's mean; (materials, points).

        `interpolation` takes a field from the lattice to those points.
        """
        logs = np.array([interpolation @ each.log_slowness(self.lattice) for each in self.materials])
        excess = (np.minimum(logs, LOG_LIMIT) - self.fastest) / _SOFT_LIMIT
        slope = np.exp(np.minimum(excess, 1) - 1)
        slowness = np.exp(self.fastest + _SOFT_LIMIT * np.where(excess < 1, slope, excess))
        return slowness, slowness * slope

    def pull_back(self, by_logs: Floats) -> Floats:
        """Turn a derivative by each material's log slowness on the lattice into one by the values."""
        by_means = by_logs.sum(axis=1)
        rows = zip(self.materials, self.lattice.projected(by_logs), by_means, strict=True)
        by_shapes = ((row - by_mean * each.centres)[: len(each.coefficients)] for each, row, by_mean in rows)
        return np.concatenate([by_means, *by_shapes, np.zeros(len(self.values) - self.places[-2].start)])

    def with_materials(self, materials: Iterable[Material]) -> Ground:
        return replace(self, materials=tuple(materials))

    def with_smoothness(self, weights: Iterable[float]) -> Ground:
        pairs = zip(self.materials, weights, strict=False)
        return self.with_materials(replace(each, smoothness=weight) for each, weight in pairs)

    def with_modes(self, count: int) -> Ground:
        """With so many modes of variation in the last material, and the usual few in the others."""
        *others, last = self.materials
        others = [
            each.with_modes(self.lattice, BODY_MODES, LAYER_VARIATION if each.layer else VARIATION)
            for each in others
        ]
        return self.with_materials(
            [*others, last.with_modes(self.lattice, count, ROCK_VARIATION if last.layer else VARIATION)]
        )

    def with_layers(self, places: Sequence[int]) -> Ground:
        """With the materials in these places as layers, and the last one as the rock beneath them."""
        materials, (of_top, of_others, of_rock) = list(self.materials), POWERS
        powers = [of_top, *[of_others] * (len(places) - 1), of_rock]
        for place, power in zip((*places, -1), powers, strict=True) if places else ():
            materials[place] = materials[place].as_layer(self.lattice, power)
        return self.with_materials(materials)

    def another(self, mean: float) -> Material:
        return self.materials[-1].another(mean, self.priors)

    def stepped(self, step: Floats) -> Ground:
        """With a step added to the free values."""
        values = self.values.copy()
        values[self.free] += step
        return self.with_values(values, self.stds)

    def with_stds(self, stds: Floats) -> Ground:
        """Values that are left with no variance become zero, but for the means."""
        kept = stds**2 @ self.patterns > 0
        kept[: len(self.materials)] = True
        return self.with_values(self.values * kept, stds)

    def with_values(self, values: Floats, stds: Floats) -> Ground:
        *own, law, delays = (
            Block(values[place], stds[rows], block.patterns, block.hyperpriors, block.expected)
            for block, place, rows in zip(self.blocks, self.places, self.places_of_stds, strict=True)
        )
        materials = (
            replace(each, mean=float(mean), trend=trend, variation=variation)
            for each, mean, trend, variation in zip(self.materials, values, own[::2], own[1::2], strict=False)
        )
        anisotropy = Anisotropy(self.anisotropy.law, law.values, law.stds)
        delayed = replace(self.delays, block=delays)
        ground = replace(self, materials=tuple(materials), delays=delayed, anisotropy=anisotropy)
        # A fit makes thousands of these, so each is handed what need not be worked out again.
        unchanged = "places", "places_of_stds", "patterns", "hyperpriors"
        vars(ground).update({name: getattr(self, name) for name in unchanged}, values=values, stds=stds)
        return ground


def _slices(start: int, lengths: Iterable[int]) -> list[slice]:
    return [slice(start, start := start + length) for length in lengths]
