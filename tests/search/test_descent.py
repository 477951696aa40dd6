"""The paper's descent from a flat start, as a rival of the compact models."""

import numpy as np
import pytest
from cases import inverted, iou, picks

from ftt_dolfinx import invert
from ftt_dolfinx.ground.priors import ENCLOSED
from ftt_dolfinx.search import loop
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
@pytest.mark.parametrize(("given", "seeds"), [({}, 1), ({"velocities": (3000, 3900)}, 3)])
def test_it_wins_on_two_interlocking_rocks(given, seeds):
    """The picks must show the thin lenses. At 0.01 ms smooth ground explains them about as well."""
    rocks = two_materials(interlocking, 3000, 3900)
    layout = layouts.crosshole(20, 20, 20, 30)
    times, overlaps = simulate(layout, rocks, nodes=250_000), []
    for seed in range(seeds):  # the descent magnifies rounding, so one overlap varies by 0.05
        result = invert(with_noise(layout, times, "0.004ms", seed), anisotropy="none", **given)
        winner, *rivals = result.summary["evidence"]
        assert (winner["shape_prior"], winner["materials"]) == ("perimeter", 2)
        losses = [rival["lost_by"] for rival in rivals if rival["shape_prior"] == "bending"]
        assert losses and min(losses) > result.summary["evidence_margin"]
        overlaps.append(iou(result, interlocking))
    assert np.mean(overlaps) > 0.75


@pytest.mark.long
def test_it_loses_where_the_velocity_varies_as_much_but_smoothly():
    def velocity(points):
        return 3300 * np.exp(0.012 * waves(points))

    summary = invert(picks(layouts.crosshole(20, 20, 20, 30), velocity, "0.01ms"), anisotropy="none").summary
    losses = [each["lost_by"] for each in summary["evidence"] if each["shape_prior"] == "perimeter"]
    assert losses and min(losses) > summary["evidence_margin"]


@pytest.mark.long
def test_it_has_children_and_keeps_the_given_velocities(monkeypatch):
    parents, propose = [], loop.proposals
    monkeypatch.setattr(loop, "proposals", lambda *given: parents.append(given[-1]) or propose(*given))
    survey = picks(layouts.crosshole(20, 20, 12, 20), two_materials(interlocking, 3000, 3600), "0.01ms")
    result = invert(survey, anisotropy="none", velocities=(3000, 3600))
    assert any(not each.materials[0].compact for each in parents)
    host, body = result.summary["evidence"][0]["velocities"]
    assert body == pytest.approx(3600)
    assert host == pytest.approx(3000, rel=ENCLOSED.trend.usual)  # the leeway of a host that varies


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
