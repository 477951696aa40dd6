"""Damped Gauss-Newton steps of a state's values and contours together.

They carry a boundary across the ground in a few marches, and give the evidence on the way.
"""

import math
from typing import cast

import numpy as np

from ftt_dolfinx.arrays import Floats, diagonal_of
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import MODES, PART_PRICE

_USUAL_MOVE = 1.5  # of a boundary in one step, in grid steps
_LONGEST_MOVE = 3.5  # grid steps: a step that would move a boundary further is shortened
_USUAL_CHANGE = 0.1  # of a material's log slowness in one step
_STEP_LENGTHS = (1.0, 0.5, 0.2)
_FIRST_MODES = 48  # of the last material's variation, while the priors are fixed
_TOLERANCE = 1.0  # of the objective, gained in a step; three times that while the priors are fixed
_MOST_CORRECTIONS = 4
_USUAL_PICKS = 300  # with fewer, the same headway shows as a smaller gain


def gauss_newton[S: State](fitter: Fitter, start: S, steps: int, fixed_priors: bool = False) -> S:
    """The state after up to `steps` steps. Before each, the data choose the noise and the priors' strengths.

    A new boundary needs `fixed_priors` at first, or smooth variation and mispicks would take its part.
    """
    objective = fitter.objective
    damping = 1.0
    tolerance = _TOLERANCE * float(np.clip(len(fitter.picks) / _USUAL_PICKS, 0.3, 1.0))
    modes = round((_FIRST_MODES if fixed_priors else MODES) * fitter.setup.lattice.breadth)
    state: State = start.but(ground=start.ground.with_modes(modes))
    smoothness = [[each.smoothness for each in own.materials] for own in state.models]
    noise = state.noise
    for _ in range(steps):
        state = state.with_smoothness(smoothness).but(noise=noise)
        fit = likelier = objective.linearised(objective.misfit.with_noise(state, from_rms=fixed_priors))
        by_priors = 0.0
        if not fixed_priors:
            likelier, by_priors = _with_likelier_stds(fit)
            smoothness = likelier.likelier_smoothness()
            noise = objective.likelier_noise(likelier)
            change = math.dist(noise.all_correlations, state.noise.all_correlations)
            by_priors += 0.5 * len(fitter.picks) * change**2
        state, gain, length = _step(fitter, likelier, damping, tolerance)
        # The new standard deviations suit the whole step. After a part of it, the values may lie far outside.
        kept = state.but(ground=state.ground.with_stds(fit.state.ground.stds), complexity=fit.complexity)
        state = min(
            (state.but(complexity=likelier.complexity), kept),
            key=lambda each: objective.ground.value(each) + each.complexity,
        )
        state = state if fixed_priors else state.but(fitted=likelier.fitted)
        damping = max(damping / 3, 1.0) if length == 1 else damping * (4 if length else 20)
        if gain + by_priors < (3 * _TOLERANCE if fixed_priors else tolerance) and (length or damping > 100):
            break
    return cast(S, objective.misfit.with_noise(state, from_rms=fixed_priors))


def resolved[S: State](fitter: Fitter, start: S, steps: int) -> S:
    """The state after Gauss-Newton steps whose gain also holds on the accurate grid.

    The working times' correction holds only near where it was measured. Where the grid can hardly hold the
    model, that is very near, so the steps are taken again from a new correction.
    """
    objective = fitter.objective
    state = start.corrected()
    for _ in range(_MOST_CORRECTIONS):
        fitted = gauss_newton(fitter, state, steps)
        state = objective.misfit.with_noise(fitted.corrected())
        if objective.value(state) - objective.value(fitted) < PART_PRICE:
            break
    return state


def _with_likelier_stds(fit: LinearFit) -> tuple[LinearFit, float]:
    """The fit after one update of its stds, or two if the first did much; and the change in its score."""
    before = fit.ground_prior.value(fit.state) + fit.complexity
    for _ in range(2):
        fit = fit.with_likelier_stds()
        change = abs(before - fit.ground_prior.value(fit.state) - fit.complexity)
        if change < _TOLERANCE:
            break
    return fit, change


def _damping(model: State, damping: float) -> list[Floats]:
    """The blocks that are added to the Gauss-Newton matrix, for a model's values and its boundaries."""
    ground = model.ground
    grid_step = model.level.view.step
    of_means = (ground.free < len(ground.materials)) / _USUAL_CHANGE**2
    of_values = np.diag(damping * of_means + (damping - 1) / ground.variances[ground.free])
    return [
        of_values,
        *(damping * each.mean_square / (_USUAL_MOVE * grid_step) ** 2 for each in model.movable.values()),
    ]


def _step(fitter: Fitter, fit: LinearFit, damping: float, tolerance: float) -> tuple[State, float, float]:
    """The state after the longest share of the step that gains, the gain, and that share.

    A step that promises next to nothing is not marched.
    """
    state = fit.state
    grid_step = fit.state.level.view.step
    step = fit.step(diagonal_of(*(block for each in state.models for block in _damping(each, damping))))
    if fit.promise(step) < 0.3 * tolerance:
        return state, 0.0, 1.0
    moves = (
        each.state.movable[index].basis @ step[of_model][own]
        for of_model, each in fit.unknowns.of_models
        for index, own in each.moves.items()
    )
    step /= max([1.0, *(np.abs(move).max(initial=0) / (_LONGEST_MOVE * grid_step) for move in moves)])
    before = fitter.objective.value(state)
    for length in _STEP_LENGTHS:
        trial = fit.unknowns.stepped(length * step)
        if (gain := before - fitter.objective.value(trial)) > 0:
            fitter.watch(trial)
            return trial, gain, length
    return state, 0.0, 0.0
