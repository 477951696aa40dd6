"""Known material: borehole logs, single points, or the whole rim."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import dolfinx
import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.distributed import PhaseSpace
from ftt_dolfinx.domain.locate import first_outside
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.domain.simplices import distance_to_segment
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.reading.cells import whole_number
from ftt_dolfinx.survey.reading.kinds import Heading, Kind
from ftt_dolfinx.survey.reading.places import DEPTH, Z, plan_headings, points_of, without_map
from ftt_dolfinx.survey.reading.table import read_table

UNKNOWN = -1
_MATERIALS = {"host": 0, "body": 1}
_LAST_MATERIAL = 3
# Where a coordinate of a segment's other end is not given, it is the same: so a log needs only to_depth.
_OTHER_END = {
    axis: Heading(f"to_{axis}", (f"to(?:{names})|(?:{names})to",), like=axis, if_empty="use")
    for axis, names in {"x": "x|chainage", "y": "y", "z": "z|elevation", "depth": "depth"}.items()
}
_MARGIN = 0.05  # of the survey's size: how far outside the domain a segment's middle may lie


def depth_datum(survey: Survey, domain: Domain) -> Callable[[Floats], Floats] | None:
    """The local height from which a log's depths count at any local points, unless that is z = 0."""
    return domain.ground if survey.vertical == "elevation" else None


def read_pins(path: Path, frame: Frame, survey: Survey, domain: Domain) -> tuple[Floats, tuple[str, ...]]:
    """A row for each segment (local start, local end, the material's label), and notes on the file."""
    axes, material_column = survey.axes, Heading("material", ("material",), quantity=None, is_needed=True)
    headings = (*plan_headings(axes), Z, DEPTH, *_OTHER_END.values(), material_column)
    kind = Kind(
        ",".join([*axes, "material"]), headings, sought=tuple(each.key for each in _OTHER_END.values())
    )
    table = without_map(read_table(path, kind, "m"), axes)
    starts = points_of(table, axes)
    for axis, end in _OTHER_END.items():
        if end.key in table and axis not in table:
            raise table.error(f"there is a column for {end.key}, but none for {axis}")
    ends = table.numbers(*(end.key for axis, end in _OTHER_END.items() if axis in table))
    ends[:, -1] *= -1 if "depth" in table else 1
    ends = np.where(np.isnan(ends), starts, ends)
    if "depth" in table and (ground := depth_datum(survey, domain)):
        for points in (starts, ends):  # as in a borehole log, depths count from the ground there
            points[:, -1] += frame.origin[-1] + frame.scale * ground(frame.snapped(points))
        datum = "a depth counts from the ground surface"
    else:
        datum = "z is elevation, and a depth counts from z = 0"
    coarse = domain.mesh(domain.cells(24))
    segments = []
    for line, word, *given in zip(table.lines, table.texts("material"), starts, ends, strict=True):
        material = _MATERIALS.get(word.lower(), whole_number(word))
        if material is None or material > _LAST_MATERIAL:
            raise table.text.error(
                line, f"the material is {word!r}. Write host, body, or its number from 0 to 3."
            )
        both = frame.snapped(given)
        off_plane = frame.distance_off(given).min() > frame.off_plane + _MARGIN * frame.scale
        if off_plane or first_outside(coarse, both.mean(axis=0, keepdims=True), _MARGIN) is not None:
            raise table.text.error(
                line, f"this lies outside the domain. Lengths with no unit are metres; {datum}."
            )
        segments.append([*both.ravel(), material])
    return np.array(segments), table.notes


@dataclass(frozen=True, eq=False)
class KnownMaterial:
    """Pins the dofs within about a cell of each segment; the nearest segment decides."""

    segments: Floats
    rim: str | None

    @property
    def labels(self) -> set[int]:
        return {*self.segments[:, -1].astype(int).tolist(), *([_MATERIALS[self.rim]] if self.rim else [])}

    def __call__(self, space: PhaseSpace, spacing: float) -> Ints:
        known, points = np.full(space.owned, UNKNOWN), space.points[: space.owned]
        if self.rim:
            mesh = space.space.mesh
            facet = mesh.topology.dim - 1
            mesh.topology.create_connectivity(facet, facet + 1)
            facets = dolfinx.mesh.exterior_facet_indices(mesh.topology)
            dofs = dolfinx.fem.locate_dofs_topological(space.space, facet, facets)
            known[dofs[dofs < space.owned]] = _MATERIALS[self.rim]
        nearest = np.full(space.owned, np.inf)
        for segment in self.segments:
            start, end = segment[:-1].reshape(2, -1)
            distance = np.round(distance_to_segment(start, end, points), 9)
            reach = max(0.75 * spacing, space.comm.allreduce(distance.min(initial=np.inf), MPI.MIN))
            claimed = (distance <= reach) & (distance < nearest)
            known[claimed], nearest[claimed] = segment[-1], distance[claimed]
        return known
