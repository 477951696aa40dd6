"""Damped Gauss-Newton steps of a state's values and boundaries together.

They carry a boundary across the ground in a few marches, and give the evidence on the way. That is what
weighing rival models needs; the phase field then gives the winner its final shape.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ftt_dolfinx.arrays import Floats, diagonal_of
from ftt_dolfinx.fitting.evidence import LinearFit, likelier_smoothness, movable
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.pinning import pinned
from ftt_dolfinx.fitting.state import State

_USUAL_MOVE, _LONGEST_MOVE = 1.5, 3.5  # of a boundary in one step, in grid steps
_USUAL_CHANGE = 0.1  # of a material's log slowness in one step
_SHARES = (1.0, 0.5, 0.2)
_BENDING_NOISE = 1.5
_WORTH_A_MARCH = 0.3  # log likelihood
_USUAL_PICKS = 300
_SETTLED = (1.0, 3.0)  # log likelihood gained in a step: by a grown model, and by a young one


def settle(fitter: Fitter, state: State, steps: int, young: bool = False) -> State:
    """A `young` model keeps its spreads and its doubtful picks, lest those take its boundaries' part."""
    caution, smoothness, fit = 1.0, state.smoothness, None
    state = state if young else state.with_materials(replace(state.materials, broad=False))
    for _ in range(steps):
        state = fitter.reweighed(replace(state, smoothness=smoothness), wary=young)
        fit = linearise(fitter, state)
        if young:
            state, gain, share = _step(fitter, state, fit, caution)
        else:
            likelier, by_spreads = _with_likelier_spreads(fit)
            state = replace(state, ground=likelier.ground, fitted=likelier.fitted)
            smoothness = likelier_smoothness(fitter, state, likelier)
            state, gain, share = _step(fitter, state, likelier, caution)
            # The new spreads suit the whole step. After a part of it, the values may lie far outside them.
            kept, gain = state.ground.with_spreads(fit.ground.spreads), gain + by_spreads
            if kept.penalty() + fit.complexity < state.ground.penalty() + likelier.complexity:
                state = replace(state, ground=kept)
            else:
                fit = likelier
        caution = max(caution / 3, 1.0) if share == 1 else caution * (4 if share else 20)
        if gain < _SETTLED[young] * (1 if young else _fineness(fitter)) and (share or caution > 100):
            break
    return fitter.reweighed(replace(state, complexity=fit.complexity) if fit else state, wary=young)


def _fineness(fitter: Fitter) -> float:
    """What the tolerances are multiplied by. With few picks, the same headway shows as a smaller gain."""
    return float(np.clip(len(fitter.picks) / _USUAL_PICKS, 0.3, 1.0))


def _with_likelier_spreads(fit: LinearFit) -> tuple[LinearFit, float]:
    """After one update, or two if the first did much; and how far they changed the score."""
    before = fit.ground.penalty() + fit.complexity
    for _ in range(2):
        fit = fit.with_likelier_spreads()
        if (change := abs(before - fit.ground.penalty() - fit.complexity)) < _SETTLED[False]:
            break
    return fit, change


def _step(fitter: Fitter, state: State, fit: LinearFit, caution: float) -> tuple[State, float, float]:
    """The state after the longest share of the step that gains, the gain, and that share.

    A step that promises next to nothing is not marched.
    """
    ground, boundaries, cell = state.ground, movable(state), fitter.level(state.level).view.step
    of_values = (ground.free < len(ground.materials)) / _USUAL_CHANGE**2
    of_values = caution * of_values + (caution - 1) / ground.variances[ground.free]
    of_bumps = [caution * boundary.mean_square / (_USUAL_MOVE * cell) ** 2 for boundary in boundaries]
    step = fit.step(diagonal_of(np.diag(of_values), *of_bumps))
    if fit.promise(step) < _WORTH_A_MARCH * _fineness(fitter):
        return state, 0.0, 1.0
    values, heights = np.split(step, [len(ground.free)])
    splits = np.cumsum([len(block) for block in of_bumps])
    moves = dict(zip(boundaries, np.split(heights, splits), strict=False))
    longest = max((np.abs(each.bumps @ move).max() for each, move in moves.items()), default=0.0)
    before = fitter.cost(state)
    for share in _SHARES:
        taken = share * min(1.0, _LONGEST_MOVE * cell / (longest + 1e-300))
        fields: list[Floats] = [
            each.moved(taken * moves[each]) if each in moves else each.distance for each in state.boundaries
        ]
        trial = replace(state, ground=ground.stepped(taken * values))
        trial = fitter.marched(fitter.shaped(trial, pinned(fitter, trial, fields)))
        bending = float(taken * heights @ (fit.pull + 0.5 * taken * fit.precision @ heights))
        # The measured bending is a little noisy, so it only has a veto.
        bending = max(
            bending,
            fitter.bending_cost(trial) - fitter.bending_cost(state) - _BENDING_NOISE + min(bending, 0),
        )
        if (gain := before - fitter.cost(trial) - bending - taken * float(fit.lean @ values)) > 0:
            if fitter.watch:
                fitter.watch(fitter.chi2(trial), partial(replace, trial))
            return trial, gain, share
    return state, 0.0, 0.0
