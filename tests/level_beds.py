"""Exact first arrivals through level beds, by Snell's law."""

import numpy as np

from ftt_dolfinx import Survey
from ftt_dolfinx.synthetic.layouts import all_pairs

_SINES = np.sin(np.linspace(0, np.pi / 2, 4000)[:-1])


def first_arrival(offset, depths, bases, velocities):
    """Seconds between two points at these `depths`: the transmitted wave, or a head wave from below."""
    upper, lower = sorted(depths)
    tops, slownesses = np.append(-np.inf, bases), 1 / np.array(velocities, float)

    def thicknesses(start, end):
        return np.diff(np.clip(np.append(tops, np.inf), start, end))

    crossed = thicknesses(upper, lower)
    greatest = slownesses[crossed > 0].min(initial=slownesses[np.searchsorted(bases, upper)])
    slopes = greatest * np.append(_SINES, 1)
    times = [np.max(slopes * offset + np.sqrt(np.abs(slownesses**2 - slopes[:, None] ** 2)) @ crossed)]
    for top, slowness in zip(bases, slownesses[1:], strict=True):
        legs = thicknesses(upper, top) + thicknesses(lower, top) if top >= lower else None
        if legs is not None and (slownesses[legs > 0] > slowness).all():
            vertical = np.sqrt(np.abs(slownesses**2 - slowness**2))
            if offset >= slowness * np.sum(legs[legs > 0] / vertical[legs > 0]):
                times.append(slowness * offset + legs @ vertical)
    return min(times)


def picked(shots, receivers, bases, velocities, error, seed=0):
    """A survey of all pairs, whose `bases` are depths below z = 0, with normal errors of so many seconds."""
    pairs = all_pairs(np.array(shots, float), np.array(receivers, float))
    offsets = np.linalg.norm((pairs.sources - pairs.receivers)[:, :-1], axis=1)
    depths = -np.column_stack([pairs.sources[:, -1], pairs.receivers[:, -1]])
    times = np.array([first_arrival(*each, bases, velocities) for each in zip(offsets, depths, strict=True)])
    times += error * np.random.default_rng(seed).standard_normal(len(times))
    return Survey(pairs.sources, pairs.receivers, times)
