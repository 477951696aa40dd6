"""Cancel the perimeter's pull where it would only shrink a body or wear a layer away.

Where no ray holds it, the shortest boundary is flat: a ball between four wells comes out with square
sections and two thirds of its volume. A pressure like a bubble's gives those parts the curvature of
the body as a whole instead. It is that of the ball which just holds the body, so it cannot outgrow it.

Likewise a cover would save its whole boundary by vanishing, and leave its part to the rock's smooth
variation. So rock that reaches the ground surface is charged as if a thin cover lay on it, and so
is cover that reaches the base.
"""

from mpi4py import MPI

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.level import Level

_SHARE = 0.95  # a bubble at exactly its own pressure is unstable
_SMALL = 0.1  # of the largest body


def wetting(level: Level) -> Floats:
    """The curvature, at the owned dofs, that credits the body at the surface and charges it at the base."""
    ground = level.setup.domain.ground
    assert ground
    depth = ground(level.points) - level.points[:, -1]
    layer = level.setup.comm.allreduce(depth[depth > 1e-9].min(initial=np.inf), MPI.MIN)
    side = 1.0 * (depth <= 1e-9) - (depth >= level.setup.domain.thickness - 1e-9)
    return side * _SHARE / (0.5 * layer)


def bubbles(level: Level, phase: Floats) -> Floats:
    """At each owned dof, the mean curvature to allow the nearest body; none if that one meets the rim."""
    grid, projection = level.view.grid, level.view.projection
    inside = projection.inside.reshape(grid.shape)
    labels = ndimage.label((projection.to_grid(phase).reshape(grid.shape) > 0) & inside)[0]
    sizes = np.bincount(labels.ravel())[1:]
    on_rim = np.unique(labels[inside & ~ndimage.binary_erosion(inside)])
    by_label = np.zeros(len(sizes) + 1)
    for label in np.setdiff1d(1 + np.flatnonzero(sizes >= _SMALL * sizes.max(initial=0)), on_rim):
        points = grid.points(np.flatnonzero(labels == label))
        radius = np.linalg.norm(points - points.mean(axis=0), axis=1).max()
        by_label[label] = (
            _SHARE * (grid.dimension - 1) / max(radius, level.setup.interface_width * level.spacing)
        )
    if not by_label.any():
        return np.zeros(len(phase))
    return level.sample(grid.extend(by_label[labels.ravel()], labels.ravel() > 0), level.points)
