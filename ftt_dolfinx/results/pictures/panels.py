"""The Matplotlib figure of a model's fields: their sections, a 3D view, a colour bar and a legend."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.overlay import draw_overlay, legend_keys
from ftt_dolfinx.results.pictures.scales import Scale
from ftt_dolfinx.results.pictures.sections import Section
from ftt_dolfinx.results.pictures.sheet import add_axes, mark_depths, mark_lengths, new_figure, plain
from ftt_dolfinx.results.pictures.subject import SURFACE_COLOURS, Subject
from ftt_dolfinx.results.user_units import length_decimals

_LEFT, _RIGHT, _BELOW, _ABOVE, _BETWEEN = 1.2, 1.4, 1.1, 0.75, 0.95  # margins in inches
_WIDE = 1.4  # width over height, from which panels are stacked
_THIN = 4.5  # width over height, beyond which a section is stretched
_STRETCHES = np.array([1, 2, 3, 4, 5, 10, 20, 50])
_PILE = (1.6, 3.6)  # the shape in which an upright section of a pile is drawn, however slender it is
_LOG = 3.0  # inches across a log of velocity
_ROUND_RING = 0.09  # of its width: room for the sensors' names


def flat_figure(subject: Subject, title: str, scales: list[Scale]) -> Figure:
    """A panel for each of the scales."""
    (section,), count = subject.sections, len(scales)
    size = np.ptp(_window(subject, section), axis=0)
    stretch = _stretch(subject, size)
    size = np.array(_PILE) if subject.tubes else size * (1, stretch)
    rows, columns = (count, 1) if size[0] > _WIDE * size[1] else (1, count)
    width, height = size * min(
        (8.0 - _BETWEEN * (columns - 1)) / columns / size[0], 5.4 / size[1], 7.0 / rows / size[1]
    )
    block = columns * (width + _BETWEEN) - _BETWEEN, rows * (height + _BETWEEN) - _BETWEEN
    room = max(block[0], 5.2), max(block[1], 1.8)
    aside = _LEFT + _LOG if subject.log else 0.0
    figure = new_figure(aside + _LEFT + room[0] + _RIGHT, _BELOW + room[1] + (_ABOVE if title else 0.4))
    left, top = aside + _LEFT + (room[0] - block[0]) / 2, _BELOW + (room[1] + block[1]) / 2
    if subject.log:
        _draw_log(subject, add_axes(figure, _LEFT, top - block[1], _LOG, block[1]), section, scales[0])
    for index, scale in enumerate(scales):
        row, column = divmod(index, columns)
        corner = left + column * (width + _BETWEEN), top - height - row * (height + _BETWEEN)
        axes = add_axes(figure, *corner, width, height)
        _draw(subject, axes, section, scale, with_rays=True)
        words = [scale.title] if count > 1 else []
        if subject.tubes:
            words.append("widened")
        if stretch > 1:
            words.append(f"vertical exaggeration \N{MULTIPLICATION SIGN}{stretch}")
        axes.set_title(", ".join(words), fontsize=10, y=1.0, pad=8)
        if subject.has_depths:
            mark_depths(axes)
        if column:
            axes.set_ylabel("")
    _annotate(subject, add_axes(figure, left + block[0] + 0.25, _BELOW, 0.17, room[1]), title, scales, [])
    return figure


def solid_figure(subject: Subject, title: str, scales: list[Scale], view: NDArray[np.uint8] | None) -> Figure:
    """A row of the three slices for each of the scales, under PyVista's view or a word on its absence."""
    sizes = np.array([np.ptp(_window(subject, section), axis=0) for section in subject.sections])
    digits = length_decimals(sizes.max())
    if subject.tubes:
        digits += 1
        sizes = np.array(
            [
                _PILE if 2 in each.axes else size * 2.4 / size.max()
                for each, size in zip(subject.sections, sizes, strict=True)
            ]
        )
    sizes *= min(7.0 / sizes[:, 0].sum(), 3.6 / sizes[:, 1].max())
    row = sizes[:, 1].max()
    block = len(scales) * (row + 1.1) - 1.1
    aside = _LEFT + _LOG if subject.log else 0.0
    width, height = aside + 3 * _LEFT + 7.0 + _RIGHT, _BELOW + max(block + 0.4, 1.8) + _ABOVE
    figure = new_figure(width, height + (5.4 if view is not None else 0.4 if subject.surface else -0.3))
    if subject.log:
        _draw_log(subject, add_axes(figure, _LEFT, _BELOW, _LOG, block), subject.sections[-1], scales[0])
    for index, scale in enumerate(scales):
        left, top = aside + (7.0 - sizes[:, 0].sum()) / 2, _BELOW + block - index * (row + 1.1)
        for section, (across, up) in zip(subject.sections, sizes, strict=True):
            axes = add_axes(figure, left + _LEFT, top - up, across, up)
            _draw(subject, axes, section, scale, with_rays=view is None)
            place = section.place_in_words(subject.axis_names, digits)
            if subject.tubes and 2 in section.axes:
                place += ", widened"
                if subject.has_depths:
                    mark_depths(axes)
            axes.set_title(f"{scale.title}\n{place}" if len(scales) > 1 else place, fontsize=10, y=1.0)
            left += _LEFT + across
    keys: list[Artist] = []
    if view is None and subject.surface:
        words = "Slices only: the 3D view needs OpenGL (OSMesa or EGL), which did not work here."
        figure.text(0.5, 1 - 0.7 / figure.get_figheight(), words, ha="center", style="italic")
    elif view is not None:
        axes = add_axes(figure, _LEFT, height - 0.55, width - 2 * _LEFT, 5.3)
        axes.imshow(view)
        axes.set_axis_off()
        keys = [
            Patch(color=SURFACE_COLOURS[label - 1], label=f"surface of {plain(name, 30)}")
            for label, name in subject.materials.items()
        ]
    _annotate(
        subject, add_axes(figure, width - _RIGHT + 0.3, _BELOW, 0.17, max(block, 1.8)), title, scales, keys
    )
    return figure


def _window(subject: Subject, section: Section) -> Floats:
    """The lower and upper corner of what is shown of a section."""
    lower, upper = section.lower[section.axes], section.upper[section.axes]
    if subject.is_from_above and len(subject.sections) == 1:
        foot = section.lowest_sampled()
        lower[1] = max(lower[1], foot - 0.15 * (upper[1] - foot))
    is_named = subject.ring or (subject.tubes and len(subject.sections) > 1)
    margin = _ROUND_RING * (upper - lower).max() if is_named and section.axes == [0, 1] else 0.0
    return np.array([lower - margin, upper + margin])


def _stretch(subject: Subject, size: Floats) -> int:
    """The vertical exaggeration: a round number, and 1 unless the section is thin."""
    if subject.axis_names[-1] != "elevation":
        return 1
    return int(min(_STRETCHES[size[0] / size[1] <= _THIN * _STRETCHES], default=_STRETCHES[-1]))


def _draw(subject: Subject, axes: Axes, section: Section, scale: Scale, with_rays: bool) -> None:
    lower, upper = section.lower[section.axes], section.upper[section.axes]
    extent = lower[0], upper[0], lower[1], upper[1]
    axes.imshow(scale.paint(section), origin="lower", extent=extent, interpolation="nearest", aspect="auto")
    draw_overlay(subject, axes, section, scale.is_outlined, with_rays)
    across, up = _window(subject, section).T
    axes.set(xlim=across, ylim=up)
    mark_lengths(axes, *section.axis_labels(subject.axis_names))


def _draw_log(subject: Subject, axes: Axes, section: Section, scale: Scale) -> None:
    """The velocity against depth, over the heights of an upright section."""
    log = subject.log
    assert log
    for number, (top, base, low, high) in enumerate(log.intervals):
        label = None if number else "90 % range"
        axes.fill_betweenx(
            [top, base], low / scale.unit, high / scale.unit, color="#c5dbd8", lw=0, label=label
        )
    axes.plot(log.measured[:, 0] / scale.unit, log.measured[:, 1], ".", color="0.55", label="between sensors")
    axes.plot(log.model[:, 0] / scale.unit, log.model[:, 1], color="black", linewidth=1.4, label="model")
    axes.set(xlim=(0, 1.5 * log.model[:, 0].max() / scale.unit), ylim=_window(subject, section)[:, 1])
    mark_lengths(axes, scale.label, f"{subject.axis_names[-1]} (m)")
    if subject.has_depths:
        mark_depths(axes)
    axes.set_title("Interval velocity", fontsize=10, y=1.0, pad=8)
    axes.legend(frameon=False, fontsize=8, loc="upper right")


def _annotate(subject: Subject, bar: Axes, title: str, scales: list[Scale], surfaces: list[Artist]) -> None:
    """If the last scale has colours of its own, they take the lower part of the bar's room."""
    figure, bars = bar.figure, [(bar, scales[0])]
    if scales[-1].label != scales[0].label:
        left, bottom, width, height = bar.get_position().bounds
        bar.set_position((left, bottom + 0.45 * height, width, 0.55 * height))
        bars.append((figure.add_axes((left, bottom, width, 0.37 * height)), scales[-1]))
    for axes, scale in bars:
        figure.colorbar(ScalarMappable(Normalize(*scale.limits), scale.colormap), axes, label=scale.label)
        axes.tick_params(labelsize=9)
    figure.suptitle(title, y=1 - 0.15 * figure.dpi / figure.bbox.height)
    keys = [*legend_keys(subject, any(each.is_outlined for each in scales)), *surfaces]
    figure.legend(
        handles=keys,
        loc="lower center",
        ncols=len(keys),
        frameon=False,
        fontsize=9,
        columnspacing=1.0,
        handletextpad=0.4,
    )
