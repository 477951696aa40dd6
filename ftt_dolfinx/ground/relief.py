"""How much a horizon's relief shows in the times.

Relief is priced in time. At a price in metres, the fit would slow the ground just above each horizon, which
then needs less relief for the same delays, and every depth would come out too shallow.
"""

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import TRENDS, DepthLattice

_SHARES = np.linspace(0, 1, 9)  # of a layer's thickness, at which its slowness is taken
_LEAST = 0.5  # or the relief of a faint horizon would be free
_STEP = 1e-6


def log_visibilities(ground: Ground, log_depths: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of how fast each horizon's log intercept time grows with its log depth, and its derivatives.

    The layers are taken as even, at these mean log depths. The three arrays are the logs, (horizons,), their
    derivative by the ground's values, (horizons, values), and by the log depths, (horizons, horizons).
    """
    layers = [*ground.horizons, len(ground.materials) - 1]
    assert isinstance(ground.lattice, DepthLattice)
    indices = np.array([np.r_[n, ground.slices["trend", n]] for n in layers])
    start = np.append(ground.values[indices], log_depths)
    values, depths = np.hsplit(start + _STEP * np.eye(len(start) + 1, len(start), -1), [indices.size])
    means, trends = np.split(values.reshape(-1, *indices.shape), [1], axis=2)
    bases = np.maximum.accumulate(np.exp(depths), axis=1)
    edges = np.hstack([0 * bases[:, :1], bases, bases[:, -1:]])
    thicknesses = np.diff(edges)
    shapes = ground.lattice.trends_at(edges[:, :-1, None] + thicknesses[..., None] * _SHARES)
    shapes -= np.array([ground.materials[n].centres[:TRENDS] for n in layers])[:, None]
    squares = np.exp(2 * np.clip(means + (shapes * trends[:, :, None]).sum(axis=3), -12, 12))
    vertical = np.sqrt(np.maximum(squares - squares[:, -1:, :1], 1e-6 * squares))
    intercepts = np.cumsum(thicknesses * np.trapezoid(vertical, _SHARES), axis=1)[:, :-1]
    jumps = np.maximum(vertical[:, :-1, -1] - vertical[:, 1:, 0], 0)
    logs = np.log(np.hypot(bases * jumps / intercepts, _LEAST))
    slopes = (logs[1:] - logs[0]).T / _STEP
    by_values = np.zeros((len(log_depths), len(ground.values)))
    by_values[:, indices.ravel()] = slopes[:, : indices.size]
    return logs[0], by_values, slopes[:, indices.size :]
