from mpi4py import MPI

import dolfinx
import numpy as np
import pytest
from scipy.integrate import trapezoid

from ftt_dolfinx.domain import simplices
from ftt_dolfinx.domain.distributed import PhaseSpace, distribute
from ftt_dolfinx.phasefield.energy import InterfaceEnergy
from ftt_dolfinx.phasefield.profile import Profile

pytestmark = pytest.mark.parallel


def unit_space(cells, dimension=2):
    def build():
        return simplices.box(np.zeros(dimension), np.ones(dimension), np.full(dimension, cells))

    return PhaseSpace(distribute(MPI.COMM_WORLD, dimension, build))


def of_width(space, gamma, width, bcs=()):
    return InterfaceEnergy(space.space, InterfaceEnergy.epsilon_for(width, gamma), gamma, bcs)


def profiled_ball(space, energy, gamma, radius):
    inside = radius - np.linalg.norm(space.points[: space.owned] - 0.5, axis=1)
    return Profile(gamma)(inside / energy.epsilon)[None]


@pytest.mark.parametrize(
    ("gamma", "delta", "transition"),
    [
        (1, 2.703414, 1.915641),
        (0.1, 1.935774, 1.633104),
        (1e-2, 1.677739, 1.578231),
        (1e-4, 1.580874, 1.570875),
    ],
)
def test_profile_constants(gamma, delta, transition):
    profile = Profile(gamma)
    assert (profile.half_width, profile.transition_energy) == pytest.approx((delta, transition), abs=1e-6)
    t = np.linspace(-delta, delta, 20001)
    z = profile(t)
    slope = np.gradient(z, t)
    assert trapezoid(gamma * np.gradient(slope, t) ** 2 + slope**2 + 1 - z**2, t) / 2 == pytest.approx(
        transition, 1e-5
    )


@pytest.mark.parametrize("gamma", [1e-2, 1.0])
def test_energy_of_a_profiled_circle_tends_to_its_perimeter(gamma):
    errors = []
    for cells, width in ((32, 0.25), (96, 0.125), (288, 0.0625)):
        space = unit_space(cells)
        energy = of_width(space, gamma, width)
        errors.append(abs(energy.evaluate(profiled_ball(space, energy, gamma, 0.3))[0] / (0.6 * np.pi) - 1))
        energy.destroy()
    assert errors[0] > 1.8 * errors[1] > 1.8**2 * errors[2]
    assert errors[2] < 0.006


def test_energy_of_a_triple_junction_tends_to_its_length():
    """A line across the square and a half line to it, which makes 1.5, whichever material claims first."""
    errors = []
    for cells, width in ((24, 0.25), (72, 0.125), (216, 0.0625)):
        space = unit_space(cells)
        energy = of_width(space, 1e-2, width)
        phases = energy.profile((space.points[: space.owned].T - 0.5) / energy.epsilon)
        errors.append(abs(energy.of_materials(phases) / 1.5 - 1))
        assert energy.of_materials(phases[::-1]) == pytest.approx(energy.of_materials(phases))
        energy.destroy()
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2]
    assert errors[2] < 0.02


def test_materials_with_no_ground_add_no_energy():
    space = unit_space(32)
    energy = of_width(space, 1.0, 0.2)
    ball = profiled_ball(space, energy, 1.0, 0.3)
    nowhere = -np.ones_like(ball)
    assert energy.of_materials(np.vstack([nowhere, ball, nowhere])) == pytest.approx(energy.evaluate(ball)[0])
    energy.destroy()


def test_energy_of_a_profiled_sphere_is_near_its_area():
    space = unit_space(32, 3)
    energy = of_width(space, 1e-2, 0.2)
    assert energy.evaluate(profiled_ball(space, energy, 1e-2, 0.35))[0] == pytest.approx(
        4 * np.pi * 0.35**2, 0.05
    )
    energy.destroy()


def test_the_matrices_agree_with_the_ufl_form_and_w_is_minus_the_laplacian():
    space = unit_space(48)
    x, y = space.points[: space.owned].T
    on_boundary = np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) > 0.5 - 1e-9
    bc = dolfinx.fem.dirichletbc(0.0, np.flatnonzero(on_boundary).astype(np.int32), space.space)
    energy, phase = of_width(space, 0.5, 0.3, [bc]), np.sin(np.pi * x) * np.sin(np.pi * y)
    value = energy.evaluate(phase[None])[0]
    w = energy.w.x.array[: space.owned]
    assert not w[on_boundary].any()
    assert np.abs(w - 2 * np.pi**2 * phase).max() < 0.02 * 2 * np.pi**2
    assembled = space.comm.allreduce(dolfinx.fem.assemble_scalar(dolfinx.fem.form(energy.form)))
    assert value == pytest.approx(assembled, rel=1e-10)
    energy.destroy()
