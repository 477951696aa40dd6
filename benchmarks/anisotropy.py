"""The cost of marching through tilted beds on one core, against isotropic ground and against ttcrpy."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import available, fastest, table

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import FastMarching, Grid
from ftt_dolfinx.eikonal.elliptical.decomposition import as_components

_RATIO, _DIP, _RISE = 1.2, np.radians(20), 0.2
_ACROSS = np.array([np.sin(_DIP), np.cos(_DIP)])
_TENSOR = _RATIO**2 * np.eye(2) - (_RATIO**2 - 1) * np.outer(_ACROSS, _ACROSS)
_DEPTHS = np.meshgrid(np.linspace(0.1, 0.9, 16), np.linspace(0.1, 0.9, 32), indexing="ij")
_SOURCES, _RECEIVERS = (
    np.column_stack([np.full(z.size, x), z.ravel()]) for x, z in zip((0, 1), _DEPTHS, strict=True)
)


def _error(times: Floats) -> float:
    """Against the closed form for a velocity that rises linearly, in a medium that is squeezed."""
    chords, rise = _RECEIVERS - _SOURCES, _RISE * np.sqrt(_TENSOR[1, 1])
    squares = np.einsum("na,ab,nb->n", chords, np.linalg.inv(_TENSOR), chords)
    ends = (1 + _RISE * _SOURCES[:, 1]) * (1 + _RISE * _RECEIVERS[:, 1])
    return float(np.abs(times * rise / np.arccosh(1 + 0.5 * rise**2 * squares / ends) - 1).mean())


def _ttcrpy(grid: Grid) -> Callable[[], Floats]:
    """Shortest paths, with three more nodes on a cell's side. It takes the slowness along the beds."""
    from ttcrpy.rgrid import Grid2d

    x, z = grid.axes()
    peer = Grid2d(x, z, cell_slowness=True, method="SPM", aniso="tilted_elliptical", nsnx=3, nsnz=3)
    slowness = np.tile(1 / (_RATIO * (1 + _RISE * (z[1:] + z[:-1]) / 2)), (len(x) - 1, 1))
    peer.set_slowness(slowness)
    peer.set_xi(np.full(slowness.shape, _RATIO))
    peer.set_tilt_angle(np.full(slowness.shape, -_DIP))
    return partial(peer.raytrace, _SOURCES, _RECEIVERS)


def _rows() -> Iterator[list[Any]]:
    for nodes in (81, 161, 321):
        grid = Grid.spanning(np.zeros(2), np.ones(2), np.full(2, nodes - 1))
        solver, slowness = FastMarching(grid, _SOURCES, _RECEIVERS), 1 / (1 + _RISE * grid.points()[:, 1])
        medium = np.vstack([slowness, np.tile(as_components(_TENSOR)[:, None], grid.size)])
        plain, tilted = fastest([partial(solver.times, each) for each in (slowness, medium)], 15)
        peer = _ttcrpy(grid)
        yield [
            f"{nodes}²",
            tilted / plain,
            _error(solver.times(medium)),
            fastest([peer], 1)[0] / tilted,
            _error(peer()),
        ]


def run(out: Path) -> None:
    if available("ttcrpy"):
        table(["nodes", "anisotropic / isotropic", "our error", "ttcrpy / ours", "its error"], _rows())
