"""Picks that share their errors, and the subset of shots on which a large survey is searched."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import FAST, HOST, LENS, iou, picks
from scipy.signal import lfilter

from ftt_dolfinx import Settings, invert
from ftt_dolfinx.fitting.noise import picks_per_error
from ftt_dolfinx.ground.priors import HIDDEN_CORRELATION
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.shot_subset import for_search
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.simulate import two_materials


@pytest.fixture(scope="module")
def large():
    return picks(layouts.crosshole(20, 30, 50, 60), two_materials(LENS, HOST, FAST), nodes=20_000)


@pytest.mark.parametrize(("correlation", "factor"), [(0.0, 1.0), (0.6, 1 + HIDDEN_CORRELATION * 2.4)])
def test_errors_that_run_along_the_receivers_count_as_fewer(large, correlation, factor):
    noise = lfilter([1], [1, -correlation], np.random.default_rng(0).standard_normal((50, 60)))
    local = Problem.of(large, Settings(), MPI.COMM_SELF).picks
    assert picks_per_error(local, noise.ravel() / noise.std()) == pytest.approx(factor, rel=0.15)


def test_a_large_survey_is_searched_on_some_shots_and_fitted_on_all(large):
    fitter = Problem.of(large, Settings(), MPI.COMM_SELF).fitter(MPI.COMM_SELF)
    assert len(for_search(fitter).picks) == 1500
    result = invert(large, cells=32, background="constant", anisotropy="none")
    assert result.summary["picks_used"] == 3000
    assert result.summary["chi2"] == pytest.approx(1, abs=0.15)
    assert iou(result) > 0.85
