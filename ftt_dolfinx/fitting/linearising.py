"""The normal equations of the fit near a state, from the responses to all its unknowns at once."""

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.eikonal import Changes
from ftt_dolfinx.fitting.evidence import LinearFit
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import KINDS
from ftt_dolfinx.ground.lattice import TRENDS
from ftt_dolfinx.ground.priors import BOUNDARY_PLACE


def linearise(
    fitter: Fitter, state: State, trials: Floats | None = None, by_pick: Floats | None = None
) -> LinearFit:
    """The others are the bumps of the `movable` boundaries, and then any trial changes, with no prior.

    Those are of the slowness, `trials` (nodes, k), and of the times, `by_pick` (picks, k).
    """
    level, ground, mixture = fitter.level(state.level), state.ground, fitter.mixture(state)
    slowness, points, anisotropy = level.on_grid(state.materials), level.view.points, ground.anisotropy
    materials, count = state.materials, len(state.materials)
    firsts = np.array([count, count * (1 + TRENDS), ground.first_of_anisotropy, ground.first_delay])
    of_means, of_trends, of_drift, of_law, of_delays = np.split(
        ground.free, np.searchsorted(ground.free, firsts)
    )
    by_bumps, metric_changes = _by_bumps(state, mixture.derivative(slowness)), None
    if anisotropy:
        is_host = np.eye(count)[-1][:, None]
        by_host = anisotropy.by_host(points).astype(np.float32)[..., None]
        turns = anisotropy.by_values(mixture.shares[-1], points)[of_law - firsts[2]].astype(np.float32)
        moves = by_host * _by_bumps(state, mixture.derivative(is_host))
        metric_changes = np.concatenate([turns.transpose(1, 2, 0), moves], axis=2)
    gains = mixture.shares.T * (level.from_lattice @ materials.gains.T)
    whose, which = np.divmod(of_trends - count, TRENDS)
    by_trends = gains[:, whose] * (level.trends[:, which] - materials.centres[whose, which])
    # What changes the metric must come first.
    changes = [Changes.of(np.zeros((len(points), len(of_law))), by_bumps, gains, by_trends)]
    if len(of_drift):
        changes += [
            block._replace(scale=gains.sum(axis=1)) for block in level.modes[: 1 if materials.broad else None]
        ]
    changes += [] if trials is None else Changes.in_blocks(trials)
    by_pick = np.empty((len(fitter.picks), 0)) if by_pick is None else by_pick
    normal = _normal_equations(fitter, state, changes, metric_changes, by_pick, of_delays - firsts[3])

    added = by_pick.shape[1] + (0 if trials is None else trials.shape[1])
    ends = np.cumsum([len(of_law), by_bumps.shape[1], count, len(of_trends), len(of_drift), added, 1])
    law, bumps, means, trends, drift, tried, residual, delays = np.split(np.arange(len(normal)), ends)
    # Each material's share of a mode is taken about its mean.
    centres, of_modes = materials.centres[:, TRENDS : TRENDS + len(drift)], slice(*ends[3:5])
    normal[:, of_modes] -= normal[:, means] @ centres
    normal[of_modes] -= centres.T @ normal[means]
    if (gravity := fitter.setup.gravity) and (fit := fitter.gravity_fit(state)) and len(bumps):
        responses = level.attraction.of(_by_bumps(state, mixture.derivative(fit.contrasts[:, None])))
        rows, load = gravity.normal_equations(fit, responses)
        normal[np.ix_(bumps, bumps)] += rows.T @ rows
        normal[bumps, residual] += load
    order = np.concatenate([means[of_means], trends, drift, law, delays, bumps, tried])
    lean = np.zeros(len(ground.values))
    if fitter.setup.domain.layered and len(bumps):
        by_slowness = mixture.shares * _lean(fitter, state, mixture.of(slowness))
        lean[: firsts[2]] = materials.pull_back((level.to_lattice @ by_slowness.T).T)
    prior = _prior_of_bumps(fitter, state, added)
    return LinearFit(
        ground, normal.take(order, 0).take(order, 1), normal[order, residual], *prior, lean[ground.free]
    )


def _lean(fitter: Fitter, state: State, slowness: Floats) -> Floats:
    """The derivative of the price of relief by the slowness, if relief is measured in time.

    Under a slower cover, less relief gives the same delays. A price in metres would therefore slow the
    cover wherever no ray objects, and lift the rock.
    """
    lean = np.zeros(len(slowness))
    for boundary, weight in zip(state.boundaries, fitter.smoothness(state), strict=True):
        if len(boundary.feet):
            grid, reach = boundary.grid, min(boundary.grid.steps) * boundary.normals
            inner, outer = (grid.nearest(boundary.feet + side * reach) for side in (-1, 1))
            slower = np.where(slowness[inner] > slowness[outer], inner, outer)
            relief = boundary.bends * boundary.normals[:, -1] ** 2 * ~boundary.closed[boundary.pieces]
            lean += np.bincount(slower, 2 * weight * relief, len(lean))
    return lean / slowness


def _by_bumps(state: State, by_distances: Floats) -> Floats:
    """Derivatives by each boundary's distance, (boundaries, nodes), as ones by the bumps, (nodes, bumps)."""
    columns = [np.empty((by_distances.shape[1], 0), np.float32)]
    for boundary, by_distance in zip(state.boundaries, by_distances, strict=True):
        if len(boundary.feet):
            columns.append(np.zeros((len(by_distance), boundary.bumps.shape[1]), np.float32))
            columns[-1][boundary.near] = by_distance[boundary.near, None] * boundary.bumps
    return np.hstack(columns)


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
    changes: list[Changes],
    metric_changes: Floats | None,
    by_pick: Floats,
    free_delays: Ints,
) -> Floats:
    """A^T W A, where A has the responses to `changes`, then `by_pick`, the residual, and the delays."""
    weights, delays, count = fitter.weights(state), state.ground.delays, len(free_delays)
    root, dense = np.sqrt(weights), np.column_stack([by_pick, fitter.residuals(state) * fitter.errors])
    places = np.full(len(delays.values), count)  # one more takes those that are held
    places[free_delays] = np.arange(count)
    places = places[delays.of_picks]

    def of_batch(picks: Ints, jacobian: Floats) -> Floats:
        rows = np.concatenate([jacobian, dense[picks]], axis=1)
        rows *= root[picks, None]
        starts = len(KINDS) * np.arange(len(picks) + 1)
        entries = np.repeat(root[picks], len(KINDS)), places[picks].ravel(), starts
        return np.vstack([rows.T @ rows, sparse.csc_array(entries, (count + 1, len(picks))) @ rows])

    fitter.evaluations += 1
    simulation = fitter.level(state.level).view.simulation
    left = simulation.linearise(fitter.medium(state), changes, of_batch, metric_changes)[:-1]
    pairs = (count + 1) * places[:, :, None] + places[:, None, :]
    among = np.bincount(pairs.ravel(), np.repeat(weights, len(KINDS) ** 2), (count + 1) ** 2)
    return np.hstack([left, np.vstack([left[left.shape[1] :].T, among.reshape(count + 1, -1)[:-1, :-1]])])
