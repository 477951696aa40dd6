"""Whole inversions of lines with zero-offset picks, and with shots in holes."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope
from refraction_lines import depths_to
from shot_lines import DEPTH, SOIL, blasted_line, shot_line

from ftt_dolfinx import InputError, invert
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Unknowns
from ftt_dolfinx.inversion.checkpoint import Checkpoint
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.storage import write_archive

QUICK = {"cells": 64, "slips": "keep"}


def problem_of(survey, **settings):
    return Problem.of(survey, Settings(**QUICK | settings), MPI.COMM_SELF)


@pytest.mark.long
@pytest.mark.parametrize("late", [0.015, -0.003, np.array([0.005, 0.03, 0.018, 0.019, 0.04])])
def test_wrong_triggers_leave_the_ground_as_it_is(late):
    line = shot_line(late=late)
    result = invert(line, **QUICK)
    summary = result.summary
    assert summary["finding"].startswith("Two layers:")
    assert np.median(depths_to(summary)[1]) == pytest.approx(DEPTH, rel=0.1)
    assert summary["materials"][1]["velocity"] == pytest.approx(SOIL, rel=0.1)
    assert summary["time_zero"] == pytest.approx(np.median(late), abs=1e-3)
    assert result.predict(line)[line.usable] == pytest.approx(line.times[line.usable], abs=1e-3)
    assert any("zero-offset" in each for each in summary["warnings"])


@pytest.mark.long
def test_shots_in_holes_cut_no_trenches():
    summary = invert(blasted_line(), **QUICK).summary
    depths = depths_to(summary)[1]
    assert depths == pytest.approx(np.full(len(depths), DEPTH), rel=0.1)
    assert max(abs(row["station"][1]) for row in summary["depths"]) < 1e-3
    assert any(each.startswith("Buried shots: 5 of 5, 2 m") for each in summary["notes"])


@pytest.mark.parametrize("settings", [{"delays": "off"}, {"method": "paper", "velocities": (2400, 500)}])
def test_with_no_delays_the_picks_stay_as_noted(settings):
    picks = problem_of(shot_line(late=0.015), **settings).picks
    assert (picks.lateness.any(), np.isfinite(picks.readings).any()) == (False, False)


@pytest.fixture
def triggers():
    """The term for shots half a metre aside, and a state with any time zero in seconds."""
    problem = problem_of(shot_line(aside=0.5))
    fitter = problem.searcher(MPI.COMM_SELF)
    ground = fitter.uniform_ground()

    def state_with(seconds):
        values = ground.values.copy()
        values[ground.slices["delays"].start] = seconds / problem.picks.time_unit
        return State(Contours.of(fitter.level(0)), ground.with_values(values, ground.stds))

    yield fitter.objective.data[1], state_with
    fitter.destroy()


def test_a_time_zero_may_come_before_the_readings_but_hardly_after(triggers):
    term, state_with = triggers
    before, at, after = (term.value(state_with(seconds)) for seconds in (-0.001, 0.001, 0.003))
    assert 0 < 3 * (before - at) < after - at


@pytest.mark.parametrize("seconds", [-0.001, 0.003])
def test_the_derivatives_of_the_readings_term(triggers, seconds):
    term, state_with = triggers
    unknowns = Unknowns.of(state := state_with(seconds))
    gradient = term.gauss_newton(state, unknowns).gradient
    assert term.gradient(state).by_values[state.ground.free] == pytest.approx(gradient)
    direction = 0.1 * np.cos(np.arange(len(unknowns)))
    slope = taylor_slope(
        lambda step: (term.value(unknowns.stepped(step)), gradient), 0 * direction, direction
    )
    assert slope == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("survey", "is_start"), [(shot_line(), True), (shot_line(late=0.015), False), (blasted_line(), False)]
)
def test_a_checkpoint_that_knows_of_neither_is_not_refused(tmp_path, survey, is_start):
    earlier = problem_of(survey, delays="off").fingerprint | {"delays": "auto"}
    earlier = {name: each for name, each in earlier.items() if name not in ("readings", "lateness", "ground")}
    write_archive(path := tmp_path / "checkpoint.npz", {"fingerprint": earlier})
    assert (Checkpoint(path, MPI.COMM_SELF, problem_of(survey).fingerprint).load() is not None) == is_start


def test_a_checkpoint_of_other_readings_is_refused(tmp_path):
    line = shot_line()
    write_archive(path := tmp_path / "checkpoint.npz", {"fingerprint": problem_of(line).fingerprint})
    with pytest.raises(InputError, match="changed: the picks"):
        Checkpoint(path, MPI.COMM_SELF, problem_of(line.select(line.usable)).fingerprint).load()
