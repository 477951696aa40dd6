"""Mispicks are scattered. Picks that are set aside together get no all-clear."""

import numpy as np
import pytest

from ftt_dolfinx import Survey, invert
from ftt_dolfinx.search.mispicks import sharing_ground
from ftt_dolfinx.synthetic import layouts

LEVELS = -np.arange(2, 121) / 10


def sonic_log(late):
    """Level shots between two tubes, of which those at these levels are a quarter late."""
    sources, receivers = (np.column_stack([np.full(len(LEVELS), x), LEVELS]) for x in (0.0, 0.636))
    times = 0.636 / 4000 + 1e-6 * np.random.default_rng(0).standard_normal(len(LEVELS))
    return Survey(sources, receivers, times * np.where(np.isin(np.arange(len(LEVELS)), late), 1.25, 1))


def test_a_run_of_late_picks_is_in_the_finding_and_gives_no_all_clear():
    summary = invert(sonic_log(range(66, 71)), materials=1).summary
    (group,) = summary["unexplained"]
    assert (group["picks"], group["residual"]) == (5, pytest.approx(40e-6, rel=0.1))
    assert list(group["centre"].values()) == pytest.approx([0.318, -7.0], abs=0.11)
    assert summary["finding"].startswith("A body is not ruled out: 5 picks whose rays pass near")
    assert "explains them" not in summary["finding"]
    assert any("not scattered" in warning for warning in summary["warnings"])


def test_as_many_scattered_ones_are_mispicks():
    summary = invert(sonic_log([5, 31, 48, 80, 102]), materials=1).summary
    assert (summary["mispicks"], summary["unexplained"], summary["warnings"]) == (5, [], [])
    assert summary["finding"].startswith("No flaw found")


@pytest.fixture(scope="module")
def ends():
    panel = layouts.crosshole(20, 30, 12, 20)
    return panel.sources / 30, panel.receivers / 30


def test_rays_that_cross_are_a_group_at_their_crossing(ends):
    sources, receivers = ends
    place = (sources + receivers).mean(axis=0) / 2 + (0.1, 0.15)
    heights = (
        sources[:, 1] + (receivers - sources)[:, 1] * (place - sources)[:, 0] / (receivers - sources)[:, 0]
    )
    is_through = np.abs(heights - place[1]) < 0.02
    is_aside = is_through | np.isin(np.arange(len(sources)), [3, 120, 230])
    ((members, found),) = sharing_ground(sources, receivers, is_aside)
    assert found == pytest.approx(place, abs=0.03)
    assert (members & is_through).sum() >= 0.7 * is_through.sum()


def test_mispicks_at_random_seldom_form_a_group(ends):
    random = np.random.default_rng(0)
    groups = [list(sharing_ground(*ends, random.random(len(ends[0])) < 0.03)) for _ in range(200)]
    assert sum(map(bool, groups)) <= 4
