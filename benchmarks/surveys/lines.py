"""Families of refraction lines as crews shoot them, over uneven soil that stiffens with depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .fields import Array, Field, LooseMedium, Medium, Profile, Span, horizon, random_field
from .model import Box, Ground, Layout, Noise, Plan, RockDepths
from .shapes import Layers, MiddleOfLine, Surface

ROAD_SPREADS = 10
_END_SHOT, _MARGIN = 0.03, 0.02  # beyond the last geophone, and beyond that shot, over a spread's length


@dataclass(frozen=True)
class Line:
    length: float  # of one spread
    spreads: int
    stations: Array
    surface: Surface


def _line(
    rng: Generator, channels: int | None = None, relief: float = 0.012, dip: float = 0.0, spreads: int = 1
) -> Line:
    channels = channels or rng.choice([24, 48])
    length = (channels - 1) * rng.uniform(2, 4) * (24 / channels) ** 0.6
    beyond = (_END_SHOT + _MARGIN) * length
    along = np.linspace(-beyond, spreads * length + beyond, 400 * spreads)
    elevations = random_field(rng, relief * length, 0.4 * length)(along) + np.tan(dip) * along
    stations = np.linspace(0, spreads * length, (channels - 1) * spreads + 1)
    return Line(length, spreads, stations, Surface(along, elevations))


def _surveyed(
    rng: Generator,
    line: Line,
    bases: Sequence[Profile],
    velocities: Sequence[Field],
    shots: int | None = None,
) -> Plan:
    surface, stations, whole = line.surface, line.stations, line.spreads * line.length
    inner = whole * np.linspace(0, 1, shots or rng.choice([7, 9, 13]))[1:-1] + stations[1] / 2
    places = np.hstack([-_END_SHOT * line.length, inner, whole + _END_SHOT * line.length])
    middle = stations[np.abs(stations / whole - 0.5) < 0.42]
    deepest = np.mean(bases[-1](stations)) if bases else 0.1 * line.length
    ground = Ground(
        Box(*surface.x[[0, -1]], surface.elevations.min() - 0.33 * line.length, surface.elevations.max() + 1),
        Layers(surface, bases),
        velocities,
        surface.contains,
        MiddleOfLine(surface, whole, 1.7 * deepest),
        rock=RockDepths(middle, bases[-1](middle)) if bases else None,
    )
    longest = line.length if line.spreads > 1 else np.inf
    layout = Layout(surface.at(places), surface.at(stations), longest_offset=longest)
    return Plan(ground, layout, Noise(rng.uniform(0.01, 0.03)))


def _loose(rng: Generator, line: Line, speed: float, scale: float, power: float, deviation: float) -> Field:
    broad = random_field(rng, deviation, 0.2 * line.length, 0.1 * line.length)
    fine = random_field(rng, 0.4 * deviation, 0.03 * line.length, 0.015 * line.length)
    return LooseMedium(speed, scale, power, broad, fine, line.surface.depth)


def _dry_soil(rng: Generator, line: Line, thickness: float) -> Field:
    speed, power, deviation = rng.uniform(280, 550), rng.uniform(0.1, 0.35), rng.uniform(0.06, 0.15)
    return _loose(rng, line, speed, 0.3 * thickness, power, deviation)


def _rock(rng: Generator, line: Line, speeds: Span = (2200, 4200)) -> Field:
    speed, deviation, gain = rng.uniform(*speeds), rng.uniform(0.04, 0.1), rng.uniform(0, 1.2)
    variation = random_field(rng, deviation, 0.15 * line.length, 0.08 * line.length)
    return Medium(speed, variation, gain / line.length, line.surface.depth)


def _soil_thickness(rng: Generator, line: Line) -> float:
    return rng.uniform(0.04, 0.09) * line.length


def _soil_on_rock(rng: Generator, line: Line, shots: int | None = None) -> Plan:
    thickness = _soil_thickness(rng, line)
    base = horizon(rng, thickness, line.length)
    return _surveyed(rng, line, [base], [_dry_soil(rng, line, thickness), _rock(rng, line)], shots)


def soil(rng: Generator) -> Plan:
    """Soil over rock."""
    return _soil_on_rock(rng, _line(rng))


def sparse(rng: Generator) -> Plan:
    """Soil over rock, with few shots and few geophones."""
    channels, shots = rng.choice([12, 24, 24]), rng.choice([3, 5])
    return _soil_on_rock(rng, _line(rng, channels, relief=0.004), shots)


def hill(rng: Generator) -> Plan:
    """Soil over rock, with steep relief."""
    return _soil_on_rock(rng, _line(rng, relief=0.06))


def slope(rng: Generator) -> Plan:
    """Soil over rock, down the fall line of a hillside."""
    dip = np.radians(rng.uniform(15, 35)) * rng.choice([-1, 1])
    return _soil_on_rock(rng, _line(rng, dip=dip))


def _rolled_on(rng: Generator, spreads: int) -> Plan:
    return _soil_on_rock(rng, _line(rng, 24, relief=0.006, spreads=spreads), shots=4 * spreads + 1)


def rolled(rng: Generator) -> Plan:
    """Soil over rock, for six lengths of a spread that is rolled along."""
    return _rolled_on(rng, 6)


def road(rng: Generator) -> Plan:
    """A longer rolled line, for measuring how the cost grows with length."""
    return _rolled_on(rng, ROAD_SPREADS)


def valley(rng: Generator) -> Plan:
    """Soil that fills a valley in the rock, where it is over twice as thick."""
    line = _line(rng, 48)
    thickness = _soil_thickness(rng, line)
    centre, half_width = line.length * rng.uniform(0.35, 0.65), line.length * rng.uniform(0.08, 0.14)
    shoulders = horizon(rng, 0.65 * thickness, line.length, 0.1)

    def base(x: Array) -> Array:
        return shoulders(x) + thickness * np.exp(-(((x - centre) / half_width) ** 2))

    return _surveyed(rng, line, [base], [_dry_soil(rng, line, thickness), _rock(rng, line)])


def aquifer(rng: Generator) -> Plan:
    """Soil with a level water table, over rock."""
    line = _line(rng, 48, relief=0.005)
    length, depth = line.length, line.surface.depth
    dry_thickness = rng.uniform(0.025, 0.04) * length
    base = horizon(rng, rng.uniform(0.1, 0.13) * length, length, 0.15)
    wet_speed = rng.uniform(1500, 1750)
    wet = Medium(wet_speed, random_field(rng, 0.03, 0.2 * length, 0.05 * length), 0.8 / length, depth)
    water_level = np.mean(line.surface.at(np.linspace(0, length, 50))[:, 1]) - dry_thickness

    def water_table(x: Array) -> Array:
        return np.maximum(depth(x, water_level), 0.3 * dry_thickness)

    velocities = [_dry_soil(rng, line, dry_thickness), wet, _rock(rng, line, (3300, 4600))]
    return _surveyed(rng, line, [water_table, base], velocities)


def saprolite(rng: Generator) -> Plan:
    """Thin soil, over weathered rock that stiffens with depth, over fresh rock."""
    line = _line(rng, 48)
    of_soil, of_weathering = rng.uniform(0.015, 0.025) * line.length, rng.uniform(0.08, 0.12) * line.length
    weathered = _loose(rng, line, rng.uniform(800, 1100), 0.4 * of_weathering, rng.uniform(0.3, 0.5), 0.1)
    bases = [horizon(rng, depth, line.length) for depth in (of_soil, of_weathering)]
    velocities = [_dry_soil(rng, line, 3 * of_soil), weathered, _rock(rng, line, (3600, 4800))]
    return _surveyed(rng, line, bases, velocities)


def dune(rng: Generator) -> Plan:
    """Sand alone, which stiffens with depth."""
    line = _line(rng)
    sand = _loose(rng, line, rng.uniform(280, 450), 0.015 * line.length, rng.uniform(0.4, 0.6), 0.08)
    return _surveyed(rng, line, [], [sand])
