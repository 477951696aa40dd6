"""Shots at the surface beside one hole."""

import numpy as np
import pytest
from level_beds import picked

from ftt_dolfinx import Settings, Survey, invert, load_result
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.result import record_of
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.search.layout import Layout

HOLE = [(0, -depth) for depth in range(1, 31)]
BASES, VELOCITIES = (7.4, 18.6), (350, 800, 1700)


def survey_of(shots=((2.5, 0),), hole=HOLE, bases=BASES, velocities=VELOCITIES):
    return picked(shots, hole, bases, velocities, 1.5e-4)


def layers_in(summary):
    """The depth of each boundary, and the velocity of each layer from the top down."""
    rows = summary["depths"]
    labels = [*(row["above"] for row in rows), rows[-1]["below"]]
    return [row["depth"] for row in rows], [summary["materials"][label]["velocity"] for label in labels]


def reversed_(survey):
    return Survey(survey.receivers, survey.sources, survey.times)


@pytest.mark.parametrize(
    ("survey", "options", "name"),
    [
        (survey_of(), {}, "downhole"),
        (survey_of([(0, 0)]), {}, "downhole"),
        (reversed_(survey_of()), {}, "downhole"),
        (survey_of([(x, 0) for x in (-20, -8, 3, 12, 25)]), {}, "downhole"),
        (survey_of([(x, 0) for x in (5, 20, 40, 60)]), {}, "surface-to-hole"),
        (survey_of([(10, -depth) for depth in (0, 2, 4)]), {}, "crosshole"),
        (survey_of(), {"domain": "box"}, "crosshole"),
    ],
)
def test_what_is_taken_for_one(survey, options, name):
    assert Layout.of(Site.of(survey), Settings(**options)).name == name


def test_the_finding_the_log_and_the_files(tmp_path):
    summary = invert(survey_of(), out=tmp_path, cells=64).summary
    depths, velocities = layers_in(summary)
    assert depths == pytest.approx(BASES, abs=0.6)
    assert velocities == pytest.approx(VELOCITIES, rel=0.05)
    assert summary["finding"].startswith(f"Three layers down the hole: from 0.0 to {depths[0]:.1f} m, 3")
    assert summary["warnings"] == []
    assert len((tmp_path / "layer_depths.csv").read_text().splitlines()) == 1 + 2
    assert "hidden layers" not in (tmp_path / "report.html").read_text()
    record = record_of(load_result(tmp_path))
    log = words_of(record).velocity_log(record)
    assert np.interp([3, 12, 25], -log.model[:, 1], log.model[:, 0]) == pytest.approx(VELOCITIES, rel=0.06)
    assert np.nanmedian(log.measured[:6, 0]) == pytest.approx(VELOCITIES[0], rel=0.1)
    assert "Interval velocity" in [axes.get_title() for axes in load_result(tmp_path).plot().axes]


@pytest.mark.long
@pytest.mark.parametrize(
    ("survey", "velocities"),
    [
        (survey_of(velocities=(350, 1400, 700)), (350, 1400, 700)),
        (survey_of([(0, 0)]), VELOCITIES),
        (reversed_(survey_of()), VELOCITIES),
        (survey_of([(x, 0) for x in (-15, 3, 20)]), VELOCITIES),
        (survey_of([(3, 0, 0), (-4, 6, 0), (-4, -6, 0)], [(0, *each) for each in HOLE]), VELOCITIES),
    ],
    ids=["slow beneath fast", "no offset", "uphole", "three offsets", "all round"],
)
def test_other_holes(survey, velocities, tmp_path):
    depths, found = layers_in(invert(survey, out=tmp_path).summary)
    assert depths == pytest.approx(BASES, abs=0.7)
    assert found == pytest.approx(velocities, rel=0.06)


@pytest.mark.long
def test_a_gradient_gets_no_layers():
    bases = np.arange(0.25, 35, 0.25)
    summary = invert(survey_of(bases=bases, velocities=300 + 30 * np.append(bases, 35)), contours=750).summary
    assert summary["depths"] == []
    assert [row["depth"] for row in summary["velocity_depths"]] == pytest.approx([15], abs=1)
