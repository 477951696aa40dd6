"""Anisotropic ground, simulated and found again."""

from dataclasses import replace

import numpy as np
import pytest
from cases import FAST, HOST, LENS, WELLS, iou

from ftt_dolfinx import InputError, invert, load_result, read_survey
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ball
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

RING = replace(layouts.ring(0.3, 12), axes=("x", "y"), time_unit="us")
BEDS = {"anisotropy": "bedded", "anisotropy_ratio": 1.15, "anisotropy_axis": 20}
GRAIN = {"anisotropy": "wood", "anisotropy_ratio": 1.25, "anisotropy_axis": (0.02, 0)}


def uniform_beds(layout, ratio, across):
    """The closed form, for a velocity of HOST across the beds."""
    chords = layout.receivers - layout.sources
    normal = chords @ across
    return np.sqrt(normal**2 + ((chords**2).sum(axis=1) - normal**2) / ratio**2) / HOST


def test_a_lens_in_dipping_beds_is_found_with_no_options(tmp_path):
    times = simulate(WELLS, two_materials(LENS, HOST, FAST), 30_000, **BEDS)
    result = invert(survey := with_noise(WELLS, times, "0.03ms", 0), cells=48, out=tmp_path / "out")
    found = result.summary["anisotropy"]
    assert (found["kind"], found["dip"]) == ("bedded", pytest.approx(20, abs=2))
    assert found["ratio_range"][0] < 1.15 < found["ratio_range"][1] < found["ratio_range"][0] + 0.06
    assert result.summary["velocities"]["host"] == pytest.approx(HOST, rel=0.02)
    assert iou(result) > 0.8
    assert "towards greater x" in result.summary["finding"]
    assert np.std(load_result(tmp_path / "out").predict(survey) - times) < 1.5e-5


@pytest.mark.long
@pytest.mark.parametrize("velocity", [1600, 900])
def test_a_trunk_is_sound_or_rotten(velocity):
    rot = ball((0.05, -0.04), 0.12 * (velocity < 1600))
    times = simulate(RING, two_materials(rot, 1600, velocity), 30_000, **GRAIN)
    result = invert(with_noise(RING, times, "3us", 0), cells=32)
    assert result.summary["anisotropy"]["kind"] == "wood"
    assert result.summary["anisotropy"]["ratio"] == pytest.approx(1.25, abs=0.04)
    assert iou(result, rot, slower=True) > 0.75 if velocity < 1600 else not result.summary["body_found"]


@pytest.mark.parametrize("given", [{}, {"anisotropy_axis": (30, 60)}])
def test_beds_in_3d(given):
    layout, (dip, azimuth) = layouts.four_wells(20, 20, 3, 5), np.radians([30, 60])
    across = np.append(np.sin(dip) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.cos(dip))
    survey = with_noise(layout, uniform_beds(layout, 1.2, across), "0.01ms", 0)
    options = {"cells": 8, "materials": 1, "background": "constant", "delays": "off", "anisotropy": "bedded"}
    found = invert(survey, **options, **given).summary["anisotropy"]
    assert (found["dip"], found["dip_azimuth"]) == pytest.approx((30, 60), abs=1.5)
    assert found["ratio"] == pytest.approx(1.2, abs=0.01)


def test_a_given_law_is_held():
    survey = with_noise(WELLS, uniform_beds(WELLS, 1.15, np.sin(np.radians([20, 70]))), "0.03ms", 0)
    summary = invert(survey, cells=16, materials=1, **BEDS).summary
    assert summary["anisotropy"]["ratio_range"] == pytest.approx([1.15, 1.15])
    assert summary["velocities"]["host"] == pytest.approx(HOST, rel=1e-3)


@pytest.mark.parametrize(("ratio", "is_warned"), [(1.4, False), (2.1, True)])
def test_a_ratio_beyond_the_limit_is_warned_of(ratio, is_warned):
    survey = with_noise(WELLS, uniform_beds(WELLS, ratio, np.sin(np.radians([20, 70]))), "0.03ms", 0)
    options = {"cells": 16, "materials": 1, "background": "constant", "anisotropy": "bedded"}
    assert ("is at the limit" in " ".join(invert(survey, **options).summary["warnings"])) == is_warned


def test_rays_of_nearly_one_direction_do_not_fix_it():
    narrow = WELLS.select(np.abs(WELLS.sources[:, 1] - WELLS.receivers[:, 1]) < 4)
    survey = with_noise(narrow, uniform_beds(narrow, 1.15, np.array([0, 1])), "0.03ms", 0)
    warnings = " ".join(invert(survey, cells=16, materials=1, anisotropy="bedded").summary["warnings"])
    assert "fix the anisotropy's ratio only between" in warnings


def test_forward_and_check(tmp_path, ftt):
    WELLS.save(tmp_path / "layout.csv")
    rows = "".join(f"{x},{z},{HOST}\n" for x in (0, 20) for z in (-30, 0))
    (tmp_path / "rock.csv").write_text(f"x,z,velocity\n{rows}")
    beds = "--anisotropy", "bedded", "--anisotropy-ratio", "1.15", "--anisotropy-axis", "20"
    assert (
        ftt("forward", tmp_path / "rock.csv", tmp_path / "layout.csv", "--out", tmp_path / "t.csv", *beds)[0]
        == 0
    )
    exact = uniform_beds(WELLS, 1.15, np.sin(np.radians([20, 70])))
    assert read_survey(tmp_path / "t.csv").times == pytest.approx(exact, rel=1e-6)
    (row,) = (line for line in ftt("check", tmp_path / "t.csv")[1].splitlines() if "by dip" in line)
    assert "30° 34" in row and "-60° 30" in row


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (BEDS | {"anisotropy_ratio": 1.9}, "ratios from 1 to 1.8"),
        (BEDS | {"anisotropy_ratio": 0.8}, "ratios from 1 to 1.8"),
        (BEDS | {"anisotropy_axis": None}, "needs --anisotropy-axis"),
        (BEDS | {"anisotropy_axis": "steep"}, "the dip in degrees"),
        (BEDS | {"anisotropy": "auto"}, "need --anisotropy bedded or wood"),
        (BEDS | {"scheme": "paper"}, "isotropic ground"),
        (GRAIN | {"anisotropy_axis": (90, 0)}, "outside the trunk"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        invert(WELLS.with_times(np.full(len(WELLS), 0.01)), **options)
