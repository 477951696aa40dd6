"""The ground over buried shots, and through shots that only seem so."""

import numpy as np
import pytest
from shot_lines import blasted_line

from ftt_dolfinx import InputError, Survey
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.survey.joining import joined
from ftt_dolfinx.survey.topography import lacks_elevations, on_ground

X = 4.0 * np.arange(24)
SHOTS = np.array([-30.0, -2, 18, 46, 74, 94, 122])
TERRAINS = {
    "level": lambda x: 0 * x,
    "slope": lambda x: 0.6 * x,
    "hill": lambda x: -(((x - 46) / 20) ** 2),
    "plateau": lambda x: -0.5 * np.maximum(np.abs(x - 46) - 46, 0),
    "valley": lambda x: 0.7 * np.abs(x - 46),
    "ditch": lambda x: -1.5 * (x == 18),
}


def survey_of(shots, receivers):
    return Survey(np.repeat(shots, len(receivers), axis=0), np.tile(receivers, (len(shots), 1)))


def line_on(terrain, holes=0.0, shots=SHOTS, x=X):
    return survey_of(np.column_stack([shots, terrain(shots) - holes]), np.column_stack([x, terrain(x)]))


def ground_over_shots(survey):
    """The elevation of the ground over each distinct source, and the notes on it."""
    chosen = Layout.of(Site.of(survey))
    tops = chosen.domain.below(np.unique(chosen.site.sources, axis=0)[:, :-1])
    return chosen.site.frame.from_local(tops)[:, -1], " ".join(chosen.notes(chosen.site))


@pytest.mark.parametrize("name", TERRAINS)
def test_shots_on_the_ground_stay_on_it(name):
    heights, notes = ground_over_shots(line_on(TERRAINS[name]))
    assert heights == pytest.approx(TERRAINS[name](SHOTS), abs=1e-3)
    assert ("Buried" in notes, "in a dip" in notes) == (False, name in ("ditch", "valley"))


@pytest.mark.parametrize("name", ["level", "slope", "hill"])
@pytest.mark.parametrize("hole", [0.5, 3.0])
def test_the_ground_passes_over_shots_in_holes(name, hole):
    heights, notes = ground_over_shots(line_on(TERRAINS[name], hole))
    assert heights == pytest.approx(TERRAINS[name](SHOTS), abs=0.05)
    assert "Buried shots: 7 of 7" in notes


def test_a_lone_hole_is_told_from_a_dip_by_its_steepness():
    heights, notes = ground_over_shots(line_on(TERRAINS["level"], 3.0 * (SHOTS == 46)))
    assert (heights, "Buried shots: 1 of 7, 3 m" in notes) == (pytest.approx(0 * SHOTS, abs=1e-3), True)


def test_deep_holes_under_a_short_line_are_still_refraction():
    survey = line_on(TERRAINS["level"], 5.0, np.array([-1.0, 5, 11, 17, 23]), 2.0 * np.arange(12))
    chosen = Layout.of(Site.of(survey))
    assert (chosen.name, chosen.site.frame.scale * chosen.domain.thickness) == (
        "refraction",
        pytest.approx(10, abs=1e-3),
    )
    assert ground_over_shots(survey)[0] == pytest.approx(np.zeros(5), abs=1e-3)


def test_the_far_side_of_a_slab_and_a_well_are_no_shot_holes():
    assert Layout.of(Site.of(line_on(TERRAINS["level"], 15.0, X))).name != "refraction"
    well = np.column_stack([np.full(8, 46.0), -2.0 * np.arange(1, 9)])
    assert Layout.of(Site.of(survey_of(well, np.column_stack([X, 0 * X])))).name == "surface-to-hole"


@pytest.mark.parametrize("hole", [0.0, 1.0, 6.0])
@pytest.mark.parametrize("slope", [0.0, 0.5])
def test_an_array_in_three_dimensions(hole, slope):
    plan = np.reshape(np.meshgrid(5.0 * np.arange(12), 15.0 * np.arange(4)), (2, -1)).T
    shots = np.reshape(np.meshgrid([-2.5, 12.5, 32.5, 52.5], [5.0, 20, 35], indexing="ij"), (2, -1)).T
    sources = np.column_stack([shots, slope * abs(shots[:, 1] - 15) - hole + 3 * np.sin(shots[:, 0] / 20)])
    receivers = np.column_stack([plan, slope * abs(plan[:, 1] - 15) + 3 * np.sin(plan[:, 0] / 20)])
    heights, notes = ground_over_shots(survey_of(sources, receivers))
    assert (heights, "Buried" in notes) == (pytest.approx(sources[:, 2] + hole, abs=0.1), hole > 0)


def test_a_table_of_the_ground_settles_what_is_a_hole_and_what_a_dip():
    x = np.arange(-40.0, 131)
    ditch, level = (np.column_stack([x, 70 + TERRAINS[name](x)]) for name in ("ditch", "level"))
    survey = line_on(lambda x: 70 + TERRAINS["ditch"](x))
    assert ground_over_shots(on_ground(survey, ditch, "g.csv"))[1] == ""
    placed = on_ground(survey, level, "g.csv")
    heights, notes = ground_over_shots(placed)
    assert (placed.sources == survey.sources).all()
    assert (heights, "1 of 7, 1.5 m" in notes) == (pytest.approx(np.full(7, 70), abs=1e-3), True)


def test_depths_under_a_table_of_the_ground_survive_selecting_and_joining():
    ground = np.array([[-2.0, 48], [0, 50], [69, 50], [71, 52]])
    placed = on_ground(blasted_line(), ground, "g.csv")
    again = joined([placed.select(slice(0, 50)), placed.select(slice(50, None))])
    assert ground_over_shots(again)[0] == pytest.approx([48.5, 50, 50, 50, 51.5], abs=1e-3)
    assert (lacks_elevations(blasted_line()), lacks_elevations(placed)) == (True, False)


@pytest.mark.parametrize(("datum", "words"), [(60, "above"), (80, "below")])
def test_elevations_on_another_datum_are_refused(datum, words):
    with pytest.raises(InputError, match=f"{words} the ground of g.csv"):
        on_ground(line_on(lambda x: 70 + 0 * x, 2.0), np.array([[-40.0, datum], [130, datum]]), "g.csv")
