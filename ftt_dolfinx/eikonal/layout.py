"""Picks grouped by source on the padded grid, and the arrays that each thread works in."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from scipy import ndimage

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal.elliptical.decomposition import Lines
from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.nodes import GUARDED, NODE, PAPER, RAGGED, Nodes, Strides, Vector, inner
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
    separation: Floats  # (picks, dimension) from source to receiver, in grid steps
    factor: Floats  # (picks,) time over tau
    receiver_nodes: Ints  # (receivers, corners)
    receiver_weights: Floats
    unpadded: Ints  # (padded nodes,) each one's number on the grid itself


@inner
def source_of(layout: Layout, shot: int) -> Vector:
    source = layout.steps
    for axis in range(len(source)):
        source = tuple_setitem(source, axis, layout.position[shot, axis])
    return source


class Workspace(NamedTuple):
    """One thread's arrays. They are used again for every shot."""

    nodes: Nodes
    arrival_order: Ints
    ring: Ring
    gradient: Floats
    spare_rows: Ints  # see tape.py

    @classmethod
    def allocate(cls, active: Bools, buckets: float, is_guarded: bool) -> "Workspace":
        """`active` has the grid's shape."""
        ragged = np.pad(ndimage.binary_dilation(~active), 1, constant_values=True).ravel()
        nodes = np.zeros(len(ragged), NODE)
        nodes["marks"] = RAGGED * ragged + GUARDED * is_guarded
        order, spare = np.empty((2, len(nodes)), np.int32)
        return cls(nodes, order, Ring.allocate(buckets), np.zeros(len(nodes)), spare)


class Directional(NamedTuple):
    """What one thread needs besides in anisotropic ground. Without it, that code is not even compiled."""

    lines: Lines
    sums: Nodes
    by_weights: Floats  # (nodes, components), of the misfit
    by_inverse: Floats  # (shots, components)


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
    separation = grid.position(receivers)[receiver] - position[shot]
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
        separation,
        np.ones(len(shot)) if scheme == PAPER else np.linalg.norm(separation * grid.steps, axis=1),
        padded(receiver_nodes),
        receiver_weights,
        np.pad(np.arange(grid.size, dtype=np.int32).reshape(grid.shape), 1).ravel(),
    )


def _within_a_step(grid: Grid, active: Bools, position: Floats) -> Ints:
    """The nodes so near a source that a factored difference there may not be upwind."""
    reach = 1.001 * max(grid.steps) / np.array(grid.steps)
    first = np.maximum(np.ceil(position - reach), 0).astype(int)
    last = np.minimum(position + reach, np.array(grid.shape) - 1).astype(int)
    index = np.indices(last - first + 1).reshape(grid.dimension, -1).T + first
    nodes = np.ravel_multi_index(tuple(index.T), grid.shape)
    return nodes[active[nodes] & (np.linalg.norm((index - position) / reach, axis=1) <= 1)]
