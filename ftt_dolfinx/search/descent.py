"""The paper's method as a proposal: a flat phase field descends, so any topology may come of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fabric import energy_in, fabric_of
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.phase_field import minimise_phases
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.priors import PERIMETER
from ftt_dolfinx.search.edits import LEAST_CONTRAST, in_layers, with_variation_reset
from ftt_dolfinx.search.score import Candidate
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.simplifying import without_variation
from ftt_dolfinx.survey.geometry import offsets

_RESOLVED = 0.85  # the share of two materials' variance that the smooth model is taken to show
_LIGHT = 0.3  # the weight that the contours start with, over the usual; the picks choose still less
_STRONGER = 1.15  # a trial's contrast, over the best so far
_BETTER = 0.8  # the chi2 that a trial must reach, over the best so far
_MOST_TRIALS = 3  # of a stronger contrast
# On the finer mesh: the depth of the wells over the usual, and whether the law is steep. Deep wells gather
# a faint patch into a small body, which the steep law alone would lose.
_RUNS = ((1, False), (6, False), (1, True))


def from_flat_start(searcher: Searcher, smooth: State, rival: Candidate) -> Iterator[State]:
    """Propose two uniform materials under the perimeter prior, as contours on level 1, if they may win."""
    if not _is_promising(searcher, rival.state):
        return
    usual = without_sigma(searcher)
    fabric = fabric_of(smooth)
    misfit = searcher.objective.misfit
    state = _coarsely_fitted(usual, flat_start(searcher, smooth), fabric)
    for wells, is_steep in _RUNS:
        state = with_phase_on(searcher.level(1), state, is_steep)
        energy = energy_in(state.level, fabric, wells)
        state = minimise_phases(usual, state, energy, fits_velocities=True)
        if misfit.value(misfit.with_noise(state.but(fitted=0.0))) > rival.score:
            return
    for weight in (1.0, _LIGHT):
        state = state.with_phase_fields().corrected()
        state = minimise_phases(usual, state, weight * energy, fits_velocities=True)
    yield state.on(state.level).corrected().with_smoothness([[_LIGHT, _LIGHT]])


def _coarsely_fitted(searcher: Searcher, flat: State, fabric: Floats) -> State:
    """The flat start fitted on the coarse mesh, with the slow material slowed while that fits much better.

    The picks bound its velocity only from above. Left free, it would run away with a faint phase.
    """
    flat = with_phase_on(flat.level, flat, is_steep=False)
    energy = energy_in(flat.level, fabric, 1.0)
    best = minimise_phases(searcher, flat, energy)
    slow = int(flat.ground.means.argmax())
    for _ in range(0 if flat.materials[slow].held else _MOST_TRIALS):
        materials = list(best.materials)
        means = best.ground.means
        materials[slow] = replace(materials[slow], mean=float(means.min() + _STRONGER * np.ptp(means)))
        trial = minimise_phases(searcher, flat.with_materials(materials), energy)
        if searcher.chi2(trial, trial.noise.trust) > _BETTER * searcher.chi2(best, best.noise.trust):
            break
        best = trial
    return best


def without_sigma(searcher: Searcher) -> Searcher:
    """The searcher with the perimeter's usual weight. The user's may be too heavy for any body to start."""
    shapes = replace(searcher.objective.shapes, sigma=None)
    return replace(searcher, objective=replace(searcher.objective, shapes=shapes))


def _is_promising(searcher: Searcher, best: State) -> bool:
    """Whether the descent, which takes dozens of marches, may beat the best model so far.

    Unless both velocities are given, it will not if that model is plainly compact: it varies less than two
    materials would, and its boundaries earn a weight above the perimeter's usual one.
    """
    variation = np.log(best.slowness / with_variation_reset(best).slowness)
    is_varied = 2 * np.sqrt(np.average(variation**2, weights=best.seen)) > LEAST_CONTRAST
    is_ragged = any(
        best.materials[n].smoothness * best.ground.priors.bending < PERIMETER for n in best.movable
    )
    is_papers_problem = len(searcher.constraints.given) == 2 and all(searcher.constraints.given)
    is_possible = (searcher.constraints.count or 2) == 2 and searcher.layout.tries_descent
    return is_possible and bool(is_papers_problem or is_varied or is_ragged)


def flat_start(searcher: Searcher, smooth: State) -> State:
    """A state of two uniform materials under the perimeter prior, evenly mixed; anisotropic only if asked."""
    state = without_variation(in_layers(smooth, [], _log_slownesses(searcher, smooth)))
    delays = state.ground.delays.block.reset(False if searcher.constraints.delays == "auto" else None)
    materials = (
        replace(each, compact=False, label=1 - n, held=each.mean in _given_logs(searcher))
        for n, each in enumerate(state.materials)
    )
    anisotropy = Anisotropy() if searcher.constraints.anisotropy == "auto" else state.ground.anisotropy
    ground = replace(state.ground.with_materials(materials).with_delays(delays), anisotropy=anisotropy)
    start = searcher.layout.flat_phase(ground.means)
    flat = PhaseFields(state.level, np.full((1, state.level.space.owned), start), is_steep=False)
    return state.but(ground=ground, geometry=flat)


def with_phase_on(level: Level, state: State, is_steep: bool) -> State:
    """The state with its phase field on this level, within the pins, and with no defect correction."""
    assert isinstance(state.geometry, PhaseFields)
    phases = state.geometry.phases
    if level is not state.level:
        phases = state.level.sample(state.geometry.fields, level.points)
    phases = np.clip(phases, *level.bounds(state.ground.labels))
    return state.but(geometry=PhaseFields(level, phases, is_steep), correction=0.0)


def _log_slownesses(searcher: Searcher, smooth: State) -> Floats:
    """The log slownesses of the body and of the host, as given or else estimated.

    Some first arrival keeps to the fast material all the way, but only a tomogram shows the slow one. In a
    mixture of the two, the excess over the fast slowness has a mean square of its mean times the contrast.
    """
    if len(given := _given_logs(searcher)) == 2:
        return given[::-1]
    picks = searcher.picks
    is_sound = np.round(smooth.noise.trust) == 1
    fast = (picks.times / offsets(picks.sources, picks.receivers))[is_sound].min()
    mean, square = (np.average(np.abs(smooth.slowness - fast) ** n, weights=smooth.seen) for n in (1, 2))
    means = np.log([fast, fast + mean + (square / mean - mean) / _RESOLVED])
    for each in given:
        means[np.abs(means - each).argmin()] = each
    return means[np.argsort(-np.abs(means - np.median(np.log(smooth.slowness[smooth.seen > 0]))))]


def _given_logs(searcher: Searcher) -> Floats:
    return np.log(list(filter(None, searcher.constraints.given)))
