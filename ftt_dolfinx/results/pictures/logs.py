"""The log of a pile: time and velocity against depth, for each pair of tubes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import Gap
from ftt_dolfinx.results.pictures.picks import Log
from ftt_dolfinx.results.pictures.sheet import BLUE, RED, add_axes, mark_depths, name_axes, new_figure, plain
from ftt_dolfinx.results.user_units import time_label
from ftt_dolfinx.survey.units import SECONDS_IN

_IN_A_ROW = 6  # panels
_MOST_WITH_VELOCITY = 15  # pairs; more have only their times drawn, and in lower panels
_WIDTH, _HEIGHT, _LOW_HEIGHT, _GAP = 1.35, 4.2, 2.2, 0.14  # inches


def logs_figure(
    logs: list[Log],
    flaws: list[tuple[float, float]],
    unit: str,
    has_depths: bool,
    lost: Sequence[Gap] = (),
) -> Figure:
    """The logs side by side, all on the same scales.

    `flaws` are pairs of elevations, `unit` is that of the times, and `lost` is the summary's `lost_signal`.
    """
    by_pair: dict[tuple[str, ...], Log] = {log.tubes: log for log in logs}
    pairs = sorted({*by_pair, *(tuple(pair) for zone in lost for pair in zone["pairs"])})
    columns = [
        (f"time ({time_label(unit)})", lambda log, times: times / SECONDS_IN[unit]),
        ("velocity (m/s)", lambda log, times: log.distances / times),
    ]
    height = _HEIGHT
    if len(pairs) > _MOST_WITH_VELOCITY:
        columns, height = columns[:1], _LOW_HEIGHT
    in_a_row = _IN_A_ROW // len(columns)
    rows = -(-len(pairs) // in_a_row)
    of_pair = len(columns) * (_WIDTH + _GAP) + 0.21
    figure = new_figure(0.8 + min(len(pairs), in_a_row) * of_pair, rows * (height + 1.1))
    heights = [float(each) for log in logs for each in log.heights[[0, -1]]]
    heights += [zone[end] for zone in lost for end in ("top", "base")]
    step = float(np.median(np.concatenate([np.diff(np.unique(log.heights)) for log in logs])))
    for column, (label, shown) in enumerate(columns):
        least, most = (end(end(shown(log, log.times)) for log in logs) for end in (min, max))
        margin = 0.05 * (most - least) + 0.01 * most
        for number, pair in enumerate(pairs):
            row, place = divmod(number, in_a_row)
            left = 0.9 + place * of_pair + column * (_WIDTH + _GAP)
            axes = add_axes(figure, left, (rows - 1 - row) * (height + 1.1) + 0.65, _WIDTH, height)
            for flaw in flaws:
                axes.axhspan(*flaw, color=RED, alpha=0.18, linewidth=0)
            gaps = [(zone["base"], zone["top"]) for zone in lost if list(pair) in zone["pairs"]]
            for base, top in gaps:
                axes.axhspan(
                    base - step / 2, top + step / 2, fill=False, color=RED, hatch="////", linewidth=0
                )
            if log := by_pair.get(pair):
                _draw_log(axes, log.heights, shown(log, log.times), shown(log, log.predicted), gaps, step)
            axes.set_xlim(least - margin, most + margin)
            axes.set_ylim(min(heights), max(heights))
            axes.locator_params(axis="x", nbins=3)
            axes.tick_params(labelsize=8, labelleft=not (column or place))
            name_axes(axes, "\N{EN DASH}".join(map(plain, pair)), label, "elevation (m)")
            if has_depths:
                mark_depths(axes)
            axes.yaxis.label.set_visible(not (column or place))
    return figure


def _draw_log(
    axes: Axes, heights: Floats, picks: Floats, model: Floats, gaps: list[tuple[float, float]], step: float
) -> None:
    """Draw the picks as dots, and the model as a line that breaks where picks are lost in one of `gaps`."""
    axes.plot(picks, heights, ".", color=BLUE, markersize=2.5)
    is_break = np.zeros(len(heights) - 1, bool)
    for base, top in gaps:
        is_break |= (heights[:-1] > base) & (heights[1:] < top) & (-np.diff(heights) > 1.5 * step)
    breaks = 1 + np.flatnonzero(is_break)
    axes.plot(*(np.insert(each, breaks, np.nan) for each in (model, heights)), color="black", linewidth=0.7)
