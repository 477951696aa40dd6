"""The report's charts of the fit and of convergence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.results.fit import Fit, SensorResiduals
from ftt_dolfinx.results.pictures.sheet import add_axes, label_axes, new_figure
from ftt_dolfinx.results.user_units import time_label

_MOST_MARKS = 3000
_BLUE, _RED, _GUIDE = "#27608f", "#d1342f", "0.45"


def fit_figure(fit: Fit, history: Floats) -> Figure:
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
        _draw_sensors(axes, role, sensors, unit)
    return figure


def _draw_times(axes: Axes, fit: Fit, unit: str) -> None:
    for chosen, colour, size in ((~fit.down_weighted, _BLUE, 2.5), (fit.down_weighted, _RED, 5)):
        picks = _thinned(np.flatnonzero(chosen))
        axes.plot(fit.predicted[picks], fit.observed[picks], ".", color=colour, markersize=size)
    ends = [fit.predicted.min(), fit.predicted.max()]
    axes.plot(ends, ends, color=_GUIDE, linewidth=0.8)
    _name(axes, "Observed against predicted", f"predicted time ({unit})", f"observed time ({unit})")


def _draw_sensors(axes: Axes, role: str, sensors: SensorResiduals, unit: str) -> None:
    shown = _thinned(np.arange(len(sensors.picks)))
    mean, deviation = sensors.mean[shown], sensors.deviation[shown]
    axes.axhline(0, color=_GUIDE, linewidth=0.8)
    axes.vlines(shown + 1, mean - deviation, mean + deviation, color=_BLUE, alpha=0.35)
    axes.plot(shown + 1, mean, ".", color=_BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    _name(axes, f"Residuals by {role}", f"{role} number", f"observed \N{MINUS SIGN} predicted ({unit})")


def _draw_convergence(axes: Axes, history: Floats) -> None:
    evaluation, stage, chi2 = history[history[:, 2] > 0].T
    axes.plot(evaluation, chi2, color=_BLUE, linewidth=1)
    for start in evaluation[1:][np.diff(stage) != 0]:
        axes.axvline(start, color=_GUIDE, linewidth=0.8, linestyle=":")
    axes.axhline(1, color=_GUIDE, linewidth=0.8)
    low, high = chi2.min(initial=1) / 2.2, chi2.max(initial=1) * 2.2
    axes.set(yscale="log", ylim=(low, high))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    # The default labels are typeset as mathematics, whose parser is slow to start.
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
    _name(axes, "Convergence", "evaluation", "\N{GREEK SMALL LETTER CHI}\N{SUPERSCRIPT TWO}")


def _name(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, fontsize=11, y=1.0)
    label_axes(axes, across, up, 0.65)


def _thinned(indices: Ints) -> Ints:
    """At random, since a regular stride could fall in step with the survey's layout."""
    if len(indices) <= _MOST_MARKS:
        return indices
    return np.random.default_rng(0).choice(indices, _MOST_MARKS, replace=False)
