import numpy as np
import pytest

from ftt_dolfinx.fitting.noise import Likelihood

ROBUST = Likelihood(True, 0.01)
RESIDUALS = 2 * np.random.default_rng(0).standard_normal(2000)


def test_the_trust_gives_least_squares_the_likelihoods_gradient():
    for residual in (0.5, 4.0, 9.0, 80.0):
        ahead, behind = (ROBUST.cost(np.array([residual + step]), 2.0) for step in (1e-5, -1e-5))
        trust = ROBUST.noise(np.array([residual]), 2.0).trust
        assert (ahead - behind) / 2e-5 == pytest.approx(trust * residual / 4, rel=1e-5)


def test_least_squares_has_the_likelihoods_value_where_the_noise_was_estimated():
    spoilt = RESIDUALS + 60 * (np.arange(2000) % 50 == 0)
    assert ROBUST.noise(spoilt, 2.0).cost(spoilt) == pytest.approx(ROBUST.cost(spoilt, 2.0))


def test_mispicks_do_not_raise_the_noise_but_a_new_model_does_not_write_off_a_fifth_of_the_picks():
    spoilt = RESIDUALS + 60 * (np.arange(2000) % 5 == 0)
    assert ROBUST.scale(spoilt, 0, from_rms=False) == pytest.approx(2, rel=0.05)
    assert ROBUST.noise(spoilt, ROBUST.scale(spoilt, 0, from_rms=True)).trust.min() > 0.9


def test_the_noise_allows_for_what_was_fitted():
    scale = Likelihood(False, 0.01).scale(RESIDUALS, 1000, from_rms=False)
    assert scale == pytest.approx(RESIDUALS.std() * 2**0.5, rel=0.01)
