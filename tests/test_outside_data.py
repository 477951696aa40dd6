"""Quality on the outside data, with no options."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import griddata

from ftt_dolfinx import invert, read_survey
from ftt_dolfinx.synthetic.shapes import overlap

slow = pytest.mark.slow

PYGIMLI_ON_UNSEEN_SHOTS = {  # ms
    "koenigsee": 0.56,
    "jmulda": 0.53,
    "cutting": 2.02,
    "short-line": 1.54,
    "refrapy": 3.26,
    "pyrefra": 0.43,
    "pinecreek": 5.5,
    "steep": 2.57,
    "plattenweg": 0.80,
    "drycreek": 2.22,
    "ashton": 0.77,
}


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "least"),
    [
        ("ore", 0.9),
        *(pytest.param(name, 0.75, marks=slow) for name in ("karst", "column", "lens-in-gradient")),
        pytest.param("bedrock", 0.9, marks=slow),
    ],
)
def test_a_synthetic_case(shared_data, case, least):
    result = invert(shared_data / "synthetic" / case / "picks.csv")
    truth = np.load(shared_data / "synthetic" / case / "truth.npz")
    host, body = (truth["velocity"][part].mean() for part in (~truth["target"], truth["target"]))
    phase = griddata(result.points, result.fields["phase"], (truth["x"], truth["z"]))
    assert overlap(phase * (host - body) > 0, truth["target"]) >= least
    if case in ("ore", "bedrock"):
        assert list(result.summary["velocities"].values()) == pytest.approx([host, body], rel=0.03)


@pytest.mark.long
@pytest.mark.parametrize(("case", "copies"), [("disc", 1), ("four-materials", 4)])
def test_a_model_that_others_devised_is_found_whatever_the_last_digits(
    shared_data, monkeypatch, tmp_path, case, copies
):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    grading = import_module("grading")
    survey = read_survey(shared_data / "outside" / case / "picks.csv")
    truth = grading.truth_of(shared_data / "outside" / case)
    for seed in range(copies):
        factors = 1 + 1e-5 * np.random.default_rng(seed).standard_normal(len(survey))
        result = invert(
            survey.with_times(survey.times * factors, survey.errors), out=tmp_path, overwrite=True
        )
        found = grading.sample(tmp_path, grading.points_of(truth))
        assert grading.score(case, truth, found, result.summary).grade >= 0.88


@slow
def test_held_out_radar_picks_are_predicted_as_well_as_by_pygimli(shared_data):
    survey = read_survey(shared_data / "field" / "arrenaes" / "picks.csv")
    held = np.arange(len(survey)) % 5 == 2
    predicted = invert(survey.select(~held)).predict(survey.select(held))
    assert np.sqrt(np.mean((predicted - survey.times[held]) ** 2)) <= 0.48e-9


@slow
@pytest.mark.parametrize("name", PYGIMLI_ON_UNSEEN_SHOTS)
def test_a_lines_unseen_shots_are_predicted_as_well_as_by_pygimli(shared_data, monkeypatch, name):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    line = read_survey(shared_data / "field" / name / "picks.csv")
    error = import_module("field").halves_of(line).error
    print(f"{name}: {error:.3f} ms, and pyGIMLi {PYGIMLI_ON_UNSEEN_SHOTS[name]} ms")
    assert error <= PYGIMLI_ON_UNSEEN_SHOTS[name]
