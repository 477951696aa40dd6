"""An option that had no effect is named in the result, from Python and from the command."""

import pytest
from rings import ROUND, ring_survey

from ftt_dolfinx import Settings, invert

PLAIN = {"cells": 16, "materials": 1, "anisotropy": "none"}


@pytest.mark.long
def test_a_default_that_was_asked_for_and_replaced_is_named():
    settings = Settings(method="paper", velocities=(1500, 1100), cells=16, max_evaluations=4, quiet=True)
    with pytest.warns(UserWarning, match="progress"):
        summary = invert(ring_survey(ROUND, []), settings, delays="auto", progress=print).summary
    idle = [each.split()[0] for each in summary["warnings"] if "had no effect" in each]
    assert idle == ["--delays"]


@pytest.mark.long
def test_the_command_names_ours_and_a_misspelt_one_of_tao(execute, tmp_path):
    ring_survey(ROUND, []).save(picks := tmp_path / "ring.csv")
    flags = *(f"--{name}={value}" for name, value in PLAIN.items()), "--seed=2", "--sigma=3"
    done = execute(
        "ftt", "invert", picks, "--out", tmp_path / "out", *flags, "-tao_monitr", "-tao_type", "bqnls"
    )
    assert "--seed had no effect" in done.stderr
    assert "--sigma is for fitting boundaries" in done.stdout
    assert "-tao_monitr was taken for an option of PETSc" in done.stderr
    assert "-tao_type was taken" not in done.stderr
    assert "--seed had no effect" in (tmp_path / "out" / "report.html").read_text()
