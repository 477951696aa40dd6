"""Figures laid out in inches. Matplotlib's layout engines draw everything twice, which takes too long."""

import io
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.results.pictures.lettering import lacking_characters, note_boxes, plain_text
from ftt_dolfinx.results.user_units import length_decimals

DOTS_PER_INCH = 120
BLUE, RED, GUIDE = "#27608f", "#d1342f", "0.45"
_MOST_MARKS = 3000
_CHARACTER = 0.085  # inches, in a tick's label
_LONGEST_NAME = 8
_USUAL_TICKS = 9


class _Sheet(Figure):
    """A figure with blank axes in hand, as axes and their ticks are slow to make."""

    def __init__(self, spare: int = 0) -> None:
        super().__init__(dpi=DOTS_PER_INCH, facecolor="white")
        self.set_layout_engine("none")
        self.spare_axes = [Axes(self, (0, 0, 1, 1)) for _ in range(spare)]
        for axes in self.spare_axes:
            axes.xaxis.get_major_ticks(_USUAL_TICKS)
            axes.yaxis.get_major_ticks(_USUAL_TICKS)

    def _repr_png_(self) -> bytes:
        """A notebook shows this, as it knows nothing of figures until pyplot has been used."""
        note_boxes(save(self, buffer := io.BytesIO(), "png"))
        return buffer.getvalue()


_prepared: list[_Sheet] = []


def prepare_figures(count: int, axes: int) -> None:
    """Make the next figures ahead, with so many axes each, while there is nothing to draw yet."""
    _prepared.extend(_Sheet(axes) for _ in range(count))


def new_figure(width: float, height: float) -> Figure:
    figure = _prepared.pop() if _prepared else _Sheet()
    figure.set_size_inches(width, height)
    return figure


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    place = left / across, bottom / up, width / across, height / up
    if not (isinstance(figure, _Sheet) and figure.spare_axes):
        return figure.add_axes(place)
    axes = figure.add_axes(figure.spare_axes.pop())
    axes.set_position(place)
    return axes


def inches_of(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / DOTS_PER_INCH, axes.bbox.height / DOTS_PER_INCH


def label_axes(axes: Axes, across: str, up: str, gap: float = 0.55) -> None:
    """The labels go at fixed places, `gap` inches to the left, which spares measuring the ticks."""
    width, height = inches_of(axes)
    axes.set_xlabel(across)
    axes.set_ylabel(up)
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-gap / width, 0.5)


def mark_lengths(axes: Axes, across: str, up: str) -> None:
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


def mark_depths(axes: Axes) -> None:
    """Relabel an axis of elevation for a survey whose file has depths."""
    axes.yaxis.set_major_formatter(lambda height, _: f"{-height:z.10g}")
    axes.set_ylabel("depth (m)")


def name_axes(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, fontsize=11, y=1.0)
    label_axes(axes, across, up, 0.65)


def plain(name: str, longest: int = _LONGEST_NAME) -> str:
    """A user's name as a short line that Matplotlib will not read as mathematics. Its end tells most."""
    return plain_text(name if len(name) <= longest else "\N{HORIZONTAL ELLIPSIS}" + name[1 - longest :])


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    """The names of the things at 0, 1, 2 and so on, as many as have room."""
    width, height = inches_of(axis.axes)
    longest = min(max(map(len, names)), _LONGEST_NAME)
    room = width / (_CHARACTER * longest + 0.22) if axis is axis.axes.xaxis else height / 0.3
    shown = range(0, len(names), -(-len(names) // max(int(room), 1)))
    axis.set_ticks(shown, [plain(names[index]) for index in shown])


def thinned(indices: Ints, most: int = _MOST_MARKS) -> Ints:
    """At random, since a regular stride could fall in step with the survey's layout."""
    return indices if len(indices) <= most else np.random.default_rng(0).choice(indices, most, replace=False)


def save(figure: Figure, target: BinaryIO, kind: str) -> set[str]:
    """Write the figure, and give the characters that the font lacks, which are drawn as boxes."""
    quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    with lacking_characters() as lacking:
        figure.savefig(target, format=kind, dpi=DOTS_PER_INCH, **quick)
    return lacking
