"""Panels on the unit square, for the paper's figures."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.paper.cases import Case, Recovery, sensors, true_slowness, vertices

_OUTLINE_CELLS = 400


class Panel(NamedTuple):
    title: str
    case: Case
    values: Floats  # indexed (x, y)
    quantity: str = "slowness"
    show_sensors: bool = True


def truth_panel(case: Case) -> Panel:
    slowness = true_slowness(case, vertices(_OUTLINE_CELLS)).reshape(_OUTLINE_CELLS + 1, -1)
    return Panel(case.shape, case, slowness, show_sensors=False)


def recovery_panel(title: str, case: Case, recovery: Recovery) -> Panel:
    low, high = case.slowness
    return Panel(f"{title}: IoU {recovery.iou:.3f}", case, low + 0.5 * (1 + recovery.phase) * (high - low))


def figure(rows: list[list[Panel]]) -> Figure:
    """Each panel has the true outline in red."""
    drawing = Figure(figsize=(3.9 * len(rows[0]), 3.3 * len(rows)), layout="constrained")
    grid = drawing.subplots(len(rows), len(rows[0]), squeeze=False)
    for axes, panel in zip(grid.flat, (panel for row in rows for panel in row), strict=True):
        side = np.linspace(0, 1, len(panel.values))
        image = axes.pcolormesh(side, side, panel.values.T, cmap="cividis", shading="nearest")
        if panel.quantity != "slowness":
            axes.contour(side, side, panel.values.T, 20, colors="white", linewidths=0.5)
        truth = truth_panel(panel.case).values
        side = np.linspace(0, 1, len(truth))
        axes.contour(side, side, truth.T, [np.mean(panel.case.slowness)], colors="red", linewidths=0.7)
        if panel.show_sensors:
            sources, receivers = sensors(panel.case)
            axes.plot(*receivers[:: max(1, panel.case.cells // 20)].T, "k.", markersize=4, clip_on=False)
            axes.plot(*sources.T, "*", color="white", markeredgecolor="black", markersize=9, clip_on=False)
        axes.set(title=panel.title, xlabel="x", ylabel="y", aspect="equal", xlim=(0, 1), ylim=(0, 1))
        drawing.colorbar(image, label=panel.quantity)
    return drawing
