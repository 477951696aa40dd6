"""The jobs of the helper that draws with Matplotlib."""

import io
from importlib import import_module
from typing import Any

from matplotlib.figure import Figure

from ftt_dolfinx.results.pictures.helpers import run_here
from ftt_dolfinx.results.pictures.sheet import add_axes, name_axes, new_figure, prepare_figures, save


def png(figure: str, *arguments: Any) -> tuple[bytes, set[str]]:
    """The PNG file, and the characters in it that the font lacks."""
    return _as_png(run_here(figure, *arguments))


def rehearse() -> None:
    """Load the modules, fonts and codecs that the first picture would wait for, and make blank figures."""
    for module in ("charts", "curves", "gravity", "logs", "matrices", "panels"):
        import_module(f"{__package__}.{module}")
    figure = new_figure(2.0, 2.0)
    axes = add_axes(figure, 0.5, 0.5, 1.0, 1.0)
    figure.colorbar(axes.imshow([[0.0, 1.0]]))
    name_axes(axes, "title", "across", "up")
    _as_png(figure)
    prepare_figures(3, axes=4)  # model.png and the report's two charts


def _as_png(figure: Figure) -> tuple[bytes, set[str]]:
    lacking = save(figure, buffer := io.BytesIO(), "png")
    return buffer.getvalue(), lacking
