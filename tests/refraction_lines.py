"""Refraction lines with times in closed form, which the tests of layers share."""

import numpy as np

from ftt_dolfinx import Survey


def layered_line(thicknesses=(4.0,), velocities=(600.0, 2400.0), degrees=0.0, spreads=1, error=1e-4, seed=1):
    """Uniform layers parallel to a slope, under spreads of 24 geophones 2 m apart.

    The thicknesses are taken square to the slope.
    """
    geophones, shots = 2.0 * np.arange(24 * spreads), np.arange(-1.0, 48 * spreads, 8)
    starts, ends = (each.ravel() for each in np.meshgrid(shots, geophones, indexing="ij"))
    starts, ends = (each[np.abs(ends - starts) < 48] for each in (starts, ends))
    slowness = 1 / np.array(velocities)
    waves = [
        np.abs(ends - starts) * own + 2 * np.sqrt(slowness[:n] ** 2 - own**2) @ thicknesses[:n]
        for n, own in enumerate(slowness)
    ]
    times = np.min(waves, axis=0) + error * np.random.default_rng(seed).standard_normal(len(starts))
    along = [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]
    return Survey(np.outer(starts, along), np.outer(ends, along), times, np.full(len(times), error))


def gradient_line(surface=400.0, rise=25.0):
    """The same spread over ground whose velocity rises by so many m/s in each metre."""
    line = layered_line()
    offsets = np.abs(line.receivers - line.sources)[:, 0]
    noise = 1e-4 * np.random.default_rng(1).standard_normal(len(line))
    return line.with_times(2 / rise * np.arcsinh(rise * offsets / (2 * surface)) + noise, line.errors)


def depths_to(summary, below=0):
    """The stations' x, the depth to this material under each, and the two ends of its range."""
    rows = [row for row in summary["depths"] if row["below"] == below and row["sampled"]]
    return np.array([[row["station"][0], row["depth"], *row["depth_range"]] for row in rows], float).T
