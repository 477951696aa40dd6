"""Functions of position: random fields, and the velocities of materials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

type Array = NDArray[Any]
type Field = Callable[[Array, Array], Array]  # of x and the elevation z
type Profile = Callable[[Array], Array]  # of x
type Span = tuple[float, float]


@dataclass(frozen=True)
class RandomField:
    """A sum of plane waves, with a mean of zero. Without `z` it is a profile."""

    deviation: float
    wavenumbers: Array
    phases: Array

    def __call__(self, x: Array, z: Array | float = 0.0) -> Array:
        total = 0.0
        for (along, up), phase in zip(self.wavenumbers, self.phases, strict=True):
            total = total + np.cos(along * x + up * z + phase)
        return self.deviation * np.sqrt(2 / len(self.phases)) * total


def draw_waves(rng: Generator, count: int, lengths: Array, least_divisor: float) -> tuple[Array, Array]:
    """Wavenumbers and phases. A ratio of normal numbers has heavy tails, which gives fine structure too."""
    directions = rng.standard_normal((count, len(lengths)))
    divisors = np.maximum(np.abs(rng.standard_normal((count, 1))), least_divisor)
    return directions / divisors / lengths, rng.uniform(0, 2 * np.pi, count)


def random_field(rng: Generator, deviation: float, width: float, height: float | None = None) -> RandomField:
    """Its largest features are of about this width and height."""
    return RandomField(deviation, *draw_waves(rng, 60, np.array([width, height or width]), 0.25))


@dataclass(frozen=True)
class Uniform:
    value: float

    def __call__(self, x: Array, z: Array) -> Array:
        return np.full(np.shape(x), self.value)


def below_zero(x: Array, z: Array) -> Array:
    return -z


@dataclass(frozen=True)
class Medium:
    """A velocity that varies at random, and gains the share `rise` with each metre of depth."""

    speed: float
    variation: RandomField
    rise: float = 0.0
    depth: Field = below_zero

    def __call__(self, x: Array, z: Array) -> Array:
        trend = self.speed * (1 + self.rise * np.maximum(self.depth(x, z), 0))
        return trend * np.exp(self.variation(x, z))


@dataclass(frozen=True)
class LooseMedium:
    """A velocity that goes as a power of depth, with broad and with fine variation."""

    speed: float
    scale: float
    power: float
    broad: RandomField
    fine: RandomField
    depth: Field

    def __call__(self, x: Array, z: Array) -> Array:
        trend = self.speed * (1 + np.maximum(self.depth(x, z), 0) / self.scale) ** self.power
        return trend * np.exp(self.broad(x, z) + self.fine(x, z))


@dataclass(frozen=True)
class Horizon:
    """The depth of a layer's base along a line."""

    mean: float
    variation: RandomField

    def __call__(self, x: Array) -> Array:
        return self.mean * np.exp(self.variation(x))


def horizon(rng: Generator, mean: float, length: float, deviation: float = 0.22) -> Horizon:
    return Horizon(mean, random_field(rng, deviation, 0.2 * length))


def one_of(rng: Generator, first: Span, second: Span) -> Span:
    return first if rng.random() < 0.5 else second
