"""Whole 3D inversions between four boreholes, with no options but the size, against the first release."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from measure import HERE, available, first_release, inversion, table

from ftt_dolfinx import load_result
from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.inversion.memory import memory_per_rank
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.resolve import score
from ftt_dolfinx.synthetic.shapes import SOLIDS
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

_CELLS, _SIDE = 64, 30


def _inside(name: str, points: Floats) -> Bools:
    return SOLIDS[name](points / _SIDE + (0, 0, 1))


def _rows(out: Path) -> Iterator[list[Any]]:
    layout, nodes = layouts.four_wells(_SIDE, _SIDE, 6, 16), (_CELLS + 1) ** 3
    for name, ranks, threads in (("sphere", 1, 2), ("slab", 2, 1)):
        shape, picks = partial(_inside, name), out / f"{name}.csv"
        with_noise(
            layout, simulate(layout, two_materials(shape, 3000, 3900), nodes=161**3), "0.03ms", 0
        ).save(picks)
        run = partial(inversion, picks, ranks=ranks, threads=threads, options=("--cells", _CELLS))
        first, cost = run(out / f"{name}-release", code=first_release(out)), run(out / name)
        result = load_result(out / name)
        iou, velocities = score(result, shape, slower=False), result.summary["velocities"]
        formula = memory_per_rank(nodes, nodes, 3, ranks, threads) / 1e6
        yield [
            name,
            f"{ranks} x {threads}",
            iou,
            "{host:.0f}, {body:.0f}".format(**velocities),
            cost.solve,
            first.solve / cost.solve,
            cost.megabytes,
            cost.megabytes / first.megabytes,
            formula,
        ]


def run(out: Path) -> None:
    header = [
        "body",
        "ranks x threads",
        "IoU",
        "velocities (3000, 3900)",
        "solve (s)",
        "release 0.1.0's / ours",
        "MB a rank",
        "ours / its",
        "MB by formula",
    ]
    if available(HERE.parent / ".git"):
        table(header, _rows(out))
