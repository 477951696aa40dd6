"""The pictures of a result: model.png, probability.png and the interactive window."""

import os
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.bodies import body_numbers
from ftt_dolfinx.results.files.interface import all_surfaces
from ftt_dolfinx.results.labels import sensor_labels, sensors_used
from ftt_dolfinx.results.layers import layers_of, material_names
from ftt_dolfinx.results.pictures.overlay import Names, Overlay
from ftt_dolfinx.results.pictures.panels import Panels
from ftt_dolfinx.results.pictures.scene import SURFACE_COLOURS, Scene
from ftt_dolfinx.results.pictures.sections import (
    Scale,
    Section,
    fade,
    probability_scale,
    sections_of,
    velocity_scale,
)
from ftt_dolfinx.results.pictures.sheet import save_png
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import has_depths


def model_figure(record: Record, rays: bool = False) -> Figure:
    """The picture of model.png."""
    return _figure(record, _panels(record, rays), _headline(record), _velocity_scales(record))


def draw_pictures(record: Record, folder: Path, rays: bool) -> list[Path]:
    panels, pictures = _panels(record, rays), {"model.png": (_headline(record), _velocity_scales(record))}
    if record.probabilities is not None:
        names = [*material_names(record), "a body"][1 : len(record.probabilities)]
        what = names[0] if len(names) == 1 else "each material"
        title = f"Probability of {what}, from {record.summary['ensemble']['members']} re-inversions"
        pictures["probability.png"] = title, [probability_scale(*each) for each in enumerate(names, 1)]
    for name, (title, scales) in pictures.items():
        save_png(_figure(record, panels, title, scales), folder / name)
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
    return re.sub(r" \(.*?\)", "", record.summary["finding"].partition(":")[0])


def _velocity_scales(record: Record) -> list[Scale]:
    """A result with no boundary is a smooth model already."""
    scale = velocity_scale(record)
    if record.smooth_slowness is None or not record.summary["bodies"]:
        return [scale]
    smooth = replace(scale, field="smooth_velocity", title="Smooth tomogram")
    return [replace(scale, title="Sharp model"), smooth]


def _panels(record: Record, rays: bool) -> Panels:
    summary, frame, sections = record.summary, record.model.frame, sections_of(record)
    trial, names = summary.get("trial"), material_names(record)
    overlay = Overlay(
        *record.sensors(),
        rays=record.rays if rays else [],
        tried=(np.array(trial["centre"]), trial["size"] / 2) if trial else None,
        parts={section: _named_parts(record, section) for section in sections},
        ring=_named_sensors(record) if summary["layout"] == "ring" else [],
    )
    materials = {label: names[label] for label in sorted({body["material"] for body in summary["bodies"]})}
    return Panels(
        frame.axis_names,
        sections,
        materials,
        overlay,
        summary["layout"] == "refraction",
        has_depths(record.survey, frame),
    )


def _named_parts(record: Record, section: Section) -> Names:
    """Layers by their names, and bodies by their numbers in the report unless there is only one."""
    model, bodies = record.model, record.summary["bodies"]
    layers = {layer.material: f"layer {number}" for number, layer in enumerate(layers_of(record), 1)}
    names = [(place, name) for label, name in layers.items() for place in section.hearts(label, False)]
    for label in {body["material"] for body in bodies} - set(layers) if len(bodies) > 1 else ():
        places = section.hearts(label, each_part=True)
        numbers = body_numbers(model, label, model.frame.to_local(places))
        names += [
            (place, f"body {number}") for number, place in dict(zip(numbers, places, strict=True)).items()
        ]
    return names


def _named_sensors(record: Record) -> Names:
    places = sensors_used(record)
    labels = sensor_labels(record.survey, "ring", places)
    return list(zip(record.model.frame.to_model(places), labels, strict=True))


def _figure(record: Record, panels: Panels, title: str, scales: list[Scale]) -> Figure:
    if record.model.frame.dimension == 2:
        return panels.flat_figure(title, scales)
    view = _scene(record, panels, scales[0]).render()
    if view is None:
        warnings.warn(
            "The picture has slices but no 3D view, as OpenGL did not work here. Install OSMesa "
            "(apt-get install libosmesa6 libx11-6) or EGL, then run `ftt plot` on the result folder.",
            stacklevel=2,
        )
    return panels.solid_figure(title, scales, view)


def _scene(record: Record, panels: Panels, scale: Scale) -> Scene:
    flat = record.model.frame.dimension == 2
    return Scene(
        panels.axis_names,
        [(section.lower, section.upper, scale.paint(section)) for section in panels.sections],
        panels.sections[0].outlines if flat else [],
        None if flat else _coloured_surface(record),
        panels.overlay.sources,
        panels.overlay.receivers,
        panels.overlay.rays,
        scale.label,
        scale.colormap,
        scale.limits,
    )


def _coloured_surface(record: Record) -> tuple[Floats, Ints, NDArray[np.uint8]]:
    surface, materials = all_surfaces(record.model)
    colours = (255 * to_rgba_array(SURFACE_COLOURS)[materials - 1]).astype(np.uint8)
    fade(colours, record.sampled[cKDTree(record.points).query(surface.points)[1]])
    return surface.points, surface.cells, colours
