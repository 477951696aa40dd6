"""The Laplace posterior's draws, on any number of ranks."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from test_controls import Disk
from test_library import across, function, unit_space, wave

from ftt_dolfinx import InputError, method
from ftt_dolfinx.method.inverse_root import InverseRoot

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD


def test_the_inverse_root_squares_to_the_inverse_of_a_badly_conditioned_operator():
    generator = np.random.default_rng(1)
    turns = np.linalg.qr(generator.standard_normal((80, 80)))[0]
    values = np.r_[np.geomspace(1e-4, 1e4, 20), np.linspace(0.8, 1.2, 60)]
    matrix = turns * values @ turns.T
    root = InverseRoot(matrix.dot, generator.standard_normal(80), MPI.COMM_SELF)
    columns = np.column_stack([root.times(9 * each) / 9 for each in np.eye(80)])
    assert columns.T @ matrix @ columns == pytest.approx(np.eye(80), abs=0.01)
    assert root.least == pytest.approx(1e-4, rel=1e-3)


def test_where_the_times_are_linear_the_draws_have_the_covariance_of_least_squares():
    times, u = across(space := unit_space()), function(space, -1)
    host, delay = fem.Constant(space.mesh, 1.2), fem.Constant(space.mesh, 0.0)
    lengths = times.predict(1.0)
    objective = method.Misfit(times, lengths + 0.1, 0.01, slowness=(host, 2.0), delays=delay)
    objective += method.Form(1e6 * u * ufl.dx, u)  # which keeps the phase at the obstacle
    method.minimise(objective, u, controls=[host, delay], tolerance=1e-6)
    draws = method.Posterior(objective, u, controls=[host, delay]).draws(1500)
    drawn, design = (
        np.array([each.controls for each in draws]),
        np.column_stack([lengths, np.ones(36)]) / 0.01,
    )
    assert drawn.mean(axis=0) == pytest.approx([1.0, 0.1], abs=0.002)
    assert np.cov(drawn.T) == pytest.approx(np.linalg.inv(design.T @ design), rel=0.1)
    assert (draws[0].u.x.array == -1).all()


def test_a_gaussian_field_has_the_variance_of_its_form():
    """With the precision k times the mass matrix, the field's integral over a unit square has 1 / k."""
    u = [fem.Function(space := unit_space()), fem.Function(space)]
    objective = method.Form((1e5 * u[0] ** 2 + 4e5 * u[1] ** 2) / 2 * ufl.dx, u)
    integrals = [method.Form(each * ufl.dx, u) for each in u]
    draws = method.Posterior(objective, u).draws(300)
    variances = np.var([[integral.value(each.u) for integral in integrals] for each in draws], axis=0)
    assert variances == pytest.approx([1 / 1e5, 1 / 4e5], rel=0.25)


def test_draws_of_a_disk_vary_only_in_its_interface_and_repeat_with_their_seed():
    disk = Disk()
    slowness = disk.constants(1.02, 1.15)
    u, _ = disk.fit(objective := disk.objective(slowness), slowness)
    best, before = [float(each) for each in slowness], u.x.array.copy()
    posterior = method.Posterior(objective, u, disk.bcs, controls=slowness)
    draws = posterior.draws(30)
    phases, drawn = np.array([each.u.x.array for each in draws]), np.array([each.controls for each in draws])
    assert abs(phases).max() <= 1
    assert np.array_equal(phases.std(axis=0) > 0, abs(before) < 1)
    assert (abs(drawn.mean(axis=0) - best) < drawn.std(axis=0)).all()
    assert [float(each) for each in slowness] == best
    assert np.array_equal(u.x.array, before)
    assert np.array_equal(posterior.draws(1)[0].controls, drawn[0])
    assert not np.array_equal(posterior.draws(1, seed=1)[0].controls, drawn[0])


def test_a_saddle_and_a_control_that_nothing_determines_are_refused():
    space = unit_space()
    with pytest.raises(InputError, match="no minimum"):
        method.Posterior(100 * method.InterfaceEnergy(space, 0.05, 0.1), wave(space))
    idle, u = fem.Constant(space.mesh, 1.2), function(space, -1)
    with pytest.raises(InputError, match="Give a prior"):
        method.Posterior(method.Form((u + idle) * ufl.dx, u), u, controls=[idle]).draws(1)
