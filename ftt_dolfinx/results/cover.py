"""The material that the sensors stand on, and how far down it reaches."""

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model

_COLUMNS, _ROWS = {2: 200, 3: 30}, 400


def is_under_sensors(model: Model, sensors: Floats) -> bool:
    """Whether most of these local points are in the body, whose velocity the direct wave then measures."""
    return bool((model.phase[cKDTree(model.mesh.points).query(sensors)[1]] > 0).mean() > 0.5)


def cover_depths(model: Model, domain: Domain, sampled: Floats) -> tuple[float, float] | None:
    """The least and greatest metres down to the faster material, where rays reach it.

    None unless that is so under most of the ground surface.
    """
    if not domain.layered or domain.ground is None:
        return None
    cells = np.array([_COLUMNS[domain.dimension]] * (domain.dimension - 1) + [_ROWS])
    grid = Grid.spanning(domain.lower, domain.upper, cells)
    (phase, seen), location = model.on_grid(grid, np.array([model.slow_phase, sampled]), halo=1e-3)
    is_fast = (phase < 0) & location.inside
    downwards = np.arange(grid.size).reshape(-1, _ROWS + 1)[:, ::-1]
    tops = np.take_along_axis(downwards, is_fast[downwards].argmax(axis=1)[:, None], axis=1).ravel()
    points = grid.points(tops[is_fast[tops] & (seen[tops] >= 0.5)])
    depths = np.maximum(domain.ground(points) - points[:, -1] - grid.steps[-1] / 2, 0.0)
    if (depths > grid.steps[-1]).sum() < 0.5 * len(tops):
        return None
    return float(model.frame.scale * depths.min()), float(model.frame.scale * depths.max())
