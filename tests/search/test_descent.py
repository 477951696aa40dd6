"""The paper's descent from a flat start, as a rival of the compact models."""

import numpy as np
import pytest
from cases import inverted, iou, picks

from ftt_dolfinx import invert
from ftt_dolfinx.search import descent
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise


def waves(points):
    random = np.random.default_rng(1)
    numbers = random.normal(0, [[0.1], [0.4]], (2, 60)) * np.geomspace(1, 4, 60)
    return np.cos(points @ numbers + random.uniform(0, 7, 60)).sum(axis=1)


def interlocking(points):
    """Flat lenses of many sizes."""
    return waves(points) > 2


@pytest.mark.long
@pytest.mark.parametrize(("given", "least"), [({}, 0.65), ({"velocities": (3000, 3600)}, 0.75)])
def test_it_wins_on_two_interlocking_rocks(given, least):
    survey = picks(layouts.crosshole(20, 20, 20, 30), two_materials(interlocking, 3000, 3600), "0.01ms")
    result = invert(survey, anisotropy="none", **given)
    winner, *rivals = result.summary["evidence"]
    assert (winner["shape_prior"], winner["materials"]) == ("perimeter", 2)
    assert "bending" in {rival["shape_prior"] for rival in rivals}
    assert iou(result, interlocking) > least


@pytest.mark.long
def test_it_gives_up_where_the_velocity_varies_as_much_but_smoothly(monkeypatch):
    def velocity(points):
        return 3300 * np.exp(0.012 * waves(points))

    survey, runs, whole = picks(layouts.crosshole(20, 20, 20, 30), velocity, "0.01ms"), [], descent.descent
    monkeypatch.setattr(descent, "descent", lambda *given: (runs.append(0) or each for each in whole(*given)))
    hasty = invert(survey, anisotropy="none").summary
    assert 0 < len(runs) < len(descent._RUNS)
    monkeypatch.setattr(descent, "_SHARES_TO_BEAT", {})
    patient = invert(survey, anisotropy="none").summary
    (rival,) = (each for each in patient["evidence"] if each["shape_prior"] == "perimeter")
    assert rival["lost_by"] > patient["evidence_margin"] and hasty["finding"] == patient["finding"]


@pytest.mark.long
def test_it_keeps_an_anisotropy_that_was_asked_for():
    beds = {"anisotropy": "bedded", "anisotropy_ratio": 1.05, "anisotropy_axis": 0}
    layout = layouts.crosshole(20, 20, 20, 30)
    times = simulate(layout, two_materials(interlocking, 3000, 3600), 60_000, **beds)
    result = invert(with_noise(layout, times, "0.01ms", 0), velocities=(3000, 3600), **beds)
    assert result.summary["evidence"][0]["shape_prior"] == "perimeter"
    assert result.summary["anisotropy"]["ratio"] == pytest.approx(1.05)
    assert iou(result, interlocking) > 0.7


def test_a_plain_body_is_a_compact_model():
    assert inverted().summary["evidence"][0]["shape_prior"] == "bending"
