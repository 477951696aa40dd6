"""Families in which the crew made one mistake."""

from dataclasses import replace

from numpy.random import Generator

from .lines import soil
from .model import Plan
from .picking import wrong_channel, wrong_shot
from .rings import trunk
from .wells import barren


def miswired(rng: Generator) -> Plan:
    """A sound trunk or barren rock, with a channel at fault."""
    plan = trunk(rng, is_rotten=False, shares=(0.005, 0.015)) if rng.random() < 0.6 else barren(rng)
    return replace(plan, slip=wrong_channel)


def misfired(rng: Generator) -> Plan:
    """Soil over rock, with a shot at fault."""
    return replace(soil(rng), slip=wrong_shot)
