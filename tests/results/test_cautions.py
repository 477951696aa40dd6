"""Each warning is raised by an inversion that deserves it, and not by a sound one."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from mpi4py import MPI

import numpy as np
import pytest
from cases import CELLS, FAST, HOST, WELLS, crosshole, inverted, picks

from ftt_dolfinx import Settings, invert
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.run import Run
from ftt_dolfinx.results.bodies import find_bodies
from ftt_dolfinx.results.ranges import Ranges
from ftt_dolfinx.results.shadows import Shadows
from ftt_dolfinx.results.summary import record_from
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ellipse
from ftt_dolfinx.synthetic.simulate import two_materials

PLAIN = {"cells": CELLS, "velocities": (HOST, FAST), "background": "constant", "delays": "off"}


def stopped_early():
    return invert(crosshole(), max_evaluations=3, **PLAIN)


def understated_errors():
    return invert(crosshole(), error="0.005ms", **PLAIN)


def thin_seam():
    return invert(picks(WELLS, two_materials(ellipse((10, -15), (8, 0.6), 10), HOST, FAST)), **PLAIN)


@cache
def slow_anomaly_with_a_fast_body_given():
    return invert(
        picks(WELLS, lambda points: HOST - 400 * np.exp(-(((points[:, 1] + 15) / 8) ** 2))), **PLAIN
    )


@cache
def flat_line():
    line = np.column_stack([np.linspace(0, 40, 21), np.zeros(21)])
    bedrock = two_materials(lambda points: points[:, 1] < -3, 600, 2400)
    return picks(layouts.all_pairs(line[::4], line), bedrock, "0.3ms")


def test_a_velocity_at_its_limit_suggests_feet():
    in_feet = replace(
        flat_line(), sources=flat_line().sources / 0.3048, receivers=flat_line().receivers / 0.3048
    )
    warnings = invert(in_feet, cells=CELLS, background="constant", delays="off").summary["warnings"]
    assert any("presses on its limit" in each and "--length-unit ft" in each for each in warnings)


@pytest.mark.long
def test_placeholder_errors_hide_no_layer_and_are_noted():
    honest, placeholder = (invert(flat_line(), error=each, cells=CELLS).summary for each in (None, "10ms"))
    depths = [[row["depth"] for row in summary["depths"]] for summary in (honest, placeholder)]
    assert len(depths[1]) == 21
    assert depths[1] == pytest.approx(depths[0], rel=0.02)
    assert any("errors of about 10 ms are far too large" in note for note in placeholder["notes"])
    assert not any("far too large" in note for note in honest["notes"])


def test_errors_that_are_somewhat_too_small_are_rescaled_with_a_note():
    summary = invert(crosshole(), error="0.015ms", **PLAIN).summary
    assert any("errors of about 0.015 ms are too small" in note for note in summary["notes"])
    assert not summary["warnings"]


def body_below_the_rays():
    dyke = two_materials(lambda points: (np.abs(points[:, 0] - 20) < 3) & (points[:, 1] < -1), 600, 2400)
    with TemporaryDirectory() as folder:
        (log := Path(folder, "log.csv")).write_text("x,depth,to_depth,material\n20,2,11,body\n")
        return invert(picks(flat_line(), dyke, "0.3ms"), **PLAIN | {"velocities": (600, 2400), "pin": log})


def pinned_surface():
    return invert(flat_line(), **PLAIN | {"velocities": (2400, 600), "rim": "host", "cells": 8})


def bedded():
    x, z = (WELLS.receivers - WELLS.sources).T
    noise = np.random.default_rng(0).normal(0, 3e-5, len(x))
    return invert(
        WELLS.with_times(np.hypot(x / 1.1, z) / HOST + noise, 3e-5), cells=24, materials=1, anisotropy="none"
    )


def late_receiver():
    survey = crosshole(HOST)
    late = survey.receivers[:, 1] == np.unique(survey.receivers[:, 1])[5]
    return invert(survey.with_times(survey.times + 4e-4 * late, survey.errors), cells=24, materials=1)


def late_trigger():
    survey = crosshole(HOST)
    return invert(
        survey.with_times(survey.times + 2e-3, survey.errors), cells=16, materials=1, anisotropy="none"
    )


def void_in_sound_rock():
    return invert(crosshole(), void=True, **PLAIN | {"cells": 16, "velocities": None})


DESERVED = {
    "a large part of the shortest": late_trigger,
    "--void was given": void_in_sound_rock,
    "Not converged": stopped_early,
    "These materials do not explain": slow_anomaly_with_a_fast_body_given,
    "times the stated errors": understated_errors,
    "thinner than the interface": thin_seam,
    "unsampled ground": body_below_the_rays,
    "depend on direction": bedded,
    "Receiver 6, at": late_receiver,
    "no cover on rock": pinned_surface,
}


@pytest.mark.parametrize("words", DESERVED)
def test_it_is_raised(words):
    assert words in " ".join(DESERVED[words]().summary["warnings"])


@pytest.mark.parametrize("words", DESERVED)
def test_it_is_not_raised_for_a_sound_result(words):
    assert words not in " ".join(inverted().summary["warnings"])


def test_sparse_sensors_do_not_make_the_rock_below_the_rays_sampled():
    sparse = flat_line().select(flat_line().receivers[:, 0] % 8 == 0)
    result = invert(sparse, **PLAIN | {"velocities": (2400, 600), "cells": 32})
    assert result.fields["sampled"][result.points[:, 1] < -8].max() < 0.5


@pytest.fixture(scope="module")
def solved():
    problem = Problem.of(crosshole(), Settings(**PLAIN | {"cells": 24}), MPI.COMM_SELF)
    return problem, Run(problem, MPI.COMM_SELF).solve()


@pytest.mark.parametrize("members", [0, 2])
def test_a_velocitys_range_stops_at_the_limit_of_velocity(solved, members):
    (problem, solution), limit = solved, FAST + 1.0
    constraints = replace(
        problem.constraints, given=(None, None), fastest=np.log(problem.picks.velocity_unit / limit)
    )
    drawn = np.tile(np.r_[HOST, 2 * limit, np.nan, np.nan, solution.model.material], (members, 1))
    record = record_from(
        replace(problem, constraints=constraints), replace(solution, members=drawn if members else None)
    )
    low, high = record.summary["materials"][1]["velocity_range"]
    assert low < FAST < high == pytest.approx(limit)


@pytest.fixture(scope="module")
def lens(solved):
    """A sound solution's model, and a function that gives the warnings for it with changes."""
    problem, solution = solved

    def warnings(drawn=(), rival=None, looseness=0.0, **of_model):
        members = [
            np.r_[HOST, FAST if phase.max() > 0 else np.nan, np.nan, np.nan, phase > 0] for phase in drawn
        ]
        model = replace(solution.model, **of_model)
        changed = replace(solution, model=model, members=np.array(members) if members else None)
        winner, evidence = solution.evidence.rivals[0], solution.evidence
        evidence = replace(evidence, rivals=[winner, winner | (rival or {"lost_by": 99.0})])
        posterior = replace(solution.posterior, looseness=np.full(2, looseness))
        changed = replace(changed, evidence=evidence, posterior=posterior)
        return " ".join(record_from(problem, changed).summary["warnings"])

    return solution.model, warnings


def test_a_body_that_most_members_lack_is_doubted(lens):
    model, warnings = lens
    found, none = model.phase, -np.ones_like(model.phase)
    assert "Body 1 is missing from most" in warnings([found, none, none])
    assert "missing from most" not in warnings([found, found, none])


def test_no_body_is_doubted_if_most_members_have_one(lens):
    model, warnings = lens
    found, none = model.phase, -np.ones_like(model.phase)
    assert "do not rule one out" in warnings([found, found, none], phases=none[None])
    assert "do not rule one out" not in warnings([found, none, none], phases=none[None])


def test_a_body_with_the_hosts_velocity_is_doubted(lens):
    model, warnings = lens
    assert "Body 1 is hardly different" in warnings(
        slownesses=model.slowness_by_label[0] * np.array([[0.99], [1]])
    )
    assert "hardly different" not in warnings()


@pytest.mark.parametrize(
    ("rival", "words"),
    [({"materials": 1}, "do not prove a sharp"), ({"overlap": 0.2}, "do not settle these")],
)
def test_a_rival_that_came_close_is_named(lens, rival, words):
    assert words in lens[1](rival=rival | {"lost_by": 2.0})
    assert words not in lens[1](rival=rival | {"lost_by": 20.0})


@pytest.mark.long
@pytest.mark.parametrize(("rise", "is_doubted"), [(30, False), (300, True)])
def test_a_smooth_model_of_uneven_ground_needs_a_wide_lead(rise, is_doubted):
    survey = picks(WELLS, lambda points: HOST + rise * np.sin(points[:, 0] / 4 + points[:, 1] / 5))
    problem = Problem.of(survey, Settings(cells=24, materials=1), MPI.COMM_SELF, None, None)
    solution = Run(problem, MPI.COMM_SELF).solve()
    winner = solution.evidence.rivals[0]
    evidence = replace(
        solution.evidence, rivals=[winner, winner | {"materials": 2, "lost_by": 6.0, "weight": 0.0}]
    )
    warnings = record_from(problem, replace(solution, evidence=evidence)).summary["warnings"]
    assert ("do not rule one out" in " ".join(warnings)) == is_doubted


def test_a_loose_outline_is_doubted(lens):
    assert "only loosely" in lens[1](looseness=0.9)
    assert "only loosely" not in lens[1](looseness=0.1)


@pytest.fixture(scope="module")
def with_rival():
    """A function that gives the summary of two layers, had they such a rival."""
    problem = Problem.of(flat_line(), Settings(cells=CELLS, materials=2, delays="off"), MPI.COMM_SELF)
    solution = Run(problem, MPI.COMM_SELF).solve()
    winner = solution.evidence.rivals[0]
    assert winner["horizons"] == 1

    def summary(**rival):
        evidence = replace(solution.evidence, rivals=[winner, winner | rival])
        return record_from(problem, replace(solution, evidence=evidence)).summary

    return summary


@pytest.mark.parametrize(
    ("horizons", "lost_by", "is_warned"), [(0, 12, True), (0, 30, False), (1, 12, False)]
)
def test_layers_that_beat_a_body_by_their_prior_alone_are_doubted(with_rival, horizons, lost_by, is_warned):
    assert (
        "A lone body" in " ".join(with_rival(horizons=horizons, lost_by=lost_by)["warnings"])
    ) == is_warned


def test_a_lone_bodys_velocities_do_not_widen_those_of_layers(with_rival):
    # Material 0 is the rock under layers, but the slow ground round a body.
    rock, _ = with_rival(horizons=0, lost_by=1, velocities=[600, 2400])["materials"]
    assert rock["velocity_range"][0] > 2000


def test_a_body_whose_hollows_are_hidden_has_a_wider_range_of_size(solved):
    problem, solution = solved
    bodies = find_bodies(solution.model)
    (lit,), (dark,) = (
        Ranges.of(problem, solution, bodies, Shadows(set(), each)).sizes for each in (set(), {1})
    )
    assert dark[0] < 0.97 * lit[0] and dark[1] > 1.03 * lit[1]
