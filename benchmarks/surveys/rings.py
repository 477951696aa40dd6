"""Families with a ring of sensors round a column or a trunk."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .fields import Array, Field, Medium, Span, random_field
from .model import Box, Ground, Layout, Noise, Plan
from .shapes import NO_BODY, blob, outline


def _section(rng: Generator, is_flawed: bool, grain: float, counts: Sequence[int], shares: Span) -> Plan:
    radius, speed = rng.uniform(0.25, 0.5), rng.uniform(1400, 1900)
    rim = outline(rng, radius, (2, 3, 4), 0.08)
    angles = np.linspace(0, 2 * np.pi, rng.choice(counts), endpoint=False)
    sensors = np.column_stack([rim(angles) * np.cos(angles), rim(angles) * np.sin(angles)])
    flaw: Field = NO_BODY
    if is_flawed:
        centre = radius * rng.uniform(-0.22, 0.22, 2)
        flaw = blob(rng, *centre, radius * rng.uniform(0.3, 0.45))
    host = Medium(speed, random_field(rng, 0.015, 0.5 * radius))
    weak = Medium(speed * rng.uniform(0.35, 0.7), random_field(rng, 0.03, 0.3 * radius))

    def contains(x: Array, z: Array, margin: float) -> Array:
        return np.hypot(x, z) <= rim(np.arctan2(z, x)) + margin

    def away_from_rim(x: Array, z: Array) -> Array:
        return np.hypot(x, z) <= 0.9 * rim(np.arctan2(z, x))

    half = 1.15 * radius
    ground = Ground(Box(-half, half, -half, half), flaw, [host, weak], contains, away_from_rim, grain=grain)
    return Plan(ground, Layout(sensors, sensors, is_ring=True), Noise(rng.uniform(*shares), floor=1e-6))


def trunk(
    rng: Generator, is_rotten: bool, counts: Sequence[int] = (10, 12, 16), shares: Span = (0.01, 0.02)
) -> Plan:
    return _section(rng, is_rotten, rng.uniform(1.15, 1.35), counts, shares)


def pile(rng: Generator) -> Plan:
    """A concrete column with a weak zone."""
    return _section(rng, True, 1.0, (12, 16, 20), (0.005, 0.01))


def decay(rng: Generator) -> Plan:
    """A trunk with rot."""
    return trunk(rng, is_rotten=True)


def sound(rng: Generator) -> Plan:
    """A trunk without."""
    return trunk(rng, is_rotten=False)


def tapped(rng: Generator) -> Plan:
    """A trunk with rot, few sensors and the errors of a hammer."""
    return trunk(rng, is_rotten=True, counts=(10, 12), shares=(0.02, 0.035))
