"""A model sampled finely on planes, and the places in those for names."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.phasefield.law import Mixture, own_phases
from ftt_dolfinx.results.pictures.planes import Plane, sensor_level, sensor_planes
from ftt_dolfinx.results.pictures.sections import Section
from ftt_dolfinx.results.piles import has_logs
from ftt_dolfinx.results.record import Record

_STEPS = {2: 560, 3: 300}  # along the model's longest side
_ACROSS_PILE = 100  # steps, as it is drawn widened
_ALIGNED = 0.9999  # the cosine within which a plane follows an axis
_BEYOND = 0.05  # of its width, by which a slice reaches past its sensors
_COARSE = 4  # columns to a step, in placing a name


def sections_of(record: Record, through: Floats | None = None, like: Record | None = None) -> list[Section]:
    """The whole of a 2D model, or three slices of a 3D one, about a local point or else its main body.

    One slice is level. The others are the nearest planes that hold rays, of this survey or one that it is
    `like`. Where there are too few such planes, they follow the axes.
    """
    if record.model.frame.dimension == 2:
        return [_section(record, [0, 1], np.zeros(2))]
    point = _main_point(record) if through is None else through
    planes = []
    if not has_logs(like := like or record):
        ends = like.model.frame.local_ends(like.survey, np.isfinite(like.predicted))
        planes = sorted(sensor_planes(*ends), key=lambda each: round(each.distance_to(point), 1))[:2]
        point = np.append(point[:2], sensor_level(*ends, point[2]))
    upright = [_in_plane(record, each) for each in planes]
    upright += [_section(record, axes, point) for axes in ([0, 2], [1, 2])[len(planes) :]]
    return [_section(record, [0, 1], point), *upright]


def _in_plane(record: Record, plane: Plane) -> Section:
    """The slice through a plane of sensors. Unless it follows an axis, it is sampled in a turned mesh."""
    middle = plane.sensors.mean(axis=0)
    if plane.is_upright and np.abs(plane.turn[0]).max() > _ALIGNED:
        return _section(record, [int(np.abs(plane.turn[0]).argmax()), 2], middle)
    model, frame = record.model, record.model.frame
    own = (plane.sensors - middle) @ plane.turn.T
    pivot = middle + own[:, 0].min() * plane.turn[0]
    mesh = Simplices((model.mesh.points - pivot) @ plane.turn.T, model.mesh.cells)
    height = frame.from_local(pivot)[2] * plane.is_upright
    turned = replace(model, mesh=mesh, frame=replace(frame, origin=np.array([0, 0, height])))
    reach = np.ptp(own[:, 0]) * np.array([-_BEYOND, 1 + _BEYOND])
    section = _section(replace(record, model=turned), [0, 2], np.zeros(3), reach)
    return replace(section, turn=plane.turn, pivot=frame.from_local(pivot) - [0, 0, height])


def _main_point(record: Record) -> Floats:
    points, bodies = record.model.mesh.points, record.summary["bodies"]
    if not bodies:
        return (points.min(axis=0) + points.max(axis=0)) / 2
    return well_inside(record, record.model.phase_by_label[bodies[0]["material"]], bodies[0]["centre"])


def well_inside(record: Record, phase: Floats, centre: dict[str, float]) -> Floats:
    """The local point well inside a phase that is nearest to a body's centre, as that may be hollow."""
    frame, core = record.model.frame, record.model.mesh.points[phase >= min(0.5 * phase.max(), phase.max())]
    return core[np.linalg.norm(core - frame.to_local(frame.to_model(list(centre.values()))), axis=1).argmin()]


def _section(record: Record, axes: list[int], through: Floats, reach: Floats | None = None) -> Section:
    """The slice along two axes through a local point. `reach` limits the first coordinate."""
    model, points = record.model, record.model.mesh.points
    if reach is not None:
        points = np.column_stack([points[:, 0].clip(*reach), points[:, 1:]])
    in_plane, size = np.isin(np.arange(len(through)), axes), np.ptp(points, axis=0)
    lower = np.where(in_plane, points.min(axis=0), through)
    cells = np.ceil(_STEPS[len(through)] * size / size.max()).astype(int)
    cells = np.maximum(cells, _ACROSS_PILE * has_logs(record))
    grid = Grid(tuple(lower), tuple(size / cells), tuple((cells * in_plane + 1).tolist()))
    at_points = {"sampled": record.sampled} | ({} if record.changed is None else {"changed": record.changed})
    if record.least_found is not None:
        at_points["least_found"] = np.minimum(record.least_found, model.frame.scale)
    if model.overlying is not None:
        at_points["overlying"] = model.overlying
    if record.smooth_slowness is not None:
        at_points["smooth_velocity"] = 1 / record.smooth_slowness
    for name, by_label in (("probability", record.probabilities), ("margin", record.margins)):
        at_points |= (
            {} if by_label is None else {f"{name}_{label}": each for label, each in enumerate(by_label)}
        )
    # A picture has no use for nodes beyond the rim, and the search for them is slow.
    values, location = model.on_grid(
        grid, np.vstack([model.phases, model.slownesses, *at_points.values()]), halo=1e-3
    )
    phases, slownesses, others = np.split(values, np.cumsum([len(model.phases), len(model.slownesses)]))
    velocity = 1 / np.where(location.active, Mixture(phases, model.softness).of(slownesses), np.inf)

    def upright(field: NDArray[Any]) -> NDArray[Any]:
        return field.reshape(cells[axes] + 1).T

    fields = dict(zip((*at_points, "velocity"), map(upright, (*others, velocity)), strict=True))
    if record.margins is not None:
        fields["margin"] = np.max(
            [fields.pop(f"margin_{label}") for label in range(len(record.margins))], axis=0
        )
    by_label = np.array(list(map(upright, own_phases(phases)[np.argsort(model.labels)])))
    corners = model.frame.from_local([lower, lower + size * in_plane])
    return Section(axes, corners[0], corners[1], upright(location.active), fields, by_label)


def hearts(section: Section, label: int, each_part: bool) -> Floats:
    """The section's own point deepest within a material's sampled ground in a plane, or within each part."""
    own = ((section.phases[label] > 0) & section.ground & (section.fields["sampled"] > 0.5))[:, ::_COARSE]
    parts, count = ndimage.label(own) if each_part else (1 * own, int(own.any()))
    depth = ndimage.distance_transform_edt(np.pad(own, 1), (1, _COARSE))[1:-1, 1:-1]
    depth -= 0.1 * np.abs(np.linspace(-1, 1, own.shape[1]))  # in an even layer, the middle
    deepest = ndimage.maximum_position(depth, parts, range(1, count + 1))
    rows, columns = np.array(deepest, int).reshape(-1, 2).T
    (x, y), points = section.ticks(), np.tile(section.lower, (count, 1))
    points[:, section.axes] = np.column_stack([x[_COARSE * columns], y[rows]])
    return points
