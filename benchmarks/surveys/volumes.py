"""Families in three dimensions, with a crew's errors. The last axis of an array of points is x, y, z."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.random import Generator

from .fields import Array, draw_waves, one_of
from .forward import march, nearest_nodes
from .picking import crew_picks

type VolumeField = Callable[[Array], Array]

CONSTANT = 1e6  # a length, in m, for an axis along which a field is not to vary
_MARCHED_NODES, _TRUTH_POINTS = 600_000, 40_000


@dataclass(frozen=True)
class VolumeSurvey:
    """A row for each pick, and the truth at some points."""

    sources: Array
    receivers: Array
    times: Array
    points: Array
    material: Array
    velocity: Array
    level: Array | None = None


@dataclass(frozen=True)
class _Volume:
    low: Array
    high: Array
    material: VolumeField
    velocity: VolumeField
    graded: VolumeField | None = None


def random_volume(rng: Generator, deviation: float, lengths: Array) -> VolumeField:
    wavenumbers, phases = draw_waves(rng, 40, lengths, 0.35)

    def field(points: Array) -> Array:
        total = sum(np.cos(points @ each + phase) for each, phase in zip(wavenumbers, phases, strict=True))
        return deviation * np.sqrt(2 / len(phases)) * total

    return field


def _lobed_body(rng: Generator, centre: Array, radius: float) -> VolumeField:
    axes = np.linalg.qr(rng.standard_normal((3, 3))).Q
    stretches = np.exp(rng.uniform(-0.25, 0.25, 3))
    lobes = random_volume(rng, 0.12, np.full(3, radius))

    def inside(points: Array) -> Array:
        return np.linalg.norm((points - centre) @ axes / stretches, axis=-1) < radius * (1 + lobes(points))

    return inside


def _surveyed(
    rng: Generator, volume: _Volume, sources: Array, receivers: Array, share: float
) -> VolumeSurvey:
    step = (np.prod(volume.high - volume.low) / _MARCHED_NODES) ** (1 / 3)
    # Counted from the top, so that the surface is a plane of nodes.
    axes = [
        np.arange(high, low - step, -step)[::-1] for low, high in zip(volume.low, volume.high, strict=True)
    ]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    starts, ends = (nearest_nodes(each, grid[0, 0, 0], step) for each in (sources, receivers))
    times = march(volume.velocity(grid), step, starts, ends)
    picks = crew_picks(rng, times, share, np.median(times))
    sources, receivers = grid[*starts.T], grid[*ends.T]
    offsets = np.linalg.norm(sources[:, None, :2] - receivers[:, :2], axis=-1)
    shot, channel = np.nonzero((picks > 0) & (offsets > step))
    points = rng.uniform(volume.low, volume.high, (_TRUTH_POINTS, 3))
    if volume.graded:
        points = points[volume.graded(points)]
    truth = points, volume.material(points), volume.velocity(points)
    return VolumeSurvey(sources[shot], receivers[channel], picks[shot, channel], *truth)


def holes(rng: Generator) -> VolumeSurvey:
    """A slow or a fast body, with boreholes at the corners of a square and in the middle of one side."""
    side, speed = rng.uniform(12, 30), rng.uniform(2500, 4500)
    ratio = rng.uniform(*one_of(rng, (0.6, 0.8), (1.3, 1.5)))
    centre = side * np.append(rng.uniform(0.42, 0.58, 2), -rng.uniform(0.5, 0.8))
    in_body = _lobed_body(rng, centre, 0.22 * side)
    variation = random_volume(rng, 0.015, side * np.array([0.5, 0.5, 0.15]))

    def velocity(points: Array) -> Array:
        return speed * np.exp(variation(points)) * np.where(in_body(points), ratio, 1)

    def in_holes(count: int) -> Array:
        collars = side * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0)])
        return np.array([(x, y, z) for (x, y), z in product(collars, np.linspace(0, -1.3 * side, count))])

    volume = _Volume(np.array([0, 0, -1.3 * side]), np.array([side, side, 0]), in_body, velocity)
    return _surveyed(rng, volume, in_holes(7), in_holes(13), 0.005)


def site(rng: Generator) -> VolumeSurvey:
    """A grid of geophones on soil, over uneven rock with a sinkhole."""
    side = rng.uniform(40, 80)
    thickness, sinkhole = side * rng.uniform(0.05, 0.08), side * rng.uniform(0.35, 0.65, 2)
    relief = random_volume(rng, 0.15, side * np.array([0.25, 0.25, CONSTANT]))
    variation = random_volume(rng, 0.05, side * np.array([0.25, 0.25, 0.1]))
    of_soil, of_rock = rng.uniform(400, 650), rng.uniform(2000, 3200)

    def in_rock(points: Array) -> Array:
        hollow = np.exp(-np.sum((points[..., :2] - sinkhole) ** 2, axis=-1) / (0.14 * side) ** 2)
        return -points[..., 2] > thickness * (np.exp(relief(points)) + 0.8 * hollow)

    def velocity(points: Array) -> Array:
        stiffened = of_soil * (1 - points[..., 2] / thickness) ** 0.3
        return np.exp(variation(points)) * np.where(in_rock(points), of_rock, stiffened)

    def graded(points: Array) -> Array:
        return (np.abs(points[..., :2] / side - 0.5).max(axis=-1) < 0.4) & (-points[..., 2] < 2 * thickness)

    def on_surface(first: float, last: float, count: int) -> Array:
        return np.array([(x, y, 0) for x, y in product(side * np.linspace(first, last, count), repeat=2)])

    volume = _Volume(np.array([0, 0, -0.25 * side]), np.array([side, side, 0]), in_rock, velocity, graded)
    return _surveyed(rng, volume, on_surface(0.05, 0.95, 5), on_surface(0, 1, 8), 0.015)
