"""A material: its mean slowness, its own law of depth and smooth variation, and its boundary's prior."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.lattice import TRENDS, Lattice
from ftt_dolfinx.ground.priors import VARIATION, Block, Hyperprior, Priors


@dataclass(frozen=True, eq=False)
class Material:
    """Its log slowness is the mean plus a sum of the lattice's shapes, less that sum's own mean.

    Attributes:
        mean: the mean log slowness over its ground. If it is `held`, no fit changes it.
        trend, variation: the coefficients of the lattice's trends, and of its first modes.
        centres: the means of the lattice's shapes over its ground.
        compact: whether its boundary is under the bending prior, or else under the paper's perimeter.
        smoothness: the weight of that prior, over the usual.
        label: its number for the user.
    """

    mean: float
    held: bool
    trend: Block
    variation: Block
    centres: Floats
    compact: bool = True
    smoothness: float = 1.0
    label: int = 0

    @classmethod
    def uniform(cls, lattice: Lattice, priors: Priors, mean: float, held: bool = False) -> Material:
        trend = Block.of(np.array([[1.0, priors.curvature**2]]), priors.trend)
        variation = Block.of(lattice.spectra, VARIATION)
        return cls(mean, held, trend, variation, np.zeros(TRENDS + lattice.spectra.shape[1]))

    @property
    def coefficients(self) -> Floats:
        return np.concatenate([self.trend.values, self.variation.values])

    @property
    def kind_of_variation(self) -> str:
        otherwise = "gradient" if self.trend.values.any() else "constant"
        return "smooth" if self.variation.values.any() else otherwise

    def log_slowness(self, lattice: Lattice) -> Floats:
        """At the lattice's nodes."""
        coefficients = self.coefficients
        return self.mean + lattice.field(coefficients) - self.centres[: len(coefficients)] @ coefficients

    def centred(self, centres: Floats) -> Material:
        """With its mean taken over other ground. If that mean is held, the slowness shifts to keep it."""
        shift = (centres - self.centres)[: len(self.coefficients)] @ self.coefficients
        return replace(self, centres=centres, mean=self.mean + (0.0 if self.held else float(shift)))

    def with_modes(self, lattice: Lattice, count: int, hyperprior: Hyperprior) -> Material:
        """With only the first `count` modes of variation. Those that it gains are zero."""
        block = Block.of(lattice.spectra[:, :count], hyperprior)
        values = np.append(self.variation.values, block.values)[: len(block.values)]
        return replace(self, variation=replace(block, values=values, stds=self.variation.stds))

    def uniformly(self) -> Material:
        """With no trend and no variation, and none on offer."""
        return replace(self, trend=self.trend.reset(False), variation=self.variation.reset(False))

    def another(self, mean: float) -> Material:
        """A new, uniform material that may come to vary in the same ways as this one."""
        return Material(mean, False, self.trend.reset(), self.variation.reset(), self.centres)
