"""The linearised evidence against the marginal likelihood of a linear model, written out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ftt_dolfinx.domain.outline import box
from ftt_dolfinx.fitting.evidence import LinearFit
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.materials import Materials
from ftt_dolfinx.ground.parameters import Ground


def delays_alone(spread):
    """Residuals of unit noise with delays of this spread at 40 sources, and their fit."""
    random = np.random.default_rng(1)
    ends = np.indices((40, 10)).reshape(2, -1, 1) * np.ones(2)
    materials = Materials.constant(Lattice(box(np.zeros(2), np.ones(2)), 2), [1.0])
    ground = Ground(materials, replace(Delays.none(*ends, 100.0), spreads=np.array([0, 0.008, 0.008])))
    design = ground.delays.design.toarray()[:, 1:]
    residuals = random.standard_normal(400) + np.repeat(random.normal(0, spread, 40), 10)
    return (
        LinearFit(ground, design.T @ design, residuals @ design, np.empty((0, 0)), np.empty(0), np.zeros(50)),
        design,
        residuals,
    )


def test_the_cost_is_minus_the_log_marginal_likelihood():
    fit, design, residuals = delays_alone(2.0)
    exact = -multivariate_normal(cov=np.eye(400) + 0.8**2 * design @ design.T).logpdf(residuals)
    constant = 0.5 * residuals @ residuals + 200 * np.log(2 * np.pi)
    assert fit.cost() - fit.ground.penalty() + constant == pytest.approx(exact)


def test_the_spreads_that_are_there_are_found_and_only_they_are_missed():
    fit = delays_alone(2.0)[0]
    for _ in range(20):
        fit = fit.with_likelier_spreads()
    assert 100 * fit.ground.delays.spreads == pytest.approx([0, 2, 0], abs=0.3)
    count = len(fit.ground.spreads)
    (sources, _), (receivers, _) = (fit.without(np.array([count - kind])) for kind in (2, 1))
    assert sources.cost() - fit.cost() > 100 > 2 > receivers.cost() - fit.cost()
