"""The log of a pile: time and velocity against depth, for each pair of tubes."""

from matplotlib.figure import Figure

from ftt_dolfinx.results.pictures.picks import Log
from ftt_dolfinx.results.pictures.sheet import BLUE, RED, add_axes, mark_depths, name_axes, new_figure, plain
from ftt_dolfinx.results.user_units import time_label
from ftt_dolfinx.survey.units import SECONDS_IN

_IN_A_ROW = 3  # pairs
_WIDTH, _HEIGHT, _GAP = 1.35, 4.2, 0.14  # inches


def logs_figure(logs: list[Log], flaws: list[tuple[float, float]], unit: str, has_depths: bool) -> Figure:
    """`flaws` are pairs of elevations, and `unit` is that of the times. All pairs have the same scales."""
    rows, of_pair = -(-len(logs) // _IN_A_ROW), 2 * _WIDTH + _GAP + 0.35
    figure = new_figure(0.8 + min(len(logs), _IN_A_ROW) * of_pair, rows * (_HEIGHT + 1.1))
    heights = [float(height) for log in logs for height in log.heights[[0, -1]]]
    columns = {
        f"time ({time_label(unit)})": lambda log, times: times / SECONDS_IN[unit],
        "velocity (m/s)": lambda log, times: log.distances / times,
    }
    for column, (label, shown) in enumerate(columns.items()):
        least, most = (end(end(shown(log, log.times)) for log in logs) for end in (min, max))
        margin = 0.05 * (most - least) + 0.01 * most
        for number, log in enumerate(logs):
            row, place = divmod(number, _IN_A_ROW)
            left, bottom = (
                0.9 + place * of_pair + column * (_WIDTH + _GAP),
                (rows - 1 - row) * (_HEIGHT + 1.1),
            )
            axes = add_axes(figure, left, bottom + 0.65, _WIDTH, _HEIGHT)
            for flaw in flaws:
                axes.axhspan(*flaw, color=RED, alpha=0.18, linewidth=0)
            axes.plot(shown(log, log.times), log.heights, ".", color=BLUE, markersize=2.5)
            axes.plot(shown(log, log.predicted), log.heights, color="black", linewidth=0.7)
            axes.set_xlim(least - margin, most + margin)
            axes.set_ylim(min(heights), max(heights))
            axes.locator_params(axis="x", nbins=3)
            axes.tick_params(labelsize=8, labelleft=not (column or place))
            name_axes(axes, "\N{EN DASH}".join(map(plain, log.tubes)), label, "elevation (m)")
            if has_depths:
                mark_depths(axes)
            axes.yaxis.label.set_visible(not (column or place))
    return figure
