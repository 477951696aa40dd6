"""A user's mesh of over a million tetrahedra, by `ftt invert` and by the library: their time and memory."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from measure import HERE, command, inversion, megabytes_of_ranks, table

from ftt_dolfinx import load_result
from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.simplices import box
from ftt_dolfinx.inversion.memory import RunSize, memory_per_rank
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.resolve import score
from ftt_dolfinx.synthetic.shapes import SOLIDS
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

CELLS, SIDE, VELOCITIES = 60, 30, (3000, 3900)
_JITTER = 0.15  # of a cell
_USUAL_NODES = 33  # along a side, with no options


def _in_sphere(points: Floats) -> Bools:
    return SOLIDS["sphere"](points / SIDE + (0, 0, 1))


def written(out: Path) -> tuple[Path, Path]:
    """The picks of a fast sphere between four wells, and a Gmsh file whose points lie on no grid."""
    picks, file, layout = out / "sphere.csv", out / "cube.msh", layouts.four_wells(SIDE, SIDE, 6, 16)
    if not file.exists():
        times = simulate(layout, two_materials(_in_sphere, *VELOCITIES), nodes=161**3)
        with_noise(layout, times, "0.03ms", 0).save(picks)
        lower, upper = np.array([[0, 0, -SIDE], [SIDE, SIDE, 0]], float)
        mesh = box(lower, upper, np.full(3, CELLS))
        shifts = np.random.default_rng(0).uniform(-_JITTER, _JITTER, mesh.points.shape) * SIDE / CELLS
        points = mesh.points + shifts * ((lower < mesh.points) & (mesh.points < upper))
        meshio.write_points_cells(file, points, [("tetra", mesh.cells)], file_format="gmsh")
    return picks, file


def _of_invert(picks: Path, mesh: Path, out: Path) -> Iterator[list[Any]]:
    costs = [inversion(picks, out / f"cube-{n}", ("--mesh", mesh), ranks=n, threads=1) for n in (1, 2)]
    results = [load_result(out / f"cube-{n}") for n in (1, 2)]
    for label, (one, two) in zip(("solve (s)", "command (s)"), np.transpose(costs), strict=False):
        yield [label, one, two, one / two]
    yield ["IoU", *(score(each, _in_sphere, slower=False) for each in results), ""]
    phases = [each.fields["phase"] for each in results]
    yield ["largest difference in phase", "", float(np.abs(phases[0] - phases[1]).max()), ""]


def _memory(picks: Path, mesh: Path, out: Path) -> Iterator[list[Any]]:
    """Of all the ranks together: on the user's mesh, and on one fine grid over two coarser meshes."""
    brief = "--max-evaluations", 3
    # Each has its options, the cube roots of its RunSize, and its numbers of ranks.
    cases = {
        "the user's mesh": (("--mesh", mesh), (CELLS + 1, CELLS + 1, _USUAL_NODES), (1, 2, 4, 8)),
        "48 cells, refinement 2": (
            ("--cells", 48, "--refinement", 2, *brief),
            (97, 49, _USUAL_NODES),
            (1, 4),
        ),
        "32 cells, refinement 3": (("--cells", 32, "--refinement", 3, *brief), (97, 33, 97), (1, 4)),
    }
    for name, (options, sides, counts) in cases.items():
        words = "ftt", "invert", picks, *options, "--out", out / "cube-memory", "--overwrite", "--quiet"
        totals = [megabytes_of_ranks(*words, ranks=count) for count in counts]
        size = RunSize(3, *(side**3 for side in sides))
        for count, total in zip(counts, totals, strict=True):
            further = (total / totals[0] - 1) / (count - 1) if count > 1 else ""
            yield [name, count, total, further, count * memory_per_rank(size, count, count, 1) / 1e6]


def _of_library(picks: Path) -> Iterator[list[Any]]:
    script = sys.executable, HERE / "library_solve.py", picks, CELLS, *VELOCITIES
    one, two = costs = [command(*script, ranks=ranks, threads=1) for ranks in (1, 2)]
    first, second = (json.loads(each.output) for each in costs)
    yield ["solve (s)", first["seconds"], second["seconds"], first["seconds"] / second["seconds"]]
    yield ["script (s)", one.seconds, two.seconds, one.seconds / two.seconds]
    yield ["MB a rank", one.megabytes, two.megabytes, two.megabytes / one.megabytes]
    yield ["relative difference in the objective", "", abs(second["value"] / first["value"] - 1), ""]


def run(out: Path) -> None:
    picks, mesh = written(out)
    inversion(HERE.parent / "demos" / "data" / "wells3d.csv", out / "cube-warm")  # fills the caches
    table(["ftt invert", "one rank", "two", "ratio"], _of_invert(picks, mesh, out))
    table(
        ["memory", "ranks", "MB", "a further rank over the first", "MB by the formula"],
        _memory(picks, mesh, out),
    )
    table(["the library", "one rank", "two", "ratio"], _of_library(picks))
