"""What moves J / P on the tables' disk. These are the figures of the paper's page; `-s` prints them."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem

from ftt_dolfinx import method
from ftt_dolfinx.paper.cases import Case, Experiment, sensors

pytestmark = pytest.mark.slow

CASE = Case()
STEP = 1 / CASE.cells
RIM = sensors(CASE)[1]
CENTRE = np.full_like(RIM, 0.5)


def disk(x, radius=0.25):
    return np.where((x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 <= radius**2, 4.0, 2.0)


def simulate(space, slowness=disk, refinement=8, scheme="paper", receivers=RIM):
    return method.Traveltimes(space, CENTRE, receivers, STEP / refinement, scheme).predict(slowness)


def on_the_mesh(space):
    function = fem.Function(space)
    function.interpolate(disk)
    return function


def converged(experiment, misfit):
    u = experiment.no_body()
    method.minimise(misfit + CASE.sigma * experiment.energy, u, experiment.bcs, tolerance=1e-10)
    return u


def recovered_length(experiment, observed, scheme="paper", receivers=RIM):
    times = method.Traveltimes(experiment.space, CENTRE, receivers, STEP, scheme)
    misfit = method.Misfit(times, observed, STEP**-0.5, slowness=CASE.slowness)
    return experiment.energy.value(converged(experiment, misfit))


@pytest.fixture(scope="module")
def experiment():
    return Experiment(CASE, MPI.COMM_WORLD)


@pytest.fixture(scope="module")
def check_change(experiment):
    usual = recovered_length(experiment, simulate(experiment.space))

    def check(length, change):
        print(f"J / P changes by {length - usual:+.4f}")
        assert length - usual == pytest.approx(change, abs=5e-4)

    return check


@pytest.mark.parametrize(
    ("data", "change"),
    [
        pytest.param(lambda _: 0.5 + 2 * np.hypot(*(RIM - 0.5).T), -0.006, id="exact"),
        pytest.param(lambda space: simulate(space, refinement=4), 0.004, id="grid-4"),
        pytest.param(lambda space: simulate(space, refinement=2), 0.012, id="grid-2"),
        pytest.param(lambda space: simulate(space, refinement=1), 0.028, id="grid-1"),
        pytest.param(lambda space: simulate(space, on_the_mesh(space)), -0.008, id="on-the-mesh"),
        pytest.param(lambda space: simulate(space, lambda x: disk(x, 0.25 + STEP / 2)), 0.020, id="larger"),
    ],
)
def test_other_data(experiment, check_change, data, change):
    check_change(recovered_length(experiment, data(experiment.space)), change)


def test_the_second_order_scheme(experiment, check_change):
    observed = simulate(experiment.space, scheme="factored")
    check_change(recovered_length(experiment, observed, "factored"), 0.030)


def test_boundary_nodes_that_see_only_their_inner_neighbour(experiment, check_change):
    """Such a node's time is that neighbour's, plus one step through the host."""
    inner, fine_inner = (np.clip(RIM, step, 1 - step) for step in (STEP, STEP / 8))
    last_step = CASE.slowness[0] * np.linalg.norm(RIM - inner, axis=1)
    observed = simulate(experiment.space, receivers=fine_inner) + last_step / 8
    check_change(recovered_length(experiment, observed - last_step, receivers=inner), -0.0025)


@pytest.mark.parametrize(("width", "by_lumping", "by_stopping"), [(4, -0.076, 0.007), (14, -0.0065, 0.023)])
def test_a_lumped_potential_and_the_descents_stop_depend_on_the_width(width, by_lumping, by_stopping):
    experiment = Experiment(Case(gamma=1e-4, width=width), MPI.COMM_WORLD)
    energy, stopped = experiment.energy, experiment.no_body()
    u = converged(experiment, experiment.misfit())
    potential = (1 - u**2) / (2 * energy.epsilon * energy.transition_energy)
    exact, lumped = (
        fem.assemble_scalar(fem.form(potential * dx))
        for dx in (ufl.dx, ufl.dx(metadata={"quadrature_rule": "vertex", "quadrature_degree": 1}))
    )
    method.descend(experiment.misfit() + CASE.sigma * energy, stopped, experiment.bcs, max_steps=4000)
    changes = lumped - exact, energy.value(stopped) - energy.value(u)
    print("J / P changes by {:+.4f} when lumped, and by {:+.4f} at the stop".format(*changes))
    assert changes == pytest.approx((by_lumping, by_stopping), abs=1e-3)
