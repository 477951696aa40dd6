"""The paper's method as a proposal: TAO descends from a flat phase field, so any topology may come of it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.phase_field import minimise, minimise_phases
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.priors import PERIMETER
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.edits import LEAST_CONTRAST, in_layers, with_variation_reset
from ftt_dolfinx.search.score import STEPS, Candidate
from ftt_dolfinx.search.simplifying import without_variation
from ftt_dolfinx.survey.geometry import offsets

# Of each run: its level, the perimeter's weight over the usual, and the most evaluations of a sharpening one.
# The heavy runs melt the specks that the steep law has frozen in.
_RUNS = ((0, 0.1, 0), (0, 0.5, 0), (1, 1, 0), (1, 10, 40), (1, 3, 40), (1, 1, 40), *[(1, 0.3, 6)] * 8)
# After these runs it goes on only if its misfit, with this share of the rest of its score, could still win.
# The share grows, as the later runs melt ever fewer specks.
_SHARES_TO_BEAT = {0: 0.0, 2: 0.5, 5: 0.8}
_SLOW_SHARE = 0.15  # of the smooth model, that is slower than the slow material is taken to be


def from_flat_start(
    fitter: Fitter, constraints: Constraints, smooth: State, rival: Candidate
) -> Iterator[Candidate]:
    """Two uniform materials under the perimeter prior, fitted and scored; anisotropic only if asked to be.

    That takes hundreds of marches. So, unless both velocities are given, it declines if the best model so
    far is plainly compact: it varies less than two materials would, and its boundaries earn a weight above
    the perimeter's usual one. It also declines under a line, where soil is seldom uniform.
    """
    best = rival.state
    variation = np.log(best.slowness / with_variation_reset(best).slowness)
    is_varied = 2 * np.sqrt(np.average(variation**2, weights=best.seen)) > LEAST_CONTRAST
    is_ragged = any(
        best.materials[n].smoothness * best.ground.priors.bending < PERIMETER for n in best.movable
    )
    is_papers_problem = len(constraints.given) == 2 and all(constraints.given)
    is_possible = (constraints.count or 2) == 2 and not fitter.setup.domain.layered
    if is_possible and (is_papers_problem or is_varied or is_ragged):
        for number, state in enumerate(descent(fitter, constraints, smooth)):
            if number in _SHARES_TO_BEAT and _hope(fitter, state, _SHARES_TO_BEAT[number]) > rival.score:
                return
        yield Candidate.of(fitter, with_evidence(fitter, state.corrected()))


def _hope(fitter: Fitter, state: State, share: float) -> float:
    """The score that the state would have with only this share of all but its misfit."""
    state = fitter.objective.misfit.with_noise(state.but(fitted=0.0))
    misfit = fitter.objective.misfit.value(state)
    return misfit + (share and share * (Candidate.of(fitter, with_evidence(fitter, state)).score - misfit))


def last_of(runs: Iterable[State]) -> State:
    return deque(runs, maxlen=1)[0].corrected()


def descent(fitter: Fitter, constraints: Constraints, smooth: State) -> Iterator[State]:
    """Two uniform materials under the perimeter prior, after each of the runs from a flat phase field."""
    state = without_variation(in_layers(smooth, [], _log_slownesses(fitter, constraints, smooth)))
    delays = state.ground.delays
    delays = replace(delays, block=delays.block.reset(False if constraints.delays == "auto" else None))
    materials = (replace(each, compact=False, label=1 - n) for n, each in enumerate(state.materials))
    anisotropy = Anisotropy() if constraints.anisotropy == "auto" else state.ground.anisotropy
    ground = replace(state.ground.with_materials(materials), anisotropy=anisotropy, delays=delays)
    # Under a line most of the ground sees no ray and keeps its start, so there that is the faster material.
    start = np.sign(ground.means[1] - ground.means[0]) if fitter.setup.domain.layered else 0.0
    flat = PhaseFields(state.level, np.full((1, state.level.space.owned), start), is_steep=False)
    state, shapes, last = state.but(ground=ground, geometry=flat), fitter.objective.shapes, _RUNS[-1][1]
    if shapes.sigma is not None:
        usual = replace(shapes, sigma=None)
        last = float(shapes.weights(state)[0] / usual.weights(state)[0])
        fitter = replace(fitter, objective=replace(fitter.objective, shapes=usual))
    return _after(fitter, constraints, state, _RUNS, last)


def reweighted(fitter: Fitter, constraints: Constraints, state: State, weight: float) -> State:
    """A descended state after the sharpening runs again, which now end at this weight over the usual."""
    runs = [run for run in _RUNS if run[2] and run[1] <= 1]
    return last_of(_after(fitter, constraints, state, runs, weight))


def _after(
    fitter: Fitter,
    constraints: Constraints,
    state: State,
    runs: Sequence[tuple[int, float, int]],
    last: float,
) -> Iterator[State]:
    """The state after each of these runs, with the `last` weight in place of the table's.

    The law is linear on the coarse mesh, and steep on the next. The velocities are held until the runs that
    sharpen, or a faint phase would pair with a runaway contrast. A faint phase also stands in for velocities
    between the two, so each of those runs starts from the paper's profile, and the last ones are short.
    """
    for index, usual, evaluations in runs:
        level, labels = fitter.level(index), state.ground.labels
        # A heavier last weight does not make the heavy runs heavier, as they would melt whole bodies.
        weight = min(usual * last / runs[-1][1], max(usual, last))
        state = state.but(ground=state.ground.with_smoothness([weight, weight]))
        if evaluations:
            state = state.with_phase_fields().corrected()
            state = minimise(fitter, constraints.applied(state), evaluations).but(converged=state.converged)
        else:
            phases = np.clip(state.level.sample(state.geometry.fields, level.points), *level.bounds(labels))
            geometry = PhaseFields(level, phases, is_steep=index > 0)
            state = minimise_phases(fitter, state.but(geometry=geometry, correction=0.0))
        yield state


def with_evidence(fitter: Fitter, state: State) -> State:
    """With the noise and the perimeter's weight that the picks choose, and the complexity under those.

    The phase is not fitted again: that weight is too light to hold it at the obstacle, and specks would grow.
    """
    fit = fitter.objective.linearised(state.on(state.level))
    for _ in range(2 * STEPS):
        fit = fit.with_ground(fit.state.with_smoothness(fit.likelier_smoothness()).ground)
    state = state.but(ground=fit.state.ground, complexity=fit.complexity, fitted=fit.fitted)
    return fitter.objective.misfit.with_noise(state)


def _log_slownesses(fitter: Fitter, constraints: Constraints, smooth: State) -> Floats:
    """The body's and the host's, as given or else estimated.

    Some first arrival keeps to the fast material all the way, but only a tomogram shows the slow one.
    """
    if len(given := np.log(list(filter(None, constraints.given)))) == 2:
        return given[::-1]
    picks, logs = fitter.picks, np.log(smooth.slowness[smooth.seen > 0])
    is_sound = np.round(smooth.noise.trust) == 1
    fastest = np.log(picks.times / offsets(picks.sources, picks.receivers))[is_sound].min()
    means = np.array([fastest, np.quantile(logs, 1 - _SLOW_SHARE)])
    for mean in given:
        means[np.abs(means - mean).argmin()] = mean
    return means[np.argsort(-np.abs(means - np.median(logs)))]
