"""The pictures of a result: model.png, probability.png and the interactive window."""

from __future__ import annotations

import os
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.helpers import HelperError
from ftt_dolfinx.results.change_finding import headline
from ftt_dolfinx.results.finding import has_telling_contours
from ftt_dolfinx.results.layers import material_names
from ftt_dolfinx.results.pictures.comparing import comparison_scales, comparison_subject
from ftt_dolfinx.results.pictures.composing import subject_of
from ftt_dolfinx.results.pictures.helpers import (
    VIEWER,
    Later,
    begin,
    begin_png,
    run_apart,
    run_here,
)
from ftt_dolfinx.results.pictures.lettering import plain_text
from ftt_dolfinx.results.pictures.scales import Scale, missed_scale, probability_scale, velocity_scale
from ftt_dolfinx.results.pictures.subject import Subject
from ftt_dolfinx.results.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLAT, _SOLID = "panels:flat_figure", "panels:solid_figure"
_SUBJECTS = WeakKeyDictionary[Record, dict[bool, Subject]]()  # two pictures share each


def model_figure(record: Record, rays: bool = False) -> Figure:
    """The picture of model.png."""
    subject, title, scales = _comparison(record, len(record.later)) if record.later else _model(record, rays)
    if subject.surface is None:
        return run_here(_FLAT, subject, title, scales)
    return run_here(_SOLID, subject, title, scales, _begin_view(subject, scales[0])())


def begin_model(record: Record, path: Path) -> Later[int]:
    """Begin model.png. Like the two below, it returns the function that writes the file."""
    if not record.later:
        return begin_first(record, path)
    return _saving(begin_comparison(record, len(record.later)), path)


def begin_first(record: Record, path: Path) -> Later[int]:
    return _saving(_begin_picture(*_model(record.first, record.summary["settings"]["rays"])), path)


def begin_large(record: Record, path: Path) -> Later[int]:
    """The client's figure has neither the smooth tomogram, nor a 3D view, nor layers that lost."""
    subject, _, scales = _model(record.first, record.summary["settings"]["rays"])
    contours = subject.guides.contours if has_telling_contours(record.first) else []
    subject = replace(
        subject, surface=None, guides=replace(subject.guides, best_layers=[], contours=contours)
    )
    scales = [each for each in scales if each.field != "smooth_velocity"]
    if len(subject.sections) == 1:
        return _saving(begin_png(_FLAT, subject, "", scales), path)
    return _saving(begin_png(_SOLID, subject, "", scales, None), path)


def begin_probability(record: Record, path: Path) -> Later[int]:
    ensemble = record.summary["ensemble"]
    assert ensemble and record.probabilities is not None
    names = [*material_names(record), "a body"][1 : len(record.probabilities)]
    what = plain_text(names[0]) if len(names) == 1 else "each material"
    title = f"Probability of {what}, from {ensemble['members']} re-inversions"
    scales = [probability_scale(label, plain_text(name)) for label, name in enumerate(names, 1)]
    subject = subject_of(record.first, record.summary["settings"]["rays"])
    return _saving(_begin_picture(subject, title, scales), path)


def begin_comparison(record: Record, number: int) -> Later[bytes]:
    """The PNG file of the first survey's ground, this later one's, and the change."""
    return _begin_picture(*_comparison(record, number))


def _model(record: Record, rays: bool) -> tuple[Subject, str, list[Scale]]:
    subjects = _SUBJECTS.setdefault(record, {})
    if rays not in subjects:
        subjects[rays] = subject_of(record, rays)
    return subjects[rays], _headline(record), _velocity_scales(record)


def _comparison(record: Record, number: int) -> tuple[Subject, str, list[Scale]]:
    return (
        comparison_subject(record, number),
        plain_text(headline(record, number)),
        comparison_scales(record, number),
    )


def _saving(png: Later[bytes], path: Path) -> Later[int]:
    return lambda: path.write_bytes(png())


def show(record: Record, rays: bool) -> None:
    """Open the model in a PyVista window, and return when that is closed."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError(
            "--show needs a display, and DISPLAY is not set. Leave out --show and open model.png, "
            "connect with ssh -X, or open model.vtu in ParaView on your own machine"
        )
    subject, _, scales = _comparison(record, len(record.later)) if record.later else _model(record, rays)
    try:
        run_apart(f"{VIEWER}:open_window", subject, scales[-1 if record.later else 0], timeout=None)
    except HelperError as error:
        raise InputError(
            f"cannot open a window ({str(error) or 'VTK crashed'}). Check DISPLAY and the OpenGL driver, "
            "or leave out --show and open model.png"
        ) from None


def _headline(record: Record) -> str:
    return re.sub(r" \(.*?\)", "", record.summary["finding"].partition(":")[0])


def _velocity_scales(record: Record) -> list[Scale]:
    """A result with no boundary is a smooth model already."""
    scale = velocity_scale(record)
    if record.least_found is not None:
        return [replace(scale, title="Velocity"), missed_scale(record)]
    if record.smooth_slowness is None or not record.summary["bodies"]:
        return [scale]
    smooth = replace(scale, field="smooth_velocity", title="Smooth tomogram")
    return [replace(scale, title="Sharp model"), smooth]


def _begin_picture(subject: Subject, title: str, scales: list[Scale]) -> Later[bytes]:
    if subject.surface is None:
        return begin_png(_FLAT, subject, title, scales)
    view = _begin_view(subject, scales[0])
    return lambda: begin_png(_SOLID, subject, title, scales, view())()


def _begin_view(subject: Subject, scale: Scale) -> Later[Any]:
    """An RGB image, or None if this machine cannot draw one."""
    return begin(f"{VIEWER}:image", subject, scale, otherwise=_view_apart)


def _view_apart(job: str, *arguments: Any) -> Any:
    """Never in this process, as VTK aborts where it finds no OpenGL."""
    try:
        return run_apart(job, *arguments)
    except OSError:
        warnings.warn(
            "The picture has slices but no 3D view, as OpenGL did not work here. Install OSMesa "
            "(apt-get install libosmesa6 libx11-6) or EGL, then run `ftt plot` on the result folder.",
            stacklevel=2,
        )
        return None
