"""Whole inversions of small simulated surveys."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import CELLS, FAST, HOST, LENS, SLOW, WELLS, crosshole, inverted, iou, picks

from ftt_dolfinx import InputError, Survey, invert, read_survey
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ball
from ftt_dolfinx.synthetic.simulate import two_materials

LOW, HIGH = ball((10, -22), 4), ball((9, -8), 4)


def velocities(result):
    return tuple(result.summary["velocities"].values())


def test_a_fast_body_and_both_velocities_are_found_with_no_options():
    result = inverted()
    assert iou(result) > 0.85
    assert velocities(result) == pytest.approx((HOST, FAST), rel=0.03)
    assert 0.6 < result.summary["chi2"] < 1.3
    assert result.summary["variation"] == {"host": "constant", "body": "constant"}
    assert not result.summary["body_velocity_is_upper_bound"]
    assert not result.summary["source_delays"]
    assert (result.fields["phase"][LENS(result.points)] < 0).mean() > 0.9


def test_a_slow_bodys_velocity_is_given_as_a_bound():
    result = inverted(SLOW)
    assert iou(result, slower=True) > 0.75
    assert result.summary["body_velocity_is_upper_bound"]
    assert 0.95 * SLOW < velocities(result)[1] < 0.9 * HOST
    assert "or slower (at most" in result.summary["finding"]


@pytest.mark.long
@pytest.mark.parametrize("given", [(HOST, FAST), (HOST, None), (None, FAST)])
def test_given_velocities_are_held_and_the_others_estimated(given):
    result = invert(crosshole(), cells=CELLS, velocities=given)
    assert velocities(result) == pytest.approx((HOST, FAST), rel=0.03)
    for held, found in zip(
        given, (result.fields["velocity"].min(), result.fields["velocity"].max()), strict=True
    ):
        assert held is None or found == pytest.approx(held, rel=1e-6)
    assert iou(result) > 0.85


@pytest.mark.parametrize("given", [None, (HOST, SLOW)])
def test_uniform_ground_and_noise_give_no_body(given):
    result = invert(crosshole(HOST), cells=CELLS, velocities=given)
    assert not result.summary["body_found"]
    assert result.summary["finding"].startswith("No body found")
    assert result.fields["velocity"] == pytest.approx(HOST, rel=1e-3)
    assert result.summary["warnings"] == []


@cache
def two_bodies():
    return picks(WELLS, lambda points: np.where(LOW(points), 2300, np.where(HIGH(points), FAST, HOST)))


def test_three_materials_are_told_apart():
    result = invert(two_bodies(), cells=CELLS)
    material, found = result.fields["material"], [each["velocity"] for each in result.summary["materials"]]
    assert len(found) == 3
    for shape, label in ((LOW, np.argmin(found)), (HIGH, np.argmax(found))):
        assert (shape(result.points) & (material == label)).sum() > 0.75 * (
            shape(result.points) | (material == label)
        ).sum()
    assert result.summary["finding"].startswith("One slow and one fast body")


def test_three_given_velocities_are_held_and_keep_their_order():
    given = (HOST, 2300, FAST)
    result = invert(two_bodies(), cells=32, velocities=given, background="constant", delays="off")
    assert [each["velocity_range"] for each in result.summary["materials"]] == [
        [each, each] for each in given
    ]
    assert (result.fields["material"][HIGH(result.points)] == 2).mean() > 0.8


def test_a_declared_void_is_impenetrable():
    cave = ball((10, -15), 4)
    result = invert(picks(WELLS, two_materials(cave, HOST, 340)), cells=32, void=True, background="constant")
    assert result.fields["velocity"].min() == pytest.approx(HOST / 10, rel=0.02)
    assert iou(result, cave, slower=True) > 0.7


def test_every_result_has_ranges_and_a_band_that_hold_the_truth():
    result = inverted()
    (low, high), materials = result.summary["bodies"][0]["size_range"], result.summary["materials"]
    assert low < np.pi * 21 < high < 1.5 * low
    for (slowest, fastest), true in zip(
        (each["velocity_range"] for each in materials), (HOST, FAST), strict=True
    ):
        assert slowest < true < fastest < 1.15 * slowest
    wrong, band = LENS(result.points) != (result.fields["material"] == 1), result.fields["band"] == 1
    assert (wrong & ~band).sum() <= 0.2 * wrong.sum() and 0 < band.mean() < 0.1
    assert inverted(SLOW).summary["materials"][1]["velocity_range"][0] == 0


def test_a_gradient_is_used_when_the_picks_call_for_it():
    survey = picks(WELLS, lambda points: np.where(LENS(points), FAST, 2700 - 20 * points[:, 1]))
    result = invert(survey, cells=CELLS)
    assert result.summary["variation"]["host"] == "gradient"
    assert velocities(result) == pytest.approx((HOST, FAST), rel=0.03)
    assert iou(result) > 0.8


def test_gentle_variation_does_not_take_the_bodys_place():
    def velocity(points):
        return np.where(
            LENS(points), FAST, HOST * (1 + 0.025 * np.sin(points[:, 1] / 2.5 + points[:, 0] / 9))
        )

    result = invert(picks(WELLS, velocity), cells=CELLS)
    assert result.summary["variation"]["host"] == "smooth"
    assert result.summary["chi2"] < 1.3
    assert iou(result) > 0.7


@pytest.mark.parametrize("factor", [1 / 3, 3, None])
def test_wrong_or_missing_errors_do_not_mislead_the_weight(factor):
    survey = crosshole()
    result = invert(survey.with_times(survey.times, factor and survey.errors * factor), cells=CELLS)
    assert iou(result) == pytest.approx(iou(inverted()), abs=0.03)
    if factor:
        assert result.summary["noise"] == pytest.approx(inverted().summary["noise"] / factor, rel=0.05)


def test_a_given_error_serves_the_picks_that_state_none():
    survey = crosshole()
    gappy = survey.with_times(survey.times, survey.errors * (np.arange(len(survey)) % 2))
    result = invert(gappy, error="0.03ms", cells=8, max_evaluations=2, background="constant", delays="off")
    assert result.summary["picks_used"] == len(survey) > gappy.usable.sum()


def test_arguments_of_the_wrong_kind_are_named():
    with pytest.raises(InputError, match="as keywords"):
        invert(crosshole(), {"cells": 24})
    with pytest.raises(InputError, match="arrays as Survey"):
        invert(np.ones((9, 5)))


def test_mispicks_are_found_and_cost_little():
    survey, random = crosshole(), np.random.default_rng(5)
    wrong = random.choice(len(survey), len(survey) // 20, replace=False)
    times = survey.times.copy()
    times[wrong] += 20 * survey.errors[wrong] * random.choice([-1, 1], len(wrong))
    result = invert(survey.with_times(times, survey.errors), cells=CELLS)
    assert set(np.flatnonzero(result._record.trust < 0.5)) == set(wrong)
    assert iou(result) > iou(inverted()) - 0.05


@pytest.mark.long
def test_source_delays_are_found_and_predicted():
    """Round a ring every source also receives, which tells its delay from the ground beside it."""
    body = ball((2, -1), 4)
    survey = picks(layouts.ring(12, 14), two_materials(body, HOST, FAST))
    delays = np.random.default_rng(6).normal(0, 2e-4, 14)
    by_pick = np.repeat(delays, 13)
    late = survey.with_times(survey.times + by_pick, 3e-5)
    result = invert(late, cells=40)
    assert result.summary["source_delays"]
    assert np.sort(result._record.model.source_delays[:, -1] + result.summary["time_zero"]) == pytest.approx(
        np.sort(delays), abs=4e-5
    )
    assert np.std(result.predict(late) - late.times) < 3.5e-5
    assert iou(result, body) > 0.75


def test_order_units_depths_and_origin_do_not_matter(tmp_path):
    survey, shift = crosshole(), np.array([5e6, 0])
    shuffled = survey.select(np.random.default_rng(0).permutation(len(survey)))
    moved = replace(shuffled, sources=shuffled.sources + shift, receivers=shuffled.receivers + shift)
    replace(moved, time_unit="us", length_unit="ft", vertical="depth").save(tmp_path / "other.csv")
    other = invert(read_survey(tmp_path / "other.csv"), cells=CELLS)
    assert other.points - shift == pytest.approx(inverted().points, abs=1e-6)
    assert other.fields["phase"] == pytest.approx(inverted().fields["phase"], abs=1e-9)
    assert other.fields["velocity"] == pytest.approx(inverted().fields["velocity"], rel=1e-7)


def test_wells_given_in_x_y_z_are_projected_and_the_way_back_is_kept():
    survey = crosshole()

    def placed(points):
        return np.column_stack([4e5 + 0.6 * points[:, 0], 5e6 + 0.8 * points[:, 0], 300 + points[:, 1]])

    solid = Survey(placed(survey.sources), placed(survey.receivers), survey.times, survey.errors)
    result = invert(solid, cells=CELLS)
    assert result.summary["dimension"] == 2
    assert list(result.summary["bodies"][0]["centre"].values()) == pytest.approx(
        [4e5 + 6, 5e6 + 8, 285], abs=0.5
    )
    assert result.predict(solid) == pytest.approx(result._record.predicted, rel=1e-6)


@pytest.mark.long
def test_bedrock_under_hills():
    x = np.linspace(0, 60, 25)
    stations = np.column_stack([x, 1.5 * np.cos(x / 8)])

    def soil(points):
        return points[:, 1] > np.interp(points[:, 0], *stations.T) - 4 - np.sin(points[:, 0] / 10)

    survey = picks(layouts.all_pairs(stations[::3], stations), two_materials(soil, 2400, 600), "0.3ms")
    result = invert(survey, cells=64)
    assert velocities(result) == pytest.approx((2400, 600), rel=0.03)
    assert iou(result, soil, slower=True) > 0.9
    assert not result.summary["body_velocity_is_upper_bound"]
    depths = re.search(r"lies ([\d.]+) to ([\d.]+) m below the surface", result.summary["finding"])
    assert [float(depth) for depth in depths.groups()] == pytest.approx([3, 5], abs=0.5)
    x, low, high = np.array([(row["station"][0], *row["depth_range"]) for row in result.summary["depths"]]).T
    assert len(x) == 25 and np.median(high - low) < 2
    assert ((low < 4 + np.sin(x / 10)) & (4 + np.sin(x / 10) < high)).mean() > 0.8
    assert (result.points[:, 1] < np.interp(result.points[:, 0], *stations.T) + 1e-4).all()
    assert result.fields["sampled"][result.points[:, 1] < -12].max() < 0.05


def test_holes_under_a_slope_are_not_taken_for_a_refraction_line():
    x = np.linspace(2, 18, 5)
    sources = np.vstack([layouts.well([0], 30, 8), np.column_stack([x, 0.04 * x])])
    survey = picks(
        layouts.all_pairs(sources, layouts.well([20], 30.8, 16) + np.array([0, 0.8])),
        two_materials(LENS, HOST, FAST),
    )
    result = invert(survey, cells=40)
    assert result.summary["domain"] == "surface"
    assert iou(result) > 0.8


DECAY = ball((0.07, -0.03), 0.11)


def trunk(velocity, error, seed=0):
    return invert(picks(layouts.ring(0.3, 16), two_materials(DECAY, 1600, velocity), error, seed), cells=40)


def test_decay_in_a_trunk():
    result = trunk(1150, "2us")
    assert (result.summary["layout"], result.summary["domain"]) == ("ring", "hull")
    assert iou(result, DECAY, slower=True) > 0.75
    assert result.summary["body_velocity_is_upper_bound"]
    low, high = result.summary["materials"][1]["velocity_range"]
    assert low == 0 and 1150 < high < 0.9 * 1600


@pytest.mark.parametrize(("velocity", "seed"), [(1150, 0), (1150, 1), (340, 2)])
@pytest.mark.long
def test_decay_that_precise_picks_show_to_turn_the_rays_may_be_a_void(velocity, seed):
    """The note goes by the rays at the weakest contrast that fits, and at 2 us that lets many of them in."""
    result = trunk(velocity, "0.5us", seed)
    assert iou(result, DECAY, slower=True) > 0.75
    assert "It may be a void" in " ".join(result.summary["notes"])


def test_a_mild_slow_contrast_is_measured_with_no_warning():
    result = invert(crosshole(0.9 * HOST), cells=32, background="constant", delays="off")
    assert velocities(result) == pytest.approx((HOST, 0.9 * HOST), rel=0.02)
    assert "It may be a void" not in " ".join(result.summary["notes"])


@pytest.mark.long
def test_a_sphere_between_four_wells():
    sphere = ball((10, 10, -10), 5.5)
    survey = picks(layouts.four_wells(20, 20, 3, 7), two_materials(sphere, HOST, FAST))
    result = invert(survey, cells=16, velocities=(HOST, FAST), delays="off", background="constant")
    assert iou(result, sphere) > 0.7
    assert result.summary["bodies"][0]["size"] == pytest.approx(4 / 3 * np.pi * 5.5**3, rel=0.25)
    assert result.summary["interface_size"] == pytest.approx(4 * np.pi * 5.5**2, rel=0.25)


@pytest.mark.long
@pytest.mark.parametrize("options", [{"scheme": "paper"}, {"optimizer": "descent", "max_evaluations": 30}])
def test_the_papers_scheme_and_optimiser_can_be_chosen(options):
    result = invert(crosshole(), cells=32, velocities=(HOST, FAST), background="constant", **options)
    assert iou(result) > 0.6


@pytest.mark.long
def test_the_ensemble_is_seeded_and_sure_only_of_the_true_body():
    options = {"cells": 32, "ensemble": 3, "background": "constant", "max_evaluations": 25}
    result = invert(crosshole(), **options)
    probability, truth, ranges = result.fields["probability"], LENS(result.points), result.summary["ensemble"]
    assert truth[probability > 0.9].mean() > 0.9
    assert (probability[truth] > 0.9).mean() > 0.5
    assert result.fields["probability_0"] + result.fields["probability_1"] == pytest.approx(1)
    assert ((probability > 0) & (probability < 1)).any()
    assert 0.93 * FAST < ranges["body_velocity"][0] < ranges["body_velocity"][1] < 1.07 * FAST
    assert ranges["body_size"] == pytest.approx([np.pi * 21] * 2, rel=0.3)
    assert invert(crosshole(), **options).summary["ensemble"] == ranges
