"""Piles of many tubes, and the rating of a flaw by its picks."""

import csv
from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from test_lost_signal import at, pile

from ftt_dolfinx import Settings, invert
from ftt_dolfinx.ground.delays import SHIFTS
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.layouts.pile import WANDER_KNOTS
from ftt_dolfinx.results.tubes import nearest_tubes


@pytest.mark.parametrize(
    ("count", "radius", "levels"),
    [(7, 0.9, np.arange(1, 21) * 0.3), (12, 2.0, np.arange(1, 8) / 2), (12, 0.8, np.arange(1.0, 9))],
)
def test_a_wide_or_short_or_coarsely_logged_pile_is_known_for_one(count, radius, levels):
    problem = Problem.of(pile(count, radius, levels), Settings(), MPI.COMM_SELF)
    assert problem.layout.subject == "pile"
    delays = problem.picks.delays(problem.layout.shifts)
    assert (delays.kind == SHIFTS).sum() == WANDER_KNOTS * count * (count - 1) // 2


def test_a_few_rings_round_a_column_are_no_pile():
    assert (
        Problem.of(pile(8, 0.3, np.arange(1, 6) / 4), Settings(), MPI.COMM_SELF).layout.subject == "section"
    )


def test_a_flaw_that_also_slows_a_pair_behind_its_tube_is_nearest_that_tube():
    losses = {(a, b): 0.2 * ("B" in (a, b)) for a in "ABCDEFGH" for b in "ABCDEFGH" if a < b}
    assert nearest_tubes(losses | {("A", "C"): 0.1}) == ["B"]


def test_a_flaws_own_picks_are_no_mispicks_though_they_are_wildly_late(tmp_path):
    sound = pile(2)
    factors = np.where(at(sound, 3.0, 3.3), 6, np.where(at(sound, 1, 1), 1.2, 1))
    summary = invert(replace(sound, times=sound.times * factors), materials=1, out=tmp_path).summary
    assert summary["mispicks"] == 1
    assert summary["unexplained"][0]["time_increase"] == pytest.approx(5, rel=0.02)
    assert "% of their time, at depth 3.00 to 3.30 m, nearest tubes A and B" in summary["finding"]
    assert not any("mispick" in each for each in summary["notes"] + summary["warnings"])
    with (tmp_path / "residuals.csv").open() as file:
        at_flaw = np.array([row["at_flaw"] == "1" for row in csv.DictReader(file)])
    assert at_flaw[at(sound, 3.0, 3.3)].all()
    assert not at_flaw[~at(sound, 2.9, 3.4)].any()
    report = (tmp_path / "report.html").read_text()
    assert "Other picks with less than half their weight: 1." in report
    assert "No flaw" not in report


@pytest.mark.long
def test_a_flaw_at_one_of_many_tubes_is_rated_by_time_whether_outlined_or_not():
    sound = pile(7, 0.8, np.arange(1, 11) * 0.4)
    summary = invert(replace(sound, times=sound.times + 40e-6 * at(sound, 2.0, 2.4, "C"))).summary
    (flaw,) = summary["flaws"]
    assert (flaw["top"], flaw["base"]) == pytest.approx((-2.0, -2.4), abs=0.4)
    assert (flaw["tubes"], summary["mispicks"]) == (["C"], 0)
    assert flaw["time_increase"] == pytest.approx(40e-6 * 4000 / (1.6 * np.sin(np.pi / 7)), abs=0.02)
    assert summary["finding"].startswith("One flaw in a pile")
    assert f"arrival time is up to {100 * flaw['time_increase']:.0f} % longer" in summary["finding"]
