"""The loop of the search, and the successive halving that ranks its proposals."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from cases import FAST, HOST, LENS, crosshole
from searching import bench_of, contrast_of

from ftt_dolfinx.search.edits import plainly_fitted
from ftt_dolfinx.search.loop import best_first, search
from ftt_dolfinx.search.score import Candidate, fitted

CONTRAST = np.log(HOST / FAST)
AT_THE_LENS = ((10, -15), 4.5)
ELSEWHERE = [((x, z), 2) for x in (4, 16) for z in (-3, -27)]


@pytest.fixture(scope="module")
def lens():
    with bench_of(crosshole()) as bench:
        yield bench


@pytest.fixture(scope="module")
def plain(lens):
    return plainly_fitted(lens.searcher, lens.smooth)


@pytest.fixture(scope="module")
def body(lens, plain):
    return fitted(lens.searcher, [lens.with_discs(plain, CONTRAST, AT_THE_LENS)], np.inf)[0]


def assert_ranked_and_distinct(found):
    scores = [each.score for each in found]
    assert np.isfinite(scores).all() and scores == sorted(scores)
    assert not any(worse.is_like(better.state) for better, worse in combinations(found, 2))


@pytest.mark.parametrize("place", [0, 8])
def test_halving_keeps_the_best_of_many_wherever_it_stands(lens, plain, body, place):
    starts = [lens.with_discs(plain, sign * CONTRAST, disc) for disc in ELSEWHERE for sign in (1, -1)]
    starts.insert(place, lens.with_discs(plain, CONTRAST, AT_THE_LENS))
    found = fitted(lens.searcher, starts, np.inf)
    best = min(found, key=lambda each: each.score)
    assert len(found) < len(starts) / 2
    assert best.score == pytest.approx(body.score)
    assert lens.overlap(best.state, LENS) > 0.8


def test_proposals_that_come_to_the_same_model_are_kept_once(lens, plain, body):
    starts = [lens.with_discs(plain, CONTRAST, ((10 + shift, -15), 4.5)) for shift in (-0.5, 0, 0.5)]
    (found,) = fitted(lens.searcher, starts, np.inf)
    assert found.is_like(body.state)


def test_with_nothing_to_propose_the_models_come_back_as_they_were(lens):
    found = [Candidate.of(lens.searcher, lens.smooth)]
    assert best_first(lens.searcher, found, [lens.smooth], lambda *_: ()) == found


def test_a_better_child_wins_and_has_proposals_once_though_it_is_proposed_for_ever(lens, plain):
    parents = []

    def propose(_, parent):
        parents.append(parent)
        assert len(parents) < 10
        yield lens.with_discs(plain, CONTRAST, AT_THE_LENS)

    found = best_first(lens.searcher, [Candidate.of(lens.searcher, lens.smooth)], [lens.smooth], propose)
    assert_ranked_and_distinct(found)
    assert [each.count for each in found] == [2, 1]
    assert [len(each.materials) for each in parents] == [1, 2]


@pytest.mark.parametrize(("behind", "rounds"), [(1, 2), (100, 1)])
def test_only_a_near_rival_gets_proposals_and_only_while_that_helps(lens, body, behind, rounds):
    rivals = [Candidate(lens.with_discs(body.state, 0.3, disc), body.score + behind) for disc in ELSEWHERE]
    parents = []
    found = best_first(
        lens.searcher, [body, *rivals], [body.state], lambda _, each: parents.append(each) or ()
    )
    assert found == [body, *rivals]
    assert parents == [each.state for each in found[:rounds]]


def test_a_start_that_beats_the_smooth_model_is_kept_and_spares_the_search(lens, body):
    seen = []
    found, _ = search(replace(lens.searcher, watch=seen.append), [lens.smooth], body.state)
    assert [each.count for each in found] == [2, 1]
    assert found[0].is_like(body.state)
    assert all(body.is_like(each) for each in seen if each.movable)


@pytest.mark.long
def test_a_search_ranks_distinct_models_with_the_body_first_and_the_smooth_model_among_them(lens):
    found, smooth = search(lens.searcher, [lens.smooth])
    assert_ranked_and_distinct(found)
    assert found[0].count == 2 and lens.overlap(found[0].state, LENS) > 0.8
    assert contrast_of(found[0].state) == pytest.approx(CONTRAST, abs=0.04)
    assert smooth is lens.smooth and any(each.is_like(smooth) for each in found[1:])


@pytest.mark.long
def test_a_start_that_loses_to_the_smooth_model_does_not_hide_the_body(lens, plain):
    start = lens.with_discs(plain, -CONTRAST, ELSEWHERE[0])
    winner = search(lens.searcher, [lens.smooth], start)[0][0]
    assert winner.count == 2 and lens.overlap(winner.state, LENS) > 0.8


@pytest.mark.long
@pytest.mark.parametrize(("options", "counts"), [({}, [1, 2]), ({"materials": 2}, [2, 1])])
def test_on_plain_ground_a_body_is_weighed_and_comes_first_only_if_asked_for(options, counts):
    with bench_of(crosshole(HOST), **options) as bench:
        found, _ = search(bench.searcher, [bench.smooth])
    assert list(dict.fromkeys(each.count for each in found))[:2] == counts
    assert min(found, key=lambda each: each.score).count == 1
