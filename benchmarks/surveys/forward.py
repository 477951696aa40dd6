"""First arrivals, by eikonalfm or, in wood, by shortest paths. Sensors move to the nearest node."""

from collections.abc import Iterator
from itertools import product
from math import gcd
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .fields import Array
from .model import Bedding, Ground, Layout

_AIR = 60.0  # m/s: too slow for any first arrival to cross it
_MARCHED_NODES = 250_000
_GRAPH_SIDE, _LONGEST_EDGE, _SAMPLES_OF_EDGE = 151, 6, 8


class Arrivals(NamedTuple):
    sources: Array
    receivers: Array
    times: Array


def first_arrivals(ground: Ground, layout: Layout) -> Arrivals:
    return _by_marching(ground, layout) if ground.grain == 1 else _by_shortest_paths(ground, layout.sources)


def nearest_nodes(points: Array, origin: Array | float, step: float) -> Array:
    return np.rint((points - origin) / step).astype(int)


def march(velocity: Array, step: float, sources: Array, receivers: Array) -> Array:
    """Times between nodes of a grid in 2D or 3D, which are given as rows of indices."""
    import eikonalfm  # optional, and the sections must be able to say that it is missing

    steps, rows = (step,) * velocity.ndim, []
    for source in map(tuple, sources):
        factor = eikonalfm.factored_fast_marching(velocity, source, steps, 2)
        distance = eikonalfm.distance(velocity.shape, steps, source, indexing="ij")
        rows.append((factor * distance)[*receivers.T])
    return np.array(rows)


def _to_isotropic(bedding: Bedding) -> Array:
    """The map that shortens bedded rock along its beds until it is isotropic."""
    cosine, sine = np.cos(bedding.dip), np.sin(bedding.dip)
    to_beds = np.array([[cosine, sine], [-sine, cosine]])
    return to_beds.T @ np.diag([1 / bedding.ratio, 1]) @ to_beds


def _by_marching(ground: Ground, layout: Layout) -> Arrivals:
    box, mapping = ground.box, _to_isotropic(ground.bedding)
    corners = np.array(list(product((box.left, box.right), (box.bottom, box.top)))) @ mapping
    origin, end = corners.min(axis=0), corners.max(axis=0)
    step = np.sqrt(np.prod(end - origin) / _MARCHED_NODES)
    axes = [np.arange(first, last + step, step) for first, last in zip(origin, end, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) @ np.linalg.inv(mapping)
    x, z, margin = points[..., 0], points[..., 1], 2 * step
    solid = ground.contains(x, z, margin) & (x > box.left - margin) & (x < box.right + margin)
    solid &= (z > box.bottom - margin) & (z < box.top + margin)
    sources = nearest_nodes(layout.sources @ mapping, origin, step)
    receivers = nearest_nodes(layout.receivers @ mapping, origin, step)
    times = march(np.where(solid, ground.velocity(x, z), _AIR), step, sources, receivers)
    return Arrivals(points[*sources.T], points[*receivers.T], times)


def _edge_offsets() -> Iterator[Array]:
    """One for each direction, as the graph is undirected."""
    for offset in product(range(_LONGEST_EDGE + 1), range(-_LONGEST_EDGE, _LONGEST_EDGE + 1)):
        if offset > (0, 0) and gcd(*offset) == 1:
            yield np.array(offset)


def _by_shortest_paths(ground: Ground, sensors: Array) -> Arrivals:
    """The pith is at the origin. Sound wood is slower along its rings, and rot is isotropic."""
    axis = np.linspace(ground.box.left, ground.box.right, _GRAPH_SIDE)
    step, (x, z) = axis[1] - axis[0], np.meshgrid(axis, axis, indexing="ij")
    solid, is_sound = ground.contains(x, z, step), ground.material(x, z) == 0
    radial_slowness, azimuth = 1 / ground.velocity(x, z), np.arctan2(z, x)
    numbers, nodes = np.arange(x.size).reshape(x.shape), np.argwhere(solid)
    padded = np.pad(solid, _LONGEST_EDGE)
    fractions = (np.arange(_SAMPLES_OF_EDGE) + 0.5) / _SAMPLES_OF_EDGE
    tails, heads, seconds = [], [], []
    for offset in _edge_offsets():
        starts = nodes[padded[*(nodes + offset + _LONGEST_EDGE).T]]
        tangential = np.sin(np.arctan2(offset[1], offset[0]) - azimuth) ** 2
        slowness = radial_slowness * np.where(is_sound, np.sqrt(1 + (ground.grain**2 - 1) * tangential), 1)
        samples = [slowness[*(starts + np.rint(each * offset).astype(int)).T] for each in fractions]
        tails.append(numbers[*starts.T])
        heads.append(numbers[*(starts + offset).T])
        seconds.append(np.mean(samples, axis=0) * step * np.hypot(*offset))
    graph = csr_array((np.hstack(seconds), (np.hstack(tails), np.hstack(heads))), shape=(x.size, x.size))
    at = nearest_nodes(sensors, axis[0], step)
    ends = numbers[*at.T]
    return Arrivals(axis[at], axis[at], dijkstra(graph, directed=False, indices=ends)[:, ends])
