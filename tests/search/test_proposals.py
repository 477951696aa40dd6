"""The proposals that a search makes before it settles for a restless smooth model."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import LENS, SLOW, crosshole

from ftt_dolfinx import Settings
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.cuts import peak
from ftt_dolfinx.search.edits import with_material
from ftt_dolfinx.search.smooth import smooth_model
from ftt_dolfinx.search.swelling import swollen


@pytest.fixture(scope="module")
def drifting():
    problem = Problem.of(crosshole(SLOW), Settings(), MPI.COMM_SELF, None, None)
    fitter = problem.fitter(MPI.COMM_SELF)
    yield fitter, smooth_model(fitter, problem.brief)
    fitter.destroy()


def with_disc(fitter, state, contrast):
    points = fitter.level(0).view.points
    field = 0.1 - np.linalg.norm(points - points.mean(axis=0), axis=1)
    return fitter.marched(with_material(fitter, state, field, state.materials.means[0] + contrast))


def test_a_strong_slow_body_is_proposed_twice_as_large_with_half_the_contrast(drifting):
    fitter, small = drifting[0], with_disc(*drifting, 0.6)
    (larger,) = (proposal.state for proposal in swollen(fitter, small))
    assert fitter.regions(larger)[0].sum() / fitter.regions(small)[0].sum() == pytest.approx(2, rel=0.15)
    assert -np.diff(larger.materials.means) == pytest.approx(0.3)


@pytest.mark.parametrize("contrast", [0.2, -0.6])
def test_a_body_that_rays_cross_is_left_to_the_steps(drifting, contrast):
    assert not list(swollen(drifting[0], with_disc(*drifting, contrast)))


def test_the_peak_of_a_smooth_model_is_cut_about_the_body(drifting):
    fitter = drifting[0]
    (state,) = (proposal.state for proposal in peak(*drifting))
    points = 30 * fitter.level(0).view.points
    truth, found = LENS(points - points.mean(axis=0) + (10, -15)), fitter.regions(state)[0]
    assert truth[found].mean() > 0.9  # a blur is strongest at the body's heart
    assert found[truth].mean() > 1 / 3
    assert state.materials.means[0] > state.materials.means[1] + 0.1
