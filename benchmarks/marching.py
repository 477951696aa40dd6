"""One march on one core against other eikonal solvers, where the velocity rises linearly with depth."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import available, fastest, table

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import FastMarching, Grid

_TARGET_ERROR = 1e-5
_PEERS = {"factored": "eikonalfm 2", "factored1": "eikonalfm 1"}


class Ground:
    def __init__(self, nodes: int, dimension: int = 2) -> None:
        self.grid = Grid.spanning(np.zeros(dimension), np.ones(dimension), np.full(dimension, nodes - 1))
        points = self.grid.points()
        self.source, self.index = np.full((1, dimension), 0.25), ((nodes - 1) // 4,) * dimension
        self.velocity = (1 + points[:, -1]).reshape(self.grid.shape)
        self.slowness = 1 / self.velocity.ravel()
        self._exact = np.arccosh(1 + ((points - self.source) ** 2).sum(axis=1) * self.slowness / 2.5)
        self._scored = points[:, -1] < 0.75  # further on, the free ray would leave the grid
        self.rounds = max(3, min(30, 2_000_000 // self.grid.size))

    def error(self, times: Floats) -> float:
        return float(np.abs(np.ravel(times) - self._exact)[self._scored].mean())

    def solvers(self) -> dict[str, Callable[[], Floats]]:
        """Each gives the whole field, and has its grid made beforehand."""
        import eikonalfm

        ours = {name: FastMarching(self.grid, self.source, self.source, name) for name in _PEERS}
        solvers = {name: partial(solver.field, self.slowness) for name, solver in ours.items()}
        distance = eikonalfm.distance(self.grid.shape, self.grid.steps, self.index, indexing="ij")
        march = partial(eikonalfm.factored_fast_marching, self.velocity, self.index, self.grid.steps)
        return solvers | {
            "eikonalfm 2": lambda: distance * march(2),
            "eikonalfm 1": lambda: distance * march(1),
        }

    def other_solvers(self) -> dict[str, Callable[[], Floats]]:
        import fteikpy
        import skfmm

        level = np.ones(self.grid.shape)
        level[self.index] = 0
        by_cell = 0.5 * (self.velocity[1:, 1:] + self.velocity[1:, :-1])
        sweeping = fteikpy.Eikonal2D(by_cell, gridsize=self.grid.steps)
        return {
            "scikit-fmm": lambda: skfmm.travel_time(level, self.velocity, self.grid.steps, order=2),
            "pykonal": self._pykonal,
            "fteikpy": lambda: sweeping.solve(self.source[0]).grid,
        }

    def _pykonal(self) -> Floats:
        import pykonal

        solver, index = pykonal.EikonalSolver(coord_sys="cartesian"), (*self.index, 0)
        solver.velocity.min_coords, solver.velocity.node_intervals = (0, 0, 0), (*self.grid.steps, 1)
        solver.velocity.npts, solver.velocity.values = (*self.grid.shape, 1), self.velocity[..., None]
        solver.traveltime.values[index], solver.unknown[index] = 0, False
        solver.trial.push(*index)
        solver.solve()
        return solver.traveltime.values

    def gradient_cost(self) -> float:
        """Times and gradient over times alone, with receivers all round so that no node is spared."""
        points = self.grid.points()
        receivers = points[(np.abs(points - 0.5) == 0.5).any(axis=1)][::5]
        solver, ones = (
            FastMarching(self.grid, self.source + 0 * receivers, receivers),
            np.ones(len(receivers)),
        )
        tasks = [
            partial(solver.times, self.slowness),
            partial(solver.gradient, self.slowness, 0 * ones, ones),
        ]
        alone, together = fastest(tasks, 2 * self.rounds)
        return float(together / alone)


def _against_eikonalfm() -> Iterator[list[Any]]:
    for nodes, dimension in ((161, 2), (321, 2), (641, 2), (1281, 2), (65, 3), (129, 3)):
        ground = Ground(nodes, dimension)
        solvers = ground.solvers()
        seconds = dict(zip(solvers, fastest(list(solvers.values()), ground.rounds), strict=True))
        ratios = [seconds[peer] / seconds[ours] for ours, peer in _PEERS.items()]
        yield [
            f"{nodes}^{dimension}",
            1e9 * seconds["factored"] / ground.grid.size,
            *ratios,
            ground.gradient_cost(),
        ]


def _to_a_given_error() -> Iterator[list[Any]]:
    runs: dict[str, list[tuple[float, float]]] = {}
    for nodes in (21, 41, 81, 161, 321, 641):
        ground = Ground(nodes)
        solvers = ground.solvers() | ground.other_solvers()
        for (name, solve), seconds in zip(solvers.items(), fastest(list(solvers.values()), 5), strict=True):
            runs.setdefault(name, []).append((ground.error(solve()), seconds))
    for name, measured in runs.items():
        errors, seconds = np.log(measured[::-1]).T
        needed = f"{1e3 * np.exp(np.interp(np.log(_TARGET_ERROR), errors, seconds)):.2g}"
        if errors[0] > np.log(_TARGET_ERROR):
            needed = f"over {1e3 * measured[-1][1]:.0f}"
        yield [name, measured[-1][1] / runs["factored"][-1][1], measured[-1][0], needed]


def run(out: Path) -> None:
    if available("eikonalfm", "skfmm", "pykonal", "fteikpy"):
        header = ["nodes", "ns a node", "eikonalfm / ours, 2nd order", "1st order", "with gradient / without"]
        table(header, _against_eikonalfm())
        table(
            ["solver", "time at 641^2 / ours", "mean error there", "ms to an error of 1e-5"],
            _to_a_given_error(),
        )
