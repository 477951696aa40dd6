"""The normal equations of the fit near a state, by one tangent sweep for all its unknowns."""

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.fitting.evidence import LinearFit
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.lattice import TRENDS
from ftt_dolfinx.ground.priors import BOUNDARY_PLACE
from ftt_dolfinx.phasefield.law import Mixture


def linearise(
    fitter: Fitter, state: State, trials: Floats | None = None, by_pick: Floats | None = None
) -> LinearFit:
    """The others are the bumps of the `movable` boundaries, and then any trial changes, with no prior.

    Those are of the slowness, `trials` (nodes, k), and of the times, `by_pick` (picks, k).
    """
    level, ground, mixture = fitter.level(state.level), state.ground, fitter.mixture(state)
    slowness, points, anisotropy = level.on_grid(state.materials), level.view.points, ground.anisotropy
    firsts = np.array([ground.first_of_anisotropy, ground.first_delay])
    of_materials, of_law, of_delays = np.split(ground.free, np.searchsorted(ground.free, firsts))
    by_bumps, metric_changes = _by_bumps(state, mixture.derivative(slowness)), None
    if anisotropy:
        is_host = np.eye(len(slowness))[-1][:, None]
        by_host = anisotropy.by_host(points).astype(np.float32)[..., None]
        turns = anisotropy.by_values(mixture.shares[-1], points)[of_law - firsts[0]].astype(np.float32)
        moves = by_host * _by_bumps(state, mixture.derivative(is_host))
        metric_changes = np.concatenate([turns.transpose(1, 2, 0), moves], axis=2)
    # What changes the metric must come first in the sweep.
    columns = [
        np.zeros((len(points), len(of_law))),
        by_bumps,
        *_by_materials(fitter, state, mixture, of_materials),
    ]
    changes = np.hstack([*columns, *(() if trials is None else [trials])], dtype=np.float32)
    design = ground.delays.design[:, of_delays - firsts[1]]
    if by_pick is not None:
        design = sparse.hstack([design, sparse.csr_array(by_pick)], "csr")
    medium = level.view.medium(anisotropy, mixture, slowness)
    normal = _normal_equations(fitter, state, medium, changes, metric_changes, design)

    counts = [len(of_law), by_bumps.shape[1], len(of_materials), 0 if trials is None else trials.shape[1]]
    ends = np.cumsum([*counts, 1, len(of_delays)])
    law, bumps, materials, tried, residual, delays, added = np.split(np.arange(len(normal)), ends)
    if (gravity := fitter.setup.gravity) and (fit := fitter.gravity_fit(state)) and len(bumps):
        responses = level.attraction.of(_by_bumps(state, mixture.derivative(fit.contrasts[:, None])))
        rows, load = gravity.normal_equations(fit, responses)
        normal[np.ix_(bumps, bumps)] += rows.T @ rows
        normal[bumps, residual] += load
    order = np.concatenate([materials, law, delays, bumps, tried, added])
    prior = _prior_of_bumps(fitter, state, len(tried) + len(added))
    lean = np.zeros(len(ground.free))
    if fitter.setup.domain.layered:
        lean[: len(materials)] = _lean(fitter, state, mixture.of(slowness), changes, materials)
    return LinearFit(ground, normal.take(order, 0).take(order, 1), normal[order, residual], *prior, lean)


def _lean(fitter: Fitter, state: State, slowness: Floats, changes: Floats, columns: Ints) -> Floats:
    """The derivative of the price of relief by some `columns`, if relief is measured in time.

    Under a slower cover, less relief gives the same delays. A price in metres would therefore slow the
    cover wherever no ray objects, and lift the rock.
    """
    lean = np.zeros(len(columns))
    for boundary, weight in zip(state.boundaries, fitter.smoothness(state), strict=True):
        if len(boundary.feet):
            grid, reach = boundary.grid, min(boundary.grid.steps) * boundary.normals
            inner, outer = (grid.nearest(boundary.feet + side * reach) for side in (-1, 1))
            slower = np.where(slowness[inner] > slowness[outer], inner, outer)
            relief = boundary.bends * boundary.normals[:, -1] ** 2 * ~boundary.closed[boundary.pieces]
            lean += 2 * weight * (relief / slowness[slower]) @ changes[slower][:, columns]
    return lean


def _by_bumps(state: State, by_distances: Floats) -> Floats:
    """Derivatives by each boundary's distance, (boundaries, nodes), as ones by the bumps, (nodes, bumps)."""
    columns = [np.empty((by_distances.shape[1], 0), np.float32)]
    for boundary, by_distance in zip(state.boundaries, by_distances, strict=True):
        if len(boundary.feet):
            columns.append(np.zeros((len(by_distance), boundary.bumps.shape[1]), np.float32))
            columns[-1][boundary.near] = by_distance[boundary.near, None] * boundary.bumps
    return np.hstack(columns)


def _by_materials(fitter: Fitter, state: State, mixture: Mixture, free: Ints) -> list[Floats]:
    """Blocks of the slowness's derivatives by the materials' `free` coefficients."""
    level, materials = fitter.level(state.level), state.materials
    gains = (mixture.shares * (level.from_lattice @ materials.gains.T).T).astype(np.float32)
    centres = materials.centres.astype(np.float32)
    trends = (gains[:, :, None] * (level.shapes[:, :TRENDS] - centres[:, None, :TRENDS])).transpose(1, 0, 2)
    own = np.hstack([gains.T, trends.reshape(len(trends), -1)])
    blocks = [own[:, free[free < own.shape[1]]]]
    if materials.drift_spreads.any():
        blocks.append(gains.sum(axis=0)[:, None] * level.shapes[:, TRENDS:] - gains.T @ centres[:, TRENDS:])
    return blocks


def _prior_of_bumps(fitter: Fitter, state: State, trials: int) -> tuple[Floats, Floats]:
    """Its Hessian and gradient, followed by zeros for so many trials."""
    pulls, precisions = [], []
    weights = zip(fitter.smoothness(state), fitter.squeezes(state), strict=True)
    for boundary, (weight, squeeze) in zip(state.boundaries, weights, strict=True):
        if len(boundary.feet):
            gradient, hessian = boundary.bending_model
            pulls.append(
                weight * (gradient + squeeze * (boundary.areas * boundary.tension) @ boundary.at_feet)
            )
            precisions.append(weight * hessian + boundary.mean_square / BOUNDARY_PLACE**2)
    return diagonal_of(*precisions, np.zeros((trials, trials))), np.concatenate([*pulls, np.zeros(trials)])


def _normal_equations(
    fitter: Fitter,
    state: State,
    medium: Floats,
    changes: Floats,
    metric_changes: Floats | None,
    design: sparse.csr_array,
) -> Floats:
    """[G r D]^T W [G r D]: G is the response to `changes`, r the residual, and D the delays' `design`."""
    weights, residuals = fitter.weights(state), fitter.residuals(state) * fitter.errors
    root = np.sqrt(weights)
    design = sparse.diags_array(root) @ design

    def of_batch(picks: Ints, jacobian: Floats) -> Floats:
        rows = np.column_stack([jacobian, residuals[picks]]) * root[picks, None]
        return np.vstack([rows.T @ rows, design[picks].T @ rows])

    fitter.evaluations += 1
    if changes.shape[1]:
        left = fitter.level(state.level).view.simulation.linearise(medium, changes, of_batch, metric_changes)
    else:
        left = of_batch(np.arange(len(root)), np.empty((len(root), 0)))
    return np.hstack([left, np.vstack([left[left.shape[1] :].T, (design.T @ design).toarray()])])
