"""Smooth fields over a domain: values on a coarse lattice, made of a trend and cosine modes."""

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal import Grid

TRENDS = 2
_SURFACE_ASPECT = 0.4  # of the lattice under a ground surface, whose rows crowd towards the top


class Lattice:
    """`shapes` is (lattice nodes, TRENDS + modes): depth, its square, then the longest waves."""

    def __init__(self, domain: Domain, modes: int) -> None:
        self._domain = domain
        sides = (domain.upper - domain.lower) / (domain.upper - domain.lower).max()
        if domain.layered:
            sides[-1] = _SURFACE_ASPECT
        orders = (
            np.indices((round(4 * modes ** (1 / len(sides))) + 1,) * len(sides)).reshape(len(sides), -1).T
        )
        by_length = np.argsort(np.round(np.linalg.norm(orders / sides, axis=1), 4), kind="stable")
        orders = orders[by_length[1 : modes + 1]]
        self._wavenumbers = np.pi * orders / sides
        cells = np.maximum((3 if len(sides) == 2 else 2) * orders.max(axis=0, initial=0), 1)
        cells[-1] = max(cells[-1], 12)
        self.grid = Grid.spanning(np.zeros(len(sides)), np.ones(len(sides)), cells)
        points = self.grid.points()
        down = 1 - 2 * points[:, -1]
        waves = np.cos(np.pi * points[:, None, :] * orders).prod(axis=2)
        self.shapes = np.column_stack([down, 1.5 * down**2 - 0.5, waves / np.sqrt(np.mean(waves**2, axis=0))])

    def interpolation(self, points: Floats) -> sparse.csr_array:
        domain = self._domain
        unit = (points - domain.lower) / (domain.upper - domain.lower)
        if domain.ground:
            depth = np.clip((domain.ground(points) - points[:, -1]) / domain.thickness, 0, 1)
            unit[:, -1] = 1 - ((np.sqrt(1 + 24 * depth) - 1) / 4 if domain.layered else depth)
        return self.grid.interpolation(unit)

    def spectrum(self, length: float, flattening: float) -> Floats:
        """The modes' variances, of sum 1, in a Matern field that is so much shorter in the last axis."""
        scaled = self._wavenumbers * length
        scaled[:, -1] /= flattening
        variances = (1 + (scaled**2).sum(axis=1)) ** -(1 + self.grid.dimension / 2)
        return variances / variances.sum()
