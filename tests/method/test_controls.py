"""Velocities and delays as controls, robust losses and covariances, on any number of ranks."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from scipy import sparse
from test_library import across, function, left_side, p1, unit_space, wave

from ftt_dolfinx import InputError, method
from ftt_dolfinx.phasefield.functions import owned_values
from ftt_dolfinx.phasefield.unknowns import Unknowns

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD
CORRELATION = 0.6 ** np.abs(np.subtract.outer(np.arange(36), np.arange(36)))


def norm(values):
    return np.sqrt(WORLD.allreduce(np.sum(values**2)))


def order(remainders):
    return np.median(-np.diff(np.log2(remainders)))


def with_controls(space):
    """Three materials, of which one is a constant and one a field, and a delay for each source."""
    host, body = fem.Constant(space.mesh, 1.0), function(space, lambda x: 1.3 + 0.1 * x[1])
    delays = fem.Constant(space.mesh, np.linspace(-0.02, 0.03, 6))
    return [host, body, delays], {"slowness": (host, body, 0.8), "delays": delays}


def along_a_line(term, u, controls):
    """The term's expansions at the start, and at halving steps from it; with the direction and the steps."""
    unknowns = Unknowns(term.space, len(u), controls)
    start = unknowns.with_controls(owned_values(u, term.space))
    direction = unknowns.of_phases(owned_values([wave(term.space, 0.5), wave(term.space, 1.5)], term.space))
    for block in range(len(u), len(unknowns.blocks)):
        unknowns.add(direction, block, 0.3 * np.cos(5 * unknowns.values(start, block)))
    steps, expansions = 1e-3 / 2.0 ** np.arange(6), []
    for vector in (start, *(start + step * direction for step in steps)):
        unknowns.set_controls(vector)
        expansions.append(term.expansion(unknowns.phases(vector), unknowns))
    return expansions[0], expansions[1:], direction, steps


def misfit_of(**options):
    return lambda space, u, given: method.Misfit(across(space), np.ones(36), 0.05, **given, **options)


def prior(space, u, given):
    host, body, _ = given["slowness"]
    of_cells = host**3 * u[0] + ufl.inner(ufl.grad(body), ufl.grad(body)) * host + given["delays"][2] ** 3
    return method.Form(of_cells * ufl.dx + host**3 * ufl.jump(ufl.grad(u[1])) ** 2 * ufl.dS, u)


def by_contrast(space, u, given):
    return misfit_of()(space, u, given).by_contrast(method.MultiphaseEnergy(space, 0.1, 0.1))


TERMS = {
    "squares": misfit_of(softness=0.9),
    "huber": misfit_of(loss="huber"),
    "cauchy and covariance": misfit_of(loss="cauchy", covariance=sparse.csr_array(CORRELATION)),
    "form": prior,
    "by contrast": by_contrast,
}


@pytest.mark.parametrize("name", TERMS)
def test_the_gradient_by_phases_and_controls_has_taylor_slope_2(name):
    controls, given = with_controls(space := unit_space())
    term = TERMS[name](space, u := [wave(space), wave(space, 2)], given)
    value, gradient = term.evaluate(owned_values(u, space))
    here, there, direction, steps = along_a_line(term, u, controls)
    slope = WORLD.allreduce(here.gradient @ direction)
    remainders = [abs(each.value - here.value - h * slope) for each, h in zip(there, steps, strict=True)]
    assert order(remainders) == pytest.approx(2, abs=0.1)
    assert here.value == pytest.approx(value, rel=1e-12)
    assert norm(here.gradient[: gradient.size] - gradient.ravel()) < 1e-5 * norm(gradient)


@pytest.mark.parametrize("name", ["misfit", "form"])
def test_the_hessian_by_phases_and_controls_has_taylor_slope_2(name):
    """Gauss-Newton's is the whole of it where the residuals vanish."""
    controls, given = with_controls(space := unit_space())
    u = [wave(space), wave(space, 2)]
    (trial := misfit_of()(space, u, given)).value(u)
    fitted = method.Misfit(
        across(space), trial.predicted, 0.05, **given, loss="cauchy", covariance=CORRELATION
    )
    here, there, direction, steps = along_a_line(
        fitted if name == "misfit" else prior(space, u, given), u, controls
    )
    product = here.hessian(direction)
    remainders = [
        norm(each.gradient - here.gradient - h * product) for each, h in zip(there, steps, strict=True)
    ]
    assert order(remainders) == pytest.approx(2, abs=0.1)


def test_the_losses_and_the_covariance_have_their_textbook_values():
    times, u = across(space := unit_space()), function(space, -1)
    residuals = np.linspace(-6, 6, 36)
    observed = times.predict(1.0) - 0.1 * residuals

    def value(**options):
        return method.Misfit(times, observed, 0.1, slowness=(1, 2), **options).value(u)

    sizes = abs(residuals)
    assert value(covariance=CORRELATION) == pytest.approx(
        residuals @ np.linalg.solve(CORRELATION, residuals) / 2
    )
    assert value(loss="huber") == pytest.approx(
        np.where(sizes < 1.345, sizes**2, 2.69 * sizes - 1.345**2).sum() / 2
    )
    assert value(loss="cauchy") == pytest.approx(2.385**2 / 2 * np.log(1 + (sizes / 2.385) ** 2).sum())


class Disk:
    """A disk among ten sources, whose rows are not in the order of their coordinates."""

    def __init__(self, cells=32, comm=WORLD):
        self.space = space = p1(mesh.create_unit_square(comm, cells, cells))
        rim = fem.locate_dofs_geometrical(space, lambda x: abs(x[:2] - 0.5).max(axis=0) > 0.499)
        self.bcs = [fem.dirichletbc(-1.0, rim, space)]
        turns = np.linspace(0, 2 * np.pi, 40, endpoint=False)
        ring = 0.5 + 0.49 * np.column_stack([np.cos(turns), np.sin(turns)])
        shots = np.random.default_rng(3).random((10, 2))
        self.pairs = np.repeat(shots, 40, axis=0), np.tile(ring, (10, 1))
        self.times = method.Traveltimes(space, *self.pairs, 1 / 64)
        self.exact = self.times.predict(lambda x: 1 + 0.1 * (np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.25))
        self.observed = self.exact + 0.005 * np.random.default_rng(0).standard_normal(400)
        epsilon = method.InterfaceEnergy.epsilon_for(4 / cells, 0.01)
        self.energy = method.InterfaceEnergy(space, epsilon, 0.01, self.bcs)

    def objective(self, slowness, **options):
        misfit = method.Misfit(self.times, self.observed, 0.005, slowness=slowness, **options)
        return misfit + 500 * misfit.by_contrast(self.energy)

    def fit(self, objective, controls=(), **options):
        u = function(self.space, -1)
        return u, method.minimise(objective, u, self.bcs, controls=controls, tolerance=1e-3, **options)

    def constants(self, *values):
        return [fem.Constant(self.space.mesh, value) for value in values]


def marches(outcome):
    return 1 + np.argmax(np.array(outcome.values) < 1.001 * outcome.values[-1])


@pytest.mark.parametrize("start", [(1.03, 1.08), (1.02, 1.15), (0.98, 1.13)])
def test_two_unknown_slownesses_cost_at_most_twice_the_marches(start):
    disk = Disk()
    known = disk.fit(disk.objective((1.0, 1.1)))[1]
    slowness = disk.constants(*start)
    u, outcome = disk.fit(objective := disk.objective(slowness), slowness)
    assert outcome.converged
    assert marches(outcome) <= 2 * marches(known)
    assert (float(slowness[0]), float(slowness[1])) == pytest.approx((1.0, 1.1), abs=0.015)
    assert objective.value(u) == pytest.approx(outcome.values[-1], rel=1e-12)


def test_ranks_and_quasi_newton_steps_find_the_same_controls():
    found = []
    for comm, options in ((WORLD, None), (MPI.COMM_SELF, None), (WORLD, {"tao_type": "blmvm"})):
        disk = Disk(comm=comm)
        slowness = disk.constants(1.02, 1.08)
        disk.fit(disk.objective(slowness), slowness, petsc_options=options)
        found.append([float(each) for each in slowness])
    assert found[1] == pytest.approx(found[0], abs=1e-4)
    assert found[2] == pytest.approx(found[0], abs=3e-4)


def test_delays_follow_the_sources_first_rows_and_a_robust_loss_ignores_mispicks():
    disk, late = Disk(), np.linspace(-0.03, 0.06, 10)
    disk.observed += np.repeat(late, 40)
    disk.observed[::9] += 0.3
    errors = {}
    for loss in ("squares", "huber", "cauchy"):
        (delays,) = disk.constants(np.zeros(10))
        disk.fit(disk.objective((1.0, 1.1), delays=delays, loss=loss), [delays], max_evaluations=30)
        errors[loss] = abs(delays.value - late).max()
    assert max(errors["huber"], errors["cauchy"]) < 0.004 < 0.02 < errors["squares"]


def test_a_host_that_varies_is_fitted_as_a_field_under_its_own_prior():
    disk = Disk()
    disk.observed = disk.times.predict(
        lambda x: np.where(np.hypot(x[0] - 0.5, x[1] - 0.5) < 0.25, 1.15, 0.97 + 0.06 * x[1])
    )
    host, u = function(disk.space, 1.0), function(disk.space, -1)
    smooth = method.Form(ufl.inner(ufl.grad(host), ufl.grad(host)) * ufl.dx, u, controls=[host])
    _, outcome = disk.fit(disk.objective((host, 1.15)) + 1e4 * smooth, [host], max_evaluations=30)
    expected = 0.97 + 0.06 * disk.space.tabulate_dof_coordinates()[:, 1]
    assert outcome.converged
    assert np.sqrt(np.mean((host.x.array - expected) ** 2)) < 0.006


def test_a_control_keeps_to_its_bounds_and_to_its_best_value_after_an_interrupt():
    disk, seen = Disk(), []
    (body,) = disk.constants(1.02)
    disk.fit(disk.objective((1.0, body)), [(body, 1.0, 1.05)])
    assert float(body) == pytest.approx(1.05, rel=1e-12)

    class Breaking(method.Term):
        def evaluate(self, phases):
            if len(seen) > 2:
                raise KeyboardInterrupt
            return 0.0, 0 * phases

    with pytest.raises(KeyboardInterrupt):
        objective = disk.objective((1.0, body)) + Breaking(disk.space)
        disk.fit(objective, [body], callback=lambda value: seen.append(float(body)))
    assert float(body) == seen[-1]


def misfit(space, **options):
    return method.Misfit(across(space), np.ones(36), **{"slowness": (1, 2)} | options)


MISUSES = {
    "no term depends on": lambda V, c: method.minimise(misfit(V), wave(V), controls=[c]),
    "controls as a list": lambda V, c: method.minimise(misfit(V), wave(V), controls=c),
    "each control as a": lambda V, c: method.minimise(misfit(V), wave(V), controls=[1.2]),
    "least, most": lambda V, c: method.minimise(misfit(V, slowness=(1, c)), wave(V), controls=[(c, 2, 1)]),
    "listed twice": lambda V, c: method.minimise(misfit(V, slowness=(1, c)), wave(V), controls=[c, c]),
    r"give controls=\[s\]": lambda V, c: method.Form(c**2 * ufl.dx, wave(V)),
    "each of the 6 sources": lambda V, c: misfit(V, delays=fem.Constant(V.mesh, np.zeros(36))),
    "scalar fem.Constant": lambda V, c: misfit(V, slowness=(1, fem.Constant(V.mesh, np.ones(2)))),
    "no loss": lambda V, c: misfit(V, loss="l1"),
    "a row and a column": lambda V, c: misfit(V, covariance=np.ones(36)),
    "not symmetric": lambda V, c: misfit(V, covariance=np.tril(CORRELATION)),
    "not positive definite": lambda V, c: misfit(V, covariance=CORRELATION - np.eye(36)),
    "Give the same bcs": lambda V, c: method.minimise(
        misfit(V).by_contrast(method.InterfaceEnergy(V, 0.1, 1, [left_side(V)])), wave(V)
    ),
}


@pytest.mark.parametrize("cure", MISUSES)
def test_a_misuse_names_its_cure(cure):
    space = unit_space()
    with pytest.raises(InputError, match=cure):
        MISUSES[cure](space, fem.Constant(space.mesh, 1.2))
