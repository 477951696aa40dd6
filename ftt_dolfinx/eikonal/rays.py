"""Ray paths, traced back down a traveltime field."""

import itertools

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal.elliptical.decomposition import as_matrices
from ftt_dolfinx.eikonal.grid import Grid


def trace(grid: Grid, medium: Floats, field: Floats, source: Floats, receivers: Floats) -> list[Floats]:
    """A polyline from each receiver to the source. `field` is infinite where there is no ground."""
    reached, step = np.isfinite(field), min(grid.steps)
    slopes = _upwind_slopes(grid, field)
    if medium.ndim == 2:  # a ray leans from the front's normal towards the fast direction
        slopes = np.einsum("nab,nb->na", as_matrices(medium[1:]), slopes)
    lower, upper = np.array(grid.lower), grid.points(np.array([grid.size - 1]))[0]
    here, path = receivers.copy(), [receivers]
    lengths = np.ones(len(receivers), int)
    for _ in range(int(4 * (upper - lower).sum() / step)):
        moving = np.flatnonzero(np.linalg.norm(here - source, axis=1) > 2 * max(grid.steps))
        if not len(moving):
            break
        nodes, weights = grid.corners(here[moving], reached)
        slope = np.einsum("pc,pcd->pd", weights, slopes[nodes])
        slope /= np.maximum(np.linalg.norm(slope, axis=1, keepdims=True), 1e-300)
        here[moving] = np.clip(here[moving] - step * slope, lower, upper)
        lengths[moving] += 1
        path.append(here.copy())
    points = np.array(path)
    return [np.vstack([points[:length, ray], source]) for ray, length in enumerate(lengths)]


def _upwind_slopes(grid: Grid, field: Floats) -> Floats:
    """The gradient by one-sided differences towards earlier times, which never point into the air."""
    times = np.where(np.isfinite(field), field, np.nan).reshape(grid.shape)
    padded, slopes = np.pad(times, 1, constant_values=np.nan), np.zeros((*grid.shape, grid.dimension))
    for axis, side in itertools.product(range(grid.dimension), (1, -1)):
        drop = times - np.roll(padded, side, axis)[(slice(1, -1),) * grid.dimension]
        steeper = drop / grid.steps[axis] > np.abs(slopes[..., axis])
        slopes[..., axis][steeper] = side * drop[steeper] / grid.steps[axis]
    return slopes.reshape(grid.size, -1)
