"""Refuse sensors that have no place in a mesh."""

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.locate import first_outside
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.naming import file_and_line

_TOLERANCE = 0.02  # of the survey's size: a curved rim is meshed by chords


def require_inside(
    mesh: Simplices, frame: Frame, survey: Survey, rows: Bools, grid: Grid | None = None
) -> None:
    """Refuse the first sensor of these rows that is off the local mesh, its plane, or the grid."""
    for role, points in (("source", survey.sources), ("receiver", survey.receivers)):
        first = np.sort(np.unique(points[rows], axis=0, return_index=True)[1])
        distinct = points[rows][first]
        local = frame.snapped(distinct)
        astray = frame.distance_off(distinct) > 2 * frame.off_plane + _TOLERANCE * frame.scale
        if grid is not None:
            astray |= ~grid.holds(local, _TOLERANCE)
        if (off_mesh := first_outside(mesh, local, _TOLERANCE)) is not None:
            astray[off_mesh] = True
        if astray.any():
            index = astray.argmax()
            corners = mesh.points if grid is None else grid.points(np.array([0, grid.size - 1]))
            raise InputError(
                f"{file_and_line(survey, np.flatnonzero(rows)[first[index]])}: the {role} at "
                f"({', '.join(f'{x:.8g}' for x in distinct[index])}) is outside the domain, which spans "
                f"{_spans(frame, corners)} m. "
                "Check the units and the vertical sense, or use a mesh that holds it"
            )


def _spans(frame: Frame, local_points: Floats) -> str:
    ends = frame.from_local([local_points.min(axis=0), local_points.max(axis=0)]).T
    ends = ends.round(4 - int(np.log10(frame.scale))) + 0.0
    return ", ".join(
        f"{name} {a:.8g} to {b:.8g}" for name, (a, b) in zip(frame.axis_names, ends, strict=True)
    )
