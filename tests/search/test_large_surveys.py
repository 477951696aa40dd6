"""The subset of shots on which a large survey is searched."""

from mpi4py import MPI

import pytest
from cases import FAST, HOST, LENS, iou, picks

from ftt_dolfinx import Settings, invert
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.shot_subset import for_search
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.simulate import two_materials


@pytest.fixture(scope="module")
def large():
    return picks(layouts.crosshole(20, 30, 50, 60), two_materials(LENS, HOST, FAST), nodes=20_000)


def test_a_large_survey_is_searched_on_some_shots_and_fitted_on_all(large):
    fitter = Problem.of(large, Settings(), MPI.COMM_SELF).searcher(MPI.COMM_SELF)
    assert len(for_search(fitter).picks) == 1500
    result = invert(large, cells=32, background="constant", anisotropy="none")
    assert result.summary["picks_used"] == 3000
    assert result.summary["chi2"] == pytest.approx(1, abs=0.15)
    assert iou(result) > 0.85
