"""The library's marches under a blur, on any number of ranks."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope
from dolfinx import fem, mesh

from ftt_dolfinx import InputError, method

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD
SOURCES = np.column_stack([np.zeros(25), np.repeat(np.linspace(0.1, 0.9, 5), 5)])
RECEIVERS = np.column_stack([np.ones(25), np.tile(np.linspace(0.12, 0.88, 5), 5)])


@pytest.fixture
def space():
    return fem.functionspace(mesh.create_unit_square(WORLD, 40, 40), ("Lagrange", 1))


def test_a_wave_does_not_gain_as_much_from_a_thin_fast_bed_as_a_ray_does(space):
    def slowness(x):
        return np.where(np.abs(x[1] - 0.5) < 0.03, 0.5, 1.0)

    ray, wave = (
        method.Traveltimes(space, [[0, 0.5]], [[1, 0.5]], blur=blur).predict(slowness)[0] for blur in (0, 0.1)
    )
    # The bed's three rows of nodes stand for 0.075 of a Gaussian whose peak is 1 / (0.1 sqrt(2 pi)).
    assert (ray, wave) == pytest.approx((0.5, 1 - 0.5 * 0.075 / (0.1 * np.sqrt(2 * np.pi))), abs=0.005)


@pytest.mark.parametrize("loss", ["squares", "cauchy"])
def test_the_misfits_gradient_goes_through_the_blur(space, loss):
    times = method.Traveltimes(space, SOURCES, RECEIVERS, blur=0.05)
    misfit = method.Misfit(times, np.full(25, 1.1), 0.1, slowness=(1.0, 1.5), loss=loss)
    points = space.tabulate_dof_coordinates()[: space.dofmap.index_map.size_local]
    phases, direction = (0.8 * np.sin(points @ each)[None] for each in ([6, 9, 0], [17, 23, 0]))
    slope = taylor_slope(misfit.evaluate, phases, direction, lambda a, b: WORLD.allreduce(np.sum(a * b)))
    assert slope == pytest.approx(2, abs=0.05)


def test_the_jacobian_and_its_transpose_agree_under_a_blur(space):
    jacobian = method.Traveltimes(space, SOURCES, RECEIVERS, blur=0.05).linearise(lambda x: 1 + x[0] * x[1])
    change = np.cos(20 * space.tabulate_dof_coordinates()[: jacobian.shape[1], 1])
    loads = np.sin(np.arange(25))
    assert jacobian.matvec(change) @ loads == pytest.approx(WORLD.allreduce(change @ jacobian.rmatvec(loads)))


def test_a_negative_blur_is_refused(space):
    with pytest.raises(InputError, match="a length of zero or more"):
        method.Traveltimes(space, SOURCES, RECEIVERS, blur=-1)
