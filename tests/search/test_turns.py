"""Which losing model the search goes on from."""

from types import SimpleNamespace

import pytest

from ftt_dolfinx.search.loop import Search

SEARCH = Search(SimpleNamespace(dearness=1.0), SimpleNamespace(count=None, most=4))


def rival(count, score, drift):
    return SimpleNamespace(count=count, score=score, drift=drift, state=SimpleNamespace(noise=1.0))


SMOOTH, BEST = rival(1, 110, 0.09), rival(2, 100, 0.04)


def test_a_further_material_that_nearly_pays_gets_one_turn():
    loser, again = rival(3, 107, 0.04), rival(3, 106, 0.04)
    assert SEARCH._another_turn(BEST, [SMOOTH, BEST, loser], [SMOOTH, BEST]) is loser
    assert SEARCH._another_turn(BEST, [SMOOTH, BEST, loser, again], [SMOOTH, BEST, loser]) is None


@pytest.mark.parametrize("loser", [rival(3, 115, 0.04), rival(3, 107, 0.005), rival(4, 107, 0.04)])
def test_it_gets_none_if_it_is_far_behind_or_leaves_no_drift_or_no_room(loser):
    assert SEARCH._another_turn(BEST, [SMOOTH, BEST, loser], [SMOOTH, BEST]) is None
