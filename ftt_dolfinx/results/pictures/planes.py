"""The planes in which a 3D survey's rays run, such as panels between wells, or sections under lines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats

_NEAR = 0.02  # of the survey's size
_LEAST_SHARE = 0.06  # of the rays
_MOST_RAYS, _TRIED = 2000, 150
_FLATTEST = 0.95  # the upward part of a normal; the ground's own surface is no slice
_UP = np.array([0.0, 0.0, 1.0])


class Plane(NamedTuple):
    """A plane through `sensors` (n, 3). The rows of `turn` (3, 3) point level across it, off it and up it."""

    turn: Floats
    sensors: Floats

    @property
    def is_upright(self) -> bool:
        return bool(self.turn[2, 2] == 1)

    def distance_to(self, point: Floats) -> float:
        return float(abs((point - self.sensors.mean(axis=0)) @ self.turn[1]))


def sensor_planes(sources: Floats, receivers: Floats) -> Iterator[Plane]:
    """The planes that hold many whole rays, the fullest first. The rays' ends are (n, 3) and local."""
    random = np.random.default_rng(0)
    ends = np.stack([sources, receivers], axis=1)[random.permutation(len(sources))[:_MOST_RAYS]]
    chords = ends[:_TRIED, 1] - ends[:_TRIED, 0]
    # Upright planes come first, so that they win a tie. Inclined holes need a second ray of the same source.
    apart = np.linalg.norm(ends[:_TRIED, None] - ends[None], axis=3)
    partners = np.where((apart[..., 0] == 0) & (apart[..., 1] > _NEAR), apart[..., 1], np.inf).argmin(axis=1)
    normals = np.vstack([np.cross(chords, _UP), np.cross(chords, ends[partners, 1] - ends[:_TRIED, 0])])
    lengths = np.linalg.norm(normals, axis=1)
    is_slice = np.abs(normals[:, 2]) < _FLATTEST * lengths
    normals = normals[is_slice] / lengths[is_slice, None]
    offsets = (normals * np.tile(ends[:_TRIED, 0], (2, 1))[is_slice]).sum(axis=1)
    holds = (np.abs(ends @ normals.T - offsets) < _NEAR).all(axis=1)
    while holds.size and holds.sum(axis=0).max() >= _LEAST_SHARE * len(ends):
        best = holds.sum(axis=0).argmax()
        across = np.cross(normals[best], _UP)
        across /= np.linalg.norm(across) * np.sign(across[np.abs(across).argmax()])
        up = _UP - normals[best] * normals[best, 2]
        up /= np.linalg.norm(up)
        yield Plane(np.array([across, np.cross(up, across), up]), ends[holds[:, best]].reshape(-1, 3))
        holds[holds[:, best].copy()] = False


def sensor_level(sources: Floats, receivers: Floats, height: float) -> float:
    """The nearest height at which many level rays run, as in rings round a trunk, or else this one."""
    is_level = np.abs(sources[:, 2] - receivers[:, 2]) < _NEAR
    levels, counts = np.unique((sources[is_level, 2] / _NEAR).round(), return_counts=True)
    levels = _NEAR * levels[counts >= _LEAST_SHARE * len(sources)]
    return float(levels[np.abs(levels - height).argmin()]) if len(levels) > 1 else height
