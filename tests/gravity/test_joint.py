"""Gravity fitted with the picks."""

import numpy as np
import pytest
from cases import HOST, WELLS, picks
from scipy.stats import multivariate_normal

from ftt_dolfinx import InputError, invert
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.ground.priors import DENSITY
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ball
from ftt_dolfinx.synthetic.simulate import two_materials

X = np.linspace(-20, 40, 31)
OPTIONS = {"cells": 64, "background": "constant", "anisotropy": "none", "delays": "off", "materials": 2}


def cylinder(contrast, x=10):
    return 2 * 6.6743e-3 * contrast * np.pi * 4**2 * 10 / ((X - x) ** 2 + 10**2)


def table(path, anomaly):
    values = anomaly + 100 + 0.3 * X + np.random.default_rng(0).normal(0, 2, len(X))
    path.write_text(
        "x,z,gravity_ugal,error_ugal\n" + "".join(f"{x},0,{g},2\n" for x, g in zip(X, values, strict=True))
    )
    return path


@pytest.fixture(scope="module")
def cavity():
    return picks(WELLS, two_materials(ball((10, -10), 4), HOST, 340))


@pytest.fixture(scope="module")
def joint(cavity, tmp_path_factory):
    folder = tmp_path_factory.mktemp("joint")
    return invert(
        cavity, gravity=table(folder / "g.csv", cylinder(-2500)), out=folder / "out", **OPTIONS
    ), folder


def test_the_cost_is_minus_the_log_marginal_likelihood():
    random = np.random.default_rng(0)
    stations, pulls = np.column_stack([X, 0 * X]), random.random((31, 3)) / 100
    gravity = Gravity(stations, random.normal(0, 9, 31), np.ones(31), True, 1.0)
    clear = np.linalg.svd(gravity.regional)[0][:, 2:].T
    covariance = 4 * np.eye(29) + DENSITY**2 * clear @ pulls[:, :2] @ (clear @ pulls[:, :2]).T
    exact = -multivariate_normal(cov=covariance).logpdf(clear @ gravity.values)
    assert gravity.fit(pulls, (1, 2, 0), 2.0).cost + 14.5 * np.log(2 * np.pi) == pytest.approx(exact)


def test_an_air_filled_cavity_has_its_contrast_and_missing_mass(joint):
    summary = joint[0].summary
    (body,) = summary["bodies"]
    assert body["density_contrast"] == pytest.approx(-2500, rel=0.2)
    assert body["density_contrast_range"][0] < -2500 < body["density_contrast_range"][1]
    assert body["mass"] == pytest.approx(-2500 * np.pi * 16, rel=0.06)
    assert summary["gravity"]["regional"] == pytest.approx(100 + 0.3 * X, abs=3)
    assert "a missing mass of" in summary["finding"]
    assert "endless along strike" in " ".join(summary["notes"])
    assert summary["warnings"] == []
    assert "Gravity" in (joint[1] / "out" / "report.html").read_text()


def test_forward_predicts_a_results_readings(joint, cavity, ftt):
    result, folder = joint
    cavity.save(folder / "layout.csv")
    words = "--gravity", folder / "g.csv", "--out", folder / "again.csv"
    assert ftt("forward", folder / "out", folder / "layout.csv", *words)[0] == 0
    fit, written = (
        result.summary["gravity"],
        np.loadtxt(folder / "again_gravity.csv", skiprows=1, delimiter=","),
    )
    assert written[:, 2] == pytest.approx(np.subtract(fit["predicted"], fit["regional"]), rel=0.03)


def test_a_mass_elsewhere_is_a_disagreement(cavity, tmp_path):
    result = invert(cavity, gravity=table(tmp_path / "g.csv", cylinder(-2500, x=-5)), **OPTIONS)
    assert "Gravity and the picks disagree" in " ".join(result.summary["warnings"])
    assert result.summary["bodies"][0]["centre"]["x"] == pytest.approx(10, abs=1.5)


def test_a_plan_view_and_distant_stations_are_refused(cavity, tmp_path):
    path = table(tmp_path / "g.csv", 0 * X)
    ring = layouts.ring(1, 8)
    with pytest.raises(InputError, match="plan view"):
        invert(
            type(ring)(ring.sources, ring.receivers, np.full(len(ring), 1e-3), axes=("x", "y")), gravity=path
        )
    path.write_text(path.read_text().replace(",0,", ",950,"))
    with pytest.raises(InputError, match="same origin"):
        invert(cavity, gravity=path)
