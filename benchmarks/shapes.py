"""Shape, time and memory of whole commands against pyGIMLi, on the five synthetic cases."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib.figure import Figure
from measure import DATA, HERE, available, command, table

from ftt_dolfinx import read_survey
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.synthetic.shapes import overlap

VELOCITIES = {
    "karst": (3500, 2700),
    "ore": (4000, 5200),
    "lens-in-gradient": (1850, 1500),
    "column": (4200, 3300),
    "bedrock": (2400, 600),
}


def _score(folder: Path, name: str) -> tuple[float, Floats]:
    """The IoU, and the velocity at the truth's points."""
    truth, (host, body) = np.load(DATA / "synthetic" / name / "truth.npz"), VELOCITIES[name]
    points = np.column_stack([truth["x"], truth["z"], 0 * truth["x"]]).astype(float)
    model = pyvista.PolyData(points).sample(pyvista.read(folder / "model.vtu"))
    velocity = np.where(model["vtkValidPointMask"], model["velocity"], np.nan)
    return overlap(model["phase"] * (host - body) > 0, truth["target"]), velocity


def _case(name: str, out: Path, figure: Figure) -> list[Any]:
    case, (host, body) = DATA / "synthetic" / name, VELOCITIES[name]
    invert = "ftt", "invert", case / "picks.csv", "--overwrite", "--out"
    given = command(*invert, out / f"{name}-given", "--velocities", host, body)
    free = command(*invert, out / name)
    peer = command(sys.executable, HERE / "peer_gimli.py", case, out / f"{name}-peer.npz")
    truth, blur = np.load(case / "truth.npz"), np.load(out / f"{name}-peer.npz")["velocity"]
    iou, velocity = _score(out / name, name)
    panels = {"truth": truth["velocity"], "ftt, no options": velocity, "pyGIMLi": blur}
    _draw(figure, list(VELOCITIES).index(name), truth, panels)
    found = json.loads((out / name / "summary.json").read_text())["velocities"]
    return [
        name,
        *(_score(out / f"{name}-given", name)[0], iou),
        max(
            overlap((blur - cut) * (body - host) > 0, truth["target"])
            for cut in np.percentile(blur, range(1, 100))
        ),
        f"{100 * (found['host'] / host - 1):+.1f}, {100 * (found['body'] / body - 1):+.1f}",
        f"{given.seconds:.1f}, {free.seconds:.1f}, {peer.seconds:.0f}",
        f"{peer.seconds / given.seconds:.1f}, {peer.seconds / free.seconds:.1f}",
        f"{free.megabytes:.0f}, {peer.megabytes:.0f}",
    ]


def _draw(figure: Figure, column: int, truth: Any, panels: dict[str, Floats]) -> None:
    stack = figure.axes[column : 3 * len(VELOCITIES) : len(VELOCITIES)]
    limits = {"vmin": truth["velocity"].min(), "vmax": truth["velocity"].max()}
    for axes, (label, velocity) in zip(stack, panels.items(), strict=True):
        image = axes.tripcolor(truth["x"], truth["z"], velocity, shading="gouraud", **limits)
        axes.tricontour(truth["x"], truth["z"], 1.0 * truth["target"], [0.5], colors="red", linewidths=0.6)
        axes.set_ylabel(f"{label}\nelevation (m)" if column == 0 else "")
        axes.set_aspect(4 if np.ptp(truth["x"]) > 3 * np.ptp(truth["z"]) else 1)
    stack[0].set_title(list(VELOCITIES)[column])
    stack[-1].set_xlabel("x (m)")
    figure.colorbar(image, ax=stack, location="bottom", label="m/s", pad=0.01, aspect=15)


def _spoilt(out: Path) -> Iterator[list[Any]]:
    survey, random = read_survey(DATA / "synthetic" / "ore" / "picks.csv"), np.random.default_rng(0)
    assert survey.errors is not None
    moved = (random.random(len(survey)) < 0.05) * random.choice([-20, 20], len(survey)) * survey.errors
    for label, times, errors in (
        ("5 % of the picks moved by 20 errors", survey.times + moved, survey.errors),
        ("errors stated 3 times too small", survey.times, survey.errors / 3),
        ("errors stated 3 times too large", survey.times, survey.errors * 3),
        ("no errors stated", survey.times, None),
    ):
        survey.with_times(times, errors).save(out / "spoilt.csv")
        command("ftt", "invert", out / "spoilt.csv", "--out", out / "spoilt", "--overwrite")
        yield [label, _score(out / "spoilt", "ore")[0]]


def run(out: Path) -> None:
    if not available(DATA, "pygimli"):
        return
    table(["ore, no options", "IoU"], _spoilt(out))  # this also warms the caches
    figure = Figure(figsize=(13, 9), layout="constrained")
    figure.subplots(3, len(VELOCITIES))
    rows = [_case(name, out, figure) for name in VELOCITIES]
    rows.append(["mean", *np.mean([row[1:4] for row in rows], axis=0), "", "", "", ""])
    header = [
        "case",
        "IoU, velocities given",
        "IoU, no options",
        "IoU, pyGIMLi",
        "host, body velocity error (%)",
    ]
    table([*header, "seconds: given, no options, pyGIMLi", "times as fast", "peak MB: ours, pyGIMLi"], rows)
    figure.savefig(out / "comparison.png", dpi=90)
