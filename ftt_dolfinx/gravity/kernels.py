"""The pull of each cell of a grid at one station, exactly, as differences of a function of the corners."""

import numba
import numpy as np
from choclo.prism import kernel_u

from ftt_dolfinx.arrays import Floats

GRAVITATIONAL_CONSTANT = 6.6743e-11


def cell_pulls(faces: list[Floats], station: Floats) -> Floats:
    """Downward m/s^2 for 1 kg/m^3, between these planes along each axis. In 2D the cells are endless."""
    offsets = [along - place for along, place in zip(faces, station, strict=True)]
    values = _of_strips(*offsets) if len(faces) == 2 else _of_prisms(*offsets)
    for axis in range(len(faces)):
        values = np.diff(values, axis=axis)
    return GRAVITATIONAL_CONSTANT * values.ravel()


def _of_strips(x: Floats, z: Floats) -> Floats:
    """Its mixed derivative is -2 z / r^2, the pull of a line of mass."""
    x = x[:, None]
    return -x * np.log(x * x + z * z + 1e-300) - 2 * z * np.arctan(x / np.where(z == 0, 1.0, z))


@numba.njit(cache=True)
def _of_prisms(x: Floats, y: Floats, z: Floats) -> Floats:
    values = np.empty((len(x), len(y), len(z)))
    for i, j, k in np.ndindex(values.shape):
        values[i, j, k] = -kernel_u(x[i], y[j], z[k], np.sqrt(x[i] ** 2 + y[j] ** 2 + z[k] ** 2))
    return values
