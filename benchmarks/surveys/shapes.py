"""Outlines of bodies, and the surface and layers under a line."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .fields import Array, Profile, Uniform

NO_BODY = Uniform(0)


@dataclass(frozen=True)
class Outline:
    """A radius as a function of the angle. Each lobe has an order, an amplitude and a phase."""

    radius: float
    lobes: Sequence[tuple[int, float, float]]

    def __call__(self, angle: Array) -> Array:
        swell = sum(amplitude * np.cos(order * angle + phase) for order, amplitude, phase in self.lobes)
        return self.radius * (1 + swell)


def outline(rng: Generator, radius: float, orders: Iterable[int], roughness: float) -> Outline:
    lobes = [(order, rng.uniform(0, roughness / order), rng.uniform(0, 2 * np.pi)) for order in orders]
    return Outline(radius, lobes)


@dataclass(frozen=True)
class Blob:
    """A lobed body, stretched along one axis and turned."""

    centre: complex
    rim: Outline
    stretch: float
    turn: float

    def __call__(self, x: Array, z: Array) -> Array:
        turned = (x + 1j * z - self.centre) * np.exp(-1j * self.turn)
        place = turned.real / self.stretch + 1j * turned.imag * self.stretch
        return np.abs(place) < self.rim(np.angle(place))


def blob(rng: Generator, x: float, z: float, radius: float) -> Blob:
    rim = outline(rng, radius, (2, 3, 4, 5), 0.45)
    return Blob(complex(x, z), rim, stretch=np.sqrt(rng.uniform(1, 2.2)), turn=rng.uniform(-0.9, 0.9))


@dataclass(frozen=True)
class Rectangle:
    x: float
    z: float
    half_width: float
    half_height: float

    def __call__(self, x: Array, z: Array) -> Array:
        return (np.abs(x - self.x) < self.half_width) & (np.abs(z - self.z) < self.half_height)


@dataclass(frozen=True)
class Surface:
    """The topography of a line."""

    x: Array
    elevations: Array

    def at(self, x: Array) -> Array:
        """Points on it."""
        return np.column_stack([x, np.interp(x, self.x, self.elevations)])

    def depth(self, x: Array, z: Array) -> Array:
        return np.interp(x, self.x, self.elevations) - z

    def contains(self, x: Array, z: Array, margin: float) -> Array:
        return self.depth(x, z) >= -margin


@dataclass(frozen=True)
class Layers:
    """Numbers the layers from the top, given the depths of their bases."""

    surface: Surface
    bases: Sequence[Profile]

    def __call__(self, x: Array, z: Array) -> Array:
        depth, layer = self.surface.depth(x, z), np.zeros(np.shape(x), int)
        for base in self.bases:
            layer += depth > base(x)
        return layer


@dataclass(frozen=True)
class MiddleOfLine:
    """The ground that a line can be asked to find: its middle four fifths, to somewhat below its rock."""

    surface: Surface
    length: float
    greatest_depth: float

    def __call__(self, x: Array, z: Array) -> Array:
        return (np.abs(x / self.length - 0.5) < 0.4) & (self.surface.depth(x, z) < self.greatest_depth)
