"""Terms that the ground lacks are dropped, and those that it has are kept."""

from dataclasses import replace

import numpy as np
import pytest
from cases import HOST, WELLS
from searching import bench_of

from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.ground.delays import RECEIVERS, SOURCES
from ftt_dolfinx.search.constraints import with_beds
from ftt_dolfinx.search.simplifying import without_idle_terms
from ftt_dolfinx.synthetic.simulate import simulate, with_noise

BEDS = {"anisotropy": "bedded", "anisotropy_ratio": 1.1, "anisotropy_axis": 20}


def survey_with(terms, seed=0):
    def velocity(points):
        x, z = points.T
        patches = 0.03 * np.sin(z / 2.5) * np.sin(x / 4)
        return HOST * np.exp(-0.006 * z * ("trend" in terms) + patches * ("variation" in terms))

    random = np.random.default_rng(seed)
    times = simulate(WELLS, velocity, 20_000, **(BEDS if "anisotropy" in terms else {}))
    for name, ends in (("sources", WELLS.sources), ("receivers", WELLS.receivers)):
        sensors = np.unique(ends, axis=0, return_inverse=True)[1]
        times = times + (name in terms) * random.normal(0, 1.5e-4, sensors.max() + 1)[sensors]
    return with_noise(WELLS, times, "0.03ms", random)


def terms_of(state):
    ground = state.ground
    stds = {
        "trend": ground.materials[-1].trend.stds,
        "variation": ground.materials[-1].variation.stds,
        "anisotropy": bool(ground.anisotropy),
        "sources": ground.delays.block.stds[SOURCES],
        "receivers": ground.delays.block.stds[RECEIVERS],
    }
    return {name for name, each in stds.items() if np.any(each)}


def simplified(survey, **options):
    """The terms before and after, and the chi2 that is left."""
    with bench_of(survey, **options) as (searcher, smooth, *_):
        full = gauss_newton(searcher, with_beds(smooth), 2)
        plain = without_idle_terms(searcher, full).corrected()
        return terms_of(full), terms_of(plain), searcher.chi2(plain, np.ones(len(survey)))


@pytest.mark.parametrize(
    "terms",
    ["", "trend", "variation", "sources", "receivers", "anisotropy", "trend sources anisotropy"],
    ids=lambda terms: terms or "none",
)
def test_just_the_terms_that_the_ground_has_are_kept_and_they_still_fit(terms):
    before, after, chi2 = simplified(survey_with(terms))
    assert before > after == set(terms.split())
    assert chi2 < 1.3


def test_beds_that_the_ground_lacks_are_dropped():
    with bench_of(survey_with("anisotropy")) as bench:
        beds = with_beds(bench.smooth).ground.anisotropy
    with bench_of(survey_with("")) as (searcher, smooth, *_):
        full = gauss_newton(searcher, smooth.but(ground=replace(smooth.ground, anisotropy=beds)), 6)
        assert "anisotropy" in terms_of(full) - terms_of(without_idle_terms(searcher, full))


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"delays": "on"}, {"sources"}),
        ({"delays": "all"}, {"sources", "receivers"}),
        ({"background": "smooth"}, {"trend", "variation"}),
        ({"anisotropy": "bedded"}, {"anisotropy"}),
    ],
)
def test_terms_that_were_asked_for_stay_though_they_earn_nothing(options, kept):
    assert simplified(survey_with(""), **options)[1] == kept
