"""The projection and the whole objective, on any number of ranks."""

import sys
from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope

from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.pins import UNKNOWN
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import Misfit, arc_lengths
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.bedded import Bedded, Ellipsoid
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.materials import Materials
from ftt_dolfinx.ground.parameters import Ground
from ftt_dolfinx.ground.wood import Wood

WORLD = MPI.COMM_WORLD
BOUNDARIES = {
    "neumann": None,
    "dirichlet": lambda space, _: np.where(
        np.abs(space.points[: space.owned] - 0.5).max(axis=1) > 0.499, 0, UNKNOWN
    ),
    "mixed": lambda space, _: np.where(space.points[: space.owned, 0] < 1e-9, 1, UNKNOWN),
}


def build(
    comm,
    dimension=2,
    kind="box",
    scheme="factored",
    boundary="mixed",
    refinement=1,
    free=False,
    shots=5,
    count=2,
    law=None,
    gravity=False,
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
    if gravity:
        stations = random.random((15, dimension))
        setup = replace(
            setup, gravity=Gravity(stations, 30 * random.random(15), 20 + stations[:, 0], True, 10.0)
        )
    level = Level(setup, 20 if dimension == 2 else 8, refinement)
    materials = Materials.constant(setup.lattice, (*(1.4, 0.8, 1.7)[: count - 1], 1.0), fastest=-0.25)
    ground, labels = Ground(materials, Delays.none(sources, receivers)), (*range(1, count), 0)
    misfit = Misfit(0.5 * random.random(len(sources)), 1 + random.random(len(sources)))
    if free:
        materials = replace(
            materials, held=~materials.held, centres=0.2 * random.random(materials.centres.shape)
        )
        ground = replace(ground, materials=materials).with_spreads(0.3 + ground.spreads)
        ground = ground.stepped(0.03 * random.random(len(ground.free)))
    if law:
        values = 0.1 * np.cos(np.arange(len(law.variances())))
        ground = replace(ground, anisotropy=Anisotropy.of(law, values))
    phases = 0.8 * np.sin(level.points @ (6, 4, 3)[:dimension] * np.arange(1, count)[:, None] + 0.3)
    objective = Objective(level, misfit, ground, labels, 0.01, *((0.7, None, phases) if free else ()))
    return level, objective, objective.pack(np.clip(phases, *level.bounds(labels)))


def slope_of(level, objective, controls):
    phases = objective.unpack(controls)[0]
    direction = objective.pack(
        np.cos(level.points[:, 0] * 9 + np.arange(len(phases))[:, None]) * (level.known == UNKNOWN)
    )
    direction[phases.size :] = 0.3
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
@pytest.mark.parametrize("count", [2, 3, 4])
def test_taylor_slope_with_free_materials_delays_and_a_finer_grid_on_an_unstructured_mesh(dimension, count):
    assert slope_of(*build(WORLD, dimension, "hull", refinement=2, free=True, count=count)) == pytest.approx(
        2, abs=0.05
    )


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kind", ["ellipsoid", "bedded", "wood"])
def test_taylor_slope_with_anisotropy_and_its_own_values(dimension, kind):
    wood = Wood((0.4, 0.5, 0.2, 0.6)[: dimension + 1], (False,) * (dimension + 1))
    law = {"ellipsoid": Ellipsoid(dimension), "bedded": Bedded(dimension), "wood": wood}[kind]
    assert slope_of(*build(WORLD, dimension, "hull", count=3, law=law)) == pytest.approx(2, abs=0.05)


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
def test_taylor_slope_with_gravity(dimension):
    assert slope_of(*build(WORLD, dimension, free=True, count=3, gravity=True)) == pytest.approx(2, abs=0.05)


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
@pytest.mark.parametrize(
    "options",
    [{}, {"kind": "hull", "refinement": 2, "free": True, "count": 4}, {"shots": 1}],
)
@pytest.mark.parametrize("dimension", [2, 3])
def test_all_ranks_agree_with_one(dimension, options):
    found = []
    for comm in (WORLD, MPI.COMM_SELF):
        level, objective, controls = build(comm, dimension, **options)
        value, gradient = objective.evaluate(controls)
        by_phases, by_rest = np.split(gradient, [objective.unpack(controls)[0].size])
        by_phases = level.space.gather(by_phases.reshape(-1, level.space.owned).T)
        found.append((value, np.append(by_phases, comm.bcast(by_rest))))
        level.destroy()
    (value, gradient), (serial_value, serial_gradient) = found
    assert value == pytest.approx(serial_value, rel=1e-10)
    assert np.abs(gradient - serial_gradient).max() < 1e-10 * np.abs(serial_gradient).max()


def test_agreement_under_mpirun(execute):
    words = sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "all_ranks_agree"
    done = execute(*words, ranks=3)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("6 passed") == 3


def test_arc_lengths_sum_to_the_curves_length():
    square = np.array([(0, 0), (2, 0), (2, 1), (0, 1)], float)
    assert arc_lengths(square, closed=True) == pytest.approx([1.5] * 4)
    assert arc_lengths(square, closed=False) == pytest.approx([1, 1.5, 1.5, 1])
