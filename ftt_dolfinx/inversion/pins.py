"""Known material: borehole logs, single points, or the whole rim."""

from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import dolfinx
import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.picks import local_points
from ftt_dolfinx.phasefield.distributed import PhaseSpace
from ftt_dolfinx.phasefield.domain import Domain
from ftt_dolfinx.phasefield.simplices import distance_to_segment
from ftt_dolfinx.survey import Frame
from ftt_dolfinx.survey.named_table import read_named_table

_PHASE = {"host": -1.0, "body": 1.0}
_MARGIN = 0.05


def read_pins(path: Path, frame: Frame, axes: tuple[str, ...], domain: Domain) -> Floats:
    """A row for each segment: local start, local end, phase."""
    table = read_named_table(path, "material")
    starts = ends = table.points(axes)
    if any(name.startswith("to_") for name in table.columns):
        ends = table.points(axes, "to_", optional=True)
        ends = np.where(np.isnan(ends), starts, ends)
    segments = []
    for line, word, *given in zip(table.lines, table.columns["material"], starts, ends, strict=True):
        if word.strip().lower() not in _PHASE:
            raise table.text.error(line, f"the material is {word.strip()!r}. Write host or body.")
        both = local_points(frame, np.array(given))
        beyond = (both.min(axis=0) > domain.upper + _MARGIN) | (both.max(axis=0) < domain.lower - _MARGIN)
        if beyond.any() or frame.distance_off(given).min() > frame.off_plane + _MARGIN * frame.scale:
            raise table.text.error(
                line,
                "this lies outside the domain. Give metres, with z as elevation or a column named depth.",
            )
        segments.append([*both.ravel(), _PHASE[word.strip().lower()]])
    return np.array(segments)


@dataclass(frozen=True, eq=False)
class KnownMaterial:
    """Pins the dofs within about a cell of each segment; the nearest segment decides."""

    segments: Floats
    rim: str | None

    def __call__(self, space: PhaseSpace, spacing: float) -> Floats:
        known, points = np.zeros(space.owned), space.points[: space.owned]
        if self.rim:
            mesh = space.space.mesh
            facet = mesh.topology.dim - 1
            mesh.topology.create_connectivity(facet, facet + 1)
            facets = dolfinx.mesh.exterior_facet_indices(mesh.topology)
            dofs = dolfinx.fem.locate_dofs_topological(space.space, facet, facets)
            known[dofs[dofs < space.owned]] = _PHASE[self.rim]
        nearest = np.full(space.owned, np.inf)
        for segment in self.segments:
            start, end = segment[:-1].reshape(2, -1)
            distance = np.round(distance_to_segment(start, end, points), 9)
            reach = max(0.75 * spacing, space.comm.allreduce(distance.min(initial=np.inf), MPI.MIN))
            claimed = (distance <= reach) & (distance < nearest)
            known[claimed], nearest[claimed] = segment[-1], distance[claimed]
        return known
