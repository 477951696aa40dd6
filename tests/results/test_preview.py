"""`ftt check --plot`, and the charts of the picks that it shares with the report."""

import numpy as np
import pytest
from matplotlib.image import imread
from samples import HOST, four_holes, line, ring, section

from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.pictures.curves import curves_figure
from ftt_dolfinx.results.pictures.matrices import matrices_figure
from ftt_dolfinx.results.pictures.preview import survey_figure
from ftt_dolfinx.results.words import words_for
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.survey import Frame


def picks_of(survey, predicted):
    words = words_for(Layout.planned(survey))
    return words.picks(survey, Frame.fit(survey), np.arange(len(survey)), predicted)


def test_check_draws_into_the_file_or_says_why_not(ftt, tmp_path):
    ring().save(picks := tmp_path / "$a_$.csv")
    status, printed, _ = ftt("check", picks, "--plot", tmp_path / "picks.png")
    assert (status, printed.endswith("picks.png.\n")) == (0, True)
    assert imread(tmp_path / "picks.png").std() > 0.05
    before = picks.read_text()
    cures = {
        picks: "is an input",
        tmp_path / "a.csv": "End the name in .png",
        tmp_path / "no/a.pdf": "another place",
    }
    for target, cure in cures.items():
        status, _, messages = ftt("check", picks, "--plot", target)
        assert status != 0
        assert cure in messages
    assert picks.read_text() == before


@pytest.mark.parametrize(
    ("survey", "first"),
    [(line(), "Traveltime curves of each shot"), (four_holes(), "Sensors and straight rays, from above")],
)
def test_each_layout_has_its_own_picture(survey, first):
    assert survey_figure(Layout.of(Site.of(survey))).axes[0].get_title() == first


def test_a_plan_with_no_times_has_only_its_layout():
    (axes,) = survey_figure(Layout.planned(section())).axes
    assert len(axes.collections[0].get_segments()) == 25


def test_a_late_receiver_is_a_row_of_the_images_at_its_depth():
    survey = section(vertical="depth", time_unit="ms")
    late = survey.receivers[:, 1] == -2.5
    apparent, residual = matrices_figure(picks_of(survey, survey.times - 1e-3 * late)).axes
    assert np.asarray(apparent.images[0].get_array()) == pytest.approx(HOST)
    assert np.asarray(residual.images[0].get_array()) == pytest.approx(np.outer([0, 1, 0, 0, 0], np.ones(5)))
    assert [label.get_text() for label in residual.get_yticklabels()] == ["0", "2.5", "5", "7.5", "10"]


def test_a_shot_has_its_picks_as_dots_and_a_predicted_line_to_each_side():
    survey = line(time_unit="ms")
    (axes,) = curves_figure(picks_of(survey, 2 * survey.times)).axes
    x, observed = axes.lines[2].get_data()
    assert observed == pytest.approx(1e3 * np.abs(x - 20) / HOST)
    left, right = axes.collections[1].get_segments()
    assert np.vstack([left, right]) == pytest.approx(np.column_stack([x, 2 * observed]))
