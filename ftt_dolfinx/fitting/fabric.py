"""The way in which the ground is drawn out, and an interface energy that favours boundaries along it."""

import numpy as np
import ufl
from dolfinx import fem

from ftt_dolfinx import method
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.state import State

_LEAST_SLOPES = 0.03  # the share of the smooth model's squared slopes that every direction is given more


def fabric_of(smooth: State) -> Floats:
    """The metric of unit determinant in which the smooth model varies alike in all directions."""
    view = smooth.level.view
    grid = view.grid
    inside = view.projection.inside
    logs = grid.extend(np.log(smooth.slowness), view.projection.active).reshape(grid.shape)
    slopes = np.reshape(np.gradient(logs, *grid.steps), (grid.dimension, -1))[:, inside]
    squares = slopes @ slopes.T
    squares += (_LEAST_SLOPES * np.trace(squares) + 1e-12) * np.eye(grid.dimension)
    return np.linalg.inv(squares) * np.linalg.det(squares) ** (1 / grid.dimension)


def energy_in(level: Level, fabric: Floats, wells: float) -> method.Term:
    """The double-obstacle energy of first order, which tends to the boundary's length in the `fabric`."""
    u = level.space.function(0.0, "u")
    mesh = level.space.space.mesh
    epsilon = level.setup.interface_width * level.spacing / np.pi
    of_slope = fem.Constant(mesh, epsilon * fabric)
    of_wells = fem.Constant(mesh, wells / epsilon)
    density = ufl.dot(of_slope * ufl.grad(u), ufl.grad(u)) + of_wells * (1 - u**2)
    return method.Form(density / np.pi * ufl.dx, u)
