"""The pictures of a result: model.png, probability.png and the interactive window."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.files.interface import all_surfaces
from ftt_dolfinx.results.pictures.panels import Panels
from ftt_dolfinx.results.pictures.scene import SURFACE_COLOURS, Scene
from ftt_dolfinx.results.pictures.sections import PROBABILITY_SCALE, Scale, fade, sections_of, velocity_scale
from ftt_dolfinx.results.pictures.sheet import save_png
from ftt_dolfinx.results.record import Record


def model_figure(record: Record, rays: bool = False) -> Figure:
    """The picture of model.png."""
    return _figure(record, _panels(record, rays), _headline(record), velocity_scale(record))


def draw_pictures(record: Record, folder: Path, rays: bool) -> list[Path]:
    panels, pictures = _panels(record, rays), {"model.png": (_headline(record), velocity_scale(record))}
    if record.probability is not None:
        title = f"Probability of the body, from {record.summary['ensemble']['members']} re-inversions"
        pictures["probability.png"] = title, PROBABILITY_SCALE
    for name, (title, scale) in pictures.items():
        save_png(_figure(record, panels, title, scale), folder / name)
    return [folder / name for name in pictures]


def show(record: Record, rays: bool) -> None:
    """Open the model in a PyVista window, and return when that is closed."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError(
            "--show needs a display, and DISPLAY is not set. Leave out --show and open model.png, "
            "connect with ssh -X, or open model.vtu in ParaView on your own machine"
        )
    _scene(record, _panels(record, rays), velocity_scale(record)).show()


def _headline(record: Record) -> str:
    return record.summary["finding"].partition(":")[0]


def _panels(record: Record, rays: bool) -> Panels:
    paths, trial = record.rays if rays else [], record.summary.get("trial")
    tried = (np.array(trial["centre"]), trial["size"] / 2) if trial else None
    materials = sorted({body["material"] for body in record.summary["bodies"]})
    return Panels(
        record.model.frame.axis_names, sections_of(record), materials, *record.sensors(), paths, tried
    )


def _figure(record: Record, panels: Panels, title: str, scale: Scale) -> Figure:
    if record.model.frame.dimension == 2:
        return panels.flat_figure(title, scale)
    view = _scene(record, panels, scale).render()
    if view is None:
        warnings.warn(
            "The picture has slices but no 3D view, as OpenGL did not work here. Install OSMesa "
            "(apt-get install libosmesa6 libx11-6) or EGL, then run `ftt plot` on the result folder.",
            stacklevel=2,
        )
    return panels.solid_figure(title, scale, view)


def _scene(record: Record, panels: Panels, scale: Scale) -> Scene:
    flat = record.model.frame.dimension == 2
    return Scene(
        panels.axis_names,
        [(section.lower, section.upper, scale.paint(section)) for section in panels.sections],
        panels.sections[0].outlines() if flat else [],
        None if flat else _coloured_surface(record),
        panels.sources,
        panels.receivers,
        panels.rays,
        scale.label,
        scale.colormap,
        scale.limits,
    )


def _coloured_surface(record: Record) -> tuple[Floats, Ints, NDArray[np.uint8]]:
    surface, materials = all_surfaces(record.model)
    colours = (255 * to_rgba_array(SURFACE_COLOURS)[materials - 1]).astype(np.uint8)
    fade(colours, record.sampled[cKDTree(record.points).query(surface.points)[1]])
    return surface.points, surface.cells, colours
