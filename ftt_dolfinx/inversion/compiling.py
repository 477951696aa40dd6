"""Compile the kernels that a survey needs before its first solve, side by side, and say so.

Each half runs its kernels on a toy grid. That takes milliseconds once Numba has them in its cache.
"""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from functools import cache

from mpi4py import MPI

import numpy as np
from numba.core import event

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.locate import Location
from ftt_dolfinx.domain.simplices import box
from ftt_dolfinx.eikonal import FastMarching, Grid, Perturbations
from ftt_dolfinx.eikonal.elliptical.decomposition import pairs
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.helpers import Helper, HelperError, without_launcher
from ftt_dolfinx.parallel import thread_count

_CELLS = 6


def compile_kernels(
    dimension: int, is_anisotropic: bool, comm: MPI.Comm, announce: Callable[[], None]
) -> None:
    """Make the kernels ready. `announce` is called if any has to be compiled. Collective.

    The second half goes to the second rank, or else to a process on a spare core.
    """
    has_spare_core = thread_count(comm) > 1 and comm.size == 1
    with ExitStack() as stack:
        others: list[Future[None]] = []

        def begin() -> None:
            announce()
            with suppress(OSError):
                if has_spare_core:
                    helper = stack.enter_context(closing(Helper(without_launcher())))
                    others.append(
                        helper.submit(f"{__name__}:second_half", dimension, is_anisotropic, timeout=None)
                    )

        if comm.rank == 0:
            with event.install_listener("numba:compile", _AtFirstCompilation(begin)):
                first_half(dimension, is_anisotropic)
        if comm.rank == 1:
            second_half(dimension, is_anisotropic)
        with suppress(HelperError):  # the solve then compiles what is missing
            for each in others:
                each.result()
    comm.Barrier()


# No kernel is in both halves, as two processes must not write to one kernel's cache at once.
@cache
def first_half(dimension: int, is_anisotropic: bool) -> None:
    """The marches that write tapes, and the tapes' replay."""
    grid, solver = _toy(dimension)
    changes = [Perturbations.of(np.ones((grid.size, 1), np.float32))]
    for medium in _media(grid, is_anisotropic):
        solver.jacobian(medium, changes)
        if medium.ndim == 2:
            solver.jacobian(medium, changes, np.zeros((len(medium) - 1, grid.size, 1), np.float32))


@cache
def second_half(dimension: int, is_anisotropic: bool) -> None:
    """The plain marches with their adjoint, the search for cells, and the contours."""
    grid, solver = _toy(dimension)
    for medium in _media(grid, is_anisotropic):
        solver.times(medium)
    Location(box(np.zeros(dimension), np.ones(dimension), np.ones(dimension, int)), grid, 1.0)
    ball = Boundary.of(0.3 - np.linalg.norm(grid.points() - 0.5, axis=1), grid, np.ones(grid.size, bool))
    _ = ball.distance, ball.basis


def _toy(dimension: int) -> tuple[Grid, FastMarching]:
    grid = Grid.spanning(np.zeros(dimension), np.ones(dimension), np.full(dimension, _CELLS))
    return grid, FastMarching(grid, np.full((1, dimension), 0.1), np.full((1, dimension), 0.9))


def _media(grid: Grid, is_anisotropic: bool) -> list[Floats]:
    slowness = np.ones(grid.size)
    with_metric = np.array(
        [slowness, *(slowness * (a == b) for a, b in zip(*pairs(grid.dimension), strict=True))]
    )
    return [slowness, with_metric][: 1 + is_anisotropic]


class _AtFirstCompilation(event.Listener):
    def __init__(self, call: Callable[[], None]) -> None:
        self._waiting = [call]

    def on_start(self, _: event.Event) -> None:
        while self._waiting:
            self._waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
