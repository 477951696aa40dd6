"""The separate bodies of a model, measured."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.inversion.model import Model


@dataclass(frozen=True, eq=False)
class Body:
    material: int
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
    """The connected parts of every material but the host, largest first."""
    bodies = [body for material in range(1, len(model.labels)) for body in _parts(model, material)]
    return sorted(bodies, key=lambda body: -body.size)


def body_numbers(model: Model, material: int, places: Floats) -> Ints:
    """Which body of this material, counted from 1 among all, is nearest to each of these local points."""
    own = {number: body for number, body in enumerate(find_bodies(model), 1) if body.material == material}
    numbers = np.repeat(list(own), [len(body.points) for body in own.values()])
    points = model.mesh.points[np.concatenate([body.points for body in own.values()])]
    return numbers[cKDTree(points).query(places)[1]]


def _parts(model: Model, material: int) -> list[Body]:
    phase, slowness = model.phase_by_label[material], model.slowness_by_label[material]
    mesh, frame, inside = model.mesh, model.frame, phase > 0
    cells = mesh.cells[inside[mesh.cells].any(axis=1)]
    # Every corner joins the cell's innermost one, so that the rim goes with its body.
    hubs = np.take_along_axis(cells, phase[cells].argmax(axis=1)[:, None], axis=1)
    ends, hubs = cells.ravel(), np.repeat(hubs.ravel(), cells.shape[1])
    links = sparse.coo_array(
        (np.ones(inside[ends].sum()), (ends[inside[ends]], hubs[inside[ends]])), (len(inside),) * 2
    )
    label = connected_components(links, directed=False)[1]
    owner = np.where(inside, label, -1)
    owner[ends] = label[hubs]
    volumes = model.volumes * _share_inside(phase)
    places, bodies = frame.from_local(mesh.points), []
    on_edges, crossed_from = crossings(cells, places, phase)
    for number in np.unique(label[inside]):
        near, points = owner == number, np.flatnonzero(inside & (label == number))
        centre = frame.to_survey(np.average(places[near], axis=0, weights=volumes[near])[None])[0]
        velocity = float(np.average(1 / slowness[near], weights=volumes[near]))
        reach = np.vstack([places[points], on_edges[label[crossed_from] == number]])
        size = float(volumes[near].sum())
        bodies.append(Body(material, points, size, centre, reach.min(axis=0), reach.max(axis=0), velocity))
    return bodies


def crossings(cells: Ints, places: Floats, phase: Floats) -> tuple[Floats, Ints]:
    """Where the boundary crosses the cells' edges, and each such edge's end in the body."""
    cells = cells[(phase[cells] <= 0).any(axis=1)]
    edges = cells[:, list(permutations(range(cells.shape[1]), 2))].reshape(-1, 2)
    inner, outer = edges[(phase[edges[:, 0]] > 0) & (phase[edges[:, 1]] <= 0)].T
    share = phase[inner] / (phase[inner] - phase[outer])
    return places[inner] + share[:, None] * (places[outer] - places[inner]), inner
