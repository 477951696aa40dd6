"""The linear map from densities on a grid to readings, with the stations shared among ranks."""

from collections.abc import Iterator

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.gravity.kernels import cell_pulls
from ftt_dolfinx.sharing import dealt, summed, team_of

MICROGAL = 1e-8  # m/s^2
MOST_BYTES = 2**28  # of the matrix on one rank; a larger one is worked out afresh, in blocks of this size
_FAR = 300.0  # widths of the grid


class Attraction:
    """Each node that is `ground` stands for the cell round it. Those at the sides go on level far beyond.

    Lengths are in units of `scale` metres, densities in kg/m^3 and readings in microgal. Arguments and
    results are whole on every rank.
    """

    def __init__(self, comm: MPI.Comm, grid: Grid, ground: Bools, stations: Floats, scale: float) -> None:
        self._comm, self._stations, self._weights = comm, stations, ground * scale / MICROGAL
        self._faces = [np.r_[axis[0], (axis[:-1] + axis[1:]) / 2, axis[-1]] for axis in grid.axes()]
        for faces in self._faces[:-1]:
            faces[[0, -1]] += _FAR * np.ptp(faces) * np.array([-1, 1])
        self._kept: dict[tuple[int, int], Floats] = {}  # by the size of a team, and this rank's place in it

    def of(self, densities: Floats) -> Floats:
        """From (nodes, k) to (stations, k)."""
        readings = np.zeros((len(self._stations), densities.shape[1]))
        for stations, rows in self._blocks():
            readings[stations] = rows @ densities
        return summed(team_of(self._comm), readings)

    def transposed(self, loads: Floats) -> Floats:
        """From a derivative by the readings to one by the density at each node."""
        total = np.zeros(len(self._weights))
        for stations, rows in self._blocks():
            total += loads[stations] @ rows
        return summed(team_of(self._comm), total)

    def _blocks(self) -> Iterator[tuple[Ints, Floats]]:
        team, rows = team_of(self._comm), max(1, MOST_BYTES // (8 * len(self._weights)))
        mine, key = dealt(team, np.arange(len(self._stations))), (team.size, team.rank)
        if len(mine) <= rows and key not in self._kept:
            self._kept[key] = self._rows(mine)
        for stations in (mine[first : first + rows] for first in range(0, len(mine), rows)):
            yield stations, self._kept[key] if key in self._kept else self._rows(stations)

    def _rows(self, stations: Ints) -> Floats:
        rows = np.empty((len(stations), len(self._weights)))
        for row, station in zip(rows, self._stations[stations], strict=True):
            row[:] = self._weights * cell_pulls(self._faces, station)
        return rows
