"""The chain rule between a state's unknowns and the medium that its marches take, in both directions."""

from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Perturbations
from ftt_dolfinx.eikonal.blurring import Blurring
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Unknowns
from ftt_dolfinx.ground.blocks import Loads, Response, Scene


def responses(state: State, unknowns: Unknowns) -> list[Response]:
    """The derivative of the medium by the ground's free values and by the boundaries' moves.

    The parts that change the metric come first, as `marched` needs.
    """
    parts = list(state.ground.responses(_scene(state)))
    parts.insert(sum(each.metric is not None for each in parts), _of_moves(state, unknowns))
    return parts


def of_trials(state: State, unknowns: Unknowns) -> Response:
    """The derivative of the medium by each trial's contrast, in units of its prior standard deviation."""
    indices = np.arange(len(unknowns) - unknowns.trials.shape[1], len(unknowns))
    if not len(indices):
        return Response(indices, [])
    slowness = state.ground.priors.contrast * state.geometry.mixture.of(state.met.slownesses)
    return Response(indices, Perturbations.in_blocks(unknowns.trials * slowness.astype(np.float32)[:, None]))


def marched(state: State, parts: Sequence[Response]) -> Floats:
    """The derivative of the state's times by the parts' columns, (picks, columns), not yet centred."""
    if state.ground.blur:
        parts = [_blurred(each, state.blurring(state.level.view)) for each in parts]
    metrics = [each.metric for each in parts if each.metric is not None]
    turning = parts[: len(metrics)]
    columns = [block for each in parts[len(turning) :] for block in each.slowness]
    metric = None
    if turning:  # a march takes the metric with its first block of columns
        first = Perturbations.of(*(block.unscaled for each in turning for block in each.slowness))
        columns.insert(0, first)
        metric = np.concatenate(metrics, axis=2, dtype=np.float32)
    return state.simulation(state.level.view).jacobian(state.medium, columns, metric)


def pulled_back(state: State, by_medium: Floats) -> Gradient:
    """A function's derivative by the shares and the values, given one by the medium (rows, nodes)."""
    ground = state.ground
    met = state.met
    (by_slowness,), by_metric = np.split(by_medium, [1])
    by_shares = by_slowness * met.slownesses
    if ground.anisotropy:
        by_shares[-1] += (by_metric * ground.anisotropy.by_host(state.level.view.points)).sum(axis=0)
    if not len(ground.free):
        return Gradient(by_shares)
    by_logs = (state.level.to_lattice @ (by_slowness * met.weights * state.slopes).T).T
    loads = Loads(by_logs.sum(axis=1), ground.lattice.projected(by_logs), by_metric)
    return Gradient(by_shares, ground.pull_back(_scene(state), loads))


def _scene(state: State) -> Scene:
    level = state.level
    return Scene(
        level.view.points, state.geometry.mixture.shares[-1], state.met.weights * state.slopes, level.shapes
    )


def _blurred(part: Response, blurring: Blurring) -> Response:
    """The part with its columns of the slowness blurred."""
    scaled = (each.unscaled * each.scale.astype(np.float32)[:, None] for each in part.slowness)
    return part._replace(slowness=[Perturbations.of(blurring.of(each)) for each in scaled])


def _of_moves(state: State, unknowns: Unknowns) -> Response:
    """The derivative by the boundaries' moves: of the slowness, and of an anisotropic host's metric."""
    by_moves = unknowns.changes_by_moves(state.met.slownesses)
    metric = None
    if anisotropy := state.ground.anisotropy:
        of_host = unknowns.by_moves(np.eye(len(state.materials))[-1][:, None])
        metric = anisotropy.by_host(state.level.view.points)[..., None] * of_host
    return Response(len(state.ground.free) + np.arange(by_moves.width), [by_moves], metric)
