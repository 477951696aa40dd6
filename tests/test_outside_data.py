"""Quality on the outside data, with no options."""

import numpy as np
import pytest
from scipy.interpolate import griddata

from ftt_dolfinx import invert, read_survey
from ftt_dolfinx.synthetic.shapes import overlap

slow = pytest.mark.slow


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


@slow
@pytest.mark.parametrize(
    ("name", "peer"), [("koenigsee", 0.61e-3), ("refrapy", 1.25e-3), ("arrenaes", 0.48e-9)]
)
def test_held_out_picks_are_predicted_as_well_as_by_pygimli(shared_data, name, peer):
    survey = read_survey(shared_data / "field" / name / "picks.csv")
    held = np.arange(len(survey)) % 5 == 2
    predicted = invert(survey.select(~held)).predict(survey.select(held))
    assert np.sqrt(np.mean((predicted - survey.times[held]) ** 2)) <= peer
