"""Traveltimes through a mesh: a structured grid over it, the projection onto that, and the march."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import get_args

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.eikonal import FastMarching, Grid, Scheme
from ftt_dolfinx.eikonal.blurring import Blurring
from ftt_dolfinx.eikonal.distributed import BlurredSimulation, Simulation
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.jacobian import Jacobian
from ftt_dolfinx.method.placing import as_points, covering_grid, require_on_mesh
from ftt_dolfinx.method.projection import Projection
from ftt_dolfinx.phasefield.functions import owned_values, require_p1
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors

type Slowness = float | fem.Constant | fem.Function | Callable[[Floats], ArrayLike]
"""A number, a constant, a P1 function, or a function of points (3, n) as `Function.interpolate` takes."""


class Traveltimes:
    """First arrivals from each row of `sources` to the same row of `receivers`. No ray leaves the mesh.

    Every call is collective, and takes and gives the same arrays on every rank. The ranks share the
    sources, or the receivers if those are fewer, as a time is the same both ways.

    Args:
        space: the P1 space of a mesh of triangles or tetrahedra.
        sources, receivers: (picks, dimension), in the mesh's coordinates.
        spacing: the grid's step, which is the paper's h. By default it is the size of the smallest cells.
        scheme: "factored" is of second order, "factored1" of first, and "paper" is the paper's.
            "head_waves" is as "factored", but true to waves that run far along a slanting jump.
        blur: the standard deviation, in the mesh's units, of a Gaussian under which the marches see the
            slowness. About 0.18 of a wavelength suits picks of waves between wells.
    """

    def __init__(
        self,
        space: fem.FunctionSpace,
        sources: ArrayLike,
        receivers: ArrayLike,
        spacing: float | None = None,
        scheme: Scheme = "factored",
        *,
        blur: float = 0.0,
        _grid: Grid | None = None,  # with `_halo`, from a caller that has placed the sensors itself
        _halo: float = 1.0,
        _others: Sequence[Floats] = (),  # further sensors that need ground round them
    ) -> None:
        require_p1(space)
        if scheme not in get_args(Scheme):
            raise InputError(f"there is no scheme {scheme!r}. Give one of {', '.join(get_args(Scheme))}")
        if not 0 <= blur < np.inf:
            raise InputError(
                f"the blur is a length of zero or more, such as 0.18 wavelengths, and not {blur!r}"
            )
        self.space, self._dofs, self._scheme = space, PhaseSpace(space.mesh), scheme
        starts, ends = (
            as_points(sources, "sources", space.mesh),
            as_points(receivers, "receivers", space.mesh),
        )
        if len(starts) != len(ends):
            raise InputError(
                f"there are {len(starts)} sources and {len(ends)} receivers, but each needs a row for each "
                "pick. For all pairs give np.repeat(sources, len(receivers), axis=0) and "
                "np.tile(receivers, (len(sources), 1))"
            )
        if _grid is None:
            require_on_mesh(starts, "source", self._dofs)
            require_on_mesh(ends, "receiver", self._dofs)
        self._count, sensors = len(starts), distinct_sensors(starts, np.vstack([ends, *_others]))
        self.grid = grid = _grid or covering_grid(self._dofs, sensors, spacing)
        self.step = grid.mean_step
        self.source_numbers = _by_first_appearance(starts)
        self.projection = Projection(self._dofs, grid, _halo, sensors)
        active = self.projection.active
        self._blurring = Blurring(grid, active, blur)
        self.simulation: Simulation = BlurredSimulation(
            self._blurring, space.mesh.comm, grid, starts, ends, scheme, active, reciprocal=True
        )

    def __len__(self) -> int:
        return self._count

    def predict(self, slowness: Slowness) -> Floats:
        """The time of each pick. It is infinite where the mesh does not join the pick's two ends."""
        return self.simulation.times(self.on_grid(slowness))

    def linearise(self, slowness: Slowness) -> Jacobian:
        """The times and their derivative by the slowness at each dof, from one march."""
        return Jacobian(self.simulation.linearise(self.on_grid(slowness)), self.projection, self.space)

    def field(self, slowness: Slowness, source: ArrayLike) -> fem.Function:
        """The time from a `source`, which may be any point of the mesh, to every dof."""
        point, active = as_points(np.array([source]), "source", self.space.mesh), self.projection.active
        require_on_mesh(point, "source", self._dofs)
        blurred = self._blurring.of(self.on_grid(slowness))
        on_grid = FastMarching(self.grid, point, point, self._scheme, active).field(blurred)
        to_dofs = self.grid.interpolation(self._dofs.points, active)
        to_dofs.eliminate_zeros()  # or a node with no time would spoil the dofs beside it
        function = fem.Function(self.space, name="traveltime")
        function.x.array[:] = to_dofs @ on_grid
        return function

    def destroy(self) -> None:
        """Free the PETSc objects now. In parallel, Python's collector cannot."""
        self.projection.destroy()

    @property
    def points(self) -> Floats:
        return self.grid.kept_points

    def to_grid(self, fields: Floats) -> Floats:
        """Fields (k, owned dofs) at the grid's nodes, (k, nodes)."""
        return np.array([self.projection.to_grid(field) for field in fields]).reshape(-1, self.grid.size)

    def to_dofs(self, derivatives: Floats) -> Floats:
        """The transpose of `to_grid`."""
        return np.reshape(
            list(map(self.projection.to_dofs, derivatives)), (len(derivatives), self._dofs.owned)
        )

    def on_grid(self, slowness: Slowness) -> Floats:
        if isinstance(slowness, fem.Function):
            (values,) = self.to_grid(owned_values(slowness, self.space))
        else:
            values = sampled(slowness, self.grid.points())
        ground = values[self.projection.active]
        if not self.space.mesh.comm.allreduce((np.isfinite(ground) & (ground > 0)).all(), MPI.LAND):
            raise InputError("the slowness must be positive and finite everywhere. Give 1 / velocity")
        return np.where(self.projection.active, values, 1.0)


def _by_first_appearance(points: Floats) -> Ints:
    """For each row the number of its distinct point. Those count in the order of their first rows."""
    labels = distinct_rows(points)[1]
    first_rows = np.unique(labels, return_index=True)[1]
    return np.argsort(np.argsort(first_rows))[labels]


def sampled(slowness: Slowness, points: Floats) -> Floats:
    """A number, a constant or a Python function at these points, (n, dimension)."""
    if isinstance(slowness, Real) or (isinstance(slowness, fem.Constant) and not slowness.ufl_shape):
        return np.full(len(points), float(slowness))
    values = np.empty(0)
    if callable(slowness) and not hasattr(slowness, "ufl_shape"):
        values = np.asarray(slowness(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).T), float)
    if values.shape != (len(points),):
        raise InputError(
            "give a slowness as a number, a scalar fem.Constant, a fem.Function, "
            "or a Python function from points (3, n) to n values"
        )
    return values
