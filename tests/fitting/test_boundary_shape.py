"""Boundaries on the grid: their distances, pieces, perimeter and bending."""

import numpy as np
import pytest

from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.fitting.boundary import Boundary


def boundary(field, dimension=2, cells=60, detail=0.06):
    grid = Grid.spanning(np.zeros(dimension), np.ones(dimension), np.full(dimension, cells))
    return Boundary.of(field(grid.points()), grid, np.ones(grid.size, bool), detail)


def lobed(points, depth=0.0):
    x, y = (points - 0.503).T[:2]
    return 0.3 * (1 + depth * np.cos(4 * np.arctan2(y, x))) - np.linalg.norm(points - 0.503, axis=1)


def moved(before, coefficients, **options):
    field = before.distance.copy()
    field[before.near] += before.basis @ coefficients
    return boundary(lambda _: field, **options)


@pytest.mark.parametrize(("dimension", "size"), [(2, 0.6 * np.pi), (3, 0.36 * np.pi)])
def test_a_ball_has_its_distance_size_and_curvature_and_no_bending(dimension, size):
    ball = boundary(lambda points: np.expm1(3 * lobed(points)), dimension, 30)
    true = lobed(ball.grid.points())
    assert ball.distance[np.abs(true) < 0.1] == pytest.approx(true[np.abs(true) < 0.1], abs=3e-3)
    assert ball.cost(compact=False) == pytest.approx(size, rel=0.03)
    growth = ball.linearised_cost(compact=False)[0].sum()
    assert growth == pytest.approx(ball.areas.sum() * (dimension - 1) / 0.3, rel=0.02)
    assert (ball.closed.tolist(), ball.cost(compact=True) < 1e-4) == ([True], True)


def test_the_faces_of_a_thin_tilted_bed_are_two_flat_open_pieces():
    bed = boundary(lambda points: 0.025 - np.abs(points @ (0.28, 0.96) - 0.6))
    assert (bed.closed.tolist(), bed.cost(compact=True) < 1e-3) == ([False, False], True)


def test_bending_is_about_the_length_that_lobes_add_and_its_model_removes_them():
    wavy = boundary(lambda points: lobed(points, 0.05))
    assert wavy.cost(compact=True) == pytest.approx(0.5 * np.pi * 0.3 * 0.05**2 * 17, rel=0.1)
    gradient, hessian = wavy.linearised_cost(compact=True)
    heights = -np.linalg.solve(hessian + 10 * wavy.mean_square, gradient)
    assert moved(wavy, heights).cost(compact=True) < 0.05 * wavy.cost(compact=True)


@pytest.mark.parametrize("compact", [False, True])
def test_the_costs_gradient_is_that_of_moving_the_boundary(compact):
    """A contour's points change as it moves, so this holds to the grid's accuracy and not to rounding."""
    wavy = boundary(lambda points: lobed(points, 0.1), cells=120)
    gradient = wavy.linearised_cost(compact)[0]
    step = 0.015 * gradient / np.abs(gradient).max()
    ahead, behind = (moved(wavy, sign * step, cells=120).cost(compact) for sign in (1, -1))
    assert (ahead - behind) / 2 == pytest.approx(gradient @ step, rel=0.1)


def test_equal_coefficients_move_it_evenly():
    ball = boundary(lobed)
    grown = moved(ball, np.full(ball.basis.shape[1], 0.04))
    assert np.linalg.norm(grown.points - 0.503, axis=1) == pytest.approx(0.34, abs=1e-3)
