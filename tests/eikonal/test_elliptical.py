"""Marching through anisotropic ground."""

import numpy as np
import pytest
from cases import taylor_slope
from scipy.spatial.transform import Rotation
from test_adjoint import problem

from ftt_dolfinx.eikonal import FastMarching, Grid, Perturbations, traveltime_field
from ftt_dolfinx.eikonal.elliptical.decomposition import as_components

in_2d_and_3d = pytest.mark.parametrize("dimension", [2, 3])


def tilted(dimension, ratio):
    """The tensor of beds that are so much faster along than across."""
    across = Rotation.from_euler("zx", [0.6, 0.5 * (dimension - 2)]).as_matrix()[:dimension, 1]
    return ratio**2 * np.eye(dimension) - (ratio**2 - 1) * np.outer(across, across)


def medium(slowness, tensors):
    return np.vstack(
        [slowness, as_components(np.broadcast_to(tensors, (len(slowness), *tensors.shape[-2:])))]
    )


def unit_grid(dimension, cells):
    return Grid.spanning(
        np.zeros(dimension), np.ones(dimension), np.array([cells, cells + 2, cells][:dimension])
    )


@in_2d_and_3d
@pytest.mark.parametrize("ratio", [1.0, 1.2, 1.8])
def test_a_tilted_uniform_medium_is_exact(dimension, ratio):
    grid, tensor, source = unit_grid(dimension, 16), tilted(dimension, ratio), np.full(dimension, 0.337)
    x = grid.points() - source
    exact = 2 * np.sqrt(np.einsum("na,ab,nb->n", x, np.linalg.inv(tensor), x))
    assert traveltime_field(grid, medium(np.full(grid.size, 2.0), tensor), source) == pytest.approx(
        exact, rel=1e-6
    )


@pytest.mark.parametrize(("dimension", "cells", "order"), [(2, (80, 320), 1.7), (3, (12, 48), 1.4)])
def test_a_tilted_medium_with_a_gradient_converges(dimension, cells, order):
    """Squeezed along its beds it is isotropic, and there the times in a linear gradient are known."""
    tensor, source, slope = (
        tilted(dimension, 1.5),
        np.full(dimension, 0.5),
        np.array([0.2, 0.4, -0.1])[:dimension],
    )
    errors = []
    for grid in (unit_grid(dimension, count) for count in cells):
        x = grid.points() - source
        velocity, rise = 1 + x @ slope, np.sqrt(slope @ tensor @ slope)
        squares = np.einsum("na,ab,nb->n", x, np.linalg.inv(tensor), x)
        exact = np.arccosh(1 + 0.5 * rise**2 * squares / velocity) / rise
        within = np.abs(x).max(axis=1) < 0.35  # further out the true rays leave the grid
        errors.append(
            np.abs(traveltime_field(grid, medium(1 / velocity, tensor), source) - exact)[within].mean()
        )
    assert np.log(errors[0] / errors[1]) / np.log(4) > order
    assert errors[1] < 0.15 / cells[1] ** 2


def test_wood_agrees_with_the_unrolled_cone():
    """Wood is a cone: unrolled, with every angle about the pith times the ratio, its rays are straight."""
    ratio, angles, errors = 1.3, np.linspace(0.3, np.pi, 12), []
    receivers = 0.5 + 0.45 * np.column_stack([np.cos(0.2 + angles), np.sin(0.2 + angles)])
    sources = np.tile(0.5 + 0.45 * np.array([np.cos(0.2), np.sin(0.2)]), (12, 1))
    exact = 0.9 * np.sin(np.minimum(ratio * angles, np.pi) / 2)
    for grid in (unit_grid(2, 51), unit_grid(2, 205)):
        round_pith = (grid.points() - 0.5)[:, ::-1] * (1, -1)
        round_pith /= np.linalg.norm(round_pith, axis=1, keepdims=True)
        tensors = np.eye(2) - (1 - ratio**-2) * round_pith[:, :, None] * round_pith[:, None, :]
        times = FastMarching(grid, sources, receivers).times(medium(np.ones(grid.size), tensors))
        errors.append(np.abs(times / exact - 1).max())
    assert errors[1] < min(errors[0] / 2.5, 2e-3)


def uneven(scheme, dimension):
    solver, slowness, random = problem(scheme, dimension)
    points = solver.grid.points()
    axes = np.sin(points @ random.normal(0, 3, (dimension, dimension)) + 1)
    return solver, medium(slowness, np.eye(dimension) + 0.2 * axes[:, :, None] * axes[:, None, :]), random


@in_2d_and_3d
@pytest.mark.parametrize("scheme", ["factored1", "factored"])
def test_taylor_remainder_is_of_second_order_in_slowness_and_metric(scheme, dimension):
    solver, start, random = uneven(scheme, dimension)
    observed, weights = random.random(48), 0.5 + random.random(48)

    def evaluate(medium):
        times, gradient = solver.gradient(medium, observed, weights)
        return 0.5 * weights @ (times - observed) ** 2, gradient

    direction = np.cos(random.normal(0, 2, (len(start), dimension)) @ solver.grid.points().T + 1)
    assert taylor_slope(evaluate, start, direction, np.vdot) == pytest.approx(2, abs=0.05)


@in_2d_and_3d
def test_the_tangent_is_the_adjoints_transpose(dimension):
    solver, start, random = uneven("factored", dimension)
    changes, loads = random.random((*start.shape, 11)), random.random(48)
    changes[1:, :, 3:] = 0
    pushed = loads @ solver.jacobian(start, [Perturbations.of(changes[0])], changes[1:, :, :3])
    pulled = solver.gradient(start, solver.times(start) - 1, loads)[1]
    assert pushed == pytest.approx(np.tensordot(pulled, changes), rel=1e-4)
