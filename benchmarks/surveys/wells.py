"""Families between two wells."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from .fields import Array, Field, Medium, Span, Uniform, one_of, random_field
from .model import Bedding, Box, Ground, Layout, Noise, Plan
from .shapes import NO_BODY, Blob, Rectangle, blob

_AIR = Uniform(340.0)
_SLOWER_OR_FASTER = (0.68, 0.85), (1.25, 1.5)


@dataclass(frozen=True)
class Panel:
    """The rock between the wells."""

    width: float
    depth: float
    host: Medium

    @property
    def top_speed(self) -> float:
        return float(self.host(np.zeros(()), np.zeros(())))


def well(x: float, depth: float, sensors: int) -> Array:
    return np.column_stack([np.full(sensors, x), np.linspace(0, -depth, sensors)])


def central_blob(rng: Generator, width: float, depth: float, levels: Span = (0.3, 0.7)) -> Blob:
    x, z = width * rng.uniform(0.4, 0.6), -depth * rng.uniform(*levels)
    return blob(rng, x, z, width * rng.uniform(0.15, 0.23))


def _host(
    rng: Generator, speed: float, depth: float, deviations: Span, rise: float, *lengths: float
) -> Medium:
    deviation, gain = rng.uniform(*deviations), rng.uniform(0, rise)
    return Medium(speed, random_field(rng, deviation, *lengths), gain / depth)


def _panel(rng: Generator) -> Panel:
    width = rng.uniform(8, 35)
    depth, speed = width * rng.uniform(1.5, 2.2), rng.uniform(1700, 4500)
    return Panel(width, depth, _host(rng, speed, depth, (0.005, 0.02), 0.1, 0.4 * width, 0.15 * width))


def _uneven_panel(rng: Generator, deviations: Span, across: float, down: float) -> Panel:
    panel = _panel(rng)
    lengths = across * panel.width, down * panel.width
    return replace(panel, host=_host(rng, panel.host.speed, panel.depth, deviations, 0.15, *lengths))


def _filling(
    rng: Generator, panel: Panel, ratio: float, deviation: float = 0.015, size: float = 0.2
) -> Medium:
    return Medium(panel.host.speed * ratio, random_field(rng, deviation, size * panel.width))


def _surveyed(rng: Generator, panel: Panel, material: Field, *bodies: Field) -> Plan:
    sources = well(0, panel.depth, rng.integers(16, 26))
    receivers = well(panel.width, panel.depth, rng.integers(24, 37))
    ground = Ground(Box(0, panel.width, -panel.depth, 0), material, [panel.host, *bodies])
    return Plan(ground, Layout(sources, receivers, misplacement=0.0), Noise(rng.uniform(0.003, 0.008)))


def _with_body(rng: Generator, panel: Panel, ratios: Span) -> Plan:
    body = _filling(rng, panel, rng.uniform(*ratios))
    return _surveyed(rng, panel, central_blob(rng, panel.width, panel.depth), body)


def _bedded(plan: Plan, bedding: Bedding) -> Plan:
    return replace(plan, ground=replace(plan.ground, bedding=bedding))


def slow(rng: Generator) -> Plan:
    """Karst that is filled with clay."""
    return _with_body(rng, _panel(rng), (0.65, 0.85))


def fast(rng: Generator) -> Plan:
    """An ore body or a boulder."""
    return _with_body(rng, _panel(rng), (1.25, 1.6))


def void(rng: Generator) -> Plan:
    """A cave or a square tunnel, full of air."""
    panel = _panel(rng)
    x, z = panel.width * rng.uniform(0.4, 0.6), -panel.depth * rng.uniform(0.35, 0.65)
    radius = panel.width * rng.uniform(0.13, 0.2)
    shape = blob(rng, x, z, radius) if rng.random() < 0.5 else Rectangle(x, z, radius, 0.9 * radius)
    return _surveyed(rng, panel, shape, _AIR)


def seam(rng: Generator) -> Plan:
    """A bed from well to well, which dips and is faulted."""
    panel = _panel(rng)
    width, slope = panel.width, rng.uniform(-0.4, 0.4)
    throw, fault_x = width * rng.uniform(-0.15, 0.15), width * rng.uniform(0.35, 0.65)
    half_thickness, folds = width * rng.uniform(0.1, 0.17), random_field(rng, 0.03 * width, 0.3 * width)

    def in_bed(x: Array, z: Array) -> Array:
        middle = slope * (x - width / 2) + throw * (x > fault_x) + folds(x) - panel.depth / 2
        return np.abs(z - middle) < half_thickness

    return _surveyed(rng, panel, in_bed, _filling(rng, panel, rng.choice([0.78, 1.3]), size=0.3))


def mixed(rng: Generator) -> Plan:
    """A slow body and a fast one, in either order of depth."""
    panel = _panel(rng)
    shapes = [central_blob(rng, panel.width, panel.depth, levels) for levels in ((0.25, 0.32), (0.68, 0.75))]
    in_slow, in_fast = (shapes[index] for index in rng.permutation(2))
    bodies = [_filling(rng, panel, rng.uniform(*ratios)) for ratios in ((0.7, 0.85), (1.3, 1.5))]

    def material(x: Array, z: Array) -> Array:
        return np.select([in_slow(x, z), in_fast(x, z)], [1, 2])

    return _surveyed(rng, panel, material, *bodies)


def covered(rng: Generator) -> Plan:
    """A cavity in rock, and above it a slow cover through which the wells pass."""
    panel = _panel(rng)
    relief = random_field(rng, 0.04 * panel.width, 0.4 * panel.width)
    rockhead = -panel.depth * rng.uniform(0.18, 0.28)
    in_cavity = central_blob(rng, panel.width, panel.depth, (0.55, 0.72))
    bodies = [_filling(rng, panel, rng.uniform(*each), 0.02, 0.3) for each in ((0.45, 0.58), (0.72, 0.82))]

    def material(x: Array, z: Array) -> Array:
        return np.select([z > rockhead + relief(x), in_cavity(x, z)], [1, 2])

    return _surveyed(rng, panel, material, *bodies)


def shale(rng: Generator) -> Plan:
    """A body in rock that is faster along its beds."""
    ratios = one_of(rng, *_SLOWER_OR_FASTER)
    bedding = Bedding(rng.uniform(1.06, 1.2), rng.uniform(-0.4, 0.4))
    return _bedded(_with_body(rng, _panel(rng), ratios), bedding)


def statics(rng: Generator) -> Plan:
    """A body, and at each sensor a delay of about 1 % of the time across."""
    ratios, panel = one_of(rng, *_SLOWER_OR_FASTER), _panel(rng)
    plan = _with_body(rng, panel, ratios)
    return replace(plan, noise=replace(plan.noise, statics=0.01 * panel.width / panel.top_speed))


def plain(rng: Generator) -> Plan:
    """Varying rock with no body. Every second one is bedded."""
    panel = _uneven_panel(rng, (0.015, 0.035), 0.4, 0.15)
    ratio = rng.uniform(1.05, 1.15) if rng.random() < 0.5 else 1.0
    bedding = Bedding(ratio, rng.uniform(-0.3, 0.3))
    return _bedded(_surveyed(rng, panel, NO_BODY), bedding)


def filled(rng: Generator) -> Plan:
    """A cavity with air or clay in it. Rays pass round both, so only gravity tells them apart."""
    panel = _panel(rng)
    filling, density = (Uniform(0.45 * panel.top_speed), -800.0) if rng.integers(2) else (_AIR, -2500.0)
    plan = _surveyed(rng, panel, central_blob(rng, panel.width, panel.depth, (0.25, 0.4)), filling)
    return replace(plan, ground=replace(plan.ground, density=density))


def in_uneven_rock(rng: Generator, ratio: float | None) -> Plan:
    """A body at this ratio to the host's velocity, or none. Steep rays are hard to pick, so are left out."""
    panel = _uneven_panel(rng, (0.025, 0.05), 0.5, 0.12)
    shape = central_blob(rng, panel.width, panel.depth) if ratio else NO_BODY
    plan = _surveyed(rng, panel, shape, _filling(rng, panel, ratio or 1, 0.06))
    noise, steepest = Noise(rng.uniform(0.006, 0.012)), np.tan(np.radians(rng.uniform(45, 60)))
    return Plan(plan.ground, replace(plan.layout, steepest_slope=steepest), noise)


def patchy(rng: Generator) -> Plan:
    """A slow or a fast body in uneven rock."""
    return in_uneven_rock(rng, rng.uniform(*one_of(rng, (0.55, 0.75), (1.35, 1.7))))


def barren(rng: Generator) -> Plan:
    """Uneven rock alone."""
    return in_uneven_rock(rng, None)
