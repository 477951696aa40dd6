"""What a 2D family draws: the ground, the layout of the sensors and the size of the errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .fields import Array, Field


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom


class Bedding(NamedTuple):
    ratio: float = 1.0  # the velocity along the beds over that across them
    dip: float = 0.0  # radians


class RockDepths(NamedTuple):
    x: Array
    depth: Array


def everywhere(x: Array, z: Array, margin: float = 0.0) -> Array:
    return np.ones(np.shape(x), bool)


@dataclass(frozen=True)
class Ground:
    """Material 0 is the host, or the top layer. Velocities are those across the beds, or radial in wood."""

    box: Box
    material: Field
    velocities: Sequence[Field]
    contains: Callable[[Array, Array, float], Array] = everywhere  # false further than a margin into the air
    graded: Field = everywhere
    bedding: Bedding = Bedding()  # noqa: RUF009
    grain: float = 1.0  # in wood, the radial velocity over the tangential
    density: float = 0.0  # of material 1 less the host's, in kg/m3
    rock: RockDepths | None = None

    def velocity(self, x: Array, z: Array) -> Array:
        return np.choose(self.material(x, z).astype(int), [each(x, z) for each in self.velocities])


@dataclass(frozen=True)
class Layout:
    sources: Array
    receivers: Array
    is_ring: bool = False  # every sensor is both, and the section is in plan
    longest_offset: float = np.inf
    steepest_slope: float = np.inf
    misplacement: float = 0.015  # of a crew's receivers, over their spacing


@dataclass(frozen=True)
class Noise:
    share: float  # of the time
    floor: float = 0.0  # s
    statics: float = 0.0  # the deviation of each sensor's own delay, in s


@dataclass(frozen=True)
class Record:
    """A survey as it was noted. The matrices have a row for each source and a column for each receiver."""

    sources: Array
    receivers: Array
    is_ring: bool
    times: Array
    kept: Array
    errors: Array | None = None


type Slip = Callable[[Generator, Record], tuple[Record, Array]]  # also gives the places at fault


@dataclass(frozen=True)
class Plan:
    ground: Ground
    layout: Layout
    noise: Noise
    slip: Slip | None = None
