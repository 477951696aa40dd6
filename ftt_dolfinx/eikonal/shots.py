"""Picks grouped by source, and the kernels that run one thread's share of them."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from scipy import ndimage

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal.derivatives import adjoint_sweep, tangent_sweep
from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.march import march
from ftt_dolfinx.eikonal.nodes import (
    ACCEPTED,
    NODE,
    PAPER,
    RAGGED,
    WANTED,
    Nodes,
    Strides,
    Vector,
    kernel,
    reset,
)
from ftt_dolfinx.eikonal.queue import Ring


class Layout(NamedTuple):
    """Sources ("shots") and receivers on the padded grid. Picks are sorted by shot."""

    strides: Strides
    steps: Vector
    scheme: int
    position: Floats  # (shots, dimension), in padded index units
    source_nodes: Ints  # (shots, corners)
    source_weights: Floats
    first_seed: Ints  # (shots + 1,) into `seeds`
    seeds: Ints
    first_pick: Ints  # (shots + 1,)
    receiver: Ints  # (picks,)
    factor: Floats  # (picks,) time over tau
    receiver_nodes: Ints  # (receivers, corners)
    receiver_weights: Floats


class Workspace(NamedTuple):
    """One thread's arrays. They are used again for every shot."""

    nodes: Nodes
    arrival_order: Ints
    ring: Ring
    gradient: Floats

    @classmethod
    def allocate(cls, active: Bools, buckets: float) -> "Workspace":
        """`active` has the grid's shape."""
        ragged = np.pad(ndimage.binary_dilation(~active), 1, constant_values=True).ravel()
        nodes = np.zeros(len(ragged), NODE)
        nodes["marks"] = RAGGED * ragged
        return cls(nodes, np.empty(len(nodes), np.int32), Ring.allocate(buckets), np.zeros(len(nodes)))


def arrange(
    grid: Grid, active: Bools, scheme: int, sources: Floats, receivers: Floats, shot: Ints, receiver: Ints
) -> Layout:
    """`shot` (sorted) and `receiver` give each pick's row in `sources` and in `receivers`."""
    padded_shape = np.array(grid.shape) + 2

    def padded(nodes: Ints) -> Ints:
        index = tuple(i + 1 for i in np.unravel_index(nodes, grid.shape))
        return np.ravel_multi_index(index, tuple(padded_shape)).astype(np.int32)

    source_nodes, source_weights = grid.corners(sources, active)
    receiver_nodes, receiver_weights = grid.corners(receivers, active)
    if min(source_weights.sum(axis=1).min(), receiver_weights.sum(axis=1).min()) == 0:
        raise ValueError("a sensor lies where there is no ground")
    position = grid.position(sources)
    seeds = [nodes[weights > 0] for nodes, weights in zip(source_nodes, source_weights, strict=True)]
    if scheme != PAPER:
        seeds = [np.union1d(s, _within_a_step(grid, active, p)) for s, p in zip(seeds, position, strict=True)]
    separation = (grid.position(receivers)[receiver] - position[shot]) * grid.steps
    return Layout(
        tuple(int(padded_shape[axis + 1 :].prod()) for axis in range(grid.dimension)),
        grid.steps,
        scheme,
        np.ascontiguousarray(position + 1),
        padded(source_nodes),
        source_weights,
        np.cumsum([0, *map(len, seeds)]),
        padded(np.concatenate(seeds)),
        np.searchsorted(shot, np.arange(len(sources) + 1)),
        np.ascontiguousarray(receiver, dtype=np.int64),
        np.ones(len(shot)) if scheme == PAPER else np.linalg.norm(separation, axis=1),
        padded(receiver_nodes),
        receiver_weights,
    )


def _within_a_step(grid: Grid, active: Bools, position: Floats) -> Ints:
    """The nodes so near a source that a factored difference there may not be upwind."""
    reach = 1.001 * max(grid.steps) / np.array(grid.steps)
    first = np.maximum(np.ceil(position - reach), 0).astype(int)
    last = np.minimum(position + reach, np.array(grid.shape) - 1).astype(int)
    index = np.indices(last - first + 1).reshape(grid.dimension, -1).T + first
    nodes = np.ravel_multi_index(tuple(index.T), grid.shape)
    return nodes[active[nodes] & (np.linalg.norm((index - position) / reach, axis=1) <= 1)]


@kernel
def _source(layout: Layout, shot: int) -> Vector:
    source = layout.steps
    for axis in range(len(source)):
        source = tuple_setitem(source, axis, layout.position[shot, axis])
    return source


@kernel
def shoot(
    layout: Layout, work: Workspace, slowness: Floats, rate: float, shot: int, whole: np.bool_, times: Floats
) -> int:
    """March from one source, everywhere or only to its receivers, and fill in its picks' `times`."""
    nodes = work.nodes
    reset(nodes, slowness)
    picks = range(layout.first_pick[shot], layout.first_pick[shot + 1])
    corners = range(layout.source_nodes.shape[1])
    wanted, source_slowness = 0, 0.0
    for pick in picks:
        for corner in corners:
            node = nodes[layout.receiver_nodes[layout.receiver[pick], corner]]
            if layout.receiver_weights[layout.receiver[pick], corner] > 0 and not node.marks & WANTED:
                node.marks |= WANTED
                wanted += 1
    for corner in corners:
        source_slowness += layout.source_weights[shot, corner] * slowness[layout.source_nodes[shot, corner]]
    accepted = march(
        nodes,
        work.arrival_order,
        work.ring,
        rate,
        layout.strides,
        layout.steps,
        layout.scheme,
        _source(layout, shot),
        source_slowness,
        layout.seeds[layout.first_seed[shot] : layout.first_seed[shot + 1]],
        -1 if whole else wanted,
    )
    for pick in picks:
        tau = 0.0
        for corner in corners:
            weight = layout.receiver_weights[layout.receiver[pick], corner]
            if weight > 0:
                node = nodes[layout.receiver_nodes[layout.receiver[pick], corner]]
                tau += weight * node.tau if node.state == ACCEPTED else np.inf
        times[pick] = layout.factor[pick] * tau
    return accepted


@kernel
def shoot_all(
    layout: Layout,
    work: Workspace,
    slowness: Floats,
    rate: float,
    shots: Ints,
    observed: Floats,
    weights: Floats,
    times: Floats,
) -> None:
    """Fill in `times` and, if there are weights, `work.gradient`: see `Traveltimes.gradient`.

    The residuals are weighed here so that each march is swept while it is still in the cache.
    """
    if len(weights):
        work.gradient[:] = 0.0
    for shot in shots:
        accepted = shoot(layout, work, slowness, rate, shot, np.False_, times)
        if not len(weights):
            continue
        picks = range(layout.first_pick[shot], layout.first_pick[shot + 1])
        for index in range(len(work.nodes)):
            work.nodes[index].time = 0.0
        for pick in picks:
            load = weights[pick] * (times[pick] - observed[pick]) * layout.factor[pick]
            receiver = layout.receiver[pick]
            for corner in range(layout.source_nodes.shape[1]):
                weight = layout.receiver_weights[receiver, corner]
                work.nodes[layout.receiver_nodes[receiver, corner]].time += weight * load
        by_source = adjoint_sweep(
            work.nodes,
            work.arrival_order[:accepted],
            layout.strides,
            layout.steps,
            layout.scheme,
            _source(layout, shot),
        )
        for index in range(len(work.nodes)):
            work.gradient[index] += work.nodes[index].time
        for corner in range(layout.source_nodes.shape[1]):
            work.gradient[layout.source_nodes[shot, corner]] += (
                layout.source_weights[shot, corner] * by_source
            )


@kernel
def respond_all(
    layout: Layout,
    work: Workspace,
    slowness: Floats,
    rate: float,
    shots: Ints,
    changes: Floats,
    tangent: Floats,
    times: Floats,
    rows: Floats,
) -> None:
    """March from each of the `shots`, and add to `rows` the responses of their picks, in that order."""
    done = 0
    for shot in shots:
        accepted = shoot(layout, work, slowness, rate, shot, np.False_, times)
        count = layout.first_pick[shot + 1] - layout.first_pick[shot]
        _respond(layout, work, shot, accepted, changes, tangent, rows[done : done + count])
        done += count


@kernel
def _respond(
    layout: Layout, work: Workspace, shot: int, accepted: int, changes: Floats, tangent: Floats, rows: Floats
) -> None:
    """After `shoot`: add to `rows` (the shot's picks, k) their response to k changes of slowness."""
    columns, corners = range(changes.shape[1]), range(layout.source_nodes.shape[1])
    source_changes = tangent[0]  # a padding node's row is free
    source_changes[:] = 0.0
    for corner in corners:
        for k in columns:
            node = layout.source_nodes[shot, corner]
            source_changes[k] += layout.source_weights[shot, corner] * changes[node, k]
    order, source = work.arrival_order[:accepted], _source(layout, shot)
    tangent_sweep(work.nodes, order, layout.strides, layout.steps, layout.scheme, source, changes, tangent)
    for row in range(len(rows)):
        pick = layout.first_pick[shot] + row
        for corner in corners:
            weight = layout.receiver_weights[layout.receiver[pick], corner]
            if weight > 0:
                response = tangent[layout.receiver_nodes[layout.receiver[pick], corner]]
                for k in columns:
                    rows[row, k] += weight * layout.factor[pick] * response[k]
