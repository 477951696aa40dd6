"""Lines over 4 m of 500 m/s on 2,400 m/s, with shots at the geophones, aside from them, or in holes."""

import numpy as np

from ftt_dolfinx import Survey

GEOPHONES = 3.0 * np.arange(24)
DEPTH, SOIL, ROCK = 4.0, 500.0, 2400.0


def shot_line(shots=GEOPHONES[[0, 5, 11, 17, 23]], late=0.0, aside=0.0, hole=0.0, error=2e-4):
    """`late` is in seconds, for all shots or for each. `aside` and `hole` are in metres."""
    starts, ends = (each.ravel() for each in np.meshgrid(shots, GEOPHONES, indexing="ij"))
    level = np.hypot(ends - starts, aside)
    head_wave = level / ROCK + (2 * DEPTH - hole) * np.sqrt(SOIL**-2 - ROCK**-2)
    times = np.minimum(np.hypot(level, hole) / SOIL, head_wave)
    times += np.repeat(late * np.ones(len(shots)), len(GEOPHONES))
    times += error * np.random.default_rng(3).standard_normal(len(times))
    sources = np.column_stack([starts, 0 * starts - hole])
    return Survey(sources, np.column_stack([ends, 0 * ends]), times, time_unit="ms")


def blasted_line(hole=2.0):
    return shot_line(np.array([-1.5, 13.5, 34.5, 55.5, 70.5]), hole=hole)
