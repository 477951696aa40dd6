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
_SETTLED = (0.5, 3.0)  # log likelihood gained in a step: by a grown model, and by a young one


def settle(fitter: Fitter, state: State, steps: int, young: bool = False) -> State:
    """A `young` model keeps its spreads and its doubtful picks, lest those take its boundaries' part."""
    caution = 1.0
    state = state if young else state.with_materials(replace(state.materials, broad=False))
    smoothness = state.smoothness
    for _ in range(steps):
        state = fitter.reweighed(replace(state, smoothness=smoothness), wary=young)
        fit = linearise(fitter, state)
        before, spreads, complexity = (
            fitter.cost(state) + fit.complexity,
            state.ground.spreads,
            fit.complexity,
        )
        if not young:
            fit = fit.with_likelier_spreads().with_likelier_spreads()
            state = replace(state, ground=fit.ground, fitted=fit.fitted)
            smoothness = likelier_smoothness(fitter, state, fit)
        state = replace(state, complexity=fit.complexity)
        by_spreads = abs(before - fitter.cost(state) - fit.complexity)
        state, gain, share = _step(fitter, state, fit, caution)
        # The new spreads suit the whole step. After a part of it, the values may lie far outside them.
        if (
            not young
            and (kept := state.ground.with_spreads(spreads)).penalty() + complexity
            < state.ground.penalty() + fit.complexity
        ):
            state = replace(state, ground=kept, complexity=complexity)
        caution = max(caution / 3, 1.0) if share == 1 else caution * (4 if share else 20)
        if gain + by_spreads < _SETTLED[young] and (share or caution > 100):
            break
    return fitter.reweighed(state, wary=young)


def _step(fitter: Fitter, state: State, fit: LinearFit, caution: float) -> tuple[State, float, float]:
    """The state after the longest share of the step that gains, the gain, and that share."""
    ground, boundaries, cell = state.ground, movable(state), fitter.level(state.level).view.step
    of_values = (ground.free < len(ground.materials)) / _USUAL_CHANGE**2
    of_values = caution * of_values + (caution - 1) / ground.variances[ground.free]
    of_bumps = [caution * boundary.mean_square / (_USUAL_MOVE * cell) ** 2 for boundary in boundaries]
    values, heights = np.split(fit.step(diagonal_of(np.diag(of_values), *of_bumps)), [len(ground.free)])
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
