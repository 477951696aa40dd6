"""Sonic logs of piles."""

from dataclasses import replace
from itertools import combinations

from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx import Settings, Survey, invert
from ftt_dolfinx.inversion.problem import Problem

LEVELS = -np.arange(2, 41) / 10


def log(count, flawed=False, offset=0.0, velocity=4000, radius=0.35):
    """Between so many tubes. A flaw makes the picks of tube A from 1.8 to 2.2 m a fifth late."""
    angles = 2 * np.pi * np.arange(count) / count
    tubes = radius * np.column_stack([np.cos(angles), np.sin(angles)]).round(6)
    rows = [(a, b, z) for a, b in combinations(range(count), 2) for z in LEVELS]
    sources, receivers = (
        np.array([(*tubes[row[end]], row[2] - end * offset) for row in rows]) for end in (0, 1)
    )
    is_late = np.array([flawed and a == 0 and abs(z + 2) < 0.25 for a, _, z in rows])
    times = np.linalg.norm(receivers - sources, axis=1) / velocity * np.where(is_late, 1.2, 1)
    times += 1.5e-6 * np.random.default_rng(0).standard_normal(len(rows))
    return Survey(sources, receivers, times, stations=[("ABCDEF"[a], "ABCDEF"[b]) for a, b, _ in rows])


@pytest.mark.parametrize(("count", "offset"), [(2, 0.0), (2, 0.3), (3, 0.0), (4, 0.3), (6, 0.0)])
def test_a_log_is_known_for_one(count, offset):
    problem = Problem.of(log(count, offset=offset), Settings(), MPI.COMM_SELF)
    assert (problem.layout.subject, problem.layout.name, problem.frame.dimension) == (
        "pile",
        "crosshole",
        min(count, 3),
    )
    assert 4 / problem.resolutions[-1][0] / problem.domain.flattening < 0.05


def test_the_tubes_of_a_long_pile_are_told_apart():
    short = log(3)
    ends = (each * (1, 1, 10) for each in (short.sources, short.receivers))
    assert Problem.of(Survey(*ends, short.times), Settings(), MPI.COMM_SELF).layout.subject == "pile"


@pytest.mark.parametrize("unlike", [{"velocity": 600}, {"radius": 2.0}])
def test_holes_in_soil_or_far_apart_are_no_pile(unlike):
    assert Problem.of(log(2, **unlike), Settings(), MPI.COMM_SELF).layout.subject == "ground"


@pytest.mark.long
@pytest.mark.parametrize(("count", "tubes"), [(2, ["A", "B"]), (3, ["A"])])
def test_a_flaw_has_its_interval_its_loss_and_its_tubes(count, tubes, tmp_path):
    summary = invert(log(count, flawed=True), out=tmp_path).summary
    (flaw,) = summary["flaws"]
    assert (flaw["top"], flaw["base"]) == pytest.approx((-1.75, -2.25), abs=0.1)
    assert flaw["tubes"] == tubes
    assert flaw["loss_by_pair"]["A-B"] == pytest.approx(1 - 1 / 1.2, abs=0.02)
    assert flaw["loss_by_pair"].get("B-C", 0) < 0.03
    assert 0.15 < flaw["velocity_loss"] < 0.5
    assert summary["finding"].startswith("One flaw in a pile of")
    assert 0.01 < summary["damage"]["share"] < 0.2
    report = (tmp_path / "report.html").read_text()
    assert "for each pair of tubes" in report
    assert 'id="flaws"' in report


@pytest.mark.long
def test_tubes_that_wander_are_no_flaw():
    sound = log(4)
    tilts = np.repeat([1, -1, 0, 2, 1, -2], len(LEVELS)) * (1 + sound.sources[:, -1] / 3)
    summary = invert(replace(sound, times=sound.times + 0.01 * tilts / 4000)).summary
    assert (summary["bodies"], summary["warnings"]) == ([], [])


@pytest.mark.long
def test_a_sound_pile_has_no_flaw_and_is_not_called_proven():
    summary = invert(log(3)).summary
    assert (summary["flaws"], summary["damage"]) == ([], None)
    assert "does not prove the pile sound" in summary["finding"]
