"""Lines over level layers, laid out on a map."""

from dataclasses import replace

import numpy as np
from refraction_lines import layered_line

ORIGIN = np.array([500_000.0, 5_400_000.0, 100.0])
QUICK = {"cells": 40, "anisotropy": "none", "slips": "keep"}


def on_map(line, name, start, degrees, lift=0.0):
    heading = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0.0])
    ends = (ORIGIN + [*start, lift] + each[:, :1] * heading for each in (line.sources, line.receivers))
    return replace(line, sources=next(ends), receivers=next(ends), axes=("x", "y", "z"), name=name)


def crossing_lines(depths=(4.0, 4.0), lift=0.0):
    """Two lines that cross at (20, 0) from the origin."""
    first, second = (layered_line((depth,), error=3e-4, seed=seed) for seed, depth in enumerate(depths))
    return [on_map(first, "east.csv", (0, 0), 0), on_map(second, "north.csv", (20, -21), 90, lift)]


def saved(lines, folder):
    for line in lines:
        line.save(folder / line.name)
    return [folder / line.name for line in lines]
