"""The public parts of the method, on DOLFINx's own meshes and on any number of ranks."""

import re
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, la, mesh
from small_models import build

from ftt_dolfinx import InputError, method

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD
PAGE = (Path(__file__).parents[2] / "docs" / "library.md").read_text()


def p1(domain):
    return fem.functionspace(domain, ("Lagrange", 1))


def unit_space(dimension=2, comm=WORLD):
    return p1(
        mesh.create_unit_square(comm, 24, 20) if dimension == 2 else mesh.create_unit_cube(comm, 8, 7, 6)
    )


def function(space, values):
    result = fem.Function(space)
    result.interpolate(values if callable(values) else lambda x: np.full(x.shape[1], float(values)))
    return result


def wave(space, number=1):
    return function(space, lambda x: 0.8 * np.sin(number * (6 * x[0] + 4 * x[1] + 3 * x[2]) + 0.3))


def across(space, count=6):
    """Times from one wall to the opposite one."""
    starts, ends = np.random.default_rng(2).random((2, count, space.mesh.topology.dim))
    starts[:, 0], ends[:, 0] = 0, 1
    return method.Traveltimes(space, np.repeat(starts, count, axis=0), np.tile(ends, (count, 1)))


def left_side(space, value=-1.0):
    return fem.dirichletbc(value, fem.locate_dofs_geometrical(space, lambda x: x[0] < 1e-9), space)


def test_the_manuals_script_gives_a_row_of_table_3_and_slope_2_with_a_form_added():
    (script,) = re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    assert len(script.splitlines()) < 50
    exec(script, names := {})
    u, misfit, energy, sigma = (names[name] for name in ("u", "misfit", "energy", "sigma"))
    assert misfit.value(u) == pytest.approx(9.0711e-07, rel=0.1)
    assert sigma * energy.value(u) == pytest.approx(1.2582e-03, rel=0.02)
    objective = misfit + sigma * energy + method.Form(1e-2 * ufl.exp(u) * ufl.dx, u)
    assert method.taylor_test(objective, wave(names["V"])) == pytest.approx(2, abs=0.05)


def test_every_public_name_is_in_the_manual():
    assert [name for name in method.__all__ if f"### `{name}`" not in PAGE] == []


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("softness", [None, 0.6])
def test_taylor_slope_with_three_materials_that_vary(dimension, softness):
    space = unit_space(dimension)
    u, slowness = [wave(space), wave(space, 2)], (lambda x: 1 + 0.2 * x[1], function(space, 1.3), 0.8)
    misfit = method.Misfit(across(space), np.ones(36), 0.1, slowness=slowness, softness=softness)
    energy = method.InterfaceEnergy(space, 0.1, 0.1, [[left_side(space)], []])
    for term in (
        misfit,
        energy,
        method.Form(u[0] ** 2 * u[1] * ufl.dx, u),
        method.Form(u[1] ** 4 * ufl.ds, u),
    ):
        assert method.taylor_test(np.float64(0.5) * term + misfit, u) == pytest.approx(2, abs=0.05)


def test_the_taylor_test_tells_a_wrong_gradient_and_a_linear_term():
    class Squares(method.Term):
        def evaluate(self, phases):
            return WORLD.allreduce(np.sum(phases**2)), 2.1 * phases

    u = wave(space := unit_space())
    assert method.taylor_test(Squares(space), u, direction=u) == pytest.approx(1, abs=0.05)
    assert method.taylor_test(method.Form(u * ufl.dx, u), u) == np.inf


def test_a_form_has_the_value_and_gradient_of_its_integral_and_leaves_u_alone():
    u, other = wave(space := unit_space()), function(space, 0.5)
    before, weight = u.x.array.copy(), fem.Constant(space.mesh, 1.0)
    term = method.Form(weight * u**2 * ufl.dx, u)
    weight.value = 3.0
    assert sum([term, 2 * term]).value(other) == pytest.approx(9 * 0.25)
    assert la.norm(term.gradient(other).x, la.Norm.l1) == pytest.approx(3.0)
    assert np.array_equal(u.x.array, before)


def test_it_is_the_objective_that_invert_has_for_held_uniform_materials():
    objective, state = build(WORLD, kind="hull", count=3)
    level, observed = state.level, objective.misfit
    slowness = np.roll(state.slownesses.mean(axis=1), 1)
    ours = (
        method.Misfit(level.view, observed.observed, observed.errors, slowness=slowness) + 0.01 * level.energy
    )
    value, gradient = ours.evaluate(state.geometry.phases)
    assert value == pytest.approx(objective.value(state), rel=1e-12)
    assert gradient == pytest.approx(objective.gradient(state)[0], rel=1e-9, abs=1e-15)
    level.destroy()


@pytest.mark.parametrize("dimension", [2, 3])
def test_ranks_agree_with_one(dimension):
    values = []
    for comm in (WORLD, MPI.COMM_SELF):
        u = wave(space := unit_space(dimension, comm))
        misfit = method.Misfit(across(space), np.ones(36), slowness=(1, 1.2))
        objective = misfit + 0.01 * method.InterfaceEnergy(space, 0.1, 0.1)
        values.append([objective.value(u), la.norm(objective.gradient(u).x)])
    assert values[0] == pytest.approx(values[1], rel=1e-9)


def test_the_field_of_a_source_goes_round_a_notch():
    square = mesh.create_unit_square(WORLD, 60, 60)
    kept = mesh.locate_entities(square, 2, lambda x: (x[0] < 0.501) | (x[1] < 0.501))
    space = p1(mesh.create_submesh(square, 2, kept)[0])
    source, corner = np.array([0.9, 0.3]), np.array([0.5, 0.5])
    times = method.Traveltimes(space, [source], [(0.4, 0.95)], spacing=1 / 240)
    points = space.tabulate_dof_coordinates()[:, :2]
    is_hidden = (points[:, 1] > 0.5) & ((points - corner) @ (1, 2) > 0)
    round_corner = np.linalg.norm(source - corner) + np.linalg.norm(points - corner, axis=1)
    expected = 2 * np.where(is_hidden, round_corner, np.linalg.norm(points - source, axis=1))
    assert times.field(2.0, source).x.array == pytest.approx(expected, abs=0.02)
    assert times.predict(function(space, 2)) == pytest.approx(
        2 * (np.hypot(0.4, 0.2) + np.hypot(0.1, 0.45)), abs=0.02
    )


def test_each_field_claims_what_the_earlier_ones_left():
    space = unit_space()
    misfit = method.Misfit(across(space), np.ones(36), slowness=(1, 2, lambda x: 4 + 0 * x[0]))
    for phases, expected in {(-1, -1): 1, (1, 1): 2, (-1, 1): 4, (0, 0): 2.25}.items():
        assert misfit.slowness([function(space, each) for each in phases]).x.array == pytest.approx(expected)


@pytest.mark.parametrize("minimiser", [method.minimise, method.descend])
def test_a_minimiser_keeps_to_the_obstacle_and_the_conditions(minimiser):
    u, seen = fem.Function(space := unit_space()), []
    x = space.tabulate_dof_coordinates()[:, 0]
    lumped = ufl.dx(metadata={"quadrature_rule": "vertex", "quadrature_degree": 1})
    objective = method.Form((u - function(space, lambda x: 3 * x[0] - 1)) ** 2 * lumped, u)
    outcome = minimiser(objective, u, [left_side(space, 0.5)], callback=seen.append)
    assert outcome.converged
    assert u.x.array == pytest.approx(np.where(x < 1e-9, 0.5, np.minimum(3 * x - 1, 1)), abs=2e-3)
    assert objective.value(u) == pytest.approx(outcome.values[-1]) == seen[-1]


def test_petsc_options_reach_tao_and_do_not_stay():
    space = unit_space()
    for options, is_converged in (({"tao_max_it": 1}, False), (None, True)):
        u = wave(space)
        objective = method.Form((u**2 + ufl.inner(ufl.grad(u), ufl.grad(u))) * ufl.dx, u)
        assert method.minimise(objective, u, petsc_options=options).converged is is_converged


def test_a_larger_sigma_gives_a_shorter_interface():
    times = across(space := unit_space(), 10)
    observed = times.predict(lambda x: 1 + 0.1 * (np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.25))
    misfit, lengths = method.Misfit(times, observed, 1e-3, slowness=(1, 1.1)), []
    energy = method.InterfaceEnergy(space, method.InterfaceEnergy.epsilon_for(0.2, 0.1), 0.1)
    for sigma in (0.1, 10, 1000):
        method.minimise(misfit + sigma * energy, u := function(space, 0))
        lengths.append(energy.value(u))
    assert lengths[0] > 1.1 * lengths[1] > 1.1**2 * lengths[2]


MISUSES = {
    "degree 1": lambda V: method.InterfaceEnergy(fem.functionspace(V.mesh, ("Lagrange", 2)), 0.1, 1),
    "continuous": lambda V: across(fem.functionspace(V.mesh, ("DG", 1))),
    "scalar": lambda V: across(fem.functionspace(V.mesh, ("Lagrange", 1, (2,)))),
    "a function space is needed": lambda V: method.InterfaceEnergy(V.mesh, 0.1, 1),
    "triangles or": lambda V: across(p1(mesh.create_unit_square(WORLD, 4, 4, mesh.CellType.quadrilateral))),
    r"receiver in row 1, at \(1.2, 0.5\), lies 0.2 outside": lambda V: method.Traveltimes(
        V, [(0, 0)] * 2, [(1, 1), (1.2, 0.5)]
    ),
    "source in row 0": lambda V: across(V).field(1.0, (-3, 0)),
    "double precision": lambda V: across(p1(mesh.create_unit_square(WORLD, 4, 4, dtype=np.float32))),
    "an array of numbers": lambda V: method.Traveltimes(V, [(0, 0), (1,)], [(1, 1), (1, 0)]),
    "np.repeat": lambda V: method.Traveltimes(V, [(0, 0)], [(1, 1), (1, 0)]),
    "2 finite coordinates": lambda V: method.Traveltimes(V, [(0, 0, 1)], [(1, 1, 1)]),
    "Give a larger one": lambda V: method.Traveltimes(V, [(0, 0)], [(1, 1)], spacing=1e-6),
    "no scheme": lambda V: method.Traveltimes(V, [(0, 0)], [(1, 1)], scheme="second"),
    "must be positive": lambda V: across(V).predict(wave(V)),
    "Python function from points": lambda V: across(V).predict(2 * function(V, 1)),
    "each of the 36 picks": lambda V: method.Misfit(across(V), np.ones(35), slowness=(1, 2)),
    "errors above zero": lambda V: method.Misfit(across(V), np.ones(36), 0.0, slowness=(1, 2)),
    "at least two materials": lambda V: method.Misfit(across(V), np.ones(36), slowness=1.0),
    "a list of N - 1": lambda V: method.Misfit(across(V), np.ones(36), slowness=(1, 2, 3)).value(wave(V)),
    "another mesh": lambda V: method.InterfaceEnergy(V, 0.1, 1).value(wave(unit_space())),
    "different meshes": lambda V: sum(method.InterfaceEnergy(each, 0.1, 1) for each in (V, unit_space())),
    "Wrap a UFL form": lambda V: method.InterfaceEnergy(V, 0.1, 1) + wave(V) * ufl.dx,
    "finite number, and not": lambda V: method.InterfaceEnergy(V, 0.1, 1) * "2",
    "no test or trial": lambda V: method.Form(ufl.TestFunction(V) * ufl.dx, wave(V)),
    "does not depend on u": lambda V: method.Form(wave(V) * ufl.dx, wave(V)),
    "epsilon as a finite number": lambda V: method.InterfaceEnergy(V, 0, 1),
    "own space": lambda V: method.InterfaceEnergy(V, 0.1, 1, [left_side(unit_space())]),
    r"beyond \[-1, 1\]": lambda V: method.InterfaceEnergy(V, 0.1, 1, [left_side(V, 2.0)]),
    "Give the same bcs": lambda V: method.minimise(
        method.InterfaceEnergy(V, 0.1, 1, [left_side(V)]), wave(V)
    ),
    "for each of the 2 fields": lambda V: method.minimise(
        method.InterfaceEnergy(V, 0.1, 1), [wave(V), wave(V)], [left_side(V)]
    ),
    "is not finite": lambda V: method.minimise(method.Form(ufl.ln(u := wave(V)) * ufl.dx, u), u),
    "with no dash": lambda V: method.minimise(
        method.InterfaceEnergy(V, 0.1, 1), wave(V), petsc_options={"-tao_monitor": None}
    ),
    "must keep to bounds": lambda V: method.minimise(
        method.InterfaceEnergy(V, 0.1, 1), wave(V), petsc_options={"tao_type": "lmvm"}
    ),
}


@pytest.mark.parametrize("cure", MISUSES)
def test_a_misuse_names_its_cure(cure):
    with pytest.raises(InputError, match=cure):
        MISUSES[cure](unit_space())


@pytest.mark.skipif(WORLD.size == 1, reason="needs two ranks")
def test_data_that_differ_between_ranks_are_refused():
    space = unit_space()
    with pytest.raises(InputError, match="differ between ranks"):
        method.Traveltimes(space, [(0, 0.1 * WORLD.rank)], [(1, 1)])
    with pytest.raises(InputError, match="differ between ranks"):
        method.Misfit(across(space), np.full(36, 1 + WORLD.rank), slowness=(1, 2))
