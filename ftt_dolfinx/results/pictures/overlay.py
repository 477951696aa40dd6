"""What is drawn over a section's colours: boundaries, their band, names, rays and sensors."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.path import Path

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.scales import FADED
from ftt_dolfinx.results.pictures.sections import Section
from ftt_dolfinx.results.pictures.sheet import plain
from ftt_dolfinx.results.pictures.subject import (
    RAY_COLOUR,
    RECEIVER_COLOUR,
    SOURCE_COLOUR,
    Guides,
    Names,
    Subject,
)

_TRUTH: dict[str, Any] = {"color": SOURCE_COLOUR, "linestyle": "--", "linewidth": 1.2}
_NAME: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8, "zorder": 4}
_TAG = {"boxstyle": "round,pad=0.2", "fc": "#ffffffd0", "lw": 0}
_BAND, _BAND_EDGE = "#ffffff60", "#303030"
_TUBE: dict[str, Any] = {"color": SOURCE_COLOUR, "linewidth": 1.4, "zorder": 3}
_CONTOUR: dict[str, Any] = {"color": "#f5b9e0", "linewidth": 0.8, "zorder": 1.5}
_BEST_LAYERS: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
_ROCK: dict[str, Any] = {"color": "black", "linewidth": 1.4}
_ROCK_RANGE: dict[str, Any] = {"color": "black", "linewidth": 0.7, "linestyle": ":"}
_NAMED: dict[str, Any] = {"color": "#1f77b4", "linewidth": 1.0, "zorder": 2.5}
_HOLE: dict[str, Any] = {"color": "#ff7f0e", "linewidth": 2, "marker": "_", "ms": 9, "mew": 2, "zorder": 3}
_WATER: dict[str, Any] = {"color": "#58b8e8", "linestyle": "", "marker": "v", "mec": "white", "zorder": 3}
_NEAR_SLICE, _NEAR_TUBE = 0.05, 0.25  # of its longer side; of its width
_MOST_NAMED_SENSORS = 36


def draw_overlay(subject: Subject, axes: Axes, section: Section, is_sharp: bool, with_rays: bool) -> None:
    """Over anything but the sharp model, the boundary is only a faint guide."""
    if subject.rays and with_rays and is_sharp:
        paths, opacity = (
            [section.to_own(ray)[:, section.axes] for ray in subject.rays],
            min(0.6, 4 / len(subject.rays) ** 0.5),
        )
        axes.add_collection(LineCollection(paths, colors=RAY_COLOUR, linewidths=0.4, alpha=opacity))
    if is_sharp:
        band = [Path(points, codes) for points, codes in section.band()]
        axes.add_collection(PathCollection(band, facecolors=_BAND, linewidths=0), autolim=False)
        axes.add_collection(LineCollection(section.band_edges(), colors=_BAND_EDGE, lw=0.6, ls=":"))
        for place, name in subject.parts[section]:
            axes.text(place[section.axes[0]], place[section.axes[1]], plain(name, 30), bbox=_TAG, **_NAME)
    # The pale edge keeps the line in sight on the darkest colours.
    for colour, width in (("#ffffff90", 2.2), ("black", 1.2)) if is_sharp else (("#ffffffc0", 0.7),):
        axes.add_collection(LineCollection(section.outlines, colors=colour, linewidths=width))
    _draw_guides(axes, subject.guides, is_sharp)
    if subject.tried:
        centre, radius = section.to_own(subject.tried[0]), subject.tried[1]
        off_plane = np.delete(centre - section.lower, section.axes)
        in_plane = np.sqrt(max(radius**2 - float(off_plane @ off_plane), 0.0))
        axes.add_patch(Circle(tuple(centre[section.axes]), in_plane, fill=False, zorder=2.5, **_TRUTH))
    if subject.tubes:
        _draw_tubes(subject, axes, section)
        return
    reach = _NEAR_SLICE * (section.upper - section.lower).max()

    def is_near(points: Floats) -> Any:
        return ((points > section.lower - reach) & (points < section.upper + reach)).all(axis=-1)

    draw_sensors(
        axes,
        *(
            each[is_near(each)][:, section.axes]
            for each in map(section.to_own, (subject.sources, subject.receivers))
        ),
    )
    if section.axes == [0, 1]:
        name_ring(axes, [(place[:2], name) for place, name in subject.ring if is_near(place)])


def _draw_guides(axes: Axes, guides: Guides, is_sharp: bool) -> None:
    for number, (line, name) in enumerate(guides.contours if is_sharp else ()):
        axes.plot(*line.T, **_CONTOUR)
        drawn = line[np.isfinite(line[:, 1])]
        place = drawn[int(len(drawn) * (number + 0.6) / (len(guides.contours) + 0.2))]
        axes.text(place[0], place[1], name, bbox=_TAG, clip_on=True, **_NAME).set_fontsize(6.5)
    for number, line in enumerate(guides.rock):
        axes.plot(*line.T, **(_ROCK_RANGE if number else _ROCK))
    for line, name in guides.named:
        axes.plot(*line.T, **_NAMED)
        axes.annotate(name, tuple(line[-1]), (-30, 0), textcoords="offset points", bbox=_TAG, **_NAME)
    for line in guides.best_layers if is_sharp else ():
        axes.plot(*line.T, **_BEST_LAYERS)
    for name, (top, rock, water, foot) in guides.boreholes:
        axes.plot(*np.transpose([top, foot]), markevery=[], **_HOLE)
        axes.plot(*rock, **_HOLE)
        axes.plot(*water, **_WATER)
        axes.annotate(plain(name, 20), tuple(foot), (0, -9), textcoords="offset points", bbox=_TAG, **_NAME)


def _draw_tubes(subject: Subject, axes: Axes, section: Section) -> None:
    """In a level slice all of them, by name. In an upright one those that it passes near."""
    if len(section.lower) - 1 not in section.axes:
        level = section.lower[-1]
        places = [
            (each[np.abs(each[:, -1] - level).argmin(), :2], name) for name, each in subject.tubes.items()
        ]
        axes.plot(
            *np.transpose([place for place, _ in places]), "o", ms=4, color=SOURCE_COLOUR, clip_on=False
        )
        name_ring(axes, places)
        return
    width = (section.upper - section.lower)[section.axes[0]]
    for name, points in subject.tubes.items():
        if np.linalg.norm(np.delete(points[0] - section.lower, section.axes)) < _NEAR_TUBE * width:
            axes.plot(*points[:, section.axes].T, clip_on=False, **_TUBE)
            axes.annotate(
                plain(name),
                tuple(points[0, section.axes]),
                (0, -9),
                textcoords="offset points",
                bbox=_TAG,
                **_NAME,
            )


def legend_keys(subject: Subject, is_sharp: bool) -> list[Artist]:
    """For the legend: only what is in the picture."""
    keys: list[Artist] = [Line2D([], [], label="tubes", **_TUBE)] if subject.tubes else [*sensor_markers()]
    if any((section.phases[1:] > 0).any() for section in subject.sections):
        keys.append(Line2D([], [], color="black" if is_sharp else "0.7", linewidth=1.2, label="boundary"))
        if is_sharp and "margin" in subject.sections[0].fields:
            keys.append(Patch(facecolor="#c5dbd8", edgecolor=_BAND_EDGE, ls=":", label="its 90 % band"))
    holes = subject.guides.boreholes
    for is_drawn, label, style in (
        (is_sharp and subject.guides.best_layers, "best layers", _BEST_LAYERS),
        (subject.guides.rock, "top of rock", _ROCK),
        (subject.guides.rock, "its 90 % range", _ROCK_RANGE),
        (holes, "borehole, to rock", _HOLE),
        (any(np.isfinite(points[2, 1]) for _, points in holes), "water", _WATER),
    ):
        keys += [Line2D([], [], label=label, **style)] if is_drawn else []
    if subject.tried:
        keys.append(Line2D([], [], label="true body", **_TRUTH))
    if subject.rays and is_sharp:
        keys.append(Line2D([], [], color=RAY_COLOUR, linewidth=0.5, alpha=0.6, label="rays"))
    return [*keys, Patch(facecolor=FADED, edgecolor="0.6", label="faded: no ray comes near")]


def sensor_markers() -> list[Line2D]:
    return [
        Line2D(
            [], [], ls="", marker="*", ms=6.5, mfc=SOURCE_COLOUR, mec=SOURCE_COLOUR, mew=0.4, label="sources"
        ),
        Line2D([], [], ls="", marker="o", ms=6, mfc=RECEIVER_COLOUR, mec="black", mew=0.6, label="receivers"),
    ]


def draw_sensors(axes: Axes, sources: Floats, receivers: Floats) -> None:
    """A source is drawn inside its receiver, so that both show where they share a place."""
    for points, marker in zip((receivers, sources), sensor_markers()[::-1], strict=True):
        marker.set_data(*points.T)
        axes.add_line(marker).set(clip_on=False, zorder=3)


def name_ring(axes: Axes, sensors: Names) -> None:
    """Each name stands just outside its sensor."""
    centre = sum(place for place, _ in sensors) / max(len(sensors), 1)
    for place, name in sensors[:: 1 + len(sensors) // (_MOST_NAMED_SENSORS + 1)]:
        outwards = (place - centre) / max(float(np.linalg.norm(place - centre)), 1e-12)
        shift = outwards * (8 + 2.4 * min(len(name), 8), 10)
        axes.annotate(plain(name), tuple(place), tuple(shift), textcoords="offset points", **_NAME)
