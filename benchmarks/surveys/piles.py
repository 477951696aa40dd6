"""Families of sonic logs in bored piles: level shots every 10 cm between three or four tubes."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .fields import Array
from .forward import march, nearest_nodes
from .volumes import CONSTANT, VolumeSurvey, random_volume

_STEP, _HALF_NODES = 0.025, 26  # of the cube that is marched round a level


@dataclass(frozen=True)
class _Flaw:
    """A box with rounded corners."""

    centre: Array
    half_sizes: Array
    ratio: float

    def contains(self, points: Array) -> Array:
        return np.sum(((points - self.centre) / self.half_sizes) ** 4, axis=-1) < 1


def _level_times(tubes: Array, z: float, speed: float, flaw: _Flaw | None) -> Array:
    """From the first of these tubes to the others."""
    if flaw is None or abs(z - flaw.centre[2]) >= flaw.half_sizes[2]:
        return np.linalg.norm(tubes[1:] - tubes[0], axis=1) / speed
    axis = _STEP * np.arange(-_HALF_NODES, _HALF_NODES + 1)
    grid = np.stack(np.meshgrid(axis, axis, z + axis, indexing="ij"), axis=-1)
    nodes = _HALF_NODES + nearest_nodes(np.column_stack([tubes, np.zeros(len(tubes))]), 0.0, _STEP)
    return march(speed * np.where(flaw.contains(grid), flaw.ratio, 1), _STEP, nodes[:1], nodes[1:])[0]


def _add_errors(rng: Generator, times: Array, sources: Array, pairs: Array, speed: float) -> None:
    for pair in np.unique(pairs):  # the tubes wander by some millimetres
        wander = random_volume(rng, 0.008 / speed, np.array([CONSTANT, CONSTANT, 4.0]))
        times[pairs == pair] += wander(sources[pairs == pair])
    water_delay, scatter = rng.uniform(5e-6, 15e-6), rng.uniform(1e-6, 3e-6)
    times += water_delay + scatter * rng.standard_normal(len(times))
    is_late = rng.random(len(times)) < 0.005
    times += is_late * rng.uniform(15e-6, 40e-6, len(times))


def _logged(rng: Generator, is_flawed: bool) -> VolumeSurvey:
    radius, length, speed = rng.uniform(0.3, 0.55), rng.uniform(8, 16), rng.uniform(3700, 4300)
    angles = 0.3 + np.linspace(0, 2 * np.pi, rng.choice([3, 4]), endpoint=False)
    tubes = _STEP * np.rint(radius / _STEP * np.column_stack([np.cos(angles), np.sin(angles)]))
    variation = random_volume(rng, 0.015, np.array([CONSTANT, CONSTANT, 1.5]))
    flaw = _Flaw(
        centre=np.append(rng.uniform(0.3, 0.9) * tubes[0], -length * rng.uniform(0.15, 0.9)),
        half_sizes=np.append(radius * rng.uniform(0.6, 1.4, 2), rng.uniform(0.15, 0.35)),
        ratio=rng.uniform(0.65, 0.85),
    )
    levels = -0.1 * np.arange(2, int(10 * length))
    speeds = [speed * np.exp(variation(np.array([0, 0, z]))) for z in levels]
    rays, arrivals, pairs = [], [], []
    for first in range(len(tubes) - 1):
        for z, concrete in zip(levels, speeds, strict=True):
            arrivals.append(_level_times(tubes[first:], z, concrete, flaw if is_flawed else None))
            for second in range(first + 1, len(tubes)):
                rays.append([(*tubes[first], z), (*tubes[second], z)])
                pairs.append(first * len(tubes) + second)
    (sources, receivers), times = np.swapaxes(rays, 0, 1), np.hstack(arrivals)
    _add_errors(rng, times, sources, np.array(pairs), speed)
    # The truth is along the rays, and by level: level shots tell a flaw's depth but hardly its place.
    points = np.vstack([each * sources + (1 - each) * receivers for each in np.linspace(0.02, 0.98, 12)])
    is_weak, level = flaw.contains(points) & is_flawed, np.rint(-10 * points[:, 2]).astype(int)
    velocity = speed * np.where(is_weak, flaw.ratio, 1)
    return VolumeSurvey(sources, receivers, times, points, is_weak, velocity, level)


def shaft(rng: Generator) -> VolumeSurvey:
    """A pile with one flaw."""
    return _logged(rng, is_flawed=True)


def intact(rng: Generator) -> VolumeSurvey:
    """A pile with none."""
    return _logged(rng, is_flawed=False)
