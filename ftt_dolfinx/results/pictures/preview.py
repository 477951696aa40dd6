"""The picture of `ftt check --plot`: the sensors and the picks, before any inversion."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.labels import sensor_labels
from ftt_dolfinx.results.pictures.curves import draw_curves
from ftt_dolfinx.results.pictures.lettering import note_boxes
from ftt_dolfinx.results.pictures.matrices import draw_apparent_velocity, velocity_limits
from ftt_dolfinx.results.pictures.overlay import draw_sensors, name_ring, sensor_markers
from ftt_dolfinx.results.pictures.picks import Picks
from ftt_dolfinx.results.pictures.sheet import (
    BLUE,
    RED,
    add_axes,
    inches_of,
    mark_depths,
    mark_lengths,
    name_axes,
    new_figure,
    plain,
    save,
    thinned,
)
from ftt_dolfinx.results.user_units import has_depths, shown_time_unit
from ftt_dolfinx.results.words import Words, words_for
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.storage import replacing
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, offsets
from ftt_dolfinx.survey.units import SECONDS_IN

_MOST_RAYS, _MOST_SHOTS = 1000, 60
_KINDS = {"png", "pdf", "svg", "jpg", "jpeg"}


def draw_survey(layout: Layout, path: Path) -> Path:
    if (kind := path.suffix.lower().lstrip(".")) not in _KINDS:
        raise InputError(f"--plot cannot draw into {path}. End the name in .png, .pdf, .svg or .jpg")
    figure = survey_figure(layout)
    try:
        with replacing(path) as file:
            lacking = save(figure, file, kind)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Give --plot another place") from None
    note_boxes(lacking)
    return path


def survey_figure(layout: Layout) -> Figure:
    """A survey with no times has only its layout drawn."""
    site = layout.site
    survey = site.survey
    words = words_for(layout)
    picks = words.picks(survey, site.frame, np.flatnonzero(site.rows))
    if not survey.usable.any():
        figure = new_figure(7.0, 6.0)
        _draw_layout(add_axes(figure, 1.2, 0.6, 5.4, 4.6), picks, words)
    elif words.is_from_above and site.frame.dimension == 2:
        figure = new_figure(10.4, 10.4)
        draw_curves(add_axes(figure, 1.0, 6.3, 9.0, 3.3), picks, _MOST_SHOTS)
        _draw_layout(add_axes(figure, 1.0, 4.2, 9.0, 1.2), picks, words)
        _draw_times(add_axes(figure, 1.0, 0.6, 3.7, 2.6), picks)
        draw_apparent_velocity(add_axes(figure, 5.9, 0.6, 3.3, 2.6), picks)
    else:
        figure = new_figure(10.4, 8.0)
        _draw_layout(add_axes(figure, 1.2, 0.6, 3.7, 6.6), picks, words)
        draw_apparent_velocity(add_axes(figure, 6.0, 4.2, 3.2, 3.0), picks)
        _draw_times(add_axes(figure, 6.0, 0.6, 4.0, 2.6), picks)
    figure.suptitle(f"{plain(survey.name, 60)}: {layout.name} layout", y=1 - 0.15 / figure.get_figheight())
    return figure


def _draw_layout(axes: Axes, picks: Picks, words: Words) -> None:
    """A layout in 3D is seen from above. Only a refraction line's relief is not to scale."""
    frame, is_on_top = picks.frame, words.is_from_above
    sources, receivers = (frame.to_model(ends)[:, :2] for ends in picks.ends)
    draw_sensors(axes, distinct_rows(sources)[0], distinct_rows(receivers)[0])
    title = "Sensors"
    if not is_on_top:
        shown = thinned(np.arange(len(sources)), _MOST_RAYS)
        rays = LineCollection(list(np.stack([sources, receivers], axis=1)[shown]), colors="0.6", lw=0.3)
        if picks.survey.usable.any():
            velocities = picks.apparent_velocities()[0]
            rays.set(
                color=None,
                array=velocities[shown],
                clim=velocity_limits(velocities),
                linewidth=min(1.5, 15 / len(shown) ** 0.5),
            )
        axes.add_collection(rays)
        title += " and straight rays"
    if words.names_sensors and frame.dimension == 2:
        places = distinct_sensors(*picks.ends)
        names = sensor_labels(picks.survey, words.numbers, places)
        name_ring(axes, list(zip(frame.to_model(places), names, strict=True)))
    sensors, inches = np.vstack([sources, receivers]), np.array(inches_of(axes))
    middle, size = (sensors.min(axis=0) + sensors.max(axis=0)) / 2, 1.2 * np.ptp(sensors, axis=0)
    if is_on_top and frame.dimension == 2:
        size = np.array([size[0] * 1.1 / 1.2, max(2 * size[1], 0.02 * size[0])])
    else:
        size = inches * (size / inches).max()
    across, up = np.column_stack([middle - size / 2, middle + size / 2])
    axes.set(xlim=across, ylim=up)
    mark_lengths(axes, *(f"{name} (m)" for name in frame.axis_names[:2]))
    if has_depths(picks.survey, frame):
        mark_depths(axes)
    axes.set_title(title + ", from above" * (frame.dimension == 3), fontsize=11, y=1.0)
    axes.legend(
        handles=sensor_markers(), loc="lower center", ncols=2, frameon=False, fontsize=9, borderaxespad=0
    )


def _draw_times(axes: Axes, picks: Picks) -> None:
    survey = picks.survey
    distances = offsets(survey.sources, survey.receivers)
    times = survey.times / SECONDS_IN[shown_time_unit(survey)]
    left_out = np.flatnonzero(~survey.usable & np.isfinite(survey.times + distances))
    for rows, marker, colour, label in ((picks.rows, ".", BLUE, "usable"), (left_out, "x", RED, "left out")):
        if len(rows):
            some = thinned(rows)
            axes.plot(distances[some], times[some], marker, color=colour, ms=3.5, label=label)
            # A wild time that was left out must not flatten the others.
            axes.autoscale_view()
            axes.set_autoscale_on(False)
    if len(left_out):
        axes.legend(frameon=False, fontsize=9, loc="lower right")
    axes.tick_params(labelsize=9)
    name_axes(
        axes, "Time against distance", "distance from source to receiver (m)", f"time ({picks.time_unit})"
    )
