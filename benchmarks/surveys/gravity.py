"""Gravity readings over a body that goes on without end along strike."""

import numpy as np
from numpy.random import Generator

from .fields import Array
from .model import Ground

_G, _MICROGAL = 6.6743e-11, 1e8
_STATIONS, _CELLS_ACROSS = 49, 500
ERROR = 3.0  # microgal


def readings(rng: Generator, ground: Ground) -> tuple[Array, Array]:
    """The stations' x, and microgals with an unknown offset and regional slope."""
    box = ground.box
    cell, extent = box.width / _CELLS_ACROSS, max(box.width, box.height)
    x, z = np.meshgrid(
        np.arange(box.left + cell / 2, box.right, cell), np.arange(box.bottom + cell / 2, box.top, cell)
    )
    in_body = ground.material(x, z) == 1
    x, depth = x[in_body], -z[in_body]
    stations = (box.left + box.right) / 2 + extent * np.linspace(-0.8, 0.8, _STATIONS)
    kernel = np.sum(depth / ((x - stations[:, None]) ** 2 + depth**2), axis=1)
    anomaly = _MICROGAL * 2 * _G * ground.density * cell**2 * kernel
    offset, regional = rng.uniform(-200, 200), rng.uniform(-15, 15) * stations / extent
    return stations, anomaly + offset + regional + ERROR * rng.standard_normal(_STATIONS)
