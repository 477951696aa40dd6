"""`--method paper`: the paper's problem alone, on a file of picks."""

import json
from pathlib import Path

import numpy as np
import pytest
from cases import FAST, HOST, crosshole, iou

from ftt_dolfinx import InputError, Settings, invert

PAPER = {"method": "paper", "velocities": (HOST, FAST), "cells": 40}


@pytest.mark.long
def test_its_weight_is_the_one_at_which_the_picks_fit_their_errors():
    result = invert(crosshole(), **PAPER)
    summary = result.summary
    assert [rival["shape_prior"] for rival in summary["evidence"]] == ["perimeter", "bending"]
    assert summary["chi2"] == pytest.approx(1, abs=0.1)
    assert iou(result) > 0.8
    assert np.unique(result.fields["velocity"])[[0, -1]] == pytest.approx([HOST, FAST])
    again = invert(crosshole(), sigma=summary["sigma"], **PAPER).summary
    assert again["chi2"] == pytest.approx(summary["chi2"], abs=0.1)


@pytest.mark.long
def test_a_larger_sigma_gives_a_shorter_boundary():
    found = [invert(crosshole(), sigma=sigma, **PAPER).summary for sigma in (0.3, 30, 3000)]
    assert [summary["sigma"] for summary in found] == pytest.approx([0.3, 30, 3000])
    assert np.all(np.diff([summary["interface_size"] for summary in found]) < 0)


def test_a_weight_that_melts_the_body_gives_no_all_clear(ftt, tmp_path):
    crosshole().save(picks := tmp_path / "picks.csv")
    options = "--method", "paper", "--velocities", HOST, FAST, "--cells", 40, "--sigma", 1e7
    assert ftt("invert", picks, "--out", tmp_path / "out", *options)[0] == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert not summary["bodies"]
    assert any("does not rule out a body" in warning for warning in summary["warnings"])
    assert "no boundary scores better" in (tmp_path / "out" / "report.html").read_text()


def test_under_a_line_the_ground_that_no_ray_sees_is_rock():
    line = Path(__file__).parents[2] / "demos" / "data" / "refraction.sgt"
    summary = invert(line, method="paper", velocities=(2600, 700), sigma=100, cells=64).summary
    depths = {round(row["station"][0]): row["depth"] for row in summary["depths"]}
    assert [depths[20], depths[58]] == pytest.approx([4, 7.5], abs=0.8)


@pytest.mark.parametrize("velocities", [None, (3000, None), (3000, 2000, 1000)])
def test_it_needs_both_velocities(velocities):
    with pytest.raises(InputError, match="needs two --velocities"):
        Settings(method="paper", velocities=velocities)


@pytest.mark.parametrize("option", [{"void": True}, {"delays": "on"}, {"gravity": "g.csv"}, {"materials": 3}])
def test_it_refuses_what_the_papers_problem_lacks(option):
    with pytest.raises(InputError, match=f"does not take this --{next(iter(option))}"):
        Settings(**PAPER, **option)
