"""Families of ground that is surveyed twice."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from .fields import Array, Field
from .lines import aquifer, soil
from .model import Plan
from .shapes import NO_BODY
from .wells import barren, central_blob, in_uneven_rock


@dataclass(frozen=True)
class Change:
    before: Plan
    where: Field
    velocity: Field

    @property
    def after(self) -> Plan:
        """Its material 1 is the ground that changed."""
        old = self.before.ground
        new = replace(old, material=self.where, velocities=[old.velocity, self.velocity])
        return replace(self.before, ground=new)


def grouted(rng: Generator) -> Change:
    """Between wells, a cavity was filled from below to about half its height."""
    plan = in_uneven_rock(rng, rng.uniform(0.55, 0.7))
    box, in_cavity = plan.ground.box, plan.ground.material
    across, up = np.meshgrid(np.linspace(box.left, box.right, 80), np.linspace(box.bottom, box.top, 160))
    level = np.quantile(up[in_cavity(across, up)], rng.uniform(0.45, 0.7))

    def in_grout(x: Array, z: Array) -> Array:
        return in_cavity(x, z) & (z < level)

    return Change(plan, in_grout, plan.ground.velocities[0])


def plume(rng: Generator) -> Change:
    """Between wells, a fluid has slowed a part of the rock by 8 to 15 %."""
    plan, ratio = barren(rng), rng.uniform(0.85, 0.92)

    def slowed(x: Array, z: Array) -> Array:
        return ratio * plan.ground.velocity(x, z)

    return Change(plan, central_blob(rng, plan.ground.box.width, plan.ground.box.height), slowed)


def drawdown(rng: Generator) -> Change:
    """Under a line, the water table is about twice as deep as it was."""
    plan = aquifer(rng)
    layer, fall = plan.ground.material, rng.uniform(0.025, 0.04) * plan.ground.box.right

    def drained(x: Array, z: Array) -> Array:
        return (layer(x, z) == 1) & (layer(x, z + fall) == 0)

    return Change(plan, drained, plan.ground.velocities[0])


def unchanged(rng: Generator) -> Change:
    """A line over soil and rock, or a body between wells, where nothing happened."""
    plan = soil(rng) if rng.random() < 0.5 else in_uneven_rock(rng, 0.7)
    return Change(plan, NO_BODY, plan.ground.velocity)
