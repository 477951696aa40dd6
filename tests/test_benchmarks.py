"""The benchmarks' grade, and that their surveys stay the same."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def benchmarks_on_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")


@pytest.mark.parametrize(
    ("found", "true", "expected"),
    [
        ([1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1], 1),
        ([0, 0, 0, 1, 1, 1], [0, 0, 0, 0, 1, 1], 2 / 3),
        ([0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1], 0),
        ([0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 1, 2], 1 / 3),
        ([0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], 1),
        ([0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 0], 0),
    ],
    ids=["other labels", "too large", "missed", "two as one", "rightly none", "invented"],
)
def test_the_grade_pairs_materials_and_leaves_out_the_host(found, true, expected):
    assert import_module("iou").grade(np.array(found), np.array(true)) == pytest.approx(expected)


def test_a_family_and_a_seed_fix_a_survey(tmp_path):
    draw = import_module("surveys.families").draw
    first, again, other = (
        (draw("tapped", seed, tmp_path / name) / "picks.csv").read_text()
        for name, seed in (("first", 201), ("again", 201), ("other", 202))
    )
    assert first == again != other
    # The published figures hold only while the random numbers are drawn in the same order.
    assert first.splitlines()[1] == "0.3660,-0.0005,0.3304,0.1795,0.1731"
