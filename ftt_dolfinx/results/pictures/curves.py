"""Traveltime curves: the picks of each shot along a refraction line."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ftt_dolfinx.results.labels import sensor_labels
from ftt_dolfinx.results.pictures.picks import Picks
from ftt_dolfinx.results.pictures.sheet import add_axes, label_axes, mark_lengths, new_figure, plain, thinned
from ftt_dolfinx.survey.geometry import distinct_rows, offsets

_MOST_SHOTS = 16  # in the report, where more would hide the fit


def curves_figure(picks: Picks) -> Figure:
    figure = new_figure(9.6, 5.0)
    draw_curves(add_axes(figure, 0.95, 0.6, 8.45, 4.0), picks, _MOST_SHOTS)
    return figure


def draw_curves(axes: Axes, picks: Picks, most_shots: int) -> None:
    """Against the receiver's place on a line, and against the offset for an array."""
    (sources, receivers), frame, is_line = picks.ends, picks.frame, picks.frame.dimension == 2
    shots, shot = distinct_rows(sources)
    names, starts = (
        sensor_labels(picks.survey, picks.numbering, shots, ("source",)),
        frame.to_model(shots)[:, 0],
    )
    chosen = np.argsort(starts)[np.unique(np.linspace(0, len(shots) - 1, most_shots).round().astype(int))]
    along = frame.to_model(receivers)[:, 0] if is_line else offsets(sources, receivers)
    observed, colours = picks.shown(picks.survey.times), colormaps["tab10"](np.arange(len(chosen)) % 10)
    joined = observed if picks.predicted is None else picks.shown(picks.predicted)
    for index, colour in zip(chosen, colours, strict=True):
        own = thinned(np.flatnonzero(shot == index))
        own = own[np.argsort(along[own])]
        axes.plot(along[own], observed[own], ".", color=colour, markersize=4.5)
        # No line crosses the shot, where the time falls to zero between two receivers.
        sides = np.split(own, [np.searchsorted(along[own], starts[index])]) if is_line else [own]
        lines = [np.column_stack([along[side], joined[side]]) for side in sides if len(side)]
        axes.add_collection(LineCollection(lines, colors=[colour], linewidths=0.9))
        if is_line:
            axes.plot(starts[index], 0, "*", color=colour, markersize=9, clip_on=False, zorder=3)
        if is_line and len(chosen) <= _MOST_SHOTS:
            axes.annotate(
                plain(names[index]),
                (starts[index], 0),
                (0, 7),
                textcoords="offset points",
                fontsize=7,
                ha="center",
            )
    axes.set_ylim(bottom=0)
    across, up = f"{frame.axis_names[0] if is_line else 'offset'} (m)", f"time ({picks.time_unit})"
    mark_lengths(axes, across, up)
    label_axes(axes, across, up, 0.65)
    which = "each shot" if len(chosen) == len(shots) else f"{len(chosen)} of the {len(shots)} shots"
    keys = "" if picks.predicted is None else ": dots are observed, lines predicted"
    axes.set_title(f"Traveltime curves of {which}{keys}", fontsize=11, y=1.0)
