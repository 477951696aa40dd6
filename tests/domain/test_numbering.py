"""A ring that a later survey numbered from another start, or the other way round."""

import numpy as np
import pytest
from rings import COUNT, NEW_ROT, OVAL, ROT, ROUND, mirrored, ring_survey, turned

from ftt_dolfinx import Survey
from ftt_dolfinx.domain.numbering import renumbering

EVERY_OTHER = [*map(turned, range(1, COUNT)), *map(mirrored, range(COUNT))]


def is_mended(first, later, right):
    found = renumbering(first, later)
    mended = found.slip.mended(later)
    is_right = np.allclose([mended.sources, mended.receivers], [right.sources, right.receivers])
    return found.is_proven and not found.is_of_first and is_right


@pytest.mark.parametrize("places", [ROUND, OVAL], ids=["round", "oval"])
@pytest.mark.parametrize("flaws", [[ROT], [ROT, NEW_ROT]], ids=["unchanged", "changed"])
def test_every_turn_and_mirror_is_mended(places, flaws):
    first, right = ring_survey(places, [ROT]), ring_survey(places, flaws, seed=1)
    for order in EVERY_OTHER:
        later = ring_survey(places, flaws, order, seed=1)
        if places is ROUND and NEW_ROT is flaws[-1] and any((order == mirrored(n)).all() for n in (1, 2)):
            # These mirrors run through the old rot and hardly move it, so they can only be named.
            found = renumbering(first, later)
            assert np.allclose(found.slip.mended(later).sources, right.sources)
        else:
            assert is_mended(first, later, right), order


def test_one_way_picks_a_lost_sensor_and_a_frost_do_not_hide_it():
    first = ring_survey(OVAL, [ROT])
    first = first.select(first.stations[:, 0].astype(int) < first.stations[:, 1].astype(int))
    later, right = (ring_survey(OVAL, [ROT], order, seed=1) for order in (mirrored(3), turned(0)))
    kept = (later.stations != "5").all(axis=1)
    assert is_mended(first, later.with_times(0.8 * later.times).select(kept), right.select(kept))


def test_a_ring_that_was_measured_again_in_its_new_order_is_put_back():
    right = ring_survey(OVAL, [ROT], seed=1)
    later = Survey(right.sources * [1, -1], right.receivers * [1, -1], right.times, axes=("x", "y"))
    assert is_mended(ring_survey(OVAL, [ROT]), later, right)


@pytest.mark.parametrize("places", [ROUND, OVAL], ids=["round", "oval"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([], []),
        ([], [ROT]),
        ([ROT], []),
        ([ROT], [ROT, NEW_ROT]),
        ([ROT], [(ROT[0] + 0.02, 1.5 * ROT[1])]),
        ([ROT], [ROT, (-ROT[0], ROT[1])]),
        ([ROT], [ROT, (-ROT[0], 1.3 * ROT[1])]),
    ],
    ids=["sound", "first rot", "filled", "more rot", "grown", "a twin opposite", "a larger twin"],
)
def test_a_true_change_is_no_renumbering(places, before, after):
    for seed in range(0, 10, 2):
        found = renumbering(ring_survey(places, before, seed=seed), ring_survey(places, after, seed=seed + 1))
        assert not (found and found.is_proven)


def test_a_sound_oval_does_not_settle_which_numbering_it_is():
    found = renumbering(ring_survey(OVAL, []), ring_survey(OVAL, [], turned(1), seed=1))
    assert (found.is_proven, found.is_settled) == (True, False)
    assert np.allclose(found.slip.true_places, np.roll(found.slip.places, -1, axis=0))


def test_the_shape_tells_when_the_first_survey_is_the_wrong_one():
    found = renumbering(ring_survey(OVAL, [], turned(2)), ring_survey(OVAL, [], seed=1))
    assert (found.is_proven, found.is_of_first) == (True, True)
