"""The linearised evidence against the marginal likelihood of a linear model, written out."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ftt_dolfinx.domain.outline import box
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.noise import Covariance
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import ENCLOSED


@pytest.fixture(scope="module")
def delays_alone():
    """Residuals of unit noise with delays of standard deviation 2 at 40 sources, and their fit."""
    random, square = np.random.default_rng(1), box(np.zeros(2), np.ones(2))
    shot, station = np.indices((40, 10)).reshape(2, -1)
    ends = np.column_stack([0 * shot, shot / 40]), np.column_stack([1 + 0 * shot, station / 10])
    level = Level(Setup(MPI.COMM_SELF, square, Lattice(square, 2), *ends, "factored", 0.1, 4), 8, 1)
    delays = Delays.none(*ends, 100.0)
    delays = replace(delays, block=delays.block.reset(np.array([0, 1, 1, 0])))
    state = State(Contours.of(level), Ground.held(level.setup.lattice, ENCLOSED, [1.0], delays))
    residuals = random.standard_normal(400) + np.repeat(random.normal(0, 2.0, 40), 10)
    misfit = RobustMisfit(state.times + residuals, np.ones(400), Covariance.of(*ends, state.times))
    yield Objective(misfit).linearised(state), residuals
    level.destroy()


def test_the_cost_is_minus_the_log_marginal_likelihood(delays_alone):
    fit, residuals = delays_alone
    design = fit.state.ground.delays.design.toarray()[:, 1:]
    exact = -multivariate_normal(cov=np.eye(400) + 0.8**2 * design @ design.T).logpdf(residuals)
    constant = 0.5 * residuals @ residuals + 200 * np.log(2 * np.pi)
    assert fit.cost() - fit.ground_prior.value(fit.state) + constant == pytest.approx(exact)


def test_the_delays_that_are_there_are_found_and_only_they_are_missed(delays_alone):
    fit = delays_alone[0].with_likelier_stds(20)
    assert 100 * fit.state.ground.delays.block.stds == pytest.approx([0, 2, 0, 0], abs=0.3)
    (sources, _), (receivers, _) = fit.without(slice(-3, -2)), fit.without(slice(-2, -1))
    assert sources.cost() - fit.cost() > 100 > 2 > receivers.cost() - fit.cost()
