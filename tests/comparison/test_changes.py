"""The derivatives of an objective with later visits and their changes, and the noise that visits share."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope
from small_models import build

from ftt_dolfinx.comparison.changes import EVERY_VISIT, Change, ground_of_change
from ftt_dolfinx.comparison.noise import RepeatCovariance, RepeatNoise, first_picks
from ftt_dolfinx.comparison.picks import with_later
from ftt_dolfinx.comparison.state import Comparison
from ftt_dolfinx.comparison.terms import ChangePrior, RepeatMisfit
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.phase_field import PhaseProblem
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.synthetic.layouts import crosshole

WORLD = MPI.COMM_WORLD
KINDS = [(1, 0, 2, False), (1, 0, 0, True), (2, 2, 2, False), (EVERY_VISIT, 1, 0, False)]


def with_visits(dimension, law=None):
    """Three visits, with changes of every kind. Two of them overlap in one material."""
    objective, first = build(WORLD, dimension, free=True, count=3, law=law, boundary="neumann")
    setup, random = first.level.setup, np.random.default_rng(0)
    later = (setup.sources[5:], setup.receivers[5:]), (setup.sources[:20] + 0.03, setup.receivers[:20])
    level = Level(replace(setup, others=later), first.level.cells)
    first.level.destroy()
    ends = (setup.sources, setup.receivers), *later
    sources, receivers = map(np.vstack, zip(*ends, strict=True))
    visit = np.repeat(range(3), [len(each) for each, _ in ends])
    delays = with_later(Delays.none(sources, receivers), [Delays.none(*each) for each in later])
    ground = replace(first.ground, timing={"delays": delays.with_block(delays.block.reset(True))})
    changes = []
    for number, (own, within, like, is_outside) in enumerate(KINDS):
        phase = 0.8 * np.cos(level.points @ (3, 5 + number, 2)[:dimension] + number)
        model = State(
            PhaseFields(level, phase[None]), ground_of_change(ground, within, like, 0.1 * number - 0.12)
        )
        changes.append(Change(own, within, like, model, is_outside))
    observed = 0.5 * random.random(len(visit))
    misfit = RepeatMisfit(
        observed,
        1 + random.random(len(visit)),
        RepeatCovariance.of_visits(sources, receivers, observed, visit),
    )
    noise = RepeatNoise(repeat=0.7, visit_logs=(0.1, -0.2, 0.1))
    state = Comparison(
        replace(first.geometry, level=level), ground, noise, visits=(0, 1, 2), changes=tuple(changes)
    )
    return replace(objective, misfit=misfit, other_data=(), other_priors=(ChangePrior(),)), misfit.with_noise(
        state
    )


@pytest.mark.parallel
@pytest.mark.parametrize(("dimension", "law"), [(2, None), (2, "bedded"), (3, None)])
@pytest.mark.parametrize("along", ["phases", "values"])
def test_taylor_slope(dimension, law, along):
    objective, state = with_visits(dimension, law)
    count = len(state.ground.free) + len(state.changes)
    problem = PhaseProblem(objective.anchored(state), state, np.eye(count))
    of_phases = np.cos(9 * state.level.points[:, 0] + np.arange(2 + len(KINDS))[:, None]).ravel()
    of_values = np.full(len(problem.controls) - len(of_phases), 0.3)
    direction = np.append(of_phases * (along == "phases"), of_values * (along == "values"))
    slope = taylor_slope(problem.evaluate, problem.controls, direction, lambda a, b: WORLD.allreduce(a @ b))
    state.level.destroy()
    assert slope == pytest.approx(2, abs=0.05)


@pytest.mark.parallel
def test_the_jacobian_predicts_a_step_of_each_model():
    objective, state = with_visits(2)
    state = state.on(state.level)
    fit, misfit = objective.linearised(state), objective.misfit
    for own, _ in fit.unknowns.of_models:
        step = np.zeros(len(fit.unknowns))
        step[own] = 2e-5 * (1 + np.cos(np.arange(own.stop - own.start)))
        ahead, behind = (misfit.residuals(fit.unknowns.stepped(sign * step)) for sign in (1, -1))
        predicted = fit.data.jacobian.times(step[:, None])[:, 0]
        assert np.linalg.norm(predicted - (behind - ahead) / 2) < 0.03 * np.linalg.norm(predicted)
    state.level.destroy()


def test_a_change_leaves_the_other_visits_alone():
    _, state = with_visits(2)
    without = state.but(changes=tuple(each for each in state.changes if each.visit != 2))
    last = len(state.level.setup.others[1][0])
    assert (state.times[:-last] == without.times[:-last]).all()
    assert (state.times[-last:] != without.times[-last:]).any()
    state.level.destroy()


def test_a_later_pick_is_paired_with_the_first_between_the_same_places_either_way():
    a, b, c = np.eye(3)
    sources, receivers = np.array([a, b, a, b, c, a]), np.array([b, a, c, a, a, a + b])
    assert first_picks(sources, receivers, np.array([0, 0, 0, 1, 1, 1])).tolist() == [-1, -1, -1, 1, 2, -1]


def test_the_noise_of_each_visit_and_their_shared_part_are_estimated():
    panel, random = crosshole(1, 1.5, 25, 30), np.random.default_rng(0)
    ends, visit = (
        (np.tile(each, (2, 1)) for each in (panel.sources, panel.receivers)),
        np.repeat([0, 1], len(panel)),
    )
    shared, own = random.standard_normal((2, len(panel)))
    errors = np.append(shared, 2 * (0.9 * shared + np.sqrt(1 - 0.9**2) * own))
    covariance, noise = RepeatCovariance.of_visits(*ends, np.ones(len(visit)), visit), RepeatNoise()
    for _ in range(3):
        noise = covariance.likelier(noise, errors, np.empty((len(visit), 0)), 0.6)
    assert noise.repeat == pytest.approx(0.9, abs=0.02)
    assert np.exp(np.diff(noise.visit_logs)) == pytest.approx(2, rel=0.05)
    assert not any(noise.correlations)
