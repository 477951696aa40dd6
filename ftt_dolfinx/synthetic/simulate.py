"""Picks simulated through a known ground, on a grid much finer than an inversion's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.locate import Location
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.eikonal.distributed import Simulation
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.laws import given_law
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings, error_model
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.units import duration
from ftt_dolfinx.synthetic.shapes import Shape

type Velocity = Callable[[Floats], Floats]
"""From points in model coordinates, metres, to m/s."""

FINE_NODES = {2: 250_000, 3: 1_000_000}
_OUTLINE_NODES = 20_000


@dataclass(frozen=True)
class _TwoMaterials:
    """A `Velocity` whose body is isotropic, whatever its host is."""

    shape: Shape
    host: float
    body: float

    def __call__(self, points: Floats) -> Floats:
        return np.where(self.shape(points), self.body, self.host)


def two_materials(shape: Shape, host: float, body: float) -> Velocity:
    return _TwoMaterials(shape, host, body)


def simulate(survey: Survey, velocity: Velocity, nodes: int | None = None, **anisotropy: Any) -> Floats:
    """Exact times for the survey's rows, through the domain that an inversion would choose."""
    return times_at(Layout.planned(survey), velocity, MPI.COMM_SELF, nodes, Settings(**anisotropy))


def fine_grid(layout: Layout, nodes: int | None = None) -> tuple[Grid, Location]:
    domain = layout.domain
    nodes = nodes or FINE_NODES[domain.dimension]
    grid = Grid.spanning(domain.lower, domain.upper, domain.cells(domain.cells_for(nodes)))
    mesh = domain.mesh(domain.cells(domain.cells_for(min(nodes, _OUTLINE_NODES))))
    return grid, Location(mesh, grid, domain.halo, layout.site.sensors)


def times_at(
    layout: Layout,
    velocity: Velocity,
    comm: MPI.Comm,
    nodes: int | None = None,
    settings: Settings | None = None,
) -> Floats:
    """The `settings` may give the host an anisotropy."""
    frame = layout.site.frame
    grid, location = fine_grid(layout, nodes)
    simulation = Simulation(
        comm,
        grid,
        layout.site.sources,
        layout.site.receivers,
        layout.scheme("factored"),
        location.active,
        reciprocal=True,
    )
    anisotropy, points = given_law(settings or Settings(), layout), frame.from_local(grid.points())
    host = ~velocity.shape(points) if isinstance(velocity, _TwoMaterials) else np.ones(grid.size)
    medium = anisotropy.medium(frame.scale / velocity(points), 1.0 * host, grid.points())
    return simulation.times_by_row(medium, layout.site.rows)


def with_noise(survey: Survey, times: Floats, error: str | None, seed: int) -> Survey:
    """The survey with these times. An `error` such as "0.1ms+1%" adds Gaussian noise, and is stated."""
    if error is None:
        return survey.with_times(times)
    absolute, relative = error_model(error, survey.time_unit)
    errors = absolute + relative * times
    if absolute > (longest := float(np.nanmax(times))):
        raise InputError(
            f"an error of {duration(absolute, survey.time_unit)} exceeds every traveltime, the longest being "
            f"{duration(longest, survey.time_unit)}. Give it with its unit, such as 5us or 0.1ms"
        )
    return survey.with_times(times + errors * np.random.default_rng(seed).standard_normal(len(times)), errors)
