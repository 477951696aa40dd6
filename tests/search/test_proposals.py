"""The changes to a model that the search tries."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import LENS, SLOW, crosshole

from ftt_dolfinx import Settings
from ftt_dolfinx.ground.priors import BED_AND_BODY, PART_PRICE
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.edits import with_material
from ftt_dolfinx.search.proposals import merged, proposals, pruned, split
from ftt_dolfinx.search.score import fitted
from ftt_dolfinx.search.smooth import smooth_model


@pytest.fixture(scope="module")
def smooth():
    problem = Problem.of(crosshole(SLOW), Settings(), MPI.COMM_SELF)
    fitter = problem.searcher(MPI.COMM_SELF)
    yield fitter, smooth_model(fitter)
    fitter.destroy()


def with_discs(state, contrast, *discs):
    """Each is its height over the middle, and its radius."""
    points = state.level.view.points - state.level.view.points.mean(axis=0)
    fields = [radius - np.linalg.norm(points - (0, height), axis=1) for height, radius in discs]
    return with_material(state, np.max(fields, axis=0), state.ground.means[-1] + contrast)


def pieces(state):
    return [len(boundary.closed) for boundary in state.movable.values()]


@pytest.mark.long
def test_the_best_fitted_proposal_from_a_smooth_model_is_the_body(smooth):
    fitter, state = smooth
    best = fitted(fitter, proposals(*smooth), np.inf)[0].state
    points = 30 * state.level.view.points
    truth, found = LENS(points - points.mean(axis=0) + (10, -15)), best.geometry.regions[0]
    assert (truth & found).sum() / (truth | found).sum() > 0.7
    assert best.ground.means[0] > best.ground.means[1] + 0.1


def test_a_small_body_is_pruned_or_made_a_material_of_its_own(smooth):
    state = with_discs(smooth[1], 0.2, (0.2, 0.15), (-0.2, 0.06))
    assert pieces(state) == [2]
    assert list(map(pieces, pruned(state))) == [[1]]
    assert list(map(pieces, split(state))) == [[1, 1]]


def test_bodies_are_pruned_below_the_widest_gap_in_size(smooth):
    state = with_discs(smooth[1], 0.2, (0.28, 0.13), (0.0, 0.11), (-0.2, 0.04), (-0.35, 0.03))
    assert [pieces(each) for each in (state, *pruned(state))] == [[4], [3], [2]]


def test_the_two_materials_that_are_most_alike_are_merged(smooth):
    state = with_discs(with_discs(smooth[1], 0.3, (0.2, 0.1)), 0.34, (-0.2, 0.1))
    (joined,) = merged(state)
    assert pieces(joined) == [2]
    assert -np.diff(joined.ground.means) == pytest.approx(0.32, abs=0.005)


def test_a_body_pays_for_being_of_a_covers_material_though_another_material_cuts_it(smooth):
    state = smooth[1]
    points = state.level.view.points - state.level.view.points.mean(axis=0)
    cover, disc = points[:, 1] - 0.35, 0.15 - np.linalg.norm(points - (0, -0.2), axis=1)
    both = with_material(state, np.maximum(cover, disc), state.ground.means[-1] + 0.6)
    prices = [
        smooth[0].price(with_material(both, top - points[:, 1], state.ground.means[-1] - 0.3, first=True))
        for top in (-0.45, -0.2)  # beneath the disc, and through its middle
    ]
    assert prices[0] > PART_PRICE * (BED_AND_BODY + 4)
    assert prices[1] == pytest.approx(prices[0])
