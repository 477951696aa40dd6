"""The Matplotlib figure of one field: its sections, a 3D view if it has one, a colour bar and a legend."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.scene import RAY_COLOUR, RECEIVER_COLOUR, SOURCE_COLOUR, SURFACE_COLOURS
from ftt_dolfinx.results.pictures.sections import FADED, Scale, Section
from ftt_dolfinx.results.pictures.sheet import add_axes, inches_of, label_axes, new_figure
from ftt_dolfinx.results.user_units import length_decimals

_LEFT, _RIGHT, _BELOW, _ABOVE = 1.2, 1.4, 1.1, 0.55  # margins in inches
_CHARACTER = 0.085  # inches, in a tick's label
_TRUTH: dict[str, Any] = {"color": SOURCE_COLOUR, "linestyle": "--", "linewidth": 1.2}
_NUMBER: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "fontsize": 8,
    "bbox": {"boxstyle": "circle,pad=0.15", "fc": "w", "lw": 0},
}
_NEAR_SLICE = 0.05  # of its longer side


@dataclass(frozen=True, eq=False)
class Panels:
    """Points are in model coordinates."""

    axis_names: tuple[str, ...]
    sections: list[Section]
    materials: list[int]  # those with a body
    sources: Floats
    receivers: Floats
    rays: list[Floats]
    tried: tuple[Floats, float] | None  # the centre and radius of a trial's true body

    def flat_figure(self, title: str, scale: Scale) -> Figure:
        (section,) = self.sections
        size = section.upper - section.lower
        width, height = size * min(8.0 / size[0], 6.0 / size[1])
        room = max(width, 4.6), max(height, 1.8)
        figure = new_figure(_LEFT + room[0] + _RIGHT, _BELOW + room[1] + _ABOVE)
        left = _LEFT + (room[0] - width) / 2
        axes = add_axes(figure, left, _BELOW + (room[1] - height) / 2, width, height)
        self._draw(axes, section, scale, self.rays)
        self._annotate(add_axes(figure, left + width + 0.25, _BELOW, 0.17, room[1]), title, scale, [])
        return figure

    def solid_figure(self, title: str, scale: Scale, view: NDArray[np.uint8] | None) -> Figure:
        """The three slices in a row, at one scale, under PyVista's view or a word on its absence."""
        sizes = np.array([(section.upper - section.lower)[section.axes] for section in self.sections])
        digits = length_decimals(sizes.max())
        sizes *= min(7.0 / sizes[:, 0].sum(), 3.6 / sizes[:, 1].max())
        row = sizes[:, 1].max()
        width, height = 3 * _LEFT + 7.0 + _RIGHT, _BELOW + max(row + 0.4, 1.8) + _ABOVE
        figure = new_figure(width, height + (0.4 if view is None else 5.4))
        left = (7.0 - sizes[:, 0].sum()) / 2
        for section, (across, up) in zip(self.sections, sizes, strict=True):
            axes = add_axes(figure, left + _LEFT, _BELOW + row - up, across, up)
            self._draw(axes, section, scale, self.rays if view is None else [])
            normal = 3 - sum(section.axes)
            place = f"{self.axis_names[normal]} = {section.lower[normal]:z.{digits}f} m"
            axes.set_title(place, fontsize=10, y=1.0)
            left += _LEFT + across
        keys: list[Artist] = []
        if view is None:
            words = "Slices only: the 3D view needs OpenGL (OSMesa or EGL), which did not work here."
            figure.text(0.5, 1 - 0.7 / figure.get_figheight(), words, ha="center", style="italic")
        else:
            axes = add_axes(figure, _LEFT, height - _ABOVE, width - 2 * _LEFT, 5.3)
            axes.imshow(view)
            axes.set_axis_off()
            several = max(self.materials, default=0) > 1
            keys = [
                Patch(
                    color=SURFACE_COLOURS[label - 1],
                    label=f"material {label}" if several else "body's surface",
                )
                for label in self.materials
            ]
        bar = add_axes(figure, width - _RIGHT + 0.3, _BELOW, 0.17, max(row, 1.8))
        self._annotate(bar, title, scale, keys)
        return figure

    def _draw(self, axes: Axes, section: Section, scale: Scale, rays: list[Floats]) -> None:
        lower, upper = section.lower[section.axes], section.upper[section.axes]
        extent = lower[0], upper[0], lower[1], upper[1]
        axes.imshow(scale.paint(section), origin="lower", extent=extent, interpolation="nearest")
        if rays:
            paths, opacity = [ray[:, section.axes] for ray in rays], min(0.6, 4 / len(rays) ** 0.5)
            axes.add_collection(LineCollection(paths, colors=RAY_COLOUR, linewidths=0.4, alpha=opacity))
        # The pale edge keeps the line in sight on the darkest colours.
        outlines = section.outlines()
        for colour, width in (("#ffffff90", 2.6), ("black", 1.2)):
            axes.add_collection(LineCollection(outlines, colors=colour, linewidths=width))
        if max(self.materials, default=0) > 1:
            for label, place in section.label_places().items():
                axes.text(*place, str(label), **_NUMBER)
        if self.tried:
            centre, radius = self.tried
            off_plane = np.delete(centre - section.lower, section.axes)
            in_plane = np.sqrt(max(radius**2 - float(off_plane @ off_plane), 0.0))
            axes.add_patch(Circle(tuple(centre[section.axes]), in_plane, fill=False, zorder=2.5, **_TRUTH))
        reach = _NEAR_SLICE * (upper - lower).max()
        for points, marker in zip((self.receivers, self.sources), _markers(), strict=True):
            near = ((points > section.lower - reach) & (points < section.upper + reach)).all(axis=1)
            marker.set_data(*points[near][:, section.axes].T)
            axes.add_line(marker).set(clip_on=False, zorder=3)
        axes.set(xlim=extent[:2], ylim=extent[2:])
        _mark_axes(axes, *(f"{self.axis_names[axis]} (m)" for axis in section.axes))

    def _annotate(self, bar: Axes, title: str, scale: Scale, keys: list[Artist]) -> None:
        figure = bar.figure
        figure.colorbar(ScalarMappable(Normalize(*scale.limits), scale.colormap), bar, label=scale.label)
        bar.tick_params(labelsize=9)
        figure.suptitle(title, y=1 - 0.15 * figure.dpi / figure.bbox.height)
        keys = [*_markers()[::-1], *keys]
        if self.materials:
            keys.append(Line2D([], [], color="black", linewidth=1.2, label="boundary"))
        if self.tried:
            keys.append(Line2D([], [], label="true body", **_TRUTH))
        if self.rays:
            keys.append(Line2D([], [], color=RAY_COLOUR, linewidth=0.5, alpha=0.6, label="rays"))
        keys.append(Patch(facecolor=FADED, edgecolor="0.6", label="faded: no ray comes near"))
        figure.legend(
            handles=keys, loc="lower center", ncols=len(keys), frameon=False, fontsize=9, columnspacing=1.0
        )


def _mark_axes(axes: Axes, across: str, up: str) -> None:
    """Whole coordinates, even in UTM, and only as many as have room."""
    limits, (width, height) = np.array([axes.get_xlim(), axes.get_ylim()]), inches_of(axes)
    digits = length_decimals(np.ptp(limits, axis=1).max())
    x_label, y_label = (_CHARACTER * max(len(f"{end:.{digits}f}") for end in ends) for ends in limits)
    for axis, room in ((axes.xaxis, width / max(x_label, 0.4)), (axes.yaxis, height / 0.3)):
        count = int(np.clip(room, 1, 8))
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=2 if count > 2 else 1))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=9)
    label_axes(axes, across, up, 0.2 + y_label)


def _markers() -> list[Line2D]:
    """A source is drawn inside its receiver, so that both show where they share a place."""
    return [
        Line2D([], [], ls="", marker="o", ms=6, mfc=RECEIVER_COLOUR, mec="black", mew=0.6, label="receivers"),
        Line2D(
            [], [], ls="", marker="*", ms=6.5, mfc=SOURCE_COLOUR, mec=SOURCE_COLOUR, mew=0.4, label="sources"
        ),
    ]
