"""The projection and the whole objective, on any number of ranks."""

import sys
from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope

from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import Misfit, arc_lengths
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.materials import BODY, HOST, Materials

WORLD = MPI.COMM_WORLD
BOUNDARIES = {
    "neumann": None,
    "dirichlet": lambda space, _: -1.0 * (np.abs(space.points[: space.owned] - 0.5).max(axis=1) > 0.499),
    "mixed": lambda space, _: 1.0 * (space.points[: space.owned, 0] < 1e-9),
}


def build(
    comm, dimension=2, kind="box", scheme="factored", boundary="mixed", refinement=1, free=False, shots=5
):
    """A level, its objective, and controls that do not depend on the partition."""
    random = np.random.default_rng(4)
    sources = np.repeat(0.25 + 0.5 * random.random((shots, dimension)), 9, axis=0)
    receivers = 0.25 + 0.5 * random.random(sources.shape)
    turns = np.linspace(0, 6, 9)
    rim = np.column_stack([0.5 + 0.5 * np.cos(turns), 0.5 + 0.5 * np.sin(turns), np.arange(9) % 2])[
        :, :dimension
    ]
    domain = domains.box(np.zeros(dimension), np.ones(dimension)) if kind == "box" else domains.hull(rim)
    setup = Setup(comm, domain, Lattice(domain, 6), sources, receivers, scheme, 0.1, 4, BOUNDARIES[boundary])
    level = Level(setup, 20 if dimension == 2 else 8, refinement)
    materials = Materials.constant(setup.lattice, 1.0, 1.4)
    misfit = Misfit(0.5 * random.random(len(sources)), 1 + random.random(len(sources)))
    if free:
        count = len(materials.coefficients)
        materials = materials.with_values(
            slice(None), materials.coefficients + 0.03 * random.random(count), 0.5
        )
        misfit = replace(misfit, shot=np.repeat(np.arange(shots), 9), delay_stiffness=3.0)
    objective = Objective(level, misfit, materials, 0.01, 0.7 if free else None)
    phase = 0.8 * np.sin(level.points @ (6, 4, 3)[:dimension] + 0.3)
    return level, objective, objective.pack(level.pinned(phase))


def slope_of(level, objective, controls):
    direction = objective.pack(np.cos(level.points[:, 0] * 9) * (level.known == 0))
    direction[level.space.owned :] = 0.3
    slope = taylor_slope(objective.evaluate, controls, direction, lambda a, b: WORLD.allreduce(a @ b))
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
def test_taylor_slope_with_free_materials_delays_and_a_finer_grid_on_an_unstructured_mesh(dimension):
    assert slope_of(*build(WORLD, dimension, "hull", refinement=2, free=True)) == pytest.approx(2, abs=0.05)


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_projection_keeps_linear_fields_and_has_an_exact_transpose(dimension):
    level, _, _ = build(WORLD, dimension, "hull", refinement=3)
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
@pytest.mark.parametrize("options", [{}, {"kind": "hull", "refinement": 2, "free": True}, {"shots": 1}])
@pytest.mark.parametrize("dimension", [2, 3])
def test_all_ranks_agree_with_one(dimension, options):
    found = []
    for comm in (WORLD, MPI.COMM_SELF):
        level, objective, controls = build(comm, dimension, **options)
        value, gradient = objective.evaluate(controls)
        by_phase, by_rest = np.split(gradient, [level.space.owned])
        found.append((value, np.concatenate([level.space.gather(by_phase), comm.bcast(by_rest)])))
        level.destroy()
    (value, gradient), (serial_value, serial_gradient) = found
    assert value == pytest.approx(serial_value, rel=1e-10)
    assert np.abs(gradient - serial_gradient).max() < 1e-10 * np.abs(serial_gradient).max()


@pytest.mark.parametrize("ranks", [2, 3])
def test_agreement_under_mpirun(execute, ranks):
    words = sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "all_ranks_agree"
    done = execute(*words, ranks=ranks)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("6 passed") == ranks


def test_arc_lengths_sum_to_the_curves_length():
    square = np.array([(0, 0), (2, 0), (2, 1), (0, 1)], float)
    assert arc_lengths(square, closed=True) == pytest.approx([1.5] * 4)
    assert arc_lengths(square, closed=False) == pytest.approx([1, 1.5, 1.5, 1])


def test_a_given_mean_velocity_holds_however_the_material_varies():
    domain = domains.box(np.zeros(2), np.ones(2))
    materials = Materials.constant(Lattice(domain, 6), 0.5, 2.0)
    materials = materials.with_values(materials.shapes(HOST), 0.2, 1.0)
    regions = np.random.default_rng(0).random(materials.regions.shape)
    moved = materials.averaged_over(regions)
    assert (moved.regions / moved.slowness()).sum(axis=1) == pytest.approx([2.0, 0.5])
    estimated = materials.freed(slice(2), 1.0)
    assert estimated.averaged_over(regions).slowness() == pytest.approx(estimated.slowness())
    assert moved.swapped().slowness()[BODY] == pytest.approx(moved.slowness()[HOST])
