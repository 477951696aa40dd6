"""A field of tensors D as weights on lines of the grid, which keeps the march to one pass.

D is the sum of rho e e^T over the axes and one diagonal e of each pair of axes. That is Selling's
decomposition, with every rho positive, while the ratio of velocities is under 1 + sqrt(2) on square cells
and 1.93 on cubes. Along an axis of the grid it may be any. A symmetric tensor's components are those
of `pairs`, and so are the weights: a diagonal's is signed, by the way that it leans. Its use for marching
follows Mirebeau and Portegies.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.nodes import Strides, Vector

_LEAST_WEIGHT = 1e-3  # of an axis, as a share of D along it: keeps a wild trial step's march alive


class Lines(NamedTuple):
    """What the kernels need. Lines are the axes, then each pair's rising and falling diagonal.

    Vectors are in grid steps. A shot's times are factored by r, with r^2 = x . M x and M the inverse of D
    at its source; `pulled` has M e and then e . M e for each line e.
    """

    weights: Floats  # (padded nodes, components)
    offsets: Floats  # (lines, dimension)
    shifts: Ints  # (lines,) in the padded grid
    pulled: Floats  # (shots, lines, dimension + 1)
    no_weights: Vector  # zeros by component, whose number the compiler thereby knows
    no_shifts: Strides


@cache
def pairs(dimension: int) -> tuple[Ints, Ints]:
    """The row and the column of each component: xx, yy, (zz,) xy, (xz, yz)."""
    rows, columns = np.triu_indices(dimension, 1)
    return np.r_[:dimension, rows], np.r_[:dimension, columns]


def as_matrices(components: Floats) -> Floats:
    """From (components, ...) to (..., dimension, dimension)."""
    dimension = 2 if len(components) == 3 else 3
    (rows, columns), last = pairs(dimension), np.moveaxis(components, 0, -1)
    matrices = np.empty((*components.shape[1:], dimension, dimension), components.dtype)
    matrices[..., rows, columns] = matrices[..., columns, rows] = last
    return matrices


def as_components(matrices: Floats) -> Floats:
    return np.moveaxis(matrices[..., *pairs(matrices.shape[-1])], -1, 0)


def greatest_ratio(flattening: float) -> float:
    """Of velocities at any tilt in a plane, on cells that are so much wider than high."""
    return float((1 + np.hypot(1, flattening)) / flattening)


class Decomposition:
    """Of `metric` (components, nodes) on a grid with these `steps`; `at_sources` is (components, shots)."""

    def __init__(self, metric: Floats, at_sources: Floats, steps: Vector) -> None:
        self._dimension = dimension = len(steps)
        rows, columns = pairs(dimension)
        self._scale = 1 / (np.array(steps)[rows] * np.array(steps)[columns])
        self._touches = 1.0 * np.array([(rows == axis) | (columns == axis) for axis in range(dimension)])
        self._touches = self._touches[:, dimension:]
        scaled = metric * self._scale[:, None]
        self._leaning = np.where(scaled[dimension:] < 0, -1.0, 1.0)
        left = scaled[:dimension] - self._touches @ np.abs(scaled[dimension:])
        scaled[:dimension] = np.maximum(left, _LEAST_WEIGHT * scaled[:dimension])
        self.weights = scaled
        self.inverses = np.linalg.inv(as_matrices(at_sources * self._scale[:, None]))

    def lines(self, padded_weights: Floats, strides: Strides) -> Lines:
        dimension, unit = self._dimension, np.eye(self._dimension)
        across = zip(*np.triu_indices(dimension, 1), strict=True)
        offsets = np.vstack([unit, *(unit[a] + sign * unit[b] for a, b in across for sign in (1, -1))])
        pulled = offsets @ self.inverses
        pulled = np.concatenate([pulled, (pulled * offsets).sum(axis=2, keepdims=True)], axis=2)
        count, shifts = len(self.weights), (offsets @ strides).astype(np.int64)
        return Lines(padded_weights, offsets, shifts, pulled, (0.0,) * count, (0,) * count)

    def weight_changes(self, changes: Floats) -> Floats:
        """The changes of the weights' sizes that those of the metric give; both (components, nodes, k)."""
        scaled = changes * self._scale[:, None, None].astype(changes.dtype)
        scaled[self._dimension :] *= self._leaning[:, :, None]
        for axis, diagonal in zip(*np.nonzero(self._touches), strict=True):
            scaled[axis] -= scaled[self._dimension + diagonal]
        return scaled

    def from_weights(self, by_weights: Floats) -> Floats:
        """The transpose of `weight_changes`, for one derivative (components, nodes)."""
        by_axes, by_diagonals = np.split(by_weights, [self._dimension])
        by_diagonals = self._leaning * (by_diagonals - self._touches.T @ by_axes)
        return np.vstack([by_axes, by_diagonals]) * self._scale[:, None]

    def inverse_changes(self, changes: Floats) -> Floats:
        """Those of M that changes of the metric at the sources give; both (components, shots, k)."""
        inverses = self.inverses[:, None]
        return -as_components(inverses @ as_matrices(changes * self._scale[:, None, None]) @ inverses)

    def from_inverses(self, by_inverses: Floats) -> Floats:
        """The transpose of `inverse_changes`, for one derivative (components, shots)."""
        count, shots = by_inverses.shape
        units = np.broadcast_to(np.eye(count)[:, None, :], (count, shots, count))
        return np.einsum("csk,cs->ks", self.inverse_changes(units), by_inverses)
