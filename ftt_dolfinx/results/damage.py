"""In a trunk, a column or a pile: how much of it is damaged, and the thinnest sound wall round that."""

from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.bodies import crossings
from ftt_dolfinx.results.entries import Damage, Share
from ftt_dolfinx.results.labels import Numbering, sensor_labels
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures, span, velocity_of

_RIM_STEP = 0.001  # of the ring's width


def damage_between_tubes(record: Record) -> Damage | None:
    """The summary's `damage` in a pile. Its cover lies outside the tubes, so it has no wall to measure."""
    speeds = [material["velocity"] or np.inf for material in record.summary["materials"]]
    slow = [label for label, velocity in enumerate(speeds) if velocity < speeds[0]]
    if not (slow and record.summary["bodies"]):
        return None
    return {"materials": slow, **_share(record, slow), "wall": None, "wall_range": None, "wall_sensor": None}


def damage_within_rim(record: Record, numbering: Numbering) -> Damage | None:
    """The summary's `damage`: all that is slower than the sound material. None if there is no such part."""
    if not record.summary["bodies"]:
        return None
    model = record.model
    rim = _rim(model)
    if not (damaged := _damaged_materials(record, rim)):
        return None
    wall, at = _wall(model, rim, model.phase_by_label[damaged].max(axis=0))
    wall_range = None
    if record.margins is not None:
        margin = record.margins[damaged].max(axis=0)
        least, most = (_wall(model, rim, margin - level)[0] for level in (-1, 1))
        wall_range = [min(least, wall), max(most, wall) if np.isfinite(most) else None]
    sensors = record.sensors_used()
    nearest = cKDTree(model.frame.snapped(sensors)).query(at)[1]
    return {
        "materials": damaged,
        **_share(record, damaged),
        "wall": wall,
        "wall_range": wall_range,
        "wall_sensor": sensor_labels(record.survey, numbering, sensors)[nearest],
    }


def share_in_words(damage: Share) -> str:
    share, *ends = (figures(100 * each, 2) for each in (damage["share"], *(damage["share_range"] or ())))
    return f"{share} %" + (f" ({' to '.join(ends)})" if ends else "")


def wall_in_words(damage: Damage, digits: int) -> str:
    words = f"{damage['wall']:.{digits}f} m"
    if not damage["wall_range"]:
        return words
    low, high = damage["wall_range"]
    return f"{words} ({f'at least {low:.{digits}f}' if high is None else span(low or 0.0, high, digits)})"


def _damaged_materials(record: Record, rim: Floats) -> list[int]:
    """In a hollow trunk the host is the hollow, so the material of the rim is sound if that is faster."""
    model, materials = record.model, record.summary["materials"]
    outermost = np.bincount(model.material[cKDTree(model.mesh.points[:, :2]).query(rim)[1]]).argmax()
    sound = max(velocity_of(materials[label]) for label in (0, outermost))
    return [label for label in np.unique(model.material).tolist() if velocity_of(materials[label]) < sound]


def _share(record: Record, damaged: list[int]) -> Share:
    """Only bodies have sizes, so a damaged host is what the sound bodies leave."""
    is_rest = 0 in damaged
    bodies = [body for body in record.summary["bodies"] if (body["material"] in damaged) != is_rest]
    sizes = np.sum([[body["size"], *(body["size_range"] or [np.nan] * 2)] for body in bodies], axis=0)
    shares = np.minimum(sizes / record.model.volumes.sum(), 1)
    share, *ends = (1 - shares if is_rest else shares).tolist()
    return {"share": share, "share_range": None if np.isnan(ends).any() else sorted(ends)}


def _rim(model: Model) -> Floats:
    """Close local points along the outline of the section, or of a stem as seen along it."""
    points, cells = model.mesh.points[:, :2], model.mesh.cells
    if model.frame.dimension == 3:
        edges = ConvexHull(points).simplices
    else:
        edges = np.sort(cells[:, list(combinations(range(3), 2))].reshape(-1, 2), axis=1)
        _, first, count = np.unique(edges @ [len(points), 1], return_index=True, return_counts=True)
        edges = edges[first[count == 1]]
    steps = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) / _RIM_STEP
    return np.vstack(
        [np.linspace(points[a], points[b], 2 + int(n)) for (a, b), n in zip(edges, steps, strict=True)]
    )


def _wall(model: Model, rim: Floats, field: Floats) -> tuple[float, Floats]:
    """The least metres from the rim to where the field is positive, and the local point on the rim there."""
    points, cells = model.mesh.points, model.mesh.cells
    inside = np.vstack([points[field > 0], crossings(cells, points, field)[0]])
    if not len(inside):
        return np.inf, points[0]
    distances, nearest = cKDTree(rim).query(inside[:, :2])
    best = distances.argmin()
    wall = model.frame.scale * float(distances[best]) if distances[best] > _RIM_STEP else 0.0
    return wall, np.append(rim[nearest[best]], inside[best, 2:])
