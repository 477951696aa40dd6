from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx.fitting.optimizers import minimise_descent, minimise_tao

pytestmark = pytest.mark.parallel


class Bowl:
    """A quadratic whose minimum lies partly beyond the bounds."""

    comm, lower, upper = MPI.COMM_WORLD, -np.ones(6), np.ones(6)
    centre, curvature = np.linspace(-2, 2, 6), np.linspace(1, 3, 6)

    def evaluate(self, x):
        return self.comm.allreduce(0.5 * self.curvature @ (x - self.centre) ** 2), self.curvature * (
            x - self.centre
        )


@pytest.mark.parametrize("minimise", [minimise_tao, minimise_descent])
def test_the_bounded_minimum_is_found(minimise):
    outcome = minimise(Bowl(), np.zeros(6), 500, 1e-12)
    assert outcome.converged
    assert outcome.controls == pytest.approx(np.clip(Bowl.centre, -1, 1), abs=1e-5)
    assert np.all(np.diff(outcome.values) <= 0)


@pytest.mark.parametrize("minimise", [minimise_tao, minimise_descent])
def test_running_out_of_evaluations_is_not_convergence(minimise):
    assert not minimise(Bowl(), np.zeros(6), 2, 1e-12).converged


def test_a_failed_line_search_keeps_the_best_point():
    class Kinked(Bowl):
        def evaluate(self, x):
            return self.comm.allreduce(np.abs(x - 0.3).sum()), np.sign(x - 0.3)

    outcome = minimise_tao(Kinked(), np.linspace(-1, 1, 6), 2000, 1e-9)
    assert Kinked().evaluate(outcome.controls)[0] == outcome.values[-1] < 1e-2


def test_an_interruption_passes_through_tao():
    class Interrupted(Bowl):
        def evaluate(self, x):
            if x.any():
                raise KeyboardInterrupt
            return super().evaluate(x)

    with pytest.raises(KeyboardInterrupt):
        minimise_tao(Interrupted(), np.zeros(6), 50, 1e-12)
