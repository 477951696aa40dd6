"""plan.png: the depth to rock over a site, beside how well it is known."""

import numpy as np
from matplotlib.figure import Figure

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.sheet import add_axes, mark_lengths, new_figure, plain
from ftt_dolfinx.sites.plan import RockPlan

_TAG = {"boxstyle": "round,pad=0.15", "fc": "#ffffffd0", "lw": 0}
_LEFT, _BAR, _BELOW = 1.2, 1.1, 0.8  # inches beside and under each panel
_WIDE = 1.3  # width over height, from which the panels are stacked


def plan_figure(plan: RockPlan, traces: dict[str, Floats], holes: dict[str, Floats], rock: str) -> Figure:
    """The lines (n, 2) and the holes (2,) are by name, and `rock` is what lies at that depth."""
    lower, upper = np.array([[plan.x[0], plan.y[0]], [plan.x[-1], plan.y[-1]]])
    margin = 0.05 * (upper - lower).max()
    size = upper - lower + 2 * margin
    is_wide = size[0] > _WIDE * size[1]
    width, height = size * (np.array([7.0, 3.6] if is_wide else [3.7, 6.0]) / size).min()
    cell = np.array([_LEFT + width + _BAR, _BELOW + height + 0.3])
    figure = new_figure(*(cell * ([1, 2] if is_wide else [2, 1])))
    panels = (
        (f"Depth to {plain(rock, 30)}", plan.depths[0], "YlGnBu", plan.levels()),
        ("Known to within", (plan.depths[2] - plan.depths[1]) / 2, "YlOrRd", 8),
    )
    for number, (title, field, colours, levels) in enumerate(panels):
        left, bottom = np.array([_LEFT, _BELOW]) + cell * ([0, 1 - number] if is_wide else [number, 0])
        axes = add_axes(figure, left, bottom, width, height)
        filled = axes.contourf(plan.x, plan.y, np.ma.masked_invalid(field), levels, cmap=colours)
        figure.colorbar(filled, add_axes(figure, left + width + 0.15, bottom, 0.15, height), label="m")
        if not number:
            axes.clabel(axes.contour(filled, colors="0.3", linewidths=0.4), fontsize=7, fmt="%g")
        for name, trace in traces.items():
            axes.plot(*trace.T, color="black", linewidth=1.3)
            axes.annotate(plain(name, 16), tuple(trace[0]), ha="center", va="center", fontsize=8, bbox=_TAG)
        for name, place in holes.items():
            axes.plot(*place, "s", ms=5, mfc="#ff7f0e", mec="black")
            axes.annotate(
                plain(name, 16), tuple(place), (5, 5), textcoords="offset points", fontsize=8, bbox=_TAG
            )
        axes.set(xlim=(lower[0] - margin, upper[0] + margin), ylim=(lower[1] - margin, upper[1] + margin))
        axes.set_title(title, fontsize=11, y=1.0)
        mark_lengths(axes, "x (m)", "y (m)")
    return figure
