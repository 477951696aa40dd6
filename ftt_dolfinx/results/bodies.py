"""The separate bodies of a model, measured."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.inversion.model import Model


@dataclass(frozen=True, eq=False)
class Body:
    points: Ints  # of the mesh
    size: float  # square or cubic metres
    centre: Floats  # in the survey's coordinates
    lower: Floats  # in the model's
    upper: Floats
    velocity: float


def _share_inside(phase: Floats) -> Floats:
    """How much of a point's own volume is body; graded, so that sizes do not jump by whole cells."""
    return np.clip(0.5 + phase, 0, 1)


def find_bodies(model: Model) -> list[Body]:
    """The connected parts where the phase is positive, largest first."""
    mesh, frame, inside = model.mesh, model.frame, model.phase > 0
    cells = mesh.cells[inside[mesh.cells].any(axis=1)]
    # Every corner joins the cell's innermost one, so that the rim goes with its body.
    hubs = np.take_along_axis(cells, model.phase[cells].argmax(axis=1)[:, None], axis=1)
    ends, hubs = cells.ravel(), np.repeat(hubs.ravel(), cells.shape[1])
    links = sparse.coo_array(
        (np.ones(inside[ends].sum()), (ends[inside[ends]], hubs[inside[ends]])), (len(inside),) * 2
    )
    label = connected_components(links, directed=False)[1]
    owner = np.where(inside, label, -1)
    owner[ends] = label[hubs]
    volumes = model.volumes * _share_inside(model.phase)
    places, bodies = frame.from_local(mesh.points), []
    for number in np.unique(label[inside]):
        near, points = owner == number, np.flatnonzero(inside & (label == number))
        centre = frame.to_survey(np.average(places[near], axis=0, weights=volumes[near])[None])[0]
        velocity = float(np.average(1 / model.body[near], weights=volumes[near]))
        ends_of = places[points].min(axis=0), places[points].max(axis=0)
        bodies.append(Body(points, float(volumes[near].sum()), centre, *ends_of, velocity))
    return sorted(bodies, key=lambda body: -body.size)
