"""Hessians, and the damped Gauss-Newton steps that use them, on any number of ranks."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from test_library import across, function, left_side, p1, unit_space, wave

from ftt_dolfinx import InputError, method
from ftt_dolfinx.paper.cases import Case, Experiment
from ftt_dolfinx.phasefield.functions import owned_values
from ftt_dolfinx.phasefield.unknowns import Unknowns

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD
NEWTON = {"tao_type": "tron"}


def norm(values):
    return np.sqrt(WORLD.allreduce(np.sum(values**2)))


def fitted_misfit(space, u):
    """Gauss-Newton's Hessian is the whole of it where the residuals vanish."""
    times, slowness = across(space), (1.0, function(space, 1.3), lambda x: 0.8 + 0.1 * x[1])
    trial = method.Misfit(times, np.ones(36), slowness=slowness)
    trial.value(u)
    return method.Misfit(times, trial.predicted, 0.1, slowness=slowness)


TERMS = {
    "misfit": fitted_misfit,
    "form": lambda space, u: method.Form((u[0] ** 2 * u[1] ** 2 + ufl.exp(u[0].dx(0) / 5)) * ufl.dx, u),
    "multiphase": lambda space, u: method.MultiphaseEnergy(space, 0.1, 0.1, [[left_side(space)], []]),
    "sum": lambda space, u: 2 * fitted_misfit(space, u) + method.Form(u[0] * u[1] ** 3 * ufl.ds, u),
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", TERMS)
def test_a_hessian_gives_the_change_of_the_gradient_to_second_order(name, dimension):
    space = unit_space(dimension)
    term = TERMS[name](space, u := [wave(space), wave(space, 2)])
    phases, direction = owned_values(u, space), owned_values([wave(space, 0.5), wave(space, 1.5)], space)
    product, gradient = term.hessian(phases)(direction), term.evaluate(phases)[1]
    steps = 1e-3 / 2.0 ** np.arange(6)
    remainders = [norm(term.evaluate(phases + h * direction)[1] - gradient - h * product) for h in steps]
    assert np.median(-np.diff(np.log2(remainders))) == pytest.approx(2, abs=0.1)


def test_the_energys_hessian_is_exact_and_leaves_its_fields_alone():
    energy = method.InterfaceEnergy(space := unit_space(), 0.1, 0.1, [left_side(space)])
    phases, direction = (owned_values(wave(space, number), space) for number in (1, 2))
    change = energy.evaluate(phases + direction)[1] - energy.evaluate(phases)[1]
    assert norm(energy.hessian(phases)(direction) - change) < 1e-9 * norm(change)
    assert np.array_equal(owned_values(energy.u, space), phases)


def test_one_march_gives_the_value_and_the_gradient_of_the_adjoint():
    misfit = method.Misfit(across(space := unit_space()), np.ones(36), slowness=(1, 1.4), softness=0.6)
    phases = owned_values(wave(space), space)
    value, gradient = misfit.evaluate(phases)
    taped = misfit.expansion(phases, Unknowns(space, 1))
    assert taped[0] == pytest.approx(value, rel=1e-12)
    assert norm(taped[1] - gradient) < 1e-5 * norm(gradient)


def marches_to_a_thousandth(objective, u, bcs):
    outcome = method.minimise(objective, u, bcs, tolerance=1e-9)
    assert outcome.converged
    return 1 + np.argmax(np.array(outcome.values) < 1.001 * outcome.values[-1]), outcome.values[-1]


def test_the_count_of_marches_is_flat_and_the_minimum_is_that_of_quasi_newton():
    for cells in (20, 40, 80):
        experiment = Experiment(Case(cells=cells, width=cells / 5), WORLD)
        objective = experiment.misfit() + 1e-3 * experiment.energy
        count, least = marches_to_a_thousandth(objective, experiment.no_body(), experiment.bcs)
        assert count <= 15
        other = method.minimise(
            objective,
            experiment.no_body(),
            experiment.bcs,
            tolerance=1e-10,
            petsc_options={"tao_type": "blmvm"},
        )
        assert least == pytest.approx(other.values[-1], rel=1e-3)


def test_a_graded_mesh_needs_no_more_marches():
    square = mesh.create_unit_square(WORLD, 40, 40)
    square.geometry.x[:, :2] += 0.06 * np.sin(4 * np.pi * square.geometry.x[:, :2])  # cells differ sevenfold
    rim = fem.locate_dofs_geometrical(space := p1(square), lambda x: abs(x[:2] - 0.5).max(axis=0) > 0.499)
    bcs = [fem.dirichletbc(-1.0, rim, space)]
    turns = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    receivers = 0.5 + 0.49 * np.column_stack([np.cos(turns), np.sin(turns)])
    times = method.Traveltimes(space, np.full_like(receivers, 0.5), receivers, 1 / 80, "paper")
    observed = times.predict(lambda x: 2 + 2.0 * (np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.25))
    energy = method.InterfaceEnergy(space, method.InterfaceEnergy.epsilon_for(0.15, 0.01), 0.01, bcs)
    objective = method.Misfit(times, observed, 6.0, slowness=(2, 4)) + 1e-3 * energy
    count, _ = marches_to_a_thousandth(objective, u := function(space, -1), bcs)
    assert count <= 20
    assert energy.value(u) == pytest.approx(np.pi / 2, rel=0.05)


@pytest.mark.parametrize("dimension", [2, 3])
def test_steps_keep_two_fields_to_the_obstacle_and_the_conditions(dimension):
    space = unit_space(dimension)
    u, x = [fem.Function(space), fem.Function(space)], space.tabulate_dof_coordinates()[:, 0]
    lumped = ufl.dx(metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
    squares = (u[0] - function(space, lambda x: 3 * x[0] - 1)) ** 2 + (u[1] + 0.25) ** 2
    bcs = [[left_side(space, 0.5)], []]
    assert method.minimise(method.Form(squares * lumped, u), u, bcs, petsc_options=NEWTON).converged
    assert u[0].x.array == pytest.approx(np.where(x < 1e-9, 0.5, np.minimum(3 * x - 1, 1)), abs=2e-3)
    assert u[1].x.array == pytest.approx(-0.25, abs=2e-3)


class Squares(method.Term):
    def evaluate(self, phases):
        return WORLD.allreduce(np.sum(phases**2)), 2 * phases


class Misleading(Squares):
    def evaluate(self, phases):
        return super().evaluate(phases)[0], -2 * phases

    def hessian(self, phases):
        return lambda direction: 2 * direction


def test_a_term_with_no_hessian_is_named():
    with pytest.raises(InputError, match="Squares has no Hessian"):
        method.minimise(Squares(space := unit_space()), wave(space), petsc_options=NEWTON)


def test_neither_a_wrong_gradient_nor_too_few_steps_is_convergence():
    space = unit_space()
    assert not method.minimise(Misleading(space), wave(space), petsc_options=NEWTON).converged
    quartic = method.Form((u := wave(space)) ** 4 * ufl.dx, u)
    assert not method.minimise(quartic, u, max_evaluations=2, petsc_options=NEWTON).converged


def test_a_slowness_function_that_is_changed_later_counts():
    body, u = function(space := unit_space(), 1.2), function(space, 1)
    misfit = method.Misfit(times := across(space), np.ones(36), slowness=(1, body))
    body.x.array[:] = 1.5
    misfit.value(u)
    assert misfit.predicted == pytest.approx(times.predict(1.5))
