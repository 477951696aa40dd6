"""A survey's times, and gravity readings, for any model that the user can name."""

import warnings
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.tables import datum_doubts, require_vertical
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.result import load_record, load_result
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import ANISOTROPY_FIELDS, Settings, given_options
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.reading.gravity_table import read_gravity
from ftt_dolfinx.synthetic.gravity import readings_of_result, readings_of_shape, stations_at
from ftt_dolfinx.synthetic.gridded import times_through_table
from ftt_dolfinx.synthetic.shapes import SHAPES, SOLIDS, Shape
from ftt_dolfinx.synthetic.simulate import times_at, two_materials


def times_through(model: str, survey: Survey, settings: Settings, comm: MPI.Comm) -> Floats:
    """`model` is a result folder, a table of velocities, or the name of a shape."""
    velocities = any(settings.velocities)
    path, shapes = Path(model), SHAPES | SOLIDS
    if settings.anisotropy == "auto" and "anisotropy" in given_options(settings):
        warnings.warn("--anisotropy auto has no effect here, as nothing is estimated.", stacklevel=1)
    if _is_shape(model, settings):
        return _times_through_shape(model, survey, settings, comm)
    if not path.exists():
        raise InputError(
            f"{model} is no result folder, velocity table or shape. The shapes are {', '.join(shapes)}"
        )
    if velocities:
        raise InputError(f"--velocities is for a named shape; {model} has its own. Leave it out")
    if path.is_dir():
        if settings.model_dump(include=set(ANISOTROPY_FIELDS), exclude_defaults=True):
            raise InputError(f"{model} has its own anisotropy, or none. Leave the --anisotropy options out")
        return load_result(path, comm=comm).predict(survey)
    return times_through_table(path, survey, settings, comm)


def gravity_over(model: str, survey: Survey, settings: Settings, comm: MPI.Comm) -> tuple[Floats, Floats]:
    """The stations of `settings.gravity`, and the bodies' pull there in microgal, with no regional field."""
    layout, contrast, path = Layout.planned(survey), settings.density_contrast, settings.gravity
    assert path
    require_vertical(layout.site.frame)
    readings = on_root(
        comm, lambda: read_gravity(path, survey, settings.vertical == "depth", need_values=False)
    )
    stations = stations_at(layout, readings)
    for remark in (*readings.notes, *datum_doubts(readings, survey, layout.site.frame, layout.domain)):
        warnings.warn(remark, stacklevel=1)
    if _is_shape(model, settings):
        if contrast is None:
            raise InputError(f"the shape {model} needs a --density-contrast, in kg/m3")
        return stations, readings_of_shape(
            layout, _stretched(model, survey, layout), contrast, layout.site.frame.snapped(stations), comm
        )
    if not Path(model).is_dir():
        raise InputError(f"{model} has no densities. Give a result folder or a named shape, or no --gravity")
    record = load_record(Path(model), comm).last
    return stations, readings_of_result(record, contrast, record.model.frame.snapped(stations), comm)


def _is_shape(model: str, settings: Settings) -> bool:
    return model in SHAPES | SOLIDS and (any(settings.velocities) or not Path(model).exists())


def _times_through_shape(name: str, survey: Survey, settings: Settings, comm: MPI.Comm) -> Floats:
    layout, (host, body) = Layout.planned(survey), settings.velocities
    shape = _stretched(name, survey, layout)
    if not (host and body):
        raise InputError(f"the shape {name} needs --velocities HOST BODY, in m/s")
    return times_at(layout, two_materials(shape, host, body), comm, settings=settings)


def _stretched(name: str, survey: Survey, layout: Layout) -> Shape:
    """A named shape, with its unit box stretched over the survey's domain."""
    frame, domain = layout.site.frame, layout.domain
    shapes = SHAPES if frame.dimension == 2 else SOLIDS
    if name not in shapes:
        raise InputError(
            f"{survey.name} is {frame.dimension}D, so the shape must be one of {', '.join(shapes)}"
        )
    return lambda points: shapes[name](
        (frame.to_local(points) - domain.lower) / (domain.upper - domain.lower)
    )
