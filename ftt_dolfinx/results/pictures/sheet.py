"""Figures laid out in inches. Matplotlib's layout engines draw everything twice, which takes too long."""

from pathlib import Path
from typing import BinaryIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

DOTS_PER_INCH = 120


def new_figure(width: float, height: float) -> Figure:
    figure = Figure((width, height), DOTS_PER_INCH, facecolor="white")
    figure.set_layout_engine("none")
    return figure


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def inches_of(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / DOTS_PER_INCH, axes.bbox.height / DOTS_PER_INCH


def label_axes(axes: Axes, across: str, up: str, gap: float = 0.55) -> None:
    """The labels go at fixed places, `gap` inches to the left, which spares measuring the ticks."""
    width, height = inches_of(axes)
    axes.set_xlabel(across)
    axes.set_ylabel(up)
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords(-gap / width, 0.5)


def save_png(figure: Figure, target: Path | BinaryIO) -> None:
    figure.savefig(target, format="png", dpi=DOTS_PER_INCH, pil_kwargs={"compress_level": 2})
