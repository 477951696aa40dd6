"""Families of the paper's kind: two uniform materials of any topology, well covered and with little noise.

Their shapes are given on the unit square.
"""

import numpy as np
from numpy.random import Generator

from .fields import Array, Field, Uniform, random_field
from .model import Box, Ground, Layout, Noise, Plan
from .shapes import blob
from .wells import well

_SIDE, _HOST = 20.0, 3000.0
_PAPERS_RATIO = 1 / 1.1


def _two_wells() -> Layout:
    return Layout(well(0, _SIDE, 20), well(_SIDE, _SIDE, 40))


def _four_sides() -> Layout:
    sensors = []
    for along in np.arange(8) * _SIDE / 8:
        sensors += [(along, -_SIDE), (_SIDE, along - _SIDE), (_SIDE - along, 0), (0, -along)]
    return Layout(np.array(sensors), np.array(sensors), is_ring=True)


def _square(rng: Generator, shape: Field, ratio: float, layout: Layout) -> Plan:
    def material(x: Array, z: Array) -> Array:
        return shape(x / _SIDE, 1 + z / _SIDE)

    ground = Ground(Box(0, _SIDE, -_SIDE, 0), material, [Uniform(_HOST), Uniform(_HOST * ratio)])
    return Plan(ground, layout, Noise(rng.uniform(0.001, 0.003)))


def _in_bands(x: Array, y: Array) -> Array:
    level = 2 * y + np.sqrt(np.maximum(2.6**2 - (2 * x - 1) ** 2, 0))
    return np.minimum(np.abs(level - 3.0), np.abs(level - 3.9)) <= 0.2


def _in_shielded_disk(x: Array, y: Array) -> Array:
    from_disk, from_gap = np.hypot(x - 2 / 3, y - 0.5), np.hypot(x - 4 / 9, y - 0.5)
    return (from_disk <= 1 / 6) | ((from_disk <= 3 / 8) & (from_gap > 1 / 4))


def bands(rng: Generator) -> Plan:
    """The two curved bands of the paper."""
    return _square(rng, _in_bands, _PAPERS_RATIO, _two_wells())


def shield(rng: Generator) -> Plan:
    """The shielded disk of the paper."""
    return _square(rng, _in_shielded_disk, _PAPERS_RATIO, _two_wells())


def marbled(rng: Generator) -> Plan:
    """Two interlocking rocks, of which the second makes up about 35 %."""
    field = random_field(rng, 1.0, 0.5, 0.13)
    threshold = np.quantile(field(*rng.random((2, 4000))), 0.65)

    def in_second(x: Array, y: Array) -> Array:
        return field(x, y) > threshold

    return _square(rng, in_second, rng.choice([0.85, 1.2]), _two_wells())


def cluster(rng: Generator) -> Plan:
    """Four or five small bodies on a circle."""
    first, count = rng.uniform(0, 2 * np.pi), rng.choice([4, 5])
    bodies = [
        blob(rng, 0.5 + 0.27 * np.cos(angle), 0.5 + 0.27 * np.sin(angle), rng.uniform(0.06, 0.1))
        for angle in first + np.linspace(0, 2 * np.pi, count, endpoint=False)
    ]

    def in_any(x: Array, y: Array) -> Array:
        return np.logical_or.reduce([body(x, y) for body in bodies])

    return _square(rng, in_any, rng.choice([0.85, 1.2]), _four_sides())


def hoop(rng: Generator) -> Plan:
    """A closed band, with the host inside it too."""
    body, bore = blob(rng, 0.5, 0.5, rng.uniform(0.27, 0.33)), 0.6

    def in_band(x: Array, y: Array) -> Array:
        return body(x, y) & ~body(0.5 + (x - 0.5) / bore, 0.5 + (y - 0.5) / bore)

    return _square(rng, in_band, rng.choice([0.88, 1.15]), _four_sides())
