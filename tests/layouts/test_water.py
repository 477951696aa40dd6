"""Refraction under open water."""

from mpi4py import MPI

import numpy as np
import pytest
from level_beds import picked

from ftt_dolfinx import InputError, Settings, Survey, invert, load_result
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.results.result import record_of

BED, ROCK = 6.0, 15.0  # depths below the water's surface
VELOCITIES = (1500, 1800, 3600)
QUICK = {"cells": 96, "materials": 2, "delays": "off"}


def survey_of(shot_depth=1.0, receiver_depth=BED, velocities=VELOCITIES):
    shots = [(x, -shot_depth) for x in np.arange(0, 121, 20)]
    receivers = [(x, -receiver_depth) for x in np.arange(2.5, 120, 5)]
    return picked(shots, receivers, (BED, ROCK), velocities, 1e-4)


def depths_in(summary):
    return np.array([row["depth"] for row in summary["depths"] if row["sampled"]])


def test_depths_count_from_the_bed_and_the_water_is_no_layer(tmp_path):
    survey = survey_of()
    result = invert(survey, water_level=0, out=tmp_path, **QUICK)
    summary = result.summary
    assert depths_in(summary) == pytest.approx(ROCK - BED, abs=1)
    assert [summary["velocities"][name] for name in ("body", "host")] == pytest.approx(
        VELOCITIES[1:], rel=0.04
    )
    assert "below the bed" in summary["finding"]
    assert summary["bodies"][0]["size"] == pytest.approx(120 * (ROCK - BED), rel=0.1)
    assert summary["warnings"] == []
    stored = load_result(tmp_path)
    record = record_of(stored)
    in_water = record.points[:, 1] > 1 - BED
    assert record.fields()["velocity"][in_water] == pytest.approx(1500)
    assert set(record.fields()["material"][in_water]) == {-1}
    assert stored.predict(survey) == pytest.approx(survey.times, abs=4e-4)


@pytest.fixture
def on_a_lake(tmp_path):
    """A floating streamer, and its options."""
    (tmp_path / "bed.csv").write_text(f"x,z\n-50,{400 - BED}\n200,{400 - BED}\n")
    level = survey_of(receiver_depth=0.5, velocities=(1440, 1600, VELOCITIES[2]))
    survey = Survey(np.add(level.sources, (0, 400)), np.add(level.receivers, (0, 400)), level.times)
    return survey, {"water_level": 400, "water_velocity": 1440, "topography": tmp_path / "bed.csv"}


@pytest.mark.long
def test_a_floating_streamer_takes_its_bed_from_a_table_and_cannot_see_the_sediment(on_a_lake):
    survey, options = on_a_lake
    summary = invert(survey, materials=2, **options).summary
    assert any("No first arrival shows the top layer" in each for each in summary["warnings"])
    summary = invert(survey, velocities=("auto", 1600), **options).summary
    assert not any("top layer" in each for each in summary["warnings"])
    assert np.median(depths_in(summary)) == pytest.approx(ROCK - BED, rel=0.08)
    assert summary["velocities"]["host"] == pytest.approx(VELOCITIES[2], rel=0.03)


@pytest.mark.parametrize(
    ("depths", "role"), [((1.0, BED), "receivers"), ((BED, 1.0), "shots"), ((BED, BED), "receivers")]
)
def test_the_bed_runs_through_the_deeper_sensors(depths, role):
    problem = Problem.of(survey_of(*depths), Settings(water_level=0), MPI.COMM_SELF)
    bed = problem.frame.from_local(problem.domain.below(problem.stations))
    assert bed[:, 1] == pytest.approx(-BED, abs=1e-3)
    assert f"through the {role}" in " ".join(problem.notes)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"water_level": -7}, "no higher than the ground"),
        ({"water_level": -4}, "above both the water and the ground"),
        ({"water_level": 0, "domain": "box"}, "leave out --domain box"),
        ({"water_level": 0, "water_velocity": 1.5}, "give --water-velocity in m/s"),
        ({"water_velocity": 1450}, "needs --water-level"),
    ],
)
def test_water_that_cannot_be_is_refused(options, cure):
    with pytest.raises(InputError, match=cure):
        invert(survey_of(), **options)


def test_check_names_the_option_when_the_shots_float(tmp_path, ftt):
    survey_of().save(tmp_path / "picks.csv")
    assert "give --water-level" in ftt("check", tmp_path / "picks.csv")[1]
    told = ftt("check", tmp_path / "picks.csv", "--water-level", 0)[1]
    assert "under water, 2D" in told
    assert "--water-level" not in told
    assert "cross the air" not in told
