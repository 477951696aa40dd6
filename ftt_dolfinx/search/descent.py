"""The paper's method as a proposal: a flat phase field descends, so any topology may come of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from ftt_dolfinx import method
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.phase_field import minimise_phases
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.priors import PERIMETER
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.edits import LEAST_CONTRAST, in_layers, with_variation_reset
from ftt_dolfinx.search.score import Candidate
from ftt_dolfinx.search.simplifying import without_variation
from ftt_dolfinx.survey.geometry import offsets

_RESOLVED = 0.85  # the share of two materials' variance that the smooth model is taken to show
_LEAST_SLOPES = 0.03  # the share of the smooth model's squared slopes that every direction is given more
_LIGHT = 0.3  # the weight that the contours start with, over the usual; the picks choose still less


class _Run(NamedTuple):
    level: int
    wells: float = 1.0  # their depth, over the usual
    is_steep: bool = False


# Deep wells gather a faint patch into a small body, which the steep law alone would lose.
_RUNS = _Run(0), _Run(1), _Run(1, wells=6), _Run(1, is_steep=True)


def from_flat_start(
    fitter: Fitter, constraints: Constraints, smooth: State, rival: Candidate
) -> Iterator[State]:
    """Two uniform materials under the perimeter prior, as contours on level 1, unless they cannot win."""
    if not _is_promising(fitter, constraints, rival.state):
        return
    state = flat_start(fitter, constraints, smooth)
    usual = without_sigma(fitter)
    fabric = _fabric(smooth)
    misfit = fitter.objective.misfit
    for run in _RUNS:
        state = with_phase_on(fitter.level(run.level), state, run.is_steep)
        energy = _energy(state.level, fabric, run.wells)
        # The coarse run holds the velocities, or its faint phase would pair with a runaway contrast.
        is_fine = run.level > 0
        state = minimise_phases(usual, state, energy, fits_velocities=is_fine)
        if is_fine and misfit.value(misfit.with_noise(state.but(fitted=0.0))) > rival.score:
            return
    state = minimise_phases(usual, state.with_phase_fields().corrected(), energy, fits_velocities=True)
    yield state.on(state.level).corrected().with_smoothness([[_LIGHT, _LIGHT]])


def without_sigma(fitter: Fitter) -> Fitter:
    """With the perimeter's usual weight. The user's may be too heavy for any body to start."""
    shapes = replace(fitter.objective.shapes, sigma=None)
    return replace(fitter, objective=replace(fitter.objective, shapes=shapes))


def _is_promising(fitter: Fitter, constraints: Constraints, best: State) -> bool:
    """Whether the descent, which takes dozens of marches, may beat the best model so far.

    Unless both velocities are given, it will not if that model is plainly compact: it varies less than two
    materials would, and its boundaries earn a weight above the perimeter's usual one. Nor will it under a
    line, where soil is seldom uniform.
    """
    variation = np.log(best.slowness / with_variation_reset(best).slowness)
    is_varied = 2 * np.sqrt(np.average(variation**2, weights=best.seen)) > LEAST_CONTRAST
    is_ragged = any(
        best.materials[n].smoothness * best.ground.priors.bending < PERIMETER for n in best.movable
    )
    is_papers_problem = len(constraints.given) == 2 and all(constraints.given)
    is_possible = (constraints.count or 2) == 2 and not fitter.setup.domain.layered
    return is_possible and bool(is_papers_problem or is_varied or is_ragged)


def flat_start(fitter: Fitter, constraints: Constraints, smooth: State) -> State:
    """Two uniform materials under the perimeter prior, evenly mixed; anisotropic only if asked to be."""
    state = without_variation(in_layers(smooth, [], _log_slownesses(fitter, constraints, smooth)))
    delays = state.ground.delays
    delays = replace(delays, block=delays.block.reset(False if constraints.delays == "auto" else None))
    materials = (
        replace(each, compact=False, label=1 - n, held=each.mean in _given_logs(constraints))
        for n, each in enumerate(state.materials)
    )
    anisotropy = Anisotropy() if constraints.anisotropy == "auto" else state.ground.anisotropy
    ground = replace(state.ground.with_materials(materials), anisotropy=anisotropy, delays=delays)
    # Under a line most of the ground sees no ray and keeps its start, so there that is the faster material.
    start = np.sign(ground.means[1] - ground.means[0]) if fitter.setup.domain.layered else 0.0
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


def _fabric(smooth: State) -> Floats:
    """The metric of unit determinant in which the smooth model varies alike in all directions."""
    view = smooth.level.view
    grid, inside = view.grid, view.projection.inside
    logs = grid.extend(np.log(smooth.slowness), view.projection.active).reshape(grid.shape)
    slopes = np.reshape(np.gradient(logs, *grid.steps), (grid.dimension, -1))[:, inside]
    squares = slopes @ slopes.T
    squares += (_LEAST_SLOPES * np.trace(squares) + 1e-12) * np.eye(grid.dimension)
    return np.linalg.inv(squares) * np.linalg.det(squares) ** (1 / grid.dimension)


def _energy(level: Level, fabric: Floats, wells: float) -> method.Term:
    """The double-obstacle energy of first order, which tends to the boundary's length in the `fabric`."""
    u, mesh = level.space.function(0.0, "u"), level.space.space.mesh
    epsilon = level.setup.interface_width * level.spacing / np.pi
    of_slope = fem.Constant(mesh, epsilon * fabric)
    of_wells = fem.Constant(mesh, wells / epsilon)
    density = ufl.dot(of_slope * ufl.grad(u), ufl.grad(u)) + of_wells * (1 - u**2)
    return method.Form(density / np.pi * ufl.dx, u)


def _log_slownesses(fitter: Fitter, constraints: Constraints, smooth: State) -> Floats:
    """The body's and the host's, as given or else estimated.

    Some first arrival keeps to the fast material all the way, but only a tomogram shows the slow one. In a
    mixture of the two, the excess over the fast slowness has a mean square of its mean times the contrast.
    """
    if len(given := _given_logs(constraints)) == 2:
        return given[::-1]
    picks, is_sound = fitter.picks, np.round(smooth.noise.trust) == 1
    fast = (picks.times / offsets(picks.sources, picks.receivers))[is_sound].min()
    mean, square = (np.average(np.abs(smooth.slowness - fast) ** n, weights=smooth.seen) for n in (1, 2))
    means = np.log([fast, fast + mean + (square / mean - mean) / _RESOLVED])
    for each in given:
        means[np.abs(means - each).argmin()] = each
    return means[np.argsort(-np.abs(means - np.median(np.log(smooth.slowness[smooth.seen > 0]))))]


def _given_logs(constraints: Constraints) -> Floats:
    return np.log(list(filter(None, constraints.given)))
