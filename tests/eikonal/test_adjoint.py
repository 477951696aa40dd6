"""The adjoint and the tangent are the exact derivatives of the discrete times."""

import numpy as np
import pytest
from cases import taylor_slope

from ftt_dolfinx.eikonal import FastMarching, Grid, Perturbations

every_solver = pytest.mark.parametrize(
    ("scheme", "dimension"), [(scheme, d) for scheme in ("paper", "factored1", "factored") for d in (2, 3)]
)


def problem(scheme, dimension):
    """Unequal steps, a notch, a sharp body, and sources between nodes, on an edge and on a corner."""
    random = np.random.default_rng(dimension)
    grid = Grid.spanning(np.zeros(dimension), np.ones(dimension), np.array((23, 31, 11)[:dimension]))
    points = grid.points()
    active = (np.abs(points[:, 0] - 0.5) > 0.1) | (points[:, 1] < 0.8)
    shots = 0.7 * random.random((4, dimension))
    shots[0], shots[1, 0] = 0.0, 0.0
    sources, receivers = (
        np.repeat(shots, 12, axis=0),
        random.random((48, dimension)) * (1, 0.75, 1)[:dimension],
    )
    slowness = (
        1 + 0.2 * np.sin(points @ (5, 3, 4)[:dimension]) + 0.5 * (np.hypot(*(points[:, :2] - 0.45).T) < 0.2)
    )
    return FastMarching(grid, sources, receivers, scheme, active, threads=2), slowness, random


@every_solver
def test_taylor_remainder_is_of_second_order(scheme, dimension):
    solver, slowness, random = problem(scheme, dimension)
    observed, weights = random.random(48), 0.5 + random.random(48)

    def evaluate(slowness):
        times, gradient = solver.gradient(slowness, observed, weights)
        return 0.5 * weights @ (times - observed) ** 2, gradient

    direction = random.standard_normal(len(slowness)) + 1
    assert taylor_slope(evaluate, slowness, direction) == pytest.approx(2, abs=0.05)


@every_solver
def test_times_are_homogeneous_in_the_slowness(scheme, dimension):
    solver, slowness, _ = problem(scheme, dimension)
    times = solver.times(slowness)
    assert solver.gradient(slowness, times - 1, np.ones(48))[1] @ slowness == pytest.approx(
        times.sum(), rel=1e-10
    )


@every_solver
def test_the_tangent_is_the_adjoints_transpose(scheme, dimension):
    solver, slowness, random = problem(scheme, dimension)
    changes, loads = random.random((len(slowness), 3)), random.random(48)
    times = solver.times(slowness)
    pushed = loads @ solver.jacobian(slowness, [Perturbations.of(changes)])
    assert pushed == pytest.approx(solver.gradient(slowness, times - 1, loads)[1] @ changes, rel=1e-5)
