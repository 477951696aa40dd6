"""A material: its mean slowness, its own law of depth and smooth variation, and its boundary's prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.ground.blocks import Block, Hyperprior, Loads, Response, Scene
from ftt_dolfinx.ground.lattice import TRENDS, DepthLattice, Lattice
from ftt_dolfinx.ground.priors import LAYER_CURVATURE, Power, Priors


@dataclass(frozen=True, eq=False)
class Material:
    """A material, whose log slowness is its mean plus a sum of the lattice's shapes, less that sum's mean.

    Attributes:
        mean: the mean log slowness over its ground. If it is `held`, a fit changes it only by its `leeway`.
        trend, variation: the coefficients of the lattice's trends, and of its first modes.
        centres: the means of the lattice's shapes over its ground.
        compact: whether its boundary is under the bending prior, or else under the paper's perimeter.
        smoothness: the weight of that prior, over the usual.
        label: its number for the user.
        layer: whether it lies all along a surface. If it is not the last, its boundary is then a horizon.
        given: the log slowness that the user gave it, if any.
    """

    mean: float
    held: bool
    trend: Block
    variation: Block
    centres: Floats
    compact: bool = True
    smoothness: float = 1.0
    label: int = 0
    layer: bool = False
    given: float | None = None

    @classmethod
    def uniform(cls, lattice: Lattice, priors: Priors, mean: float, held: bool = False) -> Material:
        """A material of one log slowness, whose trend and variation are held at zero."""
        trend = _usual_trend(priors)
        variation = Block.of(lattice.spectra, priors.variation)
        return cls(mean, held, trend, variation, np.zeros(TRENDS + lattice.spectra.shape[1]))

    @property
    def coefficients(self) -> Floats:
        """The coefficients of the lattice's shapes: the trends, and then the first modes."""
        return np.concatenate([self.trend.values, self.variation.values])

    @property
    def kind_of_variation(self) -> str:
        """How the material varies, as a word for the user: constant, gradient or smooth."""
        otherwise = "gradient" if self.trend.values.any() else "constant"
        return "smooth" if self.variation.values.any() else otherwise

    @property
    def leeway(self) -> float:
        """The std of its mean about the `given` one, which a host or a layer has while it may vary.

        One figure for uneven ground is not its exact mean, and precise picks would draw the gap as a body.
        """
        if self.given is None or (self.label and not self.layer):
            return 0.0
        may_vary = self.trend.stds.any() or self.variation.stds.any()
        return float(self.trend.hyperpriors[0, 0]) if may_vary else 0.0

    @property
    def is_fixed(self) -> bool:
        """Whether no fit changes its mean."""
        return self.held and not self.leeway

    def log_slowness(self, lattice: Lattice) -> Floats:
        """The material's log slowness at the lattice's nodes, (lattice nodes,)."""
        coefficients = self.coefficients
        return self.mean + lattice.field(coefficients) - self.centres[: len(coefficients)] @ coefficients

    def centred(self, centres: Floats) -> Material:
        """A copy with its mean taken over other ground, where the shapes' means are `centres`.

        If the mean is fixed, the slowness shifts to keep it.
        """
        shift = (centres - self.centres)[: len(self.coefficients)] @ self.coefficients
        return replace(self, centres=centres, mean=self.mean + (0.0 if self.is_fixed else float(shift)))

    def with_modes(self, lattice: Lattice, count: int, hyperprior: Hyperprior) -> Material:
        """A copy with only the first `count` modes of variation, or a layer's own.

        New modes start at zero.
        """
        spectra = lattice.spectra[:, :count]
        if self.layer:
            assert isinstance(lattice, DepthLattice)
            spectra = lattice.layer_spectra
        block = Block.of(spectra, hyperprior)
        values = np.append(self.variation.values, block.values)[: len(block.values)]
        return replace(self, variation=replace(block, values=values, stds=self.variation.stds))

    def as_layer(self, lattice: Lattice, power: Power) -> Material:
        """A copy with the prior of a layer whose velocity goes as this power of depth.

        A material that was no layer starts at the expected power.
        """
        assert isinstance(lattice, DepthLattice)
        std = -lattice.unit_power * power.std
        is_free = self.trend.stds > 0
        expected = np.array([lattice.unit_power * power.expected, 0.0])
        values = self.trend.values if self.layer else expected * is_free
        trend = Block(
            values,
            std * is_free,
            np.array([[1.0, LAYER_CURVATURE**2]]),
            np.array([[std, std, std * power.most / power.std]]),
            expected,
        )
        variation = self.variation if self.layer else self.variation.reset()
        return replace(self, trend=trend, variation=variation, layer=True)

    def uniformly(self) -> Material:
        """A copy with its trend and its variation held at zero."""
        mean = self.mean if self.given is None else self.given
        return replace(self, mean=mean, trend=self.trend.reset(False), variation=self.variation.reset(False))

    def another(self, mean: float, priors: Priors) -> Material:
        """A new, uniform material that may come to vary if this one may."""
        trend = _usual_trend(priors).reset(self.trend.stds > 0)
        return Material(mean, False, trend, self.variation.reset(), self.centres)


class MaterialValues(NamedTuple):
    """The derivative by the mean and the coefficients of the material that has this `number` in a ground."""

    material: Material
    number: int

    def response(self, scene: Scene, free: Ints) -> Response:
        """The derivative of the slowness by the mean and by the `free` coefficients.

        The mean has a column even if it is held, since every shape is taken about its own mean.
        """
        chosen = free[free > 0] - 1
        columns = [
            each._replace(scale=scene.gains[self.number]) for each in scene.shapes(tuple(chosen.tolist()))
        ]
        return Response(
            np.append(0, chosen + 1), columns, centres=np.append(0.0, self.material.centres[chosen])
        )

    def pull_back(self, scene: Scene, loads: Loads) -> Floats:
        by_mean = loads.by_means[self.number]
        by_shapes = loads.by_shapes[self.number] - by_mean * self.material.centres
        return np.append(by_mean, by_shapes[: len(self.material.coefficients)])


def _usual_trend(priors: Priors) -> Block:
    return Block.of(np.array([[1.0, priors.curvature**2]]), priors.trend)
