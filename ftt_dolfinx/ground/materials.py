"""The slowness of the host and of the body, as smooth fields with a few coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.ground.lattice import TRENDS, Lattice

HOST, BODY = 0, 1
LEVEL, CONTRAST = 0, 1
_LOG_LIMIT = 12.0  # keeps a wild trial step finite


@dataclass(frozen=True, eq=False)
class Materials:
    """Log slowness on a lattice, for each material a mean plus a sum of the lattice's shapes.

    `coefficients` are the `anchor` material's mean (LEVEL), the body's less the host's (CONTRAST), the
    host's shapes and the body's. Each has a normal prior about zero; a variance of zero holds it where
    it is. A mean is that of the velocity, with the weights in `regions`, (2, lattice nodes).
    """

    lattice: Lattice
    coefficients: Floats
    variances: Floats
    regions: Floats
    anchor: int = HOST

    @classmethod
    def constant(cls, lattice: Lattice, host: float, body: float, anchor: int = HOST) -> Materials:
        """Two fixed slownesses."""
        nodes, shapes = lattice.shapes.shape
        coefficients = np.zeros(2 + 2 * shapes)
        coefficients[:2] = np.log((host, body)[anchor]), np.log(body / host)
        return cls(lattice, coefficients, np.zeros_like(coefficients), np.full((2, nodes), 1 / nodes), anchor)

    def shapes(self, material: int) -> slice:
        count = self.lattice.shapes.shape[1]
        return slice(2 + material * count, 2 + (material + 1) * count)

    def trend(self, material: int) -> slice:
        return slice(self.shapes(material).start, self.shapes(material).start + TRENDS)

    def drift(self, material: int) -> slice:
        return slice(self.trend(material).stop, self.shapes(material).stop)

    @property
    def drifts(self) -> bool:
        return any(self.variances[self.drift(material)].any() for material in (HOST, BODY))

    @property
    def body_is_slower(self) -> bool:
        return bool(self.coefficients[CONTRAST] > 0)

    def variation(self, material: int) -> str:
        if self.coefficients[self.drift(material)].any():
            return "smooth"
        return "gradient" if self.coefficients[self.trend(material)].any() else "constant"

    def means(self) -> Floats:
        """The slowness of each material's mean velocity."""
        level, contrast = self.coefficients[:2]
        return np.exp(np.clip(level + (np.arange(2) - self.anchor) * contrast, -_LOG_LIMIT, _LOG_LIMIT))

    def with_values(
        self, where: int | slice, value: Floats | float, variance: Floats | float | None = None
    ) -> Materials:
        coefficients, variances = self.coefficients.copy(), self.variances.copy()
        coefficients[where] = value
        if variance is not None:
            variances[where] = variance
        return replace(self, coefficients=coefficients, variances=variances)

    def freed(self, where: int | slice, variance: Floats | float) -> Materials:
        return self.with_values(where, self.coefficients[where], variance)

    def penalty(self) -> float:
        free = self.variances > 0
        return 0.5 * float(np.sum(self.coefficients[free] ** 2 / self.variances[free]))

    def slowness(self) -> Floats:
        """Both materials on the lattice, (2, nodes)."""
        return self.means()[:, None] / self._relative_velocity()

    def pull_back(self, by_slowness: Floats) -> Floats:
        """Turn a derivative by `slowness()` into one by the coefficients."""
        relative = self._relative_velocity()
        by_log = by_slowness * self.means()[:, None] / relative
        by_mean = by_log.sum(axis=1)
        by_shapes = (by_log - by_mean[:, None] * self.regions * relative) @ self.lattice.shapes
        return np.concatenate([[by_mean.sum(), by_mean @ (np.arange(2) - self.anchor)], by_shapes.ravel()])

    def changes(self, material: int) -> tuple[Ints, Floats]:
        """Which of the free coefficients move one material, and its slowness's derivatives by them."""
        free, own = np.flatnonzero(self.variances), self.shapes(material)
        relative = self._relative_velocity()[material]
        of_means, of_shapes = free < 2, (free >= own.start) & (free < own.stop)
        shapes = self.lattice.shapes[:, free[of_shapes] - own.start]
        by_means = np.tile(np.array([1.0, material - self.anchor])[free[of_means]], (len(shapes), 1))
        by_log = np.hstack([by_means, shapes - (self.regions[material] * relative) @ shapes])
        return np.flatnonzero(of_means | of_shapes), by_log * (self.means()[material] / relative)[:, None]

    def averaged_over(self, regions: Floats) -> Materials:
        """Take the means over other regions. An estimated material stays as it is; a given mean holds."""
        regions = regions / regions.sum(axis=1, keepdims=True)
        means = 1 / (regions / self.slowness()).sum(axis=1)
        held = np.array([self.variances[LEVEL] == 0, not self.variances[:2].any()])
        means = np.where(held[::-1] if self.anchor == BODY else held, self.means(), means)
        moved = self.with_values(slice(2), np.log([means[self.anchor], means[BODY] / means[HOST]]))
        return replace(moved, regions=regions)

    def swapped(self) -> Materials:
        """The same ground, with host and body named the other way round."""
        order = np.r_[LEVEL, CONTRAST, self.shapes(BODY), self.shapes(HOST)]
        coefficients = self.coefficients[order]
        coefficients[CONTRAST] *= -1
        return Materials(
            self.lattice, coefficients, self.variances[order], self.regions[::-1], 1 - self.anchor
        )

    def _relative_velocity(self) -> Floats:
        shapes = self.coefficients[2:].reshape(2, -1)
        used = np.flatnonzero(shapes.any(axis=0)).max(initial=-1) + 1
        velocity = np.exp(
            np.clip(-shapes[:, :used] @ self.lattice.shapes[:, :used].T, -_LOG_LIMIT, _LOG_LIMIT)
        )
        return velocity / (self.regions * velocity).sum(axis=1, keepdims=True)
