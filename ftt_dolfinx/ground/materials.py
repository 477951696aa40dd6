"""The slowness of each material, as a smooth field with a few coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Bools, Floats, diagonal_of
from ftt_dolfinx.ground.lattice import TRENDS, Lattice
from ftt_dolfinx.ground.priors import BROAD_MODES, DRIFT, ENCLOSED, LEVEL, Priors

_LOG_LIMIT = 12.0  # keeps a wild trial step finite
_SOFT_LIMIT = 0.1  # of log slowness: the range over which the fastest velocity is approached
_OF_EACH = ("means", "held", "trends", "trend_spreads", "centres")


@dataclass(frozen=True, eq=False)
class Materials:
    """Log slowness on a lattice: each material's mean and trend with depth, and a drift that all share.

    They stand in the order in which they claim the ground, and the last takes what is left. `centres`
    are the means of the lattice's shapes over each material's ground. They are taken off, so that
    `means` are true means, and one that is `held` stays so. A spread of zero holds its coefficients.
    """

    lattice: Lattice
    priors: Priors
    fastest: float  # the least log slowness that the kind of wave allows
    means: Floats
    held: Bools
    trends: Floats  # (materials, TRENDS)
    trend_spreads: Floats
    centres: Floats  # (materials, shapes)
    drift: Floats
    drift_spreads: Floats  # by row of the lattice's spectra
    broad: bool = False  # whether the drift has only its broad modes

    @classmethod
    def constant(
        cls, lattice: Lattice, slowness: ArrayLike, priors: Priors = ENCLOSED, fastest: float = -_LOG_LIMIT
    ) -> Materials:
        """Uniform materials, all held."""
        means, (spectra, modes) = np.log(slowness), lattice.spectra.shape
        count = len(means)
        of_each = np.ones(count, bool), np.zeros((count, TRENDS)), np.zeros(count)
        centres = np.zeros((count, TRENDS + modes))
        return cls(lattice, priors, fastest, means, *of_each, centres, np.zeros(modes), np.zeros(spectra))

    def __len__(self) -> int:
        return len(self.means)

    @property
    def coefficients(self) -> Floats:
        return np.concatenate([self.means, self.trends.ravel(), self.drift])

    def with_coefficients(self, values: Floats, trend_spreads: Floats, drift_spreads: Floats) -> Materials:
        count, end = len(self), len(self) * (1 + TRENDS)
        return replace(
            self,
            means=values[:count],
            trends=values[count:end].reshape(-1, TRENDS),
            drift=values[end:],
            trend_spreads=trend_spreads,
            drift_spreads=drift_spreads,
        )

    def means_prior(self) -> tuple[Floats, Floats]:
        """Each mean's expected value and its variance, which is zero for a held one."""
        is_last = np.arange(len(self)) == len(self) - 1
        spreads = np.where(is_last, LEVEL, self.priors.contrast)
        return np.where(is_last, 0.0, self.means[-1]), np.where(self.held, 0.0, spreads**2)

    def patterns(self) -> Floats:
        """The variances of the trends and the drift that a unit of each spread gives."""
        spectra = self.lattice.spectra
        spectra = spectra * (np.arange(spectra.shape[1]) < BROAD_MODES) if self.broad else spectra
        return diagonal_of(*[np.array([[1.0, self.priors.bend**2]])] * len(self), spectra)

    def limits(self) -> Floats:
        """Each spread's start, least and most."""
        return np.array([self.priors.trend] * len(self) + [DRIFT] * len(self.drift_spreads))

    def variation(self, material: int) -> str:
        return "smooth" if self.drift.any() else "gradient" if self.trends[material].any() else "constant"

    @cached_property
    def slowness(self) -> Floats:
        """On the lattice, (materials, nodes)."""
        excess = self._excess
        return np.exp(
            self.fastest + _SOFT_LIMIT * np.where(excess < 1, np.exp(np.minimum(excess, 1) - 1), excess)
        )

    @cached_property
    def gains(self) -> Floats:
        """The derivative of `slowness` by the sum of a material's mean, trend and drift."""
        return self.slowness * np.exp(np.minimum(self._excess, 1) - 1)

    def pull_back(self, by_slowness: Floats) -> Floats:
        """Turn a derivative by `slowness` into one by the coefficients."""
        by_log = by_slowness * self.gains
        by_means = by_log.sum(axis=1)
        by_shapes = self.lattice.projected(by_log) - by_means[:, None] * self.centres
        return np.concatenate([by_means, by_shapes[:, :TRENDS].ravel(), by_shapes[:, TRENDS:].sum(axis=0)])

    def centred(self, centres: Floats) -> Materials:
        """Take the means over other ground. An estimated material stays as it is; a held mean holds."""
        shift = ((centres - self.centres) * self._amplitudes()).sum(axis=1)
        return replace(self, centres=centres, means=self.means + np.where(self.held, 0.0, shift))

    def chosen(self, order: ArrayLike) -> Materials:
        """These of the materials, in this order. One may be repeated."""
        return replace(self, **{name: getattr(self, name)[np.asarray(order)] for name in _OF_EACH})

    @cached_property
    def _excess(self) -> Floats:
        logs = self.trends @ self.lattice.trends.T + self.lattice.drift(self.drift)
        logs += (self.means - (self.centres * self._amplitudes()).sum(axis=1))[:, None]
        return (np.minimum(logs, _LOG_LIMIT) - self.fastest) / _SOFT_LIMIT

    def _amplitudes(self) -> Floats:
        return np.concatenate([self.trends, self.drift[None].repeat(len(self), axis=0)], axis=1)
