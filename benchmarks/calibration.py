"""Is the ensemble sure only of what is true? Ten seeded surveys with random slow and fast bodies."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import command, table

from ftt_dolfinx import Survey, load_result
from ftt_dolfinx.results.result import record_of
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import Shape, ellipse
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

_SURVEYS, _MEMBERS, _HOST = 10, 10, 3000.0


def _survey(seed: int) -> tuple[Survey, Shape, float]:
    random, ring = np.random.default_rng(seed), seed % 5 >= 3
    layout, middle = (
        (layouts.ring(12, 18), (0, 0)) if ring else (layouts.crosshole(20, 30, 13, 25), (10, -15))
    )
    shape = ellipse(middle + random.uniform(-3, 3, 2), random.uniform(2.5, 5.5, 2), random.uniform(0, 180))
    body = _HOST * np.exp(random.uniform(0.12, 0.4) * (-1) ** seed)
    return (
        with_noise(layout, simulate(layout, two_materials(shape, _HOST, body)), "0.04ms", seed),
        shape,
        body,
    )


def _rows(out: Path) -> Iterator[list[Any]]:
    totals = np.zeros(3)
    for seed in range(_SURVEYS):
        picks, shape, body = _survey(seed)
        picks.save(out / "survey.csv")
        words = "ftt", "invert", out / "survey.csv", "--out", out / "ensemble", "--overwrite"
        command(*words, "--ensemble", _MEMBERS, "--seed", seed, ranks=2)
        result = load_result(out / "ensemble")
        sure, truth = result.fields["probability"] >= 0.9, shape(result.points)
        totals += (counts := np.array([(sure & truth).sum(), sure.sum(), truth.sum()]))
        ranges = result.summary["ensemble"]
        size = record_of(result).model.volumes @ truth
        shown = [
            "{:.5g}: {:.5g} to {:.5g}".format(true, *ranges[key])
            for true, key in ((_HOST, "host_velocity"), (body, "body_velocity"), (size, "body_size"))
        ]
        yield [seed, result.summary["layout"], *(counts[0] / np.maximum(counts[1:], 1)), *shown]
    yield ["all", "", *(totals[0] / totals[1:]), "", "", ""]


def run(out: Path) -> None:
    header = [
        "seed",
        "layout",
        "sure points in the body",
        "body covered",
        "true host velocity: range",
        "true body velocity: range",
        "true size: range",
    ]
    table(header, _rows(out))
