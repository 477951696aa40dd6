"""Times through a table of velocities on a rectangular grid, such as a result's velocity.csv."""

import warnings
from pathlib import Path

from mpi4py import MPI

import numpy as np
from scipy import ndimage
from scipy.interpolate import RegularGridInterpolator

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.eikonal.distributed import Simulation
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.laws import given_law
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import ANISOTROPY_FIELDS, Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.naming import file_and_line
from ftt_dolfinx.survey.plausibility import wave_kind
from ftt_dolfinx.survey.reading.kinds import Heading, Kind
from ftt_dolfinx.survey.reading.places import DEPTH, Z, plan_headings, points_of
from ftt_dolfinx.survey.reading.table import read_table
from ftt_dolfinx.synthetic.simulate import FINE_NODES

_VELOCITY = Heading(
    "velocity",
    ("velocity", "vel|vp|v"),
    "velocity",
    "velocity",
    is_needed=True,
    if_empty="leave out",
    sign="positive",
)


def times_through_table(path: Path, survey: Survey, settings: Settings, comm: MPI.Comm) -> Floats:
    """The table is in the survey's model coordinates. An empty velocity means no ground."""
    layout = Layout.planned(survey)
    frame, rows = layout.site.frame, layout.site.rows
    axes, velocity = on_root(comm, lambda: _read_velocities(path, frame.table_axes))
    lower, upper = np.array([(axis[0], axis[-1]) for axis in axes]).T
    cells = np.array(velocity.shape) - 1
    refinement = max(1, int((FINE_NODES[len(axes)] / velocity.size) ** (1 / len(axes))))
    counts = refinement * cells
    if is_directional := bool(settings.model_dump(include=set(ANISOTROPY_FIELDS), exclude_defaults=True)):
        # That march needs cells that are nearly square.
        counts = np.ceil(
            (upper - lower) * (counts.prod() / (upper - lower).prod()) ** (1 / len(axes))
        ).astype(int)
    grid, ground = Grid.spanning(0 * lower, upper - lower, counts), np.isfinite(velocity)

    def on_grid(values: Floats) -> Floats:
        shifted = [axis - axis[0] for axis in axes]
        return RegularGridInterpolator(shifted, values, bounds_error=False, fill_value=None)(grid.points())

    # A sensor on the surface stands up to a cell above the table's last ground.
    active = ndimage.binary_dilation(on_grid(ground * 1.0).reshape(grid.shape) > 1e-9).ravel()
    slowness = on_grid(
        Grid.spanning(lower, upper, cells).extend(1 / velocity.ravel(), ground.ravel()).reshape(ground.shape)
    )
    ends = [frame.to_model(points[rows]) - lower for points in (survey.sources, survey.receivers)]
    for role, points in zip(("source", "receiver"), ends, strict=True):
        beyond = ~grid.holds(points, 1e-4 * frame.scale)
        for index in np.flatnonzero(beyond | ~grid.corners(points, active)[1].any(axis=1)):
            raise InputError(
                f"{file_and_line(survey, np.flatnonzero(rows)[index])}: "
                f"the {role} is outside the ground of {path.name}. "
                "Check the units and the vertical sense, or widen the table"
            )
    simulation = Simulation(comm, grid, ends[0], ends[1], "factored", active, reciprocal=True)
    if is_directional:
        anisotropy = given_law(settings, layout)
        slowness = anisotropy.medium(slowness, np.ones(grid.size), frame.to_local(lower + grid.points()))
    return simulation.times_by_row(slowness, rows)


def _read_velocities(path: Path, names: tuple[str, ...]) -> tuple[list[Floats], Floats]:
    """The grid's lines along each axis, and the velocity at its nodes; NaN where there is none."""
    table = read_table(
        path, Kind(",".join([*names, "velocity"]), (*plan_headings(names), Z, DEPTH, _VELOCITY)), "m"
    )
    for note in table.notes:
        warnings.warn(note, stacklevel=1)
    points, values = points_of(table, names), table.numbers("velocity")[:, 0]
    if np.isnan(values).all():
        raise table.text.error(table.header.line, "the column velocity is empty. Fill it in, in m/s.")
    if wave_kind(median := float(np.nanmedian(values))) is None:
        raise InputError(
            f"{path.name}: a median velocity of {median:.4g} m/s is neither seismic nor radar. "
            "Give m/s, with no thousands separator"
        )
    axes = [np.unique(points[:, axis]) for axis in range(len(names))]
    shape = tuple(map(len, axes))
    if min(shape) < 2 or np.prod(shape, dtype=float) != len(points):
        raise InputError(
            f"{path.name}: its {len(points)} rows do not fill the grid of "
            f"{' x '.join(map(str, shape))} nodes that "
            "its coordinates span. Give each node a row, with an empty velocity where there is no ground"
        )
    nodes = np.ravel_multi_index([np.searchsorted(axis, points[:, k]) for k, axis in enumerate(axes)], shape)
    for row in np.setdiff1d(np.arange(len(nodes)), np.unique(nodes, return_index=True)[1]):
        raise table.text.error(table.lines[row], "this node is given twice. Keep one row for each node.")
    velocity = np.empty(len(nodes))
    velocity[nodes] = values
    return axes, velocity.reshape(shape)
