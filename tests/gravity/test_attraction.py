"""The pull of a grid of densities against closed forms."""

from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.gravity import attraction
from ftt_dolfinx.gravity.attraction import Attraction

G = 6.6743e-11 * 1e8  # gives microgal


def pull(dimension, density, stations, cells):
    """In a box of 20 m whose top is at z = 0."""
    grid = Grid.spanning(-np.eye(dimension)[-1], 1 - np.eye(dimension)[-1], np.full(dimension, cells))
    field = density(20 * grid.points(), 20 / cells)
    return Attraction(MPI.COMM_WORLD, grid, np.ones(grid.size, bool), stations / 20, 20).of(field[:, None])[
        :, 0
    ]


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("dimension", "cells", "mass"), [(2, 200, 2 * np.pi * 4**2), (3, 50, np.pi * 4**4 / 3)]
)
def test_a_cylinder_and_a_sphere_from_above_from_a_well_and_from_within(dimension, cells, mass):
    centre = np.array([10, 10, -9.0])[-dimension:]
    stations = np.array([(10, x, 0) for x in (-15, 4, 10)] + [(10, 20, -3), (10, 0, -16), (10, 11, -7.3)])
    apart = stations[:, -dimension:] - centre

    def ball(points, step):
        return -2500 * np.clip(0.5 + (4 - np.linalg.norm(points - centre, axis=1)) / step, 0, 1)

    exact = -2500 * G * mass * apart[:, -1] / np.maximum(np.linalg.norm(apart, axis=1), 4) ** dimension
    assert pull(dimension, ball, stations[:, -dimension:], cells) == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_bed_that_reaches_the_sides_is_a_bouguer_slab(dimension):
    stations = np.array([(3, 0, 0.0), (10, 12, 0.0)])[:, -dimension:]
    found = pull(dimension, lambda points, _: 100.0 * (points[:, -1] > -5), stations, 10)
    assert found == pytest.approx(2 * np.pi * G * 100 * 5, rel=2e-3)


@pytest.mark.parallel
def test_beyond_the_limit_no_matrix_is_kept_and_the_map_and_its_transpose_are_the_same(monkeypatch):
    grid, random = Grid.spanning(np.zeros(2), np.ones(2), np.array([9, 9])), np.random.default_rng(0)
    arguments = MPI.COMM_WORLD, grid, random.random(100) < 0.9, random.random((13, 2)), 5.0
    densities, loads, whole = random.random((100, 1)), random.random(13), Attraction(*arguments)
    readings = whole.of(densities)
    monkeypatch.setattr(attraction, "MOST_BYTES", 8 * 100 * 2)
    blocked = Attraction(*arguments)
    assert blocked.of(densities) == pytest.approx(readings)
    assert blocked.transposed(loads) @ densities == pytest.approx(loads @ readings)
    assert whole._kept and not blocked._kept and max(len(rows) for _, rows in blocked._blocks()) == 2
