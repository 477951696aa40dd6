"""Errors that neighbouring picks share, and that grow with time."""

import numpy as np
import pytest
from cases import HOST, picks
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from ftt_dolfinx import invert
from ftt_dolfinx.fitting.neighbours import NEIGHBOURS, neighbours_of
from ftt_dolfinx.fitting.noise import Covariance, Likelihood, Noise
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.synthetic import layouts

SHOTS, STATIONS = 20, 30
PANEL = layouts.crosshole(20, 30, SHOTS, STATIONS)
COVARIANCE = Covariance.of(PANEL.sources / 30, PANEL.receivers / 30, offsets(PANEL.sources, PANEL.receivers))


def errors(along_receivers=0.0, along_sources=0.0, growth=0.0):
    noise = np.random.default_rng(0).standard_normal((SHOTS + 50, STATIONS + 50))
    for axis, correlation in ((1, along_receivers), (0, along_sources)):
        noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis)
    return noise[50:, 50:].ravel() * np.exp(growth * COVARIANCE.log_times)


def likeliest(residuals):
    noise, robust = Noise(), Likelihood(True, 0.01)
    for _ in range(6):
        noise = COVARIANCE.estimated(noise, residuals, robust, 0, False)
        noise = COVARIANCE.likelier(noise, residuals, np.empty((len(residuals), 0)), 0.9)
    return COVARIANCE.estimated(noise, residuals, robust, 0, False)


def test_the_cost_is_that_of_the_dense_normal_distribution():
    given, residuals = Noise(correlations=(0.6, 0.3, 0, 0)), errors(0.6, 0.3)
    noise = COVARIANCE.estimated(given, residuals, Likelihood(False, 0.01), 0, False)
    dense = np.kron(toeplitz(0.3 ** np.arange(SHOTS)), toeplitz(0.6 ** np.arange(STATIONS)))
    exact = -multivariate_normal(cov=noise.scale**2 * dense).logpdf(residuals) - 300 * np.log(2 * np.pi)
    assert noise.cost(residuals) - 2 * 3.0 == pytest.approx(exact)  # less the price of two correlations
    assert noise.decorrelation.nnz <= 4 * len(residuals)


@pytest.mark.parametrize("truth", [(0, 0, 0), (0.6, 0, 0), (0.5, 0.4, 0), (0.4, 0, 2.5)])
def test_correlations_and_growth_are_found_and_none_that_is_not_there(truth):
    noise = likeliest(errors(*truth))
    assert noise.correlations == pytest.approx([*truth[:2], 0, 0], abs=0.08)
    assert noise.growth == pytest.approx(truth[2], abs=0.6)
    assert np.count_nonzero([*noise.correlations, noise.growth]) == np.count_nonzero(truth)


def test_a_mispick_does_not_spoil_the_pick_that_follows_it():
    wild = np.arange(600) % 47 == 5
    noise = likeliest(errors(0.7) + 30 * wild)
    assert np.array_equal(noise.trust < 0.5, wild)
    assert noise.correlations[0] == pytest.approx(0.7, abs=0.08)


def test_a_log_has_parallel_neighbours_and_a_ring_reciprocal_ones():
    levels = np.column_stack([np.zeros(50), np.arange(50) / 50])
    linked = dict(
        zip(NEIGHBOURS, (neighbours_of(levels, levels + np.array([0.1, 0])) >= 0).sum(1), strict=True)
    )
    assert linked == {"next_receiver": 0, "next_source": 0, "parallel": 49, "reciprocal": 0}
    sensors = np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(8) * np.pi / 4]) / 2
    source, receiver = np.nonzero(~np.eye(8, dtype=bool))
    follows = neighbours_of(sensors[source], sensors[receiver])[-1]
    assert (follows >= 0).sum() == 28
    assert np.array_equal(source[follows[follows >= 0]], receiver[follows >= 0])


def test_an_inversion_finds_the_correlation_and_draws_no_body_for_it():
    exact = picks(PANEL, lambda points: np.full(len(points), HOST), error="0.0001ms")
    summary = invert(exact.with_times(exact.times + 1e-4 * errors(0.7)), cells=32).summary
    assert summary["error_correlations"]["next_receiver"] == pytest.approx(0.7, abs=0.1)
    assert not summary["bodies"]
