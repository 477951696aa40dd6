"""A finished model as plain arrays, and the traveltimes through it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.locate import Location
from ftt_dolfinx.domain.placement import require_inside
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import FastMarching, Grid, Scheme
from ftt_dolfinx.eikonal.blurring import Blurring
from ftt_dolfinx.eikonal.distributed import Simulation
from ftt_dolfinx.eikonal.rays import trace
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.delays import delayed
from ftt_dolfinx.phasefield.law import Mixture, own_phases, winners
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors
from ftt_dolfinx.survey.survey import layout_rows

_MOST_RAYS = 2000


@dataclass(frozen=True, eq=False)
class Model:
    """A finished model. `mesh` and `grid` are in local coordinates, and the fields are by mesh point.

    `slownesses` has a row in s/m for each material, everywhere, and `labels` its number: 0 for the host,
    1 for the main body. `phases` has a row for each but the last: see `Mixture`. Times are marched on
    `grid`. A table of delays has a row for each sensor: its local coordinates, then seconds.
    """

    frame: Frame
    mesh: Simplices
    phases: Floats
    slownesses: Floats
    labels: Ints
    softness: float
    body_is_slower: bool
    grid: Grid
    halo: float
    scheme: Scheme
    source_delays: Floats
    receiver_delays: Floats
    time_zero: float
    anisotropy: Anisotropy = field(default_factory=Anisotropy)  # in local coordinates
    blur: float = 0.0  # the local width of the Gaussian under which the marches see the slowness
    met_factors: Floats | float = 1.0  # on each material's slowness, as the marches meet it
    overlying: Floats | None = None  # the share of each point that lies above the ground, as in water

    @property
    def slowness(self) -> Floats:
        return Mixture(self.phases, self.softness).of(self.slownesses)

    @cached_property
    def material(self) -> Ints:
        """The label at each point."""
        return self.labels[winners(self.phases)]

    @cached_property
    def phase_by_label(self) -> Floats:
        """Each material's phase, (labels, points): +1 in it, 0 on its boundary, and -1 elsewhere."""
        phases = own_phases(self.phases)[np.argsort(self.labels)]
        return phases if self.overlying is None else np.minimum(phases, 1 - 2 * self.overlying)

    @property
    def slowness_by_label(self) -> Floats:
        return self.slownesses[np.argsort(self.labels)]

    @property
    def phase(self) -> Floats:
        """The phase that is +1 in the main body's material, by point."""
        return self.phase_by_label[1] if len(self.labels) > 1 else -self.phase_by_label[0]

    @property
    def slow_phase(self) -> Floats:
        """The main body's `phase` with the paper's sign: +1 on the slower side."""
        return self.phase if self.body_is_slower else -self.phase

    @cached_property
    def volumes(self) -> Floats:
        """Each point's share of the ground, in square or cubic metres."""
        return self.mesh.point_volumes() * self.frame.scale**self.frame.dimension

    def points_in(self, frame: Frame) -> Floats:
        """The mesh's points in another survey's local coordinates."""
        return frame.to_local(frame.to_model(self.frame.to_survey(self.frame.from_local(self.mesh.points))))

    def velocity_span(self, sampled: Floats) -> tuple[float, float]:
        """The first and the last percentile of the velocity in m/s, over the points that are `sampled`."""
        low, high = np.percentile(1 / self.slowness[sampled >= min(0.5, float(sampled.max()))], [1, 99])
        return float(low), float(high)

    def on_grid(
        self, grid: Grid, fields: Floats, sensors: Floats | None = None, halo: float | None = None
    ) -> tuple[Floats, Location]:
        """Point arrays (k, points) at a grid's nodes, and which nodes are ground. The rest get zero."""
        location = Location(self.mesh, grid, halo or self.halo, sensors)
        corners = self.mesh.cells[location.cell]
        return np.array([(each[corners] * location.weights).sum(axis=1) for each in fields]), location

    def slowness_on(self, grid: Grid, sensors: Floats, halo: float | None = None) -> tuple[Floats, Bools]:
        """The slowness in s/m on a grid, mixed there to stay sharp; and which nodes are ground."""
        mixture, slownesses, active = self._mixture_on(grid, sensors, halo)
        return mixture.of(slownesses), active

    def _medium(self, sensors: Floats) -> tuple[Floats, Bools]:
        """The medium whose marches on the model's own grid give seconds, and which nodes are ground."""
        mixture, slownesses, active = self._mixture_on(self.grid, sensors)
        met = mixture.of((self.met_factors * slownesses.T).T)
        slowness = self.frame.scale * Blurring(self.grid, active, self.blur).of(met)
        return self.anisotropy.medium(slowness, mixture.shares[-1], self.grid.points()), active

    def _mixture_on(
        self, grid: Grid, sensors: Floats, halo: float | None = None
    ) -> tuple[Mixture, Floats, Bools]:
        fields, location = self.on_grid(grid, np.vstack([self.phases, self.slownesses]), sensors, halo)
        phases, slownesses = np.split(fields, [len(self.phases)])
        return Mixture(phases, self.softness), slownesses, location.active

    def times(self, survey: Survey, comm: MPI.Comm = MPI.COMM_SELF) -> Floats:
        """Seconds for each of the survey's rows; NaN for one with no place, or left out and off the mesh."""
        sources, receivers = self.frame.local_ends(survey, slice(None))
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
        medium, active = self._medium(distinct_sensors(sources[wanted], receivers[wanted]))
        for points in (sources, receivers):
            rows[rows] = self.grid.corners(points[rows], active)[1].any(axis=1)
        simulation = Simulation(
            comm, self.grid, sources[rows], receivers[rows], self.scheme, active, reciprocal=True
        )
        return delayed(simulation.times_by_row(medium, rows), self.delays_of(sources, receivers))

    def delays_of(self, sources: Floats, receivers: Floats) -> Floats:
        """The seconds that are added to picks with these local ends, (picks,)."""
        delays = np.full(len(sources), self.time_zero)
        for ends, table in ((sources, self.source_delays), (receivers, self.receiver_delays)):
            for *sensor, delay in table:
                delays[np.abs(ends - sensor).max(axis=1) < 1e-5] += delay
        return delays

    def rays(self, survey: Survey) -> list[Floats]:
        """Polylines in model coordinates for the usable picks, evenly thinned if those are many."""
        rows = np.flatnonzero(layout_rows(survey))
        sources, receivers = self.frame.local_ends(survey, rows[:: -(-len(rows) // _MOST_RAYS)])
        medium, active = self._medium(distinct_sensors(sources, receivers))
        solver = FastMarching(self.grid, sources, receivers, self.scheme, active)
        (shots, shot) = distinct_rows(sources)
        paths = []
        for number, source in enumerate(shots):
            paths += trace(self.grid, medium, solver.field(medium, number), source, receivers[shot == number])
        return [self.frame.from_local(path) for path in paths]
