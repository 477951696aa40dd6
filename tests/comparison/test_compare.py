"""Two or more surveys of the same ground."""

import json
from dataclasses import replace

import numpy as np
import pytest
import pyvista
from cases import HOST, LENS, SLOW, WELLS, crosshole, picks
from refraction_lines import layered_line

from ftt_dolfinx import InputError, Settings, Survey, compare, load_result
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ball, overlap
from ftt_dolfinx.synthetic.simulate import two_materials

QUICK = {"cells": 40, "anisotropy": "none", "slips": "keep"}
UNIFORM = QUICK | {"materials": 1}


def rock(shape=LENS, share=1.0, seed=0, layout=WELLS):
    return picks(layout, two_materials(shape, HOST, share * HOST), seed=seed)


def as_a_crew_repeats(survey, seed=5):
    """With triggers of its own, and with a tenth of the picks lost."""
    random, shot = np.random.default_rng(seed), np.unique(survey.sources, axis=0, return_inverse=True)[1]
    late = survey.with_times(
        survey.times + 1e-4 + random.normal(0, 6e-5, shot.max() + 1)[shot], survey.errors
    )
    return late.select(random.random(len(survey)) > 0.1)


def filled(points):
    return LENS(points) & (points[:, 1] < -15)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grouting")
    crosshole(SLOW).save(folder / "before.csv")
    as_a_crew_repeats(rock(lambda points: LENS(points) & ~filled(points), SLOW / HOST, 1)).save(
        folder / "after.csv"
    )
    return folder / "before.csv", folder / "after.csv"


@pytest.fixture(scope="module")
def grouted(files):
    out = files[0].with_name("out")
    return compare(*files, out=out, materials=2, **QUICK), out


def test_a_cavity_is_filled_from_below(grouted):
    result, _ = grouted
    (change,), fields = result.summary["changes"], result.fields
    assert (change["kind"], change["material"], change["becomes"]) == ("boundary", 1, 0)
    assert change["size_range"][0] < np.pi * 6 * 3.5 / 2 < change["size_range"][1]
    assert change["velocity_change_range"][0] < HOST - SLOW < change["velocity_change_range"][1]
    assert overlap(fields["changed"] == 1, filled(result.points)) > 0.7
    assert np.median(fields["velocity"][fields["changed"] == 1]) == pytest.approx(HOST, rel=0.03)
    assert not fields["velocity_change"][result.points[:, 1] > -13].any()
    assert result.summary["chi2"] == pytest.approx(1, abs=0.2)
    assert result.summary["finding"].startswith("One change from before.csv to after.csv:")


def test_the_folder_has_a_series_a_report_and_every_pick(grouted):
    result, out = grouted
    series = pyvista.get_reader(out / "surveys.pvd")
    assert series.time_values == [0, 1]
    assert not series.read()[0]["changed"].any()
    series.set_active_time_value(1)
    for name in ("changed", "velocity", "velocity_change"):
        assert (series.read()[0][name] == pyvista.read(out / "model.vtu")[name]).all()
    report = (out / "report.html").read_text()
    assert "differences of the picks" in report
    assert result.summary["surveys"][0]["finding"] in report
    rows = (out / "residuals.csv").read_text().splitlines()[1:]
    assert len(rows) == result.summary["picks_used"]
    assert {row.split(",")[-1] for row in rows} == {"before.csv", "after.csv"}
    assert json.loads((out / "summary.json").read_text())["changes"] == result.summary["changes"]


def test_it_opens_again_predicts_the_last_survey_and_is_drawn_again(grouted, files, ftt, tmp_path):
    result, out = grouted
    again = load_result(out)
    assert again.summary == json.loads(json.dumps(result.summary))
    assert all((again.fields[name] == values).all() for name, values in result.fields.items())
    times = np.loadtxt(files[1], delimiter=",", skiprows=1, usecols=4)
    assert np.std(1e3 * again.predict(files[1]) - times) < 0.035
    again.save(tmp_path)
    assert (tmp_path / "report.html").read_text() == (out / "report.html").read_text()
    status, said, _ = ftt("plot", tmp_path, "--rays")
    assert (status, "before.png" in said) == (0, True)


@pytest.mark.long
def test_a_run_goes_on_from_its_checkpoint_on_two_ranks(grouted, files, execute, ftt, tmp_path):
    def stop(step, _):
        if step.startswith("sharpening"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(*files, out=tmp_path, materials=2, progress=stop, **QUICK)
    flags = "--out", tmp_path, "--resume", "--materials", 2, *(f"--{k}={v}" for k, v in QUICK.items())
    assert "changed: the picks" in ftt("invert", files[0], *flags)[2]
    done = execute("ftt", "compare", *files, *flags, ranks=2)
    assert done.returncode == 0, done.stderr
    assert "finding the" not in done.stderr
    (change,), (whole,) = load_result(tmp_path).summary["changes"], grouted[0].summary["changes"]
    assert change["size"] == pytest.approx(whole["size"], rel=0.02)


@pytest.mark.long
def test_other_triggers_noise_and_sensors_are_no_change_and_the_stated_size_is_found():
    moved = layouts.crosshole(20.05, 29.8, 11, 19)
    later = picks(moved, two_materials(LENS, HOST, HOST), "0.05ms", seed=1)
    summary = compare(rock(), as_a_crew_repeats(later), **UNIFORM).summary
    assert (summary["changes"], summary["warnings"]) == ([], [])
    assert "could have been missed" in summary["finding"]
    missed = summary["surveys"][1]["could_be_missed"]["bodies"][0]
    assert missed["typical"] < missed["poor"] < 100
    body = ball((10, -15), np.sqrt(missed["poor"] / np.pi))
    later = picks(moved, two_materials(body, HOST, (1 - missed["velocity_share"]) * HOST), "0.05ms", seed=1)
    assert len(compare(rock(), as_a_crew_repeats(later), **UNIFORM).summary["changes"]) == 1


@pytest.mark.long
def test_a_cavity_that_seems_wholly_filled_gets_no_all_clear():
    summary = compare(crosshole(SLOW), rock(seed=1), materials=2, **QUICK).summary
    assert "all of the body became" in summary["finding"]
    assert any("Drill before you take it as filled" in each for each in summary["warnings"])


@pytest.mark.long
def test_changes_found_without_delays_are_doubted():
    result = compare(rock(), as_a_crew_repeats(rock(share=0.85, seed=1)), delays="off", **UNIFORM)
    assert result.summary["changes"]
    assert any("Delays are off" in each for each in result.summary["warnings"])


def test_errors_that_the_visits_share_cancel():
    """They are three times the delay that the change makes."""
    shared, plume = np.random.default_rng(7).normal(0, 3e-4, len(WELLS)), ball((9, -12), 3)
    first, later = (each.with_times(each.times + shared) for each in (rock(), rock(plume, 0.92, 1)))
    summary = compare(first, later, **UNIFORM).summary
    (change,) = summary["changes"]
    assert list(change["centre"].values()) == pytest.approx([9, -12], abs=1.5)
    assert change["velocity_change_range"][0] < -0.08 * HOST < change["velocity_change_range"][1]
    assert summary["error_shared_by_visits"] > 0.95


def test_swapped_channels_of_a_later_survey_are_no_change():
    later = rock(seed=1)
    receivers = later.receivers.copy()
    for true, noted in ((-15.0, -16.5), (-16.5, -15.0)):
        receivers[later.receivers[:, 1] == true, 1] = noted
    summary = compare(rock(), replace(later, receivers=receivers), **UNIFORM | {"slips": "auto"}).summary
    assert summary["changes"] == []
    assert [(each["kind"], each["survey"]) for each in summary["faults"]] == [("swapped", 1)]


@pytest.mark.long
def test_each_later_survey_has_its_own_move_of_a_horizon():
    surveys = [layered_line((depth,), error=2e-4, seed=seed) for seed, depth in enumerate((4.0, 5.5, 3.0))]
    result = compare(*surveys, Settings(cells=64, materials=2, slips="keep"))
    deeper, shallower = result.summary["changes"]
    for change, number, depth in ((deeper, 1, 5.5), (shallower, 2, 3.0)):
        assert change["survey"] == number
        assert [change["depth_before"], change["depth_after"]] == pytest.approx([4, depth], abs=0.25)
        assert change["depth_after_range"][0] < depth < change["depth_after_range"][1]
    assert deeper["velocity_change"] < 0 < shallower["velocity_change"]
    of_last = result.points[result.fields["changed"] == 1, 1]
    assert [of_last.min(), of_last.max()] == pytest.approx([-4, -3], abs=0.37)  # a cell's height
    assert result.summary["finding"].startswith("One change from survey 1 to survey 3: the base of layer 1")


@pytest.mark.long
def test_a_change_between_four_wells(tmp_path):
    wells, plume = layouts.four_wells(20, 24, 4, 7), ball((10, 10, -12), 5)
    first, later = rock(plume, 1.0, 0, wells), rock(plume, 0.9, 1, wells)
    (change,) = compare(first, later, out=tmp_path, **UNIFORM | {"cells": 16}).summary["changes"]
    assert list(change["centre"].values()) == pytest.approx([10, 10, -12], abs=1.0)
    assert change["size_range"][0] < 4 / 3 * np.pi * 5**3 < change["size_range"][1]
    assert (tmp_path / "model.png").stat().st_size > 50_000


def shifted(survey, by, slower=1.0):
    return Survey(survey.sources + by, survey.receivers + by, slower * survey.times)


def in_space(survey, y):
    return Survey(
        *(np.insert(each, 1, y, axis=1) for each in (survey.sources, survey.receivers)), survey.times
    )


@pytest.mark.parametrize(
    ("first", "later", "words"),
    [
        (layered_line(), shifted(layered_line(), (500, 0)), "no ground in common.* 499 to 547 m"),
        (layered_line(), shifted(layered_line(), (0, 312)), "312 m above or below"),
        (layered_line(), shifted(layered_line(), 0, 10), "unit of time"),
        (layered_line(), in_space(layered_line(), 0), "x z against x y z"),
        (in_space(layered_line(), 0), in_space(layered_line(), 20), "20 m off the first's plane"),
        (WELLS.with_times(0.01), shifted(WELLS.with_times(0.01), (0, -28)), "along elevation"),
    ],
)
def test_surveys_with_no_ground_in_common_are_refused(first, later, words):
    with pytest.raises(InputError, match=words):
        compare(first, later)


def test_one_survey_is_no_comparison(files, ftt, tmp_path):
    with pytest.raises(InputError, match="later survey"):
        compare(files[0])
    assert ftt("compare", files[0], "--out", tmp_path)[0] == 2


@pytest.mark.long
def test_the_rock_of_two_dates_went_down(shared_data):
    folder = shared_data / "inputs" / "dates"
    (change,) = compare(folder / "june.csv", folder / "september.csv", cells=80).summary["changes"]
    assert [change["depth_before"], change["depth_after"]] == pytest.approx([2, 3.5], abs=0.2)
