"""A medium made ready for the kernels, and their derivatives carried back to it.

A medium is a slowness by node. Anisotropic ground has rows instead: the slowness s, and then the
components of the tensor D in grad T . D grad T = s^2, in the order of `pairs`.
"""

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal.elliptical.decomposition import Decomposition, as_components, pairs
from ftt_dolfinx.eikonal.elliptical.stencil import SUMS
from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.layout import Directional, Layout
from ftt_dolfinx.eikonal.nodes import PAPER
from ftt_dolfinx.eikonal.rows import zero_rows


def padded(grid: Grid, values: Floats) -> Floats:
    """Values (nodes, ...) on the kernels' grid."""
    result = np.zeros((*(count + 2 for count in grid.shape), *values.shape[1:]))
    result[(slice(1, -1),) * grid.dimension] = values.reshape(*grid.shape, *values.shape[1:])
    return result.reshape(-1, *values.shape[1:])


def unpadded(grid: Grid, values: Floats) -> Floats:
    inner = values.reshape(*(count + 2 for count in grid.shape), -1)[(slice(1, -1),) * grid.dimension]
    return inner.reshape(grid.size, *values.shape[1:])


class Metric:
    """The tensors (components, nodes) of one march of all shots. Arrays by pick are sorted by shot."""

    def __init__(self, grid: Grid, layout: Layout, active: Bools, corners: Ints, tensors: Floats) -> None:
        """`corners` are the nodes round each source, on the grid without its padding."""
        if layout.scheme == PAPER:
            raise ValueError("the paper's scheme is for isotropic ground")
        rows, columns = pairs(grid.dimension)
        tensors = np.where(active, tensors, (rows == columns)[:, None])
        if not (np.isfinite(tensors).all() and (tensors[rows == columns] > 0).all()):
            raise ValueError("the metric must be positive and finite")
        self._grid, self._corners, self._shares = grid, corners, layout.source_weights
        self._parts = Decomposition(tensors, (tensors[:, corners] * self._shares).sum(axis=2), grid.steps)
        self._lines = self._parts.lines(padded(grid, self._parts.weights.T), layout.strides)
        self._shot = np.repeat(np.arange(len(corners)), np.diff(layout.first_pick))
        x = layout.separation.T
        products = x[rows] * x[columns] * np.where(rows == columns, 1, 2)[:, None]
        squares = (as_components(self._parts.inverses)[:, self._shot] * products).sum(axis=0)
        self.factor = np.sqrt(squares)
        self._log_factor_by_inverse = 0.5 * products / np.maximum(squares, 1e-300)

    def workspace(self, with_gradient: bool = False) -> Directional:
        nodes, count = self._lines.weights.shape
        return Directional(
            self._lines,
            np.empty(nodes, SUMS),
            np.zeros((nodes * with_gradient, count)),
            np.zeros((len(self._corners), count)),
        )

    def gradient(self, threads: list[Directional], by_log_times: Floats) -> Floats:
        """The derivative by the tensors, from the threads' sweeps and that by each pick's log time."""
        by_weights = unpadded(self._grid, sum((each.by_weights for each in threads), np.zeros(())))
        by_inverse = sum((each.by_inverse for each in threads), np.zeros(()))
        np.add.at(by_inverse, self._shot, (self._log_factor_by_inverse * by_log_times).T)
        gradient, at_sources = self._parts.from_weights(by_weights.T), self._parts.from_inverses(by_inverse.T)
        np.add.at(gradient.T, self._corners, at_sources.T[:, None, :] * self._shares[:, :, None])
        return gradient

    def changes(self, changes: Floats) -> tuple[Floats, Floats]:
        """From those of the tensors, (components, nodes, k): the rows for `respond`, and those of M."""
        at_sources = np.einsum("csnk,sn->csk", changes[:, self._corners], self._shares)
        of_inverse = self._parts.inverse_changes(at_sources)
        (components, nodes, count), shots = changes.shape, len(self._corners)
        rows = zero_rows((nodes + shots) * components, count)
        by_component = rows.reshape(nodes + shots, components, -1).transpose(1, 0, 2)[..., :count]
        by_component[:, :nodes], by_component[:, nodes:] = self._parts.weight_changes(changes), of_inverse
        return rows, of_inverse

    def factor_changes(self, of_inverse: Floats, picks: Ints) -> Floats:
        """The responses of these picks' log factors, (picks, k)."""
        return np.einsum(
            "cp,cpk->pk", self._log_factor_by_inverse[:, picks], of_inverse[:, self._shot[picks]]
        )
