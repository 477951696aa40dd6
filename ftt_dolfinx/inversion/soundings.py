"""A model's velocity against depth under each station, and the depths that are read from it."""

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.phasefield.law import winners

ROUND_VELOCITIES = np.outer(10.0 ** np.arange(9), [1, 1.5, 2, 3, 4, 5, 7]).ravel()  # m/s
_ROWS = 400  # depths that are sampled under each station


class Soundings:
    """Points down from each station, closest at the top, at which the states of one level are read."""

    def __init__(self, level: Level, stations: Floats, velocity_unit: float) -> None:
        self._level = level
        self._stations = stations
        self._velocity_unit = velocity_unit
        domain = level.setup.domain
        self.depths = domain.thickness * np.linspace(0, 0.995, _ROWS) ** 2
        self.points = domain.below(np.repeat(stations, _ROWS, axis=0), np.tile(self.depths, len(stations)))
        self._above = np.concatenate([[0.0], (self.depths[1:] + self.depths[:-1]) / 2, [np.inf]])
        self._from_lattice = level.setup.lattice.interpolation(self.points)
        self._from_grid = level.view.grid.interpolation(self.points)

    def velocities(self, state: State) -> Floats:
        """The velocity in m/s at each point, with sharp boundaries, (stations, rows)."""
        material = winners((self._from_grid @ state.geometry.fields.T).T)
        slowness = np.choose(material, state.ground.slowness(self._from_lattice)[0])
        return self._velocity_unit / slowness.reshape(-1, _ROWS)

    def at(self, depths: Floats, values: Floats) -> Floats:
        """Of values (stations, rows), the first that lies under each of these depths, (k, stations)."""
        return values[np.arange(len(values)), np.searchsorted(self.depths, depths).clip(max=_ROWS - 1)]

    def depths_to(self, contours: Floats, velocities: Floats) -> Floats:
        """The depth at which each velocity is first reached, or infinity, (contours, stations)."""
        reached = np.maximum.accumulate(velocities, axis=1)
        rows = (reached < contours[:, None, None]).sum(axis=2)
        pairs = np.clip([rows - 1, rows], 0, _ROWS - 1)
        slower, faster = reached[np.arange(len(reached)), pairs]
        above, below = self.depths[pairs]
        shares = (contours[:, None] - slower) / np.where(faster > slower, faster - slower, np.inf)
        return np.where(rows < _ROWS, above + shares * (below - above), np.inf)

    def depths_of_jumps(self, bases: Floats, sides: Floats, velocities: Floats) -> Floats:
        """Where other `velocities` make the jumps that a model makes at its `bases`, (horizons, stations).

        That is the nearest depth at which they pass the middle of the `sides`, in the same direction. It is
        zero if they are past it all the way, and infinite if they never pass it.
        """
        above, below = sides[..., None]
        is_past = (velocities > np.sqrt(above * below)) == (below > above)
        passes = np.diff(is_past.astype(int), prepend=0) > 0
        rows = np.where(passes, np.abs(self.depths - bases[..., None]), np.inf).argmin(axis=2)
        return self._above[np.where(passes.any(axis=2), rows, _ROWS)]

    def sides(self, state: State) -> Floats:
        """The velocity in m/s just above and just below each horizon, (2, horizons, stations)."""
        layers = [*state.ground.horizons, -1]
        sides = np.empty((2, len(layers) - 1, len(self._stations)))
        for number, depths in enumerate(bases_under(state, self._stations)):
            sides[:, number] = self._of_materials(state, depths)[layers[number : number + 2]]
        return sides

    def tops(self, state: State) -> Floats:
        """The velocity in m/s just under each layer's top, from the top layer down, (layers, stations)."""
        if not state.ground.horizons:
            return np.empty((0, len(self._stations)))
        at_surface = self._of_materials(state, np.zeros(len(self._stations)))[state.ground.horizons[0]]
        return np.vstack([at_surface, self.sides(state)[1]])

    def _of_materials(self, state: State, depths: Floats) -> Floats:
        """Each material's velocity in m/s at one depth under each station, (materials, stations)."""
        setup = self._level.setup
        to_points = setup.lattice.interpolation(setup.domain.below(self._stations, depths))
        return self._velocity_unit / state.ground.slowness(to_points)[0]


def bases_under(state: State, stations: Floats) -> Floats:
    """The depth of each horizon under each station, and none above an earlier one, (horizons, stations)."""
    horizons = (each for each in state.geometry.boundaries if isinstance(each, Horizon))
    depths = np.array([each.depths_at(stations) for each in horizons]).reshape(-1, len(stations))
    return np.maximum.accumulate(depths)
