"""Fill the hollows of a slow body that no ray enters.

First arrivals pass round a slow body, so they cannot tell it from a star or a shell with the same
tips. The filled body has the shorter boundary, but an optimiser creeps there far too slowly.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State

_DIM = 1.5  # of the mean coverage; the grid smears the rays that graze a body into its hollows


def fill_shadows(fitter: Fitter, state: State, reach: float = 0.0) -> State:
    """Grow each slow body to its convex hull where few rays pass. Phase over `reach` counts as body."""
    if not fitter.is_slow_inclusion(state):
        return state
    level = fitter.level(state.level)
    grid, projection = level.view.grid, level.view.projection
    coverage = fitter.coverage(state)
    lit = level.sample(coverage / coverage[projection.inside].mean(), level.points)
    allowed = np.clip(3 - 2 * lit / _DIM, -1, 1)
    body = (projection.to_grid(state.phase) > reach) & projection.inside
    labels, count = ndimage.label(body.reshape(grid.shape), np.ones((3,) * grid.dimension))
    width, phase = fitter.setup.interface_width * level.spacing, state.phase.copy()
    for label in range(1, count + 1):
        points = grid.points(np.flatnonzero(labels == label))
        try:
            faces = ConvexHull(points).equations
        except QhullError:  # a speck or a line has no hollows
            continue
        near = (
            (level.points > points.min(axis=0) - width) & (level.points < points.max(axis=0) + width)
        ).all(axis=1)
        depth, nearby = np.full(near.sum(), np.inf), level.points[near]
        for face in faces:
            depth = np.minimum(depth, -(nearby @ face[:-1] + face[-1]))
        filled = np.sin(np.pi * np.clip(depth / width, -0.5, 0.5))
        phase[near] = np.maximum(phase[near], np.minimum(filled, allowed[near]))
    return replace(state, phase=level.pinned(phase))
