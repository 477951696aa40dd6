"""All of a model but its geometry: the materials, the anisotropy and the delays, as one vector of values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.blocks import Block, Loads, Name, OfMedium, Response, Scene, Timing
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.materials import Material, MaterialValues
from ftt_dolfinx.ground.priors import BODY_MODES, HOST, Priors

LOG_LIMIT = 12.0  # keeps a wild trial step finite
_SOFT_LIMIT = 0.1  # of log slowness: the range over which the fastest velocity is approached


@dataclass(frozen=True, eq=False)
class Ground:
    """A model's materials, anisotropy and delays, with their priors.

    The materials stand in the order in which they claim the ground, and the last takes what is left. `values`
    are their means, and then the values of the named `blocks`.

    Attributes:
        timing: the blocks that add to the times, by name. The sensors' "delays" are always among them.
        fastest: the least log slowness that the kind of wave allows.
        blur: the local width of the Gaussian under which the marches see the slowness.
    """

    lattice: Lattice
    priors: Priors
    materials: tuple[Material, ...]
    timing: Mapping[str, Timing]
    anisotropy: Anisotropy = field(default_factory=Anisotropy)
    fastest: float = -LOG_LIMIT
    blur: float = 0.0

    @classmethod
    def held(cls, lattice: Lattice, priors: Priors, slownesses: Iterable[float], delays: Delays) -> Ground:
        """A ground of uniform materials of known slowness under the perimeter prior, as in the paper."""
        logs = np.log(list(slownesses))
        materials = (
            replace(Material.uniform(lattice, priors, mean, True), compact=False, label=(n + 1) % len(logs))
            for n, mean in enumerate(logs)
        )
        return cls(lattice, priors, tuple(materials), {"delays": delays})

    @cached_property
    def means(self) -> Floats:
        """Each material's mean log slowness, (materials,)."""
        return np.array([material.mean for material in self.materials])

    @property
    def labels(self) -> tuple[int, ...]:
        return tuple(material.label for material in self.materials)

    @property
    def horizons(self) -> tuple[int, ...]:
        """The indices of the materials that are layers with a base."""
        return tuple(index for index, material in enumerate(self.materials[:-1]) if material.layer)

    @property
    def delays(self) -> Delays:
        delays = self.timing["delays"]
        assert isinstance(delays, Delays)
        return delays

    @cached_property
    def blocks(self) -> dict[Name, Block]:
        """Each material's "trend" and "variation", the "anisotropy", and the blocks of `timing`."""
        blocks: dict[Name, Block] = {}
        for index, material in enumerate(self.materials):
            blocks["trend", index] = material.trend
            blocks["variation", index] = material.variation
        blocks["anisotropy"] = self.anisotropy.block
        return blocks | {name: each.block for name, each in self.timing.items()}

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([self.means, *(block.values for block in self.blocks.values())])

    @cached_property
    def slices(self) -> dict[Name, slice]:
        """Where each block lies among the `values`."""
        return _slices(len(self.materials), {name: block.values for name, block in self.blocks.items()})

    @cached_property
    def stds(self) -> Floats:
        """The prior standard deviations of all the blocks, in one vector."""
        return np.concatenate([block.stds for block in self.blocks.values()])

    @cached_property
    def std_slices(self) -> dict[Name, slice]:
        """Where each block's standard deviations lie among the `stds`."""
        return _slices(0, {name: block.stds for name, block in self.blocks.items()})

    @cached_property
    def patterns(self) -> Floats:
        """The variances of the values that a unit of each of the `stds` gives, (stds, values)."""
        of_means = np.empty((0, len(self.materials)))
        return diagonal_of(of_means, *(block.patterns for block in self.blocks.values()))

    @cached_property
    def hyperpriors(self) -> Floats:
        """The usual, the least and the greatest `stds`, (3, stds)."""
        return np.vstack([block.hyperpriors for block in self.blocks.values()]).T

    @cached_property
    def variances(self) -> Floats:
        """The values' prior variances. The last material's mean is about zero, and the others about it."""
        variances = self.stds**2 @ self.patterns
        stds = [*[self.priors.contrast] * (len(self.materials) - 1), HOST]
        pairs = zip(self.materials, stds, strict=True)
        variances[: len(stds)] = np.square([each.leeway if each.held else std for each, std in pairs])
        return variances

    @cached_property
    def free(self) -> Ints:
        """The indices of the values that a fit may change."""
        return np.flatnonzero(self.variances)

    @cached_property
    def departures(self) -> Floats:
        """The values less their expected ones."""
        of_blocks = (block.values - block.expected for block in self.blocks.values())
        departures = np.concatenate([self.means, *of_blocks])
        for index, each in enumerate(self.materials):
            is_last = index == len(self.materials) - 1
            departures[index] -= self.means[-1] * (not is_last) if each.given is None else each.given
        return departures

    def slowness(self, interpolation: sparse.csr_array) -> tuple[Floats, Floats]:
        """Each material's slowness at some points, and its derivative by its mean; both (materials, points).

        `interpolation` takes a field from the lattice to those points.
        """
        logs = np.array([interpolation @ each.log_slowness(self.lattice) for each in self.materials])
        excess = (np.minimum(logs, LOG_LIMIT) - self.fastest) / _SOFT_LIMIT
        slope = np.exp(np.minimum(excess, 1) - 1)
        slowness = np.exp(self.fastest + _SOFT_LIMIT * np.where(excess < 1, slope, excess))
        return slowness, slowness * slope

    @cached_property
    def added_times(self) -> Floats:
        """The local time that the blocks of `timing` add to each pick, (picks,)."""
        first, *further = (each.by_pick() for each in self.timing.values())
        return sum(further, first)

    def responses(self, scene: Scene) -> Iterator[Response]:
        """The derivative of the medium by the free values, part by part. Indices count the free values."""
        ranks = self._ranks()
        for part, indices in self._of_medium():
            response = part.response(scene, np.flatnonzero(ranks[indices] >= 0))
            yield response._replace(indices=ranks[indices[response.indices]])

    def time_responses(self) -> tuple[sparse.csr_array, Ints]:
        """The derivative of `added_times` by the free values of timing, and their indices in `free`."""
        ranks = np.concatenate([self._ranks()[self.slices[name]] for name in self.timing])
        first, *further = (each.derivative() for each in self.timing.values())
        derivative = sparse.hstack([first, *further], format="csr") if further else first
        return derivative[:, np.flatnonzero(ranks >= 0)], ranks[ranks >= 0]

    def pull_back(self, scene: Scene, loads: Loads) -> Floats:
        """A function's derivative by all the values, given its derivative by the medium."""
        by_values = np.zeros(len(self.values))
        for part, indices in self._of_medium():
            by_values[indices] = part.pull_back(scene, loads)
        return by_values

    def pull_back_times(self, by_times: Floats) -> Floats:
        """A function's derivative by all the values, given its derivative by the `added_times`."""
        by_values = np.zeros(len(self.values))
        for name, each in self.timing.items():
            by_values[self.slices[name]] = by_times @ each.derivative()
        return by_values

    def _of_medium(self) -> Iterator[tuple[OfMedium, Ints]]:
        """Each part that shapes the medium, with the indices of that part's values in `values`."""
        if self.anisotropy:
            yield self.anisotropy, np.r_[self.slices["anisotropy"]]
        for index, material in enumerate(self.materials):
            indices = np.r_[index, self.slices["trend", index].start : self.slices["variation", index].stop]
            yield MaterialValues(material, index), indices

    def _ranks(self) -> Ints:
        """Each value's index among the free ones, or -1."""
        ranks = np.full(len(self.values), -1)
        ranks[self.free] = np.arange(len(self.free))
        return ranks

    def with_materials(self, materials: Iterable[Material]) -> Ground:
        return replace(self, materials=tuple(materials))

    def with_delays(self, block: Block) -> Ground:
        """A copy in which the sensors' delays have this block."""
        return replace(self, timing={**self.timing, "delays": self.delays.with_block(block)})

    def with_smoothness(self, weights: Iterable[float]) -> Ground:
        """A copy in which the materials' boundaries have these weights."""
        pairs = zip(self.materials, weights, strict=False)
        return self.with_materials(replace(each, smoothness=weight) for each, weight in pairs)

    def with_modes(self, count: int) -> Ground:
        """A copy with `count` modes of variation in the last material, and the usual few in the others."""
        *others, last = self.materials
        priors = self.priors
        others = [
            each.with_modes(self.lattice, BODY_MODES, priors.of_layers if each.layer else priors.variation)
            for each in others
        ]
        last = last.with_modes(self.lattice, count, priors.of_rock if last.layer else priors.variation)
        return self.with_materials([*others, last])

    def with_layers(self, indices: Sequence[int]) -> Ground:
        """A copy in which these materials are layers, and the last one is the rock beneath them."""
        materials = list(self.materials)
        if indices:
            of_top, of_others, of_rock = self.priors.powers
            powers = [of_top, *[of_others] * (len(indices) - 1), of_rock]
            for index, power in zip((*indices, -1), powers, strict=True):
                materials[index] = materials[index].as_layer(self.lattice, power)
        return self.with_materials(materials)

    def another(self, mean: float) -> Material:
        """A new, uniform material of this mean log slowness, which may vary as the last one may."""
        return self.materials[-1].another(mean, self.priors)

    def stepped(self, step: Floats) -> Ground:
        """A copy with a step added to the free values."""
        values = self.values.copy()
        values[self.free] += step
        return self.with_values(values, self.stds)

    def with_stds(self, stds: Floats) -> Ground:
        """A copy with these stds. Values that are left with no variance become zero, or a given mean."""
        kept = stds**2 @ self.patterns > 0
        kept[: len(self.materials)] = True
        values = self.values * kept
        for index, each in enumerate(self.materials):
            own = slice(self.std_slices["trend", index].start, self.std_slices["variation", index].stop)
            if each.given is not None and not stds[own].any():
                values[index] = each.given
        return self.with_values(values, stds)

    def with_values(self, values: Floats, stds: Floats) -> Ground:
        """A copy with these `values` and `stds`."""
        new = {
            name: Block(
                values[self.slices[name]],
                stds[self.std_slices[name]],
                old.patterns,
                old.hyperpriors,
                old.expected,
            )
            for name, old in self.blocks.items()
        }
        materials = (
            replace(each, mean=float(values[n]), trend=new["trend", n], variation=new["variation", n])
            for n, each in enumerate(self.materials)
        )
        ground = replace(
            self,
            materials=tuple(materials),
            timing={name: each.with_block(new[name]) for name, each in self.timing.items()},
            anisotropy=Anisotropy(self.anisotropy.law, new["anisotropy"].values, new["anisotropy"].stds),
        )
        # A fit makes thousands of these, so each is handed what need not be worked out again.
        unchanged = "slices", "std_slices", "patterns", "hyperpriors"
        vars(ground).update({name: getattr(self, name) for name in unchanged}, values=values, stds=stds)
        return ground


def _slices(start: int, arrays: dict[Name, Floats]) -> dict[Name, slice]:
    """The slice of each array, by name, if they are laid end to end from the index `start`."""
    ends = accumulate(map(len, arrays.values()), initial=start)
    return {name: slice(*pair) for name, pair in zip(arrays, pairwise(ends), strict=True)}
