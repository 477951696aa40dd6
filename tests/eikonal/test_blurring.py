"""The Gaussian under which a march sees the slowness."""

import numpy as np
import pytest

from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.eikonal.blurring import Blurring


def grid_of(dimension):
    return Grid.spanning(np.zeros(dimension), np.ones(dimension), np.array([30, 40, 20][:dimension]))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("width", [0.01, 0.06])
def test_a_spike_spreads_by_the_width_even_if_that_is_under_a_step(dimension, width):
    grid = grid_of(dimension)
    apart = grid.points() - 0.5
    spike = 1.0 * (np.abs(apart).max(axis=1) < 1e-9)
    spread = Blurring(grid, np.ones(grid.size, bool), width).of(spike)
    assert spread @ apart**2 == pytest.approx([width**2] * dimension, rel=1e-4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_air_is_not_mixed_into_the_ground_and_the_transpose_is_exact(dimension):
    grid = grid_of(dimension)
    is_ground = grid.points()[:, -1] < 0.5 + 0.3 * grid.points()[:, 0]
    blurring = Blurring(grid, is_ground, 0.05)
    with_air = np.where(is_ground, 2.0, 100.0)
    assert blurring.of(with_air) == pytest.approx(with_air)
    field, loads = np.random.default_rng(0).standard_normal((2, grid.size))
    assert blurring.of(field) @ loads == pytest.approx(field @ blurring.transposed(loads))
    assert blurring.of(np.column_stack([field, loads]))[:, 1] == pytest.approx(blurring.of(loads))
