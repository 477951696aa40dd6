"""Picks of waves, which average the ground round their rays, against those of rays."""

import numpy as np
import pytest
from cases import BLUR, CELLS, HOST, LENS, SLOW, WELLS, blurred_picks, iou, picks

from ftt_dolfinx import InputError, Settings, invert, load_result
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ellipse
from ftt_dolfinx.synthetic.simulate import two_materials

AREA = np.pi * 6 * 3.5


@pytest.mark.long
def test_the_picks_choose_a_blur_and_the_body_stays_sharp_and_of_its_size():
    result = invert(blurred_picks())
    (body,) = result.summary["bodies"]
    assert result.summary["blur"]["width"] == pytest.approx(BLUR, rel=0.4)
    assert body["size_range"][0] < AREA < body["size_range"][1]
    assert iou(result, slower=True) > iou(invert(blurred_picks(), frequency="rays"), slower=True) + 0.05
    assert np.mean(np.abs(result.fields["velocity"] / np.sqrt(HOST * SLOW) - 1) < 0.1) < 0.02
    assert any("waves of roughly" in note for note in result.summary["notes"])


@pytest.mark.long
def test_ray_times_get_no_blur():
    sharp = picks(WELLS, lambda points: np.where(LENS(points), SLOW, HOST), "0.01ms", nodes=200_000)
    assert invert(sharp).summary["blur"] is None


@pytest.mark.long
def test_times_with_no_noise_get_no_blur_for_the_marchs_own_error():
    half_as_fast = two_materials(ellipse((1, -1), (4.5, 3.5), 30), HOST, HOST / 2)
    summary = invert(picks(layouts.ring(10, 16), half_as_fast, None, nodes=160_000)).summary
    (body,) = summary["bodies"]
    assert summary["blur"] is None
    assert body["size_range"][0] < np.pi * 4.5 * 3.5 < body["size_range"][1]


def test_a_given_frequency_is_stored_resumed_and_used_in_predictions(tmp_path):
    options = {"frequency": "0.6 kHz", "cells": CELLS, "materials": 2, "slips": "keep", "out": tmp_path}
    result = invert(blurred_picks(), **options)
    assert result.summary["blur"] == pytest.approx({"width": BLUR, "frequency": 600}, rel=0.1)
    assert iou(result, slower=True) > 0.85
    residuals = load_result(tmp_path).predict(result.survey) - result.survey.times
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(result.summary["rms"], rel=0.01)
    resumed = invert(blurred_picks(), resume=True, **options).summary
    assert resumed["rms"] == pytest.approx(result.summary["rms"], rel=0.01)


@pytest.mark.parametrize(
    ("text", "hertz"),
    [("60Hz", 60), (60, 60), ("1.5 khz", 1500), ("100MHz", 1e8), ("1GHz", 1e9), ("Rays", None)],
)
def test_a_frequency_is_read_with_its_unit(text, hertz):
    assert Settings(frequency=text).hertz == hertz


@pytest.mark.parametrize("text", ["0Hz", "-5", "fast", "60ms", "1,5kHz", "100M"])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(InputError, match="such as 60Hz"):
        Settings(frequency=text)


def test_a_wave_longer_than_the_survey_suggests_a_missing_unit():
    with pytest.raises(InputError, match=r"longer than the survey\. Give its unit"):
        invert(blurred_picks(), frequency=1.5)
