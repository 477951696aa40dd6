"""The report's chart of the gravity readings."""

import numpy as np
from matplotlib.figure import Figure

from ftt_dolfinx.results.entries import GravityFit
from ftt_dolfinx.results.pictures.sheet import BLUE, GUIDE, RED, add_axes, name_axes, new_figure


def gravity_figure(fit: GravityFit, axis_names: tuple[str, ...]) -> Figure:
    """Of the summary's `gravity`, along the axis that its stations span furthest."""
    stations, observed, predicted, regional, errors = (
        np.array(fit[name]) for name in ("stations", "observed", "predicted", "regional", "errors")
    )
    axis = int(np.ptp(stations, axis=0).argmax())
    along, across = stations[:, axis], f"{axis_names[axis]} (m)"
    order, is_line = np.argsort(along), len(np.unique(along)) == len(along) and len(axis_names) == 2
    figure = new_figure(9.6, 3.3)
    anomaly, residuals = (add_axes(figure, left, 0.6, 3.7, 2.3) for left in (0.95, 5.7))
    anomaly.errorbar(along, observed - regional, errors, fmt="o", ms=3, lw=0.6, color=BLUE, label="observed")
    anomaly.plot(
        along[order], (predicted - regional)[order], "-" if is_line else "x", color=RED, label="model"
    )
    anomaly.legend(fontsize=9, frameon=False)
    residuals.axhline(0, color=GUIDE, lw=0.8)
    residuals.errorbar(along, observed - predicted, errors, fmt="o", ms=3, lw=0.6, color=BLUE)
    for axes, title in (
        (anomaly, "Gravity, less the regional field"),
        (residuals, "Observed less predicted"),
    ):
        name_axes(axes, title, across, "\N{MICRO SIGN}Gal")
        axes.locator_params(nbins=5)
        axes.tick_params(labelsize=9)
    return figure
