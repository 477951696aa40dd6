"""Picks round a trunk along straight rays, with round flaws and any numbering of the sensors."""

import numpy as np

from ftt_dolfinx import Survey

COUNT = 12
_ANGLES = 2 * np.pi * np.arange(COUNT) / COUNT
ROUND = 0.3 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
OVAL = ROUND * [1.12, 0.9]
ROT = (np.array([0.11, 0.04]), 0.08)  # centre and radius
NEW_ROT = (np.array([-0.08, -0.13]), 0.06)


def turned(step):
    return (step + np.arange(COUNT)) % COUNT


def mirrored(step):
    return (step - np.arange(COUNT)) % COUNT


def ring_survey(places, flaws, order=None, seed=0):
    """The sensor that is noted at `places[n]` truly stands at `places[order[n]]`."""
    true = np.argwhere(~np.eye(COUNT, dtype=bool))
    noted = true if order is None else np.argsort(order)[true]
    sources, receivers = places[true.T]
    points = sources + np.linspace(0, 1, 400)[:, None, None] * (receivers - sources)
    slowness = np.ones(points.shape[:2])
    for centre, radius in flaws:
        slowness[np.linalg.norm(points - centre, axis=2) < radius] = 1.35
    times = np.linalg.norm(receivers - sources, axis=1) * slowness.mean(axis=0) / 1500
    random = np.random.default_rng(seed)
    times += random.normal(0, 2e-6, len(times)) + random.normal(0, 2e-6, COUNT)[true[:, 0]]
    return Survey(*places[noted.T], times, axes=("x", "y"), time_unit="us", stations=1 + noted)
