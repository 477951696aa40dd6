"""Picks simulated through a known ground, on a grid much finer than an inversion's."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.locate import Location
from ftt_dolfinx.inversion.picks import local_points
from ftt_dolfinx.inversion.simulation import Simulation
from ftt_dolfinx.phasefield.domain import Domain
from ftt_dolfinx.phasefield.layout import choose_domain, fit_frame
from ftt_dolfinx.settings import error_model
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.screening import layout_rows
from ftt_dolfinx.synthetic.shapes import SHAPES, SOLIDS, Shape

type Velocity = Callable[[Floats], Floats]
"""From points in model coordinates, metres, to m/s."""

FINE_NODES = {2: 250_000, 3: 1_000_000}
_OUTLINE_NODES = 20_000


def two_materials(shape: Shape, host: float, body: float) -> Velocity:
    return lambda points: np.where(shape(points), body, host)


def survey_domain(survey: Survey) -> tuple[Frame, Domain]:
    """The frame and the domain of all of a survey's sensors, whatever its times."""
    survey = survey.with_times(np.nan)
    frame, rows = fit_frame(survey), layout_rows(survey)
    sources, receivers = (local_points(frame, points[rows]) for points in (survey.sources, survey.receivers))
    return frame, choose_domain(sources, receivers, frame.has_vertical)


def simulate(
    survey: Survey, velocity: Velocity, comm: MPI.Comm = MPI.COMM_SELF, nodes: int | None = None
) -> Floats:
    """Exact times for the survey's rows, through the domain that an inversion would choose."""
    (frame, domain), rows = survey_domain(survey), layout_rows(survey.with_times(np.nan))
    sources, receivers = (local_points(frame, points[rows]) for points in (survey.sources, survey.receivers))
    nodes = nodes or FINE_NODES[domain.dimension]
    grid = Grid.spanning(domain.lower, domain.upper, domain.cells(domain.cells_for(nodes)))
    mesh = domain.mesh(domain.cells(domain.cells_for(min(nodes, _OUTLINE_NODES))))
    sensors = np.unique(np.vstack([sources, receivers]), axis=0)
    active = Location(mesh, np.arange(len(mesh.cells)), grid, domain.halo, sensors).active
    slowness = frame.scale / velocity(frame.from_local(grid.points()))
    return march_rows(comm, grid, slowness, active, sources, receivers, rows)


def times_through_shape(
    name: str, survey: Survey, velocities: tuple[float, float] | None, comm: MPI.Comm
) -> Floats:
    """The shape's unit box is stretched over the survey's domain."""
    frame, domain = survey_domain(survey)
    shapes = SHAPES if frame.dimension == 2 else SOLIDS
    if name not in shapes:
        raise InputError(
            f"{survey.name} is {frame.dimension}D, so the shape must be one of {', '.join(shapes)}"
        )
    if velocities is None:
        raise InputError(f"the shape {name} needs --velocities HOST BODY, in m/s")

    def shape(points: Floats) -> Bools:
        return shapes[name]((frame.to_local(points) - domain.lower) / (domain.upper - domain.lower))

    return simulate(survey, two_materials(shape, *velocities), comm)


def march_rows(
    comm: MPI.Comm,
    grid: Grid,
    slowness: Floats,
    active: Bools,
    sources: Floats,
    receivers: Floats,
    rows: Bools,
) -> Floats:
    """A time for each of `rows`; NaN for the others, and where no ground joins the two points."""
    times = np.full(len(rows), np.nan)
    times[rows] = Simulation(comm, grid, sources, receivers, "factored", active, reciprocal=True).times(
        slowness
    )
    return np.where(np.isfinite(times), times, np.nan)


def with_noise(survey: Survey, times: Floats, error: str | None, seed: int) -> Survey:
    """The survey with these times. An `error` such as "0.1ms+1%" adds Gaussian noise, and is stated."""
    if error is None:
        return survey.with_times(times)
    absolute, relative = error_model(error, survey.time_unit)
    errors = absolute + relative * times
    return survey.with_times(times + errors * np.random.default_rng(seed).standard_normal(len(times)), errors)
