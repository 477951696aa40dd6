"""Several models carry weight: their ranges, their words, and the options that select them."""

from dataclasses import replace

import numpy as np
import pytest
from cases import CELLS, WELLS, crosshole, iou, picks
from refraction_lines import depths_to, gradient_line, layered_line

from ftt_dolfinx import invert
from ftt_dolfinx.ground.priors import TEMPERATURE
from ftt_dolfinx.search.loop import search
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ellipse

QUICK = {"cells": 64, "slips": "keep"}


@pytest.fixture
def smooth_loses_by(monkeypatch):
    """Makes the search end with its winner and so many copies of the smooth model, at a chosen loss."""

    def arrange(loss, copies=1):
        def with_close_smooth(*arguments):
            found, smooth = search(*arguments)
            (rival,) = (each for each in found if each.count == 1)
            return [found[0], *(replace(rival, score=found[0].score + loss) for _ in range(copies))], smooth

        monkeypatch.setattr("ftt_dolfinx.inversion.evidence.search", with_close_smooth)

    return arrange


@pytest.mark.parametrize("copies", [1, 3])
def test_two_readings_are_both_told_with_a_borehole_that_tells_them_apart(smooth_loses_by, copies):
    smooth_loses_by(TEMPERATURE * np.log(1.5), copies)
    summary = invert(layered_line(error=5e-4), **QUICK).summary
    layers, smooth = summary["readings"]
    assert (layers["weight"], smooth["weight"]) == pytest.approx((0.6, 0.4))
    assert layers["sentence"].startswith("Two layers of") and "gradual change" in smooth["sentence"]
    assert "another reading, with 40 % of the weight against 60 %" in summary["finding"]
    assert smooth["test"].startswith("A borehole at x =") and smooth["test"] in summary["finding"]
    assert 1 < summary["evidence"][1]["apart"]["depth"] < 7


@pytest.mark.long
def test_a_contours_range_holds_both_readings_and_survives_a_restart(smooth_loses_by, tmp_path):
    def ranges(**options):
        summary = invert(layered_line(error=5e-4), contours=[2000], **QUICK | options).summary
        return np.median([row["depth_range"] for row in summary["velocity_depths"]], axis=0)

    smooth_loses_by(100.0)
    alone = ranges()
    smooth_loses_by(1.0)
    both = ranges(out=tmp_path)
    assert both[1] > 1.2 * alone[1] and both[0] == pytest.approx(alone[0], rel=0.15)
    assert ranges(out=tmp_path, resume=True) == pytest.approx(both, rel=0.01)


def test_a_clear_winner_is_the_one_reading(smooth_loses_by):
    smooth_loses_by(100.0)
    summary = invert(crosshole(), cells=CELLS).summary
    assert [each["weight"] for each in summary["readings"]] == [1.0]
    assert "another reading" not in summary["finding"]


@pytest.mark.long
def test_the_layers_that_are_offered_are_those_that_materials_gives():
    offered = invert(gradient_line(), **QUICK).summary["best_layers"]
    summary = invert(gradient_line(), materials=len(offered["velocities"]), **QUICK).summary
    assert np.median(depths_to(summary)[1]) == pytest.approx(np.median(offered["depths"][-1]), rel=0.05)
    assert summary["velocities"]["host"] == pytest.approx(offered["velocities"][-1], rel=0.05)


@pytest.mark.long
def test_more_layers_than_the_picks_need_still_get_faster_downwards():
    summary = invert(layered_line(error=5e-4), materials=3, **QUICK).summary
    speeds = [each["velocity"] for each in summary["materials"]]
    assert all(
        speeds[row["below"]] > 0.95 * speeds[row["above"]] for row in summary["depths"] if row["sampled"]
    )


def test_depths_that_are_more_even_than_the_picks_can_show_get_a_caveat():
    assert "may be less even than drawn" in invert(layered_line(error=1e-3), **QUICK).summary["finding"]


@pytest.mark.long
def test_a_thin_slow_top_is_not_lost_to_a_smooth_model_that_the_grid_cannot_hold():
    summary = invert(layered_line((0.6,), (170.0, 1700.0), error=3e-4), **QUICK).summary
    assert summary["finding"].startswith("Two layers:")
    assert summary["rms"] < 3.5e-4


@pytest.mark.long
def test_a_round_figure_for_a_host_with_a_gradient_draws_no_false_body():
    lens = ellipse((10, -15), (6, 2.5), 0)
    survey = picks(WELLS, lambda points: np.where(lens(points), 1500, 1600 - 16 * points[:, 1]), "0.02ms")
    result = invert(survey, velocities=(1850, 1500))
    assert len(result.summary["bodies"]) == 1
    assert iou(result, lens, slower=True) > iou(invert(survey), lens, slower=True) - 0.03


@pytest.mark.long
def test_a_given_velocity_that_the_picks_contradict_is_named():
    survey = picks(WELLS, lambda points: 1600 - 16 * points[:, 1], "0.02ms")
    warnings = invert(
        survey, velocities=(2100, None), materials=1, cells=CELLS, anisotropy="none", delays="off"
    ).summary["warnings"]
    assert any("and not the 2,100 m/s of --velocities" in each for each in warnings)


@pytest.mark.long
@pytest.mark.parametrize(("middles", "pocket"), [((20, 42, 60), 1300.0), ((25, 55), 1100.0)])
def test_pockets_in_the_top_of_the_rock_are_not_drawn_as_soil(middles, pocket):
    def velocity(points):
        x, depth = points[:, 0], -points[:, 1]
        is_pocket = np.min([np.hypot((x - middle) / 6, (depth - 6) / 4.5) for middle in middles], axis=0) < 1
        return np.where(depth < 6, 500.0, np.where(is_pocket, pocket, 3500.0))

    line = np.column_stack([np.linspace(0, 80, 49), np.zeros(49)])
    summary = invert(picks(layouts.all_pairs(line[::4], line), velocity, "0.25ms", nodes=200_000)).summary
    soil = [row["depth"] for row in summary["depths"] if summary["materials"][row["above"]]["velocity"] < 800]
    assert len(summary["materials"]) == 3
    assert np.percentile(soil, [10, 90]) == pytest.approx([6, 6], rel=0.1)
