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
from ftt_dolfinx.survey.reading.named_table import read_named_table
from ftt_dolfinx.survey.reading.numbers import looks_numeric

UNKNOWN = -1
_MATERIALS = {"host": 0, "body": 1}
_LAST_MATERIAL = 3
_WORDED_COLUMNS = ("material", "id", "name", "hole", "well", "note")
_MARGIN = 0.05  # of the survey's size: how far outside the domain a segment's middle may lie


def depth_datum(survey: Survey, domain: Domain) -> Callable[[Floats], Floats] | None:
    """The local height from which a log's depths count at any local points, unless that is z = 0."""
    return domain.ground if survey.vertical == "elevation" else None


def read_pins(path: Path, frame: Frame, survey: Survey, domain: Domain) -> tuple[Floats, tuple[str, ...]]:
    """A row for each segment (local start, local end, the material's label), and notes on the file."""
    table, axes = read_named_table(path, "material"), survey.axes
    starts, known = table.points(axes), {*axes, "depth"} & table.columns.keys()
    for name, cells in table.columns.items():
        is_expected = name.removeprefix("to_") in known or name in _WORDED_COLUMNS
        if not is_expected and any(map(looks_numeric, cells)):
            raise table.text.error(
                table.header_line,
                f"the column {name!r} is unknown. A segment's other end is to_x, to_z or to_depth.",
            )
    # Where a coordinate of the other end is not given, it is the same: so a log needs only to_depth.
    names = [*axes[:-1], "depth" if "depth" in known else axes[-1]]
    ends = table.numbers(*(f"to_{name}" if f"to_{name}" in table.columns else name for name in names))
    ends[:, -1] *= -1 if "depth" in known else 1
    ends = np.where(np.isnan(ends), starts, ends)
    if "depth" in known and (ground := depth_datum(survey, domain)):
        for points in (starts, ends):  # as in a borehole log, depths count from the ground there
            points[:, -1] += frame.origin[-1] + frame.scale * ground(frame.snapped(points))
        datum = "a depth counts from the ground surface"
    else:
        datum = "z is elevation, and a depth counts from z = 0"
    coarse = domain.mesh(domain.cells(24))
    segments = []
    for line, word, *given in zip(table.lines, table.columns["material"], starts, ends, strict=True):
        material = _MATERIALS.get(word.strip().lower(), whole_number(word.strip()))
        if material is None or material > _LAST_MATERIAL:
            raise table.text.error(
                line, f"the material is {word.strip()!r}. Write host, body, or its number from 0 to 3."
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
