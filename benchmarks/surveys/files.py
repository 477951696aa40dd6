"""Shoot a drawn plan, and write its folder. `truth.npz` comes last, so a folder that has it is complete.

It has points `x`, `z` (and `y` in 3D), with their `material` and `velocity`. In 2D it also has the ground's
`bedding`, `grain` and `density`.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from . import gravity
from .fields import Array
from .model import Ground, Plan, Record
from .picking import by_crew, with_stated_errors
from .repeats import Change
from .volumes import VolumeSurvey

_TRUTH_POINTS = 12_000


def write_stated(rng: Generator, plan: Plan, folder: Path) -> None:
    """Picks with their errors, and `gravity.csv` if the body's density differs from the host's."""
    _write_picks(folder / "picks.csv", with_stated_errors(rng, plan), decimals=5)
    if plan.ground.density:
        x, values = gravity.readings(rng, plan.ground)
        columns = [x, 0 * x, values, np.full(len(x), gravity.ERROR)]
        _write_table(folder / "gravity.csv", "x,z,gravity_ugal,error_ugal", columns, decimals=3)
    _write_truth(folder, plan.ground)


def write_by_crew(rng: Generator, plan: Plan, folder: Path) -> None:
    """Picks alone. The truth adds the places that are `faulty`, and any `rock_depth` at `station_x`.

    `borehole.csv` gives that depth at one of the stations.
    """
    record, faulty = by_crew(rng, plan)
    _write_picks(folder / "picks.csv", record, decimals=4)
    depths = {}
    if rock := plan.ground.rock:
        depths, hole = {"station_x": rock.x, "rock_depth": rock.depth}, len(rock.x) // 3
        row = f"BH1,{rock.x[hole]:.2f},{rock.depth[hole]:.2f}"
        (folder / "borehole.csv").write_text(f"name,x,rock_depth\n{row}\n")
    _write_truth(folder, plan.ground, faulty=faulty, **depths)


def write_repeated(rng: Generator, change: Change, folder: Path) -> None:
    """`picks.csv` and `after.csv`, and the later truth. Each visit has its own errors and lost picks."""

    def visit(plan: Plan) -> Record:
        record, _ = by_crew(rng, plan)
        return replace(record, kept=record.kept & (rng.random(record.kept.shape) > 0.1))

    first, second = visit(change.before), visit(change.after)
    _write_picks(folder / "picks.csv", first, decimals=4)
    # The stations are surveyed only once.
    _write_picks(folder / "after.csv", replace(first, times=second.times, kept=second.kept), decimals=4)
    _write_truth(folder, change.after.ground)


def write_volume(rng: Generator, survey: VolumeSurvey, folder: Path) -> None:
    """Picks in 3D. The truth of a pile adds each point's `level`."""
    header = "source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time_ms"
    # Adding zero clears the sign of -0.0.
    columns = [survey.sources + 0.0, survey.receivers + 0.0, 1e3 * survey.times]
    _write_table(folder / "picks.csv", header, columns, decimals=4)
    x, y, z = survey.points.T.astype(np.float32)
    material, velocity = survey.material.astype(np.int8), survey.velocity.astype(np.float32)
    levels = {} if survey.level is None else {"level": survey.level}
    np.savez_compressed(folder / "truth.npz", x=x, y=y, z=z, material=material, velocity=velocity, **levels)


def _write_table(path: Path, header: str, columns: list[Array], decimals: int) -> None:
    np.savetxt(
        path, np.column_stack(columns), fmt=f"%.{decimals}f", delimiter=",", header=header, comments=""
    )


def _write_picks(path: Path, record: Record, decimals: int) -> None:
    (shot, channel), second_axis = np.nonzero(record.kept), "y" if record.is_ring else "z"
    header = f"source_x,source_{second_axis},receiver_x,receiver_{second_axis},time_ms"
    columns = [record.sources[shot], record.receivers[channel], 1e3 * record.times[record.kept]]
    if record.errors is not None:
        header += ",error_ms"
        columns.append(1e3 * record.errors[record.kept])
    _write_table(path, header, columns, decimals)


def _graded_points(ground: Ground, step: float) -> tuple[Array, Array, float]:
    """The nodes of a grid that are in graded ground, and their share of all its nodes."""
    box = ground.box
    x, z = np.meshgrid(
        np.arange(box.left + step, box.right - step / 2, step),
        np.arange(box.bottom + step, box.top - step / 2, step),
    )
    is_graded = ground.contains(x, z, -step / 2) & ground.graded(x, z)
    return x[is_graded], z[is_graded], is_graded.mean()


def _write_truth(folder: Path, ground: Ground, **more: Array) -> None:
    step = np.sqrt(ground.box.width * ground.box.height / _TRUTH_POINTS)
    *_, share = _graded_points(ground, step)
    x, z, _ = _graded_points(ground, step * np.sqrt(share))
    np.savez_compressed(
        folder / "truth.npz",
        x=x.astype(np.float32),
        z=z.astype(np.float32),
        material=ground.material(x, z).astype(np.int8),
        velocity=ground.velocity(x, z).astype(np.float32),
        bedding=ground.bedding,
        grain=ground.grain,
        density=ground.density,
        **more,
    )
