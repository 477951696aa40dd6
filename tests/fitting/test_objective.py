"""The projection, and the gradient that TAO is given, on any number of ranks."""

import sys
from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope
from small_models import BOUNDARIES, build

from ftt_dolfinx.domain.pins import UNKNOWN
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.phase_field import PhaseProblem

WORLD = MPI.COMM_WORLD


def problem_of(objective, state):
    return PhaseProblem(objective, state, np.eye(len(state.ground.free)))


def slope_of(objective, state):
    level, problem, phases = state.level, problem_of(objective, state), state.geometry.phases
    of_phases = np.cos(level.points[:, 0] * 9 + np.arange(len(phases))[:, None]) * (level.known == UNKNOWN)
    direction = np.append(of_phases, np.full(len(problem.controls) - phases.size, 0.3))
    slope = taylor_slope(problem.evaluate, problem.controls, direction, lambda a, b: WORLD.allreduce(a @ b))
    level.destroy()
    return slope


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("scheme", ["paper", "factored1", "factored"])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_taylor_slope(dimension, scheme, boundary):
    assert slope_of(*build(WORLD, dimension, scheme=scheme, boundary=boundary)) == pytest.approx(2, abs=0.05)


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("count", [2, 3, 4])
def test_taylor_slope_with_free_materials_delays_and_a_finer_grid_on_an_unstructured_mesh(dimension, count):
    assert slope_of(*build(WORLD, dimension, "hull", refinement=2, free=True, count=count)) == pytest.approx(
        2, abs=0.05
    )


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kind", ["ellipsoid", "bedded", "wood"])
def test_taylor_slope_with_anisotropy_and_its_own_values(dimension, kind):
    assert slope_of(*build(WORLD, dimension, "hull", count=3, law=kind)) == pytest.approx(2, abs=0.05)


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
def test_taylor_slope_with_compact_boundaries(dimension):
    objective, state = build(WORLD, dimension, free=True, count=3)
    state = state.with_materials(replace(each, compact=True) for each in state.materials)
    anchored = replace(objective, shapes=objective.shapes.anchored(state))
    assert slope_of(anchored, state) == pytest.approx(2, abs=0.05)


@pytest.mark.parallel
def test_tao_starts_from_the_value_that_the_search_gave_the_same_boundaries():
    objective, state = build(WORLD, free=True, count=3)
    state = state.with_materials(replace(each, compact=True) for each in state.materials)
    of_contours = objective.shapes.value(state.but(geometry=Contours(state.level, state.geometry.fields)))
    assert objective.shapes.anchored(state).value(state) == pytest.approx(of_contours)
    state.level.destroy()


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_projection_keeps_linear_fields_and_has_an_exact_transpose(dimension):
    level = build(WORLD, dimension, "hull", refinement=3)[1].level
    projection, grid, slope = level.view.projection, level.view.grid, np.arange(1, dimension + 1)
    field = projection.to_grid(level.points @ slope)
    assert field[projection.inside] == pytest.approx(grid.points()[projection.inside] @ slope, abs=1e-5)
    assert projection.inside.sum() < projection.active.sum() < grid.size
    assert projection.to_grid(np.ones(level.space.owned)) == pytest.approx(projection.active * 1.0)
    load = np.random.default_rng(0).random(grid.size)
    assert WORLD.allreduce(projection.to_dofs(load) @ (level.points @ slope)) == pytest.approx(
        load @ field, rel=1e-12
    )
    level.destroy()


@pytest.mark.parallel
@pytest.mark.parametrize(
    "options",
    [{}, {"kind": "hull", "refinement": 2, "free": True, "count": 4}, {"shots": 1}],
)
@pytest.mark.parametrize("dimension", [2, 3])
def test_all_ranks_agree_with_one(dimension, options):
    found = []
    for comm in (WORLD, MPI.COMM_SELF):
        objective, state = build(comm, dimension, **options)
        level, problem = state.level, problem_of(objective, state)
        value, gradient = problem.evaluate(problem.controls)
        by_phases, by_rest = np.split(gradient, [state.geometry.phases.size])
        by_phases = level.space.gather(by_phases.reshape(-1, level.space.owned).T)
        found.append((value, np.append(by_phases, comm.bcast(by_rest))))
        level.destroy()
    (value, gradient), (serial_value, serial_gradient) = found
    assert value == pytest.approx(serial_value, rel=1e-10)
    assert np.abs(gradient - serial_gradient).max() < 1e-10 * np.abs(serial_gradient).max()


@pytest.mark.long
def test_agreement_under_mpirun(execute):
    words = sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "all_ranks_agree"
    done = execute(*words, ranks=3)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("6 passed") == 3
