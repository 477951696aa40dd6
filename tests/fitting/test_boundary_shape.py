"""Boundaries on the grid: their distances, pieces and bending."""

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


@pytest.mark.parametrize(("dimension", "size"), [(2, 0.6 * np.pi), (3, 0.36 * np.pi)])
def test_a_ball_has_its_distance_size_and_curvature_and_no_bending(dimension, size):
    ball = boundary(lambda points: np.expm1(3 * lobed(points)), dimension, 30)
    true = lobed(ball.grid.points())
    assert ball.distance[np.abs(true) < 0.1] == pytest.approx(true[np.abs(true) < 0.1], abs=3e-3)
    assert ball.areas.sum() == pytest.approx(size, rel=0.03)
    assert ball.curvatures == pytest.approx((dimension - 1) / 0.3, rel=0.02)
    assert (ball.closed.tolist(), ball.bending < 1e-4) == ([True], True)


def test_the_faces_of_a_thin_tilted_bed_are_two_flat_open_pieces():
    bed = boundary(lambda points: 0.025 - np.abs(points @ (0.28, 0.96) - 0.6))
    assert (bed.closed.tolist(), bed.bending < 1e-3) == ([False, False], True)


def test_bending_is_about_the_length_that_lobes_add_and_its_model_removes_them():
    wavy = boundary(lambda points: lobed(points, 0.05))
    assert wavy.bending == pytest.approx(0.5 * np.pi * 0.3 * 0.05**2 * 17, rel=0.1)
    gradient, hessian = wavy.bending_model
    heights = -np.linalg.solve(hessian + 0.1 * wavy.mean_square, gradient)
    assert boundary(lambda _: wavy.moved(heights)).bending < 0.05 * wavy.bending


def test_equal_bumps_move_it_evenly():
    ball = boundary(lobed)
    grown = boundary(lambda _: ball.moved(np.full(ball.bumps.shape[1], 0.04)))
    assert np.linalg.norm(grown.feet - 0.503, axis=1) == pytest.approx(0.34, abs=1e-3)
