"""The parts that a researcher builds on: the mixed system, the law, the Jacobian and refinement."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from test_controls import Disk, marches
from test_library import across, function, left_side, p1, unit_space, wave

from ftt_dolfinx import InputError, method
from ftt_dolfinx.phasefield.functions import owned_values

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD


@pytest.mark.parametrize("own", [False, True])
def test_a_form_of_the_energy_solves_for_w(own):
    energy = method.InterfaceEnergy(space := unit_space(), 0.1, 1.0, [left_side(space)])
    phases, direction = (owned_values(wave(space, number), space) for number in (1, 2))
    value, gradient = energy.evaluate(phases)
    energy.value(wave(space, 3))  # leaves another w behind
    form = method.Form(energy.form, fem.Function(space) if own else energy.u)
    assert form.evaluate(phases)[0] == pytest.approx(value, rel=1e-10)
    assert form.evaluate(phases)[1] == pytest.approx(gradient, abs=1e-9)
    assert form.hessian(phases)(direction) == pytest.approx(energy.hessian(phases)(direction), abs=1e-8)


def test_a_w_among_several_fields_must_say_whose_it_is():
    energy, other = method.InterfaceEnergy(space := unit_space(), 0.1, 1.0), wave(space)
    with pytest.raises(InputError, match="of which field"):
        method.Form(energy.form, [other, wave(space)])
    form = method.Form(other * energy.w**2 * ufl.dx, [other, energy.u])
    assert method.taylor_test(form, [wave(space), wave(space, 2)]) == pytest.approx(2, abs=0.05)


def test_petsc_solves_the_blocks_for_the_field_whose_gradient_is_the_load():
    energy, load = method.InterfaceEnergy(space := unit_space(), 0.15, 1.0), wave(space)
    v = ufl.TestFunction(space)
    loads = [load * v * ufl.dx, ufl.ZeroBaseForm((v,))]
    problem = LinearProblem(energy.blocks, loads, petsc_options_prefix="blocks_")
    # Given as options, these would stay in PETSc's database for the later tests.
    problem.solver.setType("preonly")
    problem.solver.getPC().setType("lu")
    problem.solver.getPC().setFactorSolverType("mumps")
    u, w = problem.solve()
    expected = method.Form(load * u * ufl.dx, u).gradient(u).x.array
    assert energy.gradient(u).x.array == pytest.approx(expected, abs=1e-9)
    assert energy.w.x.array == pytest.approx(w.x.array, abs=1e-7)


@pytest.mark.parametrize("order", ["core first", "shell first"])
def test_a_core_in_a_shell_has_its_true_length(order):
    space = p1(mesh.create_unit_square(WORLD, 96, 96))
    energy = method.MultiphaseEnergy(space, method.InterfaceEnergy.epsilon_for(0.06, 0.01), 0.01)

    def between(inner, outer):
        def phase(x):
            radius = np.hypot(x[0] - 0.5, x[1] - 0.5)
            return energy.profile(np.minimum(radius - inner, outer - radius) / energy.epsilon)

        return function(space, phase)

    # The second field's edge may lie anywhere under the first's material.
    u = (
        [between(-1, 0.2), between(0.1, 0.4)]
        if order == "core first"
        else [between(0.2, 0.4), between(-1, 0.3)]
    )
    assert energy.value(u) == pytest.approx(2 * np.pi * 0.6, rel=0.02)
    assert method.InterfaceEnergy(space, energy.epsilon, 0.01).value(u) > 1.1 * energy.value(u)


@pytest.mark.parametrize("softness", [None, 0.6])
def test_the_law_in_ufl_is_that_of_the_misfit(softness):
    space = unit_space()
    u, values = [wave(space), wave(space, 2)], (1.0, fem.Constant(space.mesh, 2.0), function(space, 4))
    mixed = fem.Function(space)
    mixed.interpolate(
        fem.Expression(method.material_law(u, values, softness), space.element.interpolation_points)
    )
    misfit = method.Misfit(across(space), np.ones(36), slowness=values, softness=softness)
    assert mixed.x.array == pytest.approx(misfit.slowness(u).x.array)
    with pytest.raises(InputError, match="give 3 values"):
        method.material_law(u, values[:2])


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_jacobian_differentiates_the_times_and_has_its_transpose(dimension):
    times = across(space := unit_space(dimension))
    slowness, change = function(space, lambda x: 1.5 + 0.3 * np.sin(5 * x[0] + 3 * x[1])), wave(space, 2)
    jacobian, loads = times.linearise(slowness), np.cos(np.arange(36))
    # Two kernels give these, and the compiler may fuse other products in each.
    np.testing.assert_array_max_ulp(jacobian.times, times.predict(slowness), 8)
    slowness.x.array[:] += 1e-6 * change.x.array
    responses = jacobian.matvec(change)
    assert responses == pytest.approx((times.predict(slowness) - jacobian.times) / 1e-6, abs=1e-4)
    by_dofs = WORLD.allreduce(jacobian.rmatvec(loads) @ change.x.array[: jacobian.shape[1]])
    assert by_dofs == pytest.approx(loads @ responses, rel=1e-10)


def test_the_projection_is_exact_for_a_plane_and_has_its_transpose():
    times = across(space := unit_space())
    (plane,) = owned_values(function(space, lambda x: x[0] + 2 * x[1]), space)
    on_grid, loads = times.projection.to_grid(plane), np.cos(np.arange(len(times.points)))
    assert on_grid == pytest.approx(times.points @ (1, 2))
    assert WORLD.allreduce(times.projection.to_dofs(loads) @ plane) == pytest.approx(loads @ on_grid)


@pytest.mark.parametrize("dimension", [2, 3])
def test_refinement_keeps_the_functions_and_halves_the_default_spacing(dimension):
    box = (
        mesh.create_unit_square(WORLD, 32, 32) if dimension == 2 else mesh.create_unit_cube(WORLD, 12, 12, 12)
    )
    u = function(space := p1(box), lambda x: np.clip(12 * (0.3 - x[0]), -1, 1))
    other, constant = wave(space), fem.Constant(box, (1.0, 2.0))
    fine_u, fine_constant, fine_other = method.refine(u, constant, other)
    fine = fine_u.function_space

    def integral(*functions):
        u, other, constant = functions
        return WORLD.allreduce(fem.assemble_scalar(fem.form(constant[1] * u**2 * other * ufl.dx)))

    assert integral(fine_u, fine_other, fine_constant) == pytest.approx(
        integral(u, other, constant), rel=1e-9
    )
    count, fine_count = (each.dofmap.index_map.size_global for each in (space, fine))
    assert 1.4 * count < fine_count < 0.55 * 2**dimension * count
    assert len(across(fine).points) == pytest.approx(2**dimension * len(across(space).points), rel=0.15)
    assert abs(fine_u.x.array).max() == 1


def test_each_finer_level_of_a_graded_mesh_needs_few_marches():
    disk = Disk(24)
    u, counts = function(disk.space, -1), []
    for level in range(3):
        space = (u := method.refine(u) if level else u).function_space
        rim = fem.locate_dofs_geometrical(space, lambda x: abs(x[:2] - 0.5).max(axis=0) > 0.499)
        bcs = [fem.dirichletbc(-1.0, rim, space)]
        times = method.Traveltimes(space, *disk.pairs)
        energy = method.InterfaceEnergy(space, disk.energy.epsilon, 0.01, bcs)
        objective = method.Misfit(times, disk.observed, 0.005, slowness=(1, 1.1)) + 50 * energy
        counts.append(marches(method.minimise(objective, u, bcs, tolerance=1e-3)))
    assert counts[2] <= counts[1] <= counts[0] <= 10


def test_a_subclass_that_rewrites_evaluate_is_not_bypassed():
    class Pulled(method.Misfit):
        def evaluate(self, phases):
            value, gradient = super().evaluate(phases)
            return 1e-9 * value + WORLD.allreduce(np.sum((phases - 0.3) ** 2)), 1e-9 * gradient + 2 * (
                phases - 0.3
            )

    u = wave(space := unit_space())
    method.minimise(Pulled(across(space), np.ones(36), slowness=(1, 2), loss="huber"), u)
    assert u.x.array == pytest.approx(0.3, abs=1e-3)
