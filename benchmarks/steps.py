"""Gauss-Newton steps against BLMVM as the mesh is refined under one interface, and unknown velocities."""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI  # noqa: F401  DOLFINx finds its libraries through it

import numpy as np
from dolfinx import fem
from measure import HERE, command, table
from ten_sources import Ball, Reached, no_body, rim_of

from ftt_dolfinx import method

_WITHIN = 1.001  # of the least value
_MESHES = [(cells, 0.0) for cells in (40, 80, 160, 320, 640)] + [(80, 0.06), (320, 0.06)]
_LARGE = (2, 320), (2, 640), (3, 56)  # the last has 1.05 million tetrahedra
_NOISE_SEEDS = range(100, 120)
_TRUE = np.array([1.0, 1.1])


def _marches(values: list[float], target: float) -> int | str:
    is_reached = np.array(values) <= target
    return int(is_reached.argmax()) + 1 if is_reached.any() else f"over {len(values)}"


def _one_source(cells: int, warp: float) -> list[Any]:
    """The marches that each minimiser needs for the paper's disk. A `warp` of 0.06 grades cells sevenfold."""
    u = no_body(2, cells)
    space = u.function_space
    space.mesh.geometry.x[:, :2] += warp * np.sin(4 * np.pi * space.mesh.geometry.x[:, :2])
    places = np.indices([cells + 1] * 2).reshape(2, -1).T / cells
    receivers = places[abs(places - 0.5).max(axis=1) == 0.5]
    pairs = np.full_like(receivers, 0.5), receivers
    fine = method.Traveltimes(space, *pairs, 1 / max(1280, 4 * cells), "paper")
    observed = fine.predict(lambda x: 2 + 2.0 * (np.hypot(x[0] - 0.5, x[1] - 0.5) <= 0.25))
    times = method.Traveltimes(space, *pairs, None if warp else 1 / cells, "paper")
    bcs = rim_of(space)
    energy = method.InterfaceEnergy(space, method.InterfaceEnergy.epsilon_for(1 / 20, 1e-2), 1e-2, bcs)
    objective = method.Misfit(times, observed, np.sqrt(cells), slowness=(2.0, 4.0)) + 1e-4 * energy
    newton = method.minimise(objective, u, bcs, tolerance=1e-9).values
    target = _WITHIN * newton[-1]

    def stop_at_target(value: float) -> None:
        if value <= target:
            raise Reached

    u.x.array[:] = -1.0
    times.simulation.evaluations = 0
    over = ""
    with suppress(Reached):
        options = {"tao_type": "blmvm"}
        method.minimise(objective, u, bcs, tolerance=1e-9, petsc_options=options, callback=stop_at_target)
        over = "over "
    kind = "graded" if warp else "even"
    return [kind, cells, _marches(newton, target), f"{over}{times.simulation.evaluations}"]


def _ten_sources(dimension: int, cells: int) -> list[Any]:
    """Each way's seconds to the same value, with one thread to a rank."""

    def course(way: str, target: float, ranks: int = 1) -> np.ndarray:
        words = sys.executable, HERE / "ten_sources.py", dimension, cells, way, target
        return np.array(json.loads(command(*words, ranks=ranks, threads=1).output))

    def seconds(values: np.ndarray) -> float:
        return float(values[values[:, 0] <= target, 1].min(initial=np.inf))

    newton, shared = course("tron", 0.0), course("tron", 0.0, ranks=2)
    target = _WITHIN * newton[-1, 0]
    blmvm, levels = seconds(course("blmvm", target)), seconds(course("levels", target))
    ratios = blmvm / seconds(newton), blmvm / levels, seconds(newton) / seconds(shared)
    return [f"{cells}^{dimension}", blmvm, *ratios, abs(shared[-1, 0] / newton[-1, 0] - 1)]


def _tutorials_fit(ball: Ball, are_known: bool) -> tuple[int, np.ndarray]:
    """The marches on the levels of demos/unknown_velocities.py, and any ranges of slowness, (2, 2)."""
    u, marches = no_body(2, 48), 0
    slowness = [fem.Constant(u.function_space.mesh, each) for each in (_TRUE if are_known else (1.02, 1.15))]
    for level in range(3):
        if level:
            u, *slowness = method.refine(u, *slowness)
        space = u.function_space
        bcs = rim_of(space)
        misfit = method.Misfit(method.Traveltimes(space, *ball.pairs), ball.observed, 0.01, slowness=slowness)
        epsilon = method.InterfaceEnergy.epsilon_for(4 / (48 * 2**level), 1e-2)
        objective = misfit + 400 * misfit.by_contrast(method.InterfaceEnergy(space, epsilon, 1e-2, bcs))
        values = method.minimise(
            objective, u, bcs, controls=[] if are_known else slowness, tolerance=0.01
        ).values
        marches += int(_marches(values, _WITHIN * values[-1]))
    if are_known:
        return marches, np.empty(0)
    drawn = method.Posterior(objective, u, bcs, controls=slowness).draws(100).controls
    return marches, np.quantile(drawn, [0.05, 0.95], axis=1)


def _unknown_velocities() -> Iterator[list[Any]]:
    balls = [Ball(2, gaps=16, seed=seed) for seed in _NOISE_SEEDS]
    known = [_tutorials_fit(ball, True)[0] for ball in balls]
    unknown, ranges = zip(*(_tutorials_fit(ball, False) for ball in balls), strict=True)
    low, high = np.moveaxis(ranges, 1, 0)
    held = ((low <= _TRUE) & (high >= _TRUE)).sum(axis=0)
    yield [np.mean(known), np.mean(unknown), np.divide(unknown, known).max(), *held]


def run(out: Path) -> None:
    table(
        ["mesh", "cells a side", "marches: Gauss-Newton", "BLMVM"], (_one_source(*each) for each in _MESHES)
    )
    ratios = "over Gauss-Newton's", "over coarse to fine", "one rank over two", "their least values differ by"
    table(["cells", "BLMVM (s)", *ratios], (_ten_sources(*each) for each in _LARGE))
    held = f"host in its range, of {len(_NOISE_SEEDS)}", "body"
    table(["marches: velocities known", "unknown", "greatest ratio", *held], _unknown_velocities())
