"""The cheap rank of a model's children."""

import numpy as np
import pytest
from cases import FAST, HOST, SLOW, WELLS, picks
from searching import bench_of

from ftt_dolfinx.search.edits import plainly_fitted
from ftt_dolfinx.search.shortlist import cheap_scores, shortlisted
from ftt_dolfinx.synthetic.shapes import ball

LOW, HIGH = ((12, -22), 3.5), ((8, -8), 3.5)
PLACES = [((4, -15), 3.5), ((15, -5), 3.5), HIGH, ((16, -13), 3.5)]


@pytest.fixture(scope="module")
def bench():
    def velocity(points):
        return np.select([ball(*LOW)(points), ball(*HIGH)(points)], [SLOW, FAST], HOST)

    with bench_of(picks(WELLS, velocity, nodes=20_000), anisotropy="none") as made:
        yield made


@pytest.fixture(scope="module")
def parent(bench):
    """It has the slow body, and lacks the fast one."""
    return plainly_fitted(bench.searcher, bench.with_discs(bench.smooth, np.log(HOST / SLOW), LOW))


def children_of(bench, parent):
    return [bench.with_discs(parent, np.log(HOST / FAST), place) for place in PLACES]


def test_the_child_with_the_missing_body_ranks_first_and_is_one_of_three_that_are_kept(bench, parent):
    children = children_of(bench, parent)
    assert cheap_scores(bench.searcher, parent, children).argmin() == PLACES.index(HIGH)
    kept = shortlisted(bench.searcher, parent, children)
    assert len(kept) == 3 and children[PLACES.index(HIGH)] in kept


def test_a_child_is_not_charged_for_what_its_parents_unknowns_would_take_up(bench, parent):
    slower = parent.but(ground=parent.ground.stepped(0.02 * (parent.ground.free < 2)))
    misfit = bench.searcher.objective.misfit
    as_it_is, of_slower = cheap_scores(bench.searcher, parent, [parent, slower])
    assert abs(of_slower - as_it_is) < 0.02 * (misfit.value(slower) - misfit.value(parent))


def test_a_child_costs_one_march(bench, parent):
    def cost(count):
        before = bench.searcher.evaluations
        cheap_scores(bench.searcher, parent, children_of(bench, parent)[:count])
        return bench.searcher.evaluations - before

    assert cost(4) - cost(1) == 3


def test_every_child_of_a_smooth_model_is_fitted(bench):
    smooth = plainly_fitted(bench.searcher, bench.smooth)
    children = children_of(bench, smooth)
    assert shortlisted(bench.searcher, smooth, children) == children
