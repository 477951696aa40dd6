"""Planned surveys: every source with every receiver, and no times."""

from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey import Survey


def all_pairs(sources: Floats, receivers: Floats) -> Survey:
    starts, ends = np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))
    apart = (starts != ends).any(axis=1)
    return Survey(starts[apart], ends[apart], time_unit="ms")


def well(collar: Sequence[float], depth: float, sensors: int) -> Floats:
    """Sensors from the ground at elevation zero down a straight hole at x, or at x and y."""
    return np.column_stack([np.tile(collar, (sensors, 1)), np.linspace(0, -depth, sensors)])


def crosshole(width: float, depth: float, sources: int, receivers: int) -> Survey:
    return all_pairs(well([0], depth, sources), well([width], depth, receivers))


def four_wells(side: float, depth: float, sources: int, receivers: int) -> Survey:
    """Holes at the corners of a square; each shoots to the other three."""
    collars = [(0, 0), (side, 0), (side, side), (0, side)]
    survey = all_pairs(
        *(np.vstack([well(c, depth, count) for c in collars]) for count in (sources, receivers))
    )
    return survey.select((survey.sources[:, :2] != survey.receivers[:, :2]).any(axis=1))


def ring(radius: float, sensors: int) -> Survey:
    angles = np.linspace(0, 2 * np.pi, sensors, endpoint=False)
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return all_pairs(points, points)
