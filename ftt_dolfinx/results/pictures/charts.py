"""The report's charts of the fit and of convergence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.fit import Fit, SensorResiduals
from ftt_dolfinx.results.labels import sensor_labels
from ftt_dolfinx.results.pictures.picks import Picks
from ftt_dolfinx.results.pictures.sheet import (
    BLUE,
    GUIDE,
    RED,
    add_axes,
    name_axes,
    name_ticks,
    new_figure,
    thinned,
)
from ftt_dolfinx.results.user_units import time_label


def fit_figure(fit: Fit, picks: Picks, history: Floats) -> Figure:
    figure, unit = new_figure(9.6, 6.4), time_label(fit.time_unit)
    times, convergence, *by_sensor = (
        add_axes(figure, left, bottom, 3.7, 2.25) for bottom in (3.8, 0.6) for left in (0.95, 5.7)
    )
    for axes in figure.axes:
        axes.locator_params(nbins=5)
        axes.tick_params(labelsize=9)
    _draw_times(times, fit, unit)
    _draw_convergence(convergence, history)
    for axes, (role, sensors) in zip(by_sensor, fit.sensors.items(), strict=True):
        _draw_sensors(axes, role, sensors, picks, unit)
    return figure


def _draw_times(axes: Axes, fit: Fit, unit: str) -> None:
    for chosen, colour, size in ((~fit.down_weighted, BLUE, 2.5), (fit.down_weighted, RED, 5)):
        picks = thinned(np.flatnonzero(chosen))
        axes.plot(fit.predicted[picks], fit.observed[picks], ".", color=colour, markersize=size)
    ends = [fit.predicted.min(), fit.predicted.max()]
    axes.plot(ends, ends, color=GUIDE, linewidth=0.8)
    name_axes(axes, "Observed against predicted", f"predicted time ({unit})", f"observed time ({unit})")


def _draw_sensors(axes: Axes, role: str, sensors: SensorResiduals, picks: Picks, unit: str) -> None:
    names = sensor_labels(picks.survey, picks.numbering, sensors.places, (role,))
    order = np.argsort(picks.numbering(picks.survey, sensors.places))
    shown = thinned(np.arange(len(names)))
    mean, deviation = sensors.mean[order[shown]], sensors.deviation[order[shown]]
    axes.axhline(0, color=GUIDE, linewidth=0.8)
    axes.vlines(shown, mean - deviation, mean + deviation, color=BLUE, alpha=0.35)
    axes.plot(shown, mean, ".", color=BLUE)
    name_ticks(axes.xaxis, [names[index] for index in order])
    name_axes(axes, f"Residuals by {role}", role, f"observed \N{MINUS SIGN} predicted ({unit})")


def _draw_convergence(axes: Axes, history: Floats) -> None:
    evaluation, stage, chi2 = history[history[:, 2] > 0].T
    axes.plot(evaluation, chi2, color=BLUE, linewidth=1)
    for start in evaluation[1:][np.diff(stage) != 0]:
        axes.axvline(start, color=GUIDE, linewidth=0.8, linestyle=":")
    axes.axhline(1, color=GUIDE, linewidth=0.8)
    low, high = chi2.min(initial=1) / 2.2, chi2.max(initial=1) * 2.2
    axes.set(yscale="log", ylim=(low, high))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    # The default labels are typeset as mathematics, whose parser is slow to start.
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
    name_axes(axes, "Convergence", "evaluation", "\N{GREEK SMALL LETTER CHI}\N{SUPERSCRIPT TWO}")
