"""A survey's times through any model that the user can name."""

from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.layout import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.result import load_result
from ftt_dolfinx.settings import ANISOTROPY_FIELDS, Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.synthetic.gridded import times_through_table
from ftt_dolfinx.synthetic.shapes import SHAPES, SOLIDS
from ftt_dolfinx.synthetic.simulate import times_at, two_materials


def times_through(model: str, survey: Survey, settings: Settings, comm: MPI.Comm) -> Floats:
    """`model` is a result folder, a table of velocities, or the name of a shape."""
    velocities = any(settings.velocities)
    path, shapes = Path(model), SHAPES | SOLIDS
    if model in shapes and (velocities or not path.exists()):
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


def _times_through_shape(name: str, survey: Survey, settings: Settings, comm: MPI.Comm) -> Floats:
    """The shape's unit box is stretched over the survey's domain."""
    site = Site.planned(survey)
    frame, domain = site.frame, site.domain
    shapes = SHAPES if frame.dimension == 2 else SOLIDS
    if name not in shapes:
        raise InputError(
            f"{survey.name} is {frame.dimension}D, so the shape must be one of {', '.join(shapes)}"
        )
    host, body = settings.velocities
    if not (host and body):
        raise InputError(f"the shape {name} needs --velocities HOST BODY, in m/s")

    def shape(points: Floats) -> Bools:
        return shapes[name]((frame.to_local(points) - domain.lower) / (domain.upper - domain.lower))

    return times_at(site, two_materials(shape, host, body), comm, settings=settings)
