"""Families of refraction lines over nearly uniform layers, with shots at evenly spaced places."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .fields import Array, Field, Medium, horizon, random_field
from .model import Box, Ground, Layout, Noise, Plan
from .shapes import NO_BODY, Layers, MiddleOfLine, Surface, blob


def _layered(rng: Generator, depths: Sequence[float], speeds: Sequence[float]) -> Plan:
    """`depths` are over the line's length. One speed too many is a steep zone's, in the last layer."""
    length = rng.uniform(60, 140)
    along = np.linspace(-1, length + 1, 400)
    surface = Surface(along, random_field(rng, 0.008 * length, 0.5 * length)(along))
    layers = Layers(surface, [horizon(rng, depth * length, length) for depth in depths])
    zone_x, half_width = length * rng.uniform(0.4, 0.6), length * rng.uniform(0.05, 0.08)
    top_rise, lower_rise = rng.uniform(0, 0.25) / (depths[0] * length), rng.uniform(0, 0.3) / length
    velocities = []
    for index, speed in enumerate(speeds):
        variation = random_field(rng, 0.03, 0.2 * length, 0.05 * length)
        velocities.append(Medium(speed, variation, lower_rise if index else top_rise, surface.depth))

    def with_zone(x: Array, z: Array) -> Array:
        layer = layers(x, z)
        return layer + ((layer == len(depths)) & (np.abs(x - zone_x) < half_width))

    ground = Ground(
        Box(-1, length + 1, surface.elevations.min() - 0.3 * length, surface.elevations.max() + 1),
        with_zone if len(speeds) > len(depths) + 1 else layers,
        velocities,
        surface.contains,
        MiddleOfLine(surface, length, 1.7 * depths[-1] * length),
    )
    shots = surface.at(np.linspace(0, length, rng.choice([7, 9, 13])))
    geophones = surface.at(np.linspace(0, length, rng.choice([24, 48])))
    return Plan(ground, Layout(shots, geophones), Noise(0.007, floor=3e-4))


def rockhead(rng: Generator) -> Plan:
    """Soil over rock."""
    return _layered(rng, [rng.uniform(0.04, 0.08)], [rng.uniform(450, 900), rng.uniform(2000, 4000)])


def layers(rng: Generator) -> Plan:
    """Dry soil over wet soil over rock."""
    depths = [rng.uniform(0.02, 0.03), rng.uniform(0.09, 0.12)]
    return _layered(rng, depths, [rng.uniform(350, 550), rng.uniform(1300, 1700), rng.uniform(3500, 4800)])


def weakzone(rng: Generator) -> Plan:
    """Soil over rock that has a steep zone of fractures."""
    depths = [rng.uniform(0.03, 0.05)]
    return _layered(rng, depths, [rng.uniform(600, 900), rng.uniform(4200, 5200), rng.uniform(2000, 2600)])


def _level(rng: Generator, has_body: bool) -> Plan:
    length, speed = rng.uniform(80, 160), rng.uniform(1200, 1800)
    shape: Field
    if has_body:
        shape, gain = blob(rng, length * rng.uniform(0.45, 0.55), -0.135 * length, 0.085 * length), 2.5
    else:
        shape, gain = NO_BODY, rng.uniform(3, 8)
    host = Medium(speed, random_field(rng, 0.015, 0.2 * length, 0.05 * length), gain / length)
    body, density = Medium(3 * speed, random_field(rng, 0.015, 0.1 * length)), rng.uniform(500, 800)
    ground = Ground(
        Box(0, length, -0.3 * length, 0), shape, [host, body], density=density if has_body else 0.0
    )
    shots, geophones = (np.linspace((0, 0), (length, 0), count) for count in (13, 48))
    return Plan(ground, Layout(shots, geophones), Noise(0.005, floor=2e-4))


def gradual(rng: Generator) -> Plan:
    """Level ground that grows steadily faster with depth, and has no boundary."""
    return _level(rng, has_body=False)


def dome(rng: Generator) -> Plan:
    """A fast, dense body under level ground. Rays reach its top alone, so its base takes gravity."""
    return _level(rng, has_body=True)
