"""Horizons, their prior and the logs' term: exact on every level, and with true derivatives."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope
from refraction_lines import layered_line

from ftt_dolfinx import Settings
from ftt_dolfinx.fitting.geometry import Contours, PhaseFields
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.logs import Logs, Mark
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.phase_field import PhaseProblem
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Unknowns
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.edits import in_layers

WORLD = MPI.COMM_WORLD
MARKS = (
    Mark(0, "rock", np.array([0.3]), 0.14, 0.004),
    Mark(0, "water", np.array([0.3]), 0.05, 0.004),
    Mark(1, "soil", np.array([0.7]), 0.2, 0.01),
)


@pytest.fixture
def layers():
    """A fitter, and three layers with relief under a slope."""
    problem = Problem.of(layered_line(degrees=15), Settings(cells=64), WORLD)
    fitter = problem.searcher(WORLD)
    columns = fitter.level(0).columns
    waves = np.eye(columns.waves.shape[1])
    fields = [
        Horizon(columns, np.log(depth) * waves[0] + 0.1 * waves[n]).distance
        for n, depth in ((2, 0.04), (3, 0.12))
    ]
    smooth = State(Contours.of(fitter.level(0)), fitter.uniform_ground())
    means = np.log(problem.picks.velocity_unit / np.array([500, 1600, 3000]))
    yield fitter, problem.constraints.applied(problem.layout.as_expected(in_layers(smooth, fields, means)))
    fitter.destroy()


@pytest.mark.parallel
def test_a_horizon_keeps_its_depths_on_another_level_and_as_a_phase_field(layers):
    fitter, state = layers
    finer, plan = state.geometry.on(fitter.level(1)), np.linspace(0.1, 0.9, 9)[:, None]
    assert state.ground.horizons == (0, 1)
    for geometry, tolerance in ((finer, 1e-9), (PhaseFields.of(finer, state.ground.labels), 0.01)):
        for ours, theirs in zip(geometry.boundaries, state.geometry.boundaries, strict=True):
            assert ours.depths_at(plan) == pytest.approx(theirs.depths_at(plan), rel=tolerance)


def test_the_gauss_newton_gradients_of_the_relief_and_of_the_logs_are_true(layers):
    fitter, state = layers
    unknowns, logs = Unknowns.of(state), Logs(MARKS, fitter.picks.velocity_unit)
    assert [tie.horizon for tie in sorted(logs.ties(state), key=lambda tie: tie.mark.kind)] == [1, 1, 0]
    step = 1e-6 * np.cos(np.arange(len(unknowns)))
    for term in (fitter.objective.shapes, logs):
        change = term.value(unknowns.stepped(step)) - term.value(unknowns.stepped(-step))
        assert term.gauss_newton(state, unknowns).gradient @ step == pytest.approx(change / 2, rel=1e-3)


@pytest.mark.parallel
def test_taylor_slope_of_the_relief_and_the_logs_as_tao_sees_them(layers):
    fitter, state = layers
    state = state.but(geometry=PhaseFields.of(state.geometry, state.ground.labels))
    misfit = replace(fitter.objective.misfit, errors=1e6 * fitter.objective.misfit.errors)
    logs = Logs(MARKS, fitter.picks.velocity_unit)
    objective = Objective(misfit, fitter.objective.shapes.anchored(state), (logs,))
    problem = PhaseProblem(objective, state, np.eye(len(state.ground.free)))
    of_phases = 0.1 * np.cos(9 * state.level.points[:, 0] + np.arange(2)[:, None])
    direction = np.append(of_phases, np.full(len(problem.controls) - of_phases.size, 0.1))
    slope = taylor_slope(problem.evaluate, problem.controls, direction, lambda a, b: WORLD.allreduce(a @ b))
    assert slope == pytest.approx(2, abs=0.1)
