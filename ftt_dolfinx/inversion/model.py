"""A finished two-material model as plain arrays, and the traveltimes through it."""

from __future__ import annotations

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal import Grid, Scheme, traveltime_field
from ftt_dolfinx.eikonal.rays import trace
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.locate import Location, outside
from ftt_dolfinx.inversion.picks import local_points
from ftt_dolfinx.inversion.simulation import Simulation
from ftt_dolfinx.phasefield.law import mix
from ftt_dolfinx.phasefield.simplices import Simplices
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.screening import layout_rows

_SENSOR_TOLERANCE = 0.02  # of the survey's size: a curved rim is meshed by chords


@dataclass(frozen=True, eq=False)
class Model:
    """`mesh` and `grid` are in the frame's local coordinates, and the other arrays are by mesh point.

    `phase` is +1 in the body, whichever material is the slower. `host` and `body` are each material's
    slowness in s/m, everywhere. Times are marched on `grid`. `delays` has a row for each delayed
    source: its local coordinates, then seconds.
    """

    frame: Frame
    mesh: Simplices
    phase: Floats
    host: Floats
    body: Floats
    softness: float
    body_is_slower: bool
    grid: Grid
    halo: float
    scheme: Scheme
    delays: Floats

    @property
    def slowness(self) -> Floats:
        return mix(self.phase, self.host, self.body, self.softness)

    def on_grid(self, grid: Grid, fields: Floats, sensors: Floats | None = None) -> tuple[Floats, Location]:
        """Point arrays (k, points) at a grid's nodes, and which nodes are ground. The rest get zero."""
        sensors = np.empty((0, grid.dimension)) if sensors is None else sensors
        location = Location(self.mesh, np.arange(len(self.mesh.cells)), grid, self.halo, sensors)
        corners = self.mesh.cells[location.cell]
        return np.array([(field[corners] * location.weights).sum(axis=1) for field in fields]), location

    def times(self, survey: Survey, comm: MPI.Comm = MPI.COMM_SELF) -> Floats:
        """Seconds for each of the survey's rows; NaN for one with no place, or left out and off the mesh."""
        sources, receivers = (
            local_points(self.frame, points) for points in (survey.sources, survey.receivers)
        )
        if len(survey.axes) == 2 and (survey.axes[-1] == "z") != self.frame.has_vertical:
            names = ", ".join(self.frame.axis_names)
            raise InputError(
                f"{survey.name} has the axes {', '.join(survey.axes)}, and the model {names}. "
                "Rename its columns"
            )
        wanted = layout_rows(survey)
        require_inside(self.mesh, self.frame, survey, wanted, self.grid)
        rows = np.isfinite(sources + receivers).all(axis=1)
        rows[rows] = wanted[rows] | (self.grid.holds(sources[rows]) & self.grid.holds(receivers[rows]))
        slowness, active = self._marching_slowness(np.vstack([sources[wanted], receivers[wanted]]))
        for points in (sources, receivers):
            rows[rows] = self.grid.corners(points[rows], active)[1].any(axis=1)
        times = np.full(len(survey), np.nan)
        reciprocal = not len(self.delays)
        simulation = Simulation(
            comm, self.grid, sources[rows], receivers[rows], self.scheme, active, reciprocal
        )
        times[rows] = simulation.times(slowness)
        for *source, delay in self.delays:
            times[np.abs(sources - source).max(axis=1) < 1e-5] += delay
        return np.where(np.isfinite(times), times, np.nan)

    def rays(self, survey: Survey, most: int = 2000) -> list[Floats]:
        """Polylines in model coordinates for the usable picks, evenly thinned to at most `most`."""
        rows = np.flatnonzero(layout_rows(survey))
        rows = rows[:: -(-len(rows) // most)]
        sources, receivers = (local_points(self.frame, p[rows]) for p in (survey.sources, survey.receivers))
        slowness, active = self._marching_slowness(np.vstack([sources, receivers]))
        paths = []
        for source in np.unique(sources, axis=0):
            field = traveltime_field(self.grid, slowness, source, self.scheme, active)
            paths += trace(self.grid, field, source, receivers[(sources == source).all(axis=1)])
        return [self.frame.from_local(path) for path in paths]

    def _marching_slowness(self, sensors: Floats) -> tuple[Floats, Bools]:
        fields = np.array([self.phase, self.host, self.body])
        (phase, host, body), location = self.on_grid(self.grid, fields, np.unique(sensors, axis=0))
        return self.frame.scale * mix(phase, host, body, self.softness), location.active


def require_inside(
    mesh: Simplices, frame: Frame, survey: Survey, rows: Bools, grid: Grid | None = None
) -> None:
    """Refuse the first sensor of these rows that is off the local mesh, its plane, or the grid."""
    for role, points in (("source", survey.sources), ("receiver", survey.receivers)):
        first = np.sort(np.unique(points[rows], axis=0, return_index=True)[1])
        distinct = points[rows][first]
        off_plane = frame.distance_off(distinct) > 2 * frame.off_plane + _SENSOR_TOLERANCE * frame.scale
        local = local_points(frame, distinct)
        off_grid = grid is not None and ~grid.holds(local, _SENSOR_TOLERANCE)
        for index in (*outside(mesh, local, _SENSOR_TOLERANCE), *np.flatnonzero(off_plane | off_grid)):
            corners = mesh.points if grid is None else grid.points(np.array([0, grid.size - 1]))
            ends = frame.from_local(np.array([corners.min(axis=0), corners.max(axis=0)])).T
            ends = ends.round(4 - int(np.log10(frame.scale))) + 0.0
            spans = (
                f"{name} {a:.8g} to {b:.8g}" for name, (a, b) in zip(frame.axis_names, ends, strict=True)
            )
            raise InputError(
                f"{survey.name}, line {survey.lines[rows][first[index]]}: the {role} at "
                f"({', '.join(f'{x:.8g}' for x in distinct[index])}) is outside the domain, which spans "
                f"{', '.join(spans)} m. Check the units and the vertical sense, or use a mesh that holds it"
            )
