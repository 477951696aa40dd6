"""The report's profile of a radar survey's level rays."""

import numpy as np
from matplotlib.figure import Figure

from ftt_dolfinx.results.entries import LevelRay
from ftt_dolfinx.results.pictures.sheet import BLUE, add_axes, mark_depths, name_axes, new_figure

_WIDTH, _GAP = 2.4, 0.3  # inches


def level_rays_figure(rays: list[LevelRay], has_depths: bool) -> Figure:
    """The velocity, the permittivity and the water content against the height of each level ray."""
    heights = [ray["z"] for ray in rays]
    columns = {
        "velocity (m/ns)": [ray["velocity"] / 1e9 for ray in rays],
        "relative permittivity": [ray["permittivity"] for ray in rays],
        "water content (% by volume)": [100 * ray["water_content"] for ray in rays],
    }
    figure = new_figure(1.0 + len(columns) * (_WIDTH + _GAP), 4.2)
    for number, (label, values) in enumerate(columns.items()):
        axes = add_axes(figure, 0.9 + number * (_WIDTH + _GAP), 0.6, _WIDTH, 3.4)
        axes.plot(values, heights, ".", color=BLUE, label="measured")
        if not number:
            axes.plot(
                np.array([ray["model_velocity"] for ray in rays]) / 1e9, heights, "k", lw=0.8, label="model"
            )
            axes.legend(frameon=False, fontsize=9)
        axes.locator_params(axis="x", nbins=4)
        axes.tick_params(labelsize=9, labelleft=not number)
        name_axes(axes, "", label, "elevation (m)")
        if has_depths:
            mark_depths(axes)
        axes.yaxis.label.set_visible(not number)
    return figure
