"""Panels on the unit square, for the paper's figures."""

from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.paper.cases import Case, Recovery, sensors, true_slowness, vertices

_OUTLINE_CELLS = 400
_RECEIVERS_A_SIDE = 20


class Panel(NamedTuple):
    """One field of a case. The true outline, the sensors and any rays are drawn over it."""

    title: str
    case: Case
    values: Floats  # indexed (x, y)
    quantity: Literal["slowness", "traveltime"] = "slowness"
    show_sensors: bool = True
    source: tuple[float, float] | None = None  # is drawn in place of the case's sources
    rays_of: Floats | None = None  # the traveltime from that source, indexed (x, y)


def truth_panel(case: Case, title: str | None = None, show_sensors: bool = False) -> Panel:
    slowness = true_slowness(case, vertices(_OUTLINE_CELLS)).reshape(_OUTLINE_CELLS + 1, -1)
    return Panel(title or f"{case.shape}: truth", case, slowness, show_sensors=show_sensors)


def recovery_panel(title: str, case: Case, recovery: Recovery) -> Panel:
    low, high = case.slowness
    return Panel(f"{title}: IoU {recovery.iou:.2f}", case, low + 0.5 * (1 + recovery.phase) * (high - low))


def figure(rows: list[list[Panel]]) -> Figure:
    """Draw the rows of panels, each with its axes, its colour scale, and the true outline in red."""
    drawing = Figure(figsize=(3.7 * len(rows[0]), 3.0 * len(rows)), layout="constrained")
    grid = drawing.subplots(len(rows), len(rows[0]), squeeze=False)
    for axes, panel in zip(grid.flat, (panel for row in rows for panel in row), strict=True):
        side = np.linspace(0, 1, len(panel.values))
        image = axes.pcolormesh(side, side, panel.values.T, cmap="cividis", shading="nearest")
        if panel.quantity == "slowness":
            image.set_clim(*panel.case.slowness)
        else:
            axes.contour(side, side, panel.values.T, 20, colors="white", linewidths=0.5)
        _draw_outline(axes, panel.case)
        if panel.rays_of is not None:
            _draw_rays(axes, panel.rays_of, _some_receivers(panel.case))
        if panel.show_sensors:
            _draw_sensors(axes, panel)
        axes.set(title=panel.title, xlabel="x", ylabel="y", aspect="equal", xlim=(0, 1), ylim=(0, 1))
        drawing.colorbar(image, label=panel.quantity)
    return drawing


def _some_receivers(case: Case) -> Floats:
    """Thin out the receivers, (n, 2), which would otherwise merge into a line."""
    return sensors(case)[1][:: max(1, case.cells // _RECEIVERS_A_SIDE)]


def _draw_outline(axes: Axes, case: Case) -> None:
    truth = truth_panel(case).values
    side = np.linspace(0, 1, len(truth))
    axes.contour(side, side, truth.T, [np.mean(case.slowness)], colors="red", linewidths=0.7)


def _draw_rays(axes: Axes, traveltime: Floats, receivers: Floats) -> None:
    """Follow the traveltime's gradient back from each receiver."""
    side = np.linspace(0, 1, len(traveltime))
    by_x, by_y = np.gradient(traveltime)
    axes.streamplot(
        side,
        side,
        by_x.T,
        by_y.T,
        start_points=np.clip(receivers, side[1] / 2, 1 - side[1] / 2),
        integration_direction="backward",
        broken_streamlines=False,
        density=4,
        maxlength=1.5,
        color="deepskyblue",
        linewidth=0.8,
        arrowstyle="-",
    )


def _draw_sensors(axes: Axes, panel: Panel) -> None:
    sources = sensors(panel.case)[0] if panel.source is None else np.array([panel.source])
    for (x, y), marker, area in ((_some_receivers(panel.case).T, "o", 12), (sources.T, "*", 120)):
        axes.scatter(x, y, area, "white", marker=marker, edgecolors="k", lw=0.6, zorder=3, clip_on=False)
