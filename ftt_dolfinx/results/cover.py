"""The material that the sensors stand on, and how far down the layers reach."""

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model

_MANY = 0.15
_COLUMNS, _ROWS = {2: 200, 3: 30}, 400


def is_under_sensors(model: Model, material: int, sensors: Floats) -> bool:
    """Whether many of these local points are in the material, whose velocity direct waves then measure."""
    return bool((model.material[cKDTree(model.mesh.points).query(sensors)[1]] == material).mean() > _MANY)


def layer_bases(model: Model, domain: Domain, sampled: Floats) -> dict[int, tuple[float, float]]:
    """By label: the least and greatest metres down to a material's base, where rays reach it.

    Only for those that have such a base under most of the ground surface.
    """
    if not domain.layered or domain.ground is None:
        return {}
    cells = np.array([_COLUMNS[domain.dimension]] * (domain.dimension - 1) + [_ROWS])
    grid = Grid.spanning(domain.lower, domain.upper, cells)
    (seen, *phases), location = model.on_grid(grid, np.vstack([sampled, model.phase_by_label]), halo=1e-3)
    upwards, bases = np.arange(grid.size).reshape(-1, _ROWS + 1), {}
    for label, phase in enumerate(phases):
        is_own = (phase > 0) & location.inside
        lowest = np.take_along_axis(upwards, is_own[upwards].argmax(axis=1)[:, None], axis=1).ravel()
        has_base = is_own[lowest] & (lowest > upwards[:, 0]) & location.inside[lowest - 1]
        points = grid.points(lowest[has_base & (seen[lowest] >= 0.5)])
        if len(points) >= 0.5 * len(upwards):
            depths = model.frame.scale * (domain.ground(points) - points[:, -1] + grid.steps[-1] / 2)
            bases[label] = float(depths.min()), float(depths.max())
    return bases
