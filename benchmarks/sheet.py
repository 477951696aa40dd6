"""One picture of many results, with a row for each family."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from grading import Found, Truth
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_MOST_COLUMNS = 6


class Panel(NamedTuple):
    title: str
    truth: Truth
    found: Found


def draw_sheet(path: Path, rows: Sequence[Sequence[Panel]]) -> None:
    """The found velocity, with the true outlines in red and the found ones in white."""
    columns = min(max(map(len, rows)), _MOST_COLUMNS)
    figure = Figure(figsize=(2.6 * columns, 2.4 * len(rows)), layout="constrained")
    for row, panels in enumerate(rows):
        for column, panel in enumerate(panels[:columns]):
            _draw(figure.add_subplot(len(rows), columns, row * columns + column + 1), panel)
    figure.savefig(path, dpi=70)


def _draw(axes: Axes, panel: Panel) -> None:
    title, truth, found = panel
    axes.set_title(title, fontsize=10)
    axes.set(xticks=[], yticks=[])
    if "y" in truth:
        axes.text(0.5, 0.5, "in 3D, not drawn", ha="center", va="center")
        return
    x, z, true = truth["x"], truth["z"], np.log(truth["velocity"])
    limits = {"vmin": true.min() - 0.05, "vmax": true.max() + 0.05}
    axes.tripcolor(x, z, np.log(found.velocity), shading="gouraud", **limits)
    for material, colour in ((truth["material"], "red"), (found.material, "white")):
        for label in np.unique(material)[1:]:
            axes.tricontour(x, z, 1.0 * (material == label), [0.5], colors=colour, linewidths=0.8)
