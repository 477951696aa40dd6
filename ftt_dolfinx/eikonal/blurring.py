"""A Gaussian blur of the slowness within the ground, by which a ray stands in for a wave of finite length."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal.grid import Grid


class Blurring:
    """The mean of a field over the `active` nodes, under a Gaussian whose standard deviation is `width`.

    The Gaussian is the grid's own heat kernel, so its variance is right even where it is narrower than a
    step. It is mirrored at the grid's sides. With no width, nothing is changed.
    """

    def __init__(self, grid: Grid, active: Bools, width: float) -> None:
        self.width = width
        if not width:
            return
        self._shape = grid.shape
        self._active = active
        pairs = zip(grid.shape, grid.steps, strict=True)
        self._kernels = [_kernel(count, width / step) for count, step in pairs]
        self._weights = np.where(active, self._spread(1.0 * active), np.inf)

    def of(self, field: Floats) -> Floats:
        """The blur of a field (nodes,) or (nodes, k), in its precision. Other nodes keep their values."""
        if not self.width:
            return field
        by_node = (slice(None), *[None] * (field.ndim - 1))
        active = self._active[by_node]
        blurred = self._spread(np.where(active, field, 0)) / self._weights.astype(field.dtype)[by_node]
        return np.where(active, blurred, field)

    def transposed(self, loads: Floats) -> Floats:
        """The derivative by the field, given that by the blurred field; both (nodes,)."""
        return np.where(self._active, self._spread(loads / self._weights), loads) if self.width else loads

    def _spread(self, field: Floats) -> Floats:
        """The field after each axis's kernel."""
        spread = field
        for axis, kernel in enumerate(self._kernels):
            along = spread.reshape(int(np.prod(self._shape[:axis])), len(kernel), -1)
            own = kernel.astype(field.dtype)
            spread = along[..., 0] @ own if along.shape[2] == 1 else own @ along
        return spread.reshape(field.shape)


@lru_cache(32)
def _kernel(count: int, steps: float) -> Floats:
    """The symmetric matrix that blurs so many nodes in a row, with a standard deviation of these steps."""
    waves = fft.dct(np.eye(count), norm="ortho", axis=0)
    rates = 1 - np.cos(np.pi * np.arange(count) / count)
    return (waves.T * np.exp(-rates * steps**2)) @ waves
