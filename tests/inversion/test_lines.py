"""Whole inversions under a refraction line: layers, depths to velocities, and boreholes."""

import numpy as np
import pytest
from refraction_lines import depths_to, gradient_line, layered_line

from ftt_dolfinx import InputError, Survey, invert
from ftt_dolfinx.search.loop import search
from ftt_dolfinx.search.score import Candidate

QUICK = {"cells": 64, "materials": 2, "slips": "keep"}


def with_holes(tmp_path, rows, header="name,x,rock_depth", survey=None, **options):
    (tmp_path / "holes.csv").write_text(f"{header}\n{rows}\n")
    return invert(
        survey or layered_line(error=5e-4), boreholes=tmp_path / "holes.csv", **QUICK | options
    ).summary


@pytest.fixture(scope="module")
def untied():
    return invert(layered_line(error=5e-4), **QUICK).summary


@pytest.mark.parametrize("degrees", [0, -35])
def test_soil_on_rock_is_found_whatever_the_slope(degrees):
    summary = invert(layered_line(degrees=degrees), cells=80).summary
    true, (_, depth, low, high) = 4 / np.cos(np.radians(degrees)), depths_to(summary)
    assert summary["finding"].startswith("Two layers:")
    assert np.median(depth) == pytest.approx(true, rel=0.06)
    assert np.mean((low < true) & (true < high)) > 0.9
    assert [each["top_velocity"] for each in summary["materials"]] == pytest.approx([2400, 600], rel=0.02)


@pytest.mark.long
def test_three_layers_are_found_unasked():
    summary = invert(layered_line((2.0, 3.0), (400.0, 1000.0, 3000.0)), cells=80).summary
    assert summary["finding"].startswith("Three layers:")
    assert [np.median(depths_to(summary, below)[1]) for below in (2, 0)] == pytest.approx([2, 5], rel=0.12)


@pytest.mark.long
def test_a_rolled_line_has_the_depth_of_one_spread_all_along():
    x, depth, *_ = depths_to(invert(layered_line(spreads=4), **QUICK | {"cells": 200}).summary)
    assert (len(x) > 100, depth) == (True, pytest.approx(np.full(len(x), 4), rel=0.08))


@pytest.mark.long
def test_a_gradient_gets_depths_to_velocities_and_no_layers():
    summary = invert(gradient_line(), cells=64, contours=(500, 600, 9000)).summary
    assert (summary["depths"], "The ground reaches 500 m/s at" in summary["finding"]) == ([], True)
    for velocity in (500, 600):
        rows = [row for row in summary["velocity_depths"] if row["velocity"] == velocity and row["sampled"]]
        true = (velocity - 400) / 25
        assert np.median([row["depth"] for row in rows]) == pytest.approx(true, rel=0.05)
        assert all(row["depth_range"][0] < row["depth"] < (row["depth_range"][1] or np.inf) for row in rows)
    assert {row["depth"] for row in summary["velocity_depths"] if row["velocity"] == 9000} == {None}
    assert summary["best_layers"]["lost_by"] > 0


def test_a_number_of_materials_means_so_many_layers():
    summary = invert(gradient_line(), **QUICK).summary
    assert summary["finding"].startswith("Two layers:")
    assert "A steep gradient would fit" in summary["finding"]


def test_a_borehole_moves_the_whole_line_and_narrows_the_range_most_where_it_stands(tmp_path, untied):
    x, before, low, high = depths_to(untied)
    logged = 1.15 * np.interp(12, x, before)
    tied = with_holes(tmp_path, f"BH1,12,{logged:.2f}")
    x, after, new_low, new_high = depths_to(tied)
    assert np.interp([12, 36], x, after) / np.interp([12, 36], x, before) == pytest.approx(
        [1.15] * 2, abs=0.035
    )
    at_hole, far_off = np.interp([12, 40], x, new_high - new_low)
    assert at_hole <= far_off < np.median(high - low)
    (hole,) = tied["boreholes"]
    assert (hole["name"], hole["model"]) == ("BH1", pytest.approx(logged, abs=hole["error"]))
    assert hole["predicted_range"][0] < logged / 1.15 < hole["predicted"] < hole["model"]
    assert hole["predicted_range"][0] < logged < hole["predicted_range"][1]
    assert tied["warnings"] == []


@pytest.mark.parametrize("row", ["BH1,20,9", "BH1,20,1.8", "BH1,20,>8"])
@pytest.mark.long
def test_a_log_that_the_picks_contradict_is_named_and_hardly_bends_the_model(tmp_path, row):
    summary = with_holes(tmp_path, row)
    assert any("The picks contradict the log of BH1" in each for each in summary["warnings"])
    assert np.median(depths_to(summary)[1]) == pytest.approx(4.2, rel=0.15)


@pytest.mark.long
def test_a_water_table_is_tied_to_the_top_of_saturated_soil(tmp_path):
    survey = layered_line((2.0, 4.0), (450.0, 1600.0, 3800.0))
    summary = with_holes(tmp_path, "W,20,6,2", "name,x,rock_depth,water_depth", survey, materials=3)
    (hole,) = summary["boreholes"]
    assert (hole["water"]["model"], hole["model"]) == pytest.approx((2, 6), abs=0.15)


@pytest.mark.parametrize(("depth", "is_contradicted"), [(4.6, False), (10, True)])
def test_a_pin_is_a_datum_for_the_whole_line(tmp_path, untied, depth, is_contradicted):
    (tmp_path / "pin.csv").write_text(f"x,depth,to_depth,material\n12,0,{depth},body\n12,{depth},12,host\n")
    summary = invert(layered_line(error=5e-4), pin=tmp_path / "pin.csv", **QUICK).summary
    assert any("contradict the pin under x 12" in each for each in summary["warnings"]) == is_contradicted
    if not is_contradicted:
        assert np.interp(36, *depths_to(summary)[:2]) > 1.03 * np.interp(36, *depths_to(untied)[:2])
        assert summary["finding"].startswith("Two layers:")


@pytest.mark.parametrize(
    ("row", "words"),
    [("A,500,4", "line 2: A lies 453 m from"), ("A,5,412.5", "line 2: A has rock 412.5 m down")],
)
def test_a_hole_that_the_picks_cannot_reach_is_refused(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        with_holes(tmp_path, row)


@pytest.mark.long
def test_layers_and_a_borehole_under_an_array(tmp_path):
    stations = np.column_stack([8.0 * np.indices((5, 5)).reshape(2, -1).T, np.zeros(25)])
    sources, receivers = np.repeat(stations[::3] + np.array([2, 1, 0]), 25, axis=0), np.tile(stations, (9, 1))
    offsets = np.linalg.norm(receivers - sources, axis=1)
    times = np.minimum(offsets / 600, offsets / 2400 + 8 * np.sqrt(600**-2 - 2400**-2))
    survey = Survey(sources, receivers, times, np.full(len(times), 2e-4))
    summary = with_holes(tmp_path, "A,10,20,4", "name,x,y,rock_depth", survey, cells=16)
    assert summary["finding"].startswith("Two layers:")
    assert np.median(depths_to(summary)[1]) == pytest.approx(4, rel=0.08)
    assert summary["boreholes"][0]["station"] == pytest.approx([10, 20, 0], abs=1e-3)


@pytest.mark.long
def test_layers_go_on_from_a_checkpoint_to_the_same_depths(tmp_path):
    def stop(step, _):
        if step.startswith("sharpening"):
            raise KeyboardInterrupt

    survey = gradient_line()
    with pytest.raises(KeyboardInterrupt):
        invert(survey, out=tmp_path, progress=stop, **QUICK)
    resumed, whole = invert(survey, out=tmp_path, resume=True, **QUICK), invert(survey, **QUICK)
    assert depths_to(resumed.summary) == pytest.approx(depths_to(whole.summary), rel=0.01, nan_ok=True)


@pytest.mark.parametrize(("lost_by", "is_reached"), [(1.0, True), (50.0, False)])
@pytest.mark.long
def test_a_depths_range_holds_a_close_rivals(monkeypatch, lost_by, is_reached):
    def with_deeper_rival(*arguments):
        (winner, *_), smooth = search(*arguments)
        state = winner.state
        twice_as_deep = np.log(2) * np.eye(len(state.movable[0].coefficients))[0]
        deeper = state.but(geometry=state.geometry.moved({0: twice_as_deep}, state.ground))
        return [winner, Candidate(deeper, winner.score + lost_by)], smooth

    def winner_alone(*arguments):
        found, smooth = search(*arguments)
        return found[:1], smooth

    monkeypatch.setattr("ftt_dolfinx.inversion.evidence.search", winner_alone)
    alone = depths_to(invert(layered_line(error=5e-4), **QUICK).summary)
    monkeypatch.setattr("ftt_dolfinx.inversion.evidence.search", with_deeper_rival)
    _, depth, low, high = depths_to(invert(layered_line(error=5e-4), **QUICK).summary)
    assert (np.median(high / depth) > 2) == is_reached
    assert np.median(high / depth) < (2.5 if is_reached else 1.4)
    assert low == pytest.approx(alone[2], abs=0.3 if is_reached else 0.05)
