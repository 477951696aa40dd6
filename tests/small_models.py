"""A small survey with a model of it, in which every term of the objective has something to do."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.pins import UNKNOWN
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.gravity import Gravity
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.noise import Covariance
from ftt_dolfinx.fitting.objective import Objective
from ftt_dolfinx.fitting.regularisers import ShapePrior
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy, Bedded, Ellipsoid, Wood
from ftt_dolfinx.ground.delays import Delays
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import ENCLOSED
from ftt_dolfinx.layouts.layering import LAYERED

BOUNDARIES = {
    "neumann": None,
    "dirichlet": lambda space, _: np.where(
        np.abs(space.points[: space.owned] - 0.5).max(axis=1) > 0.499, 0, UNKNOWN
    ),
    "mixed": lambda space, _: np.where(space.points[: space.owned, 0] < 1e-9, 1, UNKNOWN),
}


def build(
    comm,
    dimension=2,
    kind="box",
    scheme="factored",
    boundary="mixed",
    refinement=1,
    free=False,
    shots=5,
    count=2,
    law=None,
):
    """An objective, and a state with phase fields that do not depend on the partition."""
    random = np.random.default_rng(4)
    sources = np.repeat(0.25 + 0.5 * random.random((shots, dimension)), 9, axis=0)
    receivers = 0.25 + 0.5 * random.random(sources.shape)
    turns = np.linspace(0, 6, 9)
    rim = np.column_stack([0.5 + 0.5 * np.cos(turns), 0.5 + 0.5 * np.sin(turns), np.arange(9) % 2])
    unit = domains.box(np.zeros(dimension), np.ones(dimension))
    domain = unit if kind == "box" else domains.hull(rim[:, :dimension])
    setup = Setup(comm, domain, Lattice(domain, 6), sources, receivers, scheme, 0.1, 4, BOUNDARIES[boundary])
    level = Level(setup, 20 if dimension == 2 else 8, refinement)
    ground = Ground.held(
        setup.lattice, ENCLOSED, (*(1.4, 0.8, 1.7)[: count - 1], 1.0), Delays.none(sources, receivers)
    )
    ground = replace(_all_free(ground, random) if free else ground, fastest=-0.25)
    if law:
        wood = Wood((0.4, 0.5, 0.2, 0.6)[: dimension + 1], (False,) * (dimension + 1))
        law = {"ellipsoid": Ellipsoid(dimension), "bedded": Bedded(dimension), "wood": wood}[law]
        ground = replace(ground, anisotropy=Anisotropy.of(law, 0.1 * np.cos(np.arange(len(law.variances())))))
    stations = random.random((15, dimension))
    observed = 0.5 * random.random(len(sources))
    objective = Objective(
        RobustMisfit(observed, 1 + random.random(len(sources)), Covariance.of(sources, receivers, observed)),
        ShapePrior(factor=1e-5) if free else ShapePrior(0.01),
        (Gravity(stations, 30 * random.random(15), 20 + stations[:, 0], True, 10.0),) if free else (),
    )
    phases = 0.8 * np.sin(level.points @ (6, 4, 3)[:dimension] * np.arange(1, count)[:, None] + 0.3)
    return objective, State(PhaseFields(level, np.clip(phases, *level.bounds(ground.labels)), free), ground)


def _all_free(ground, random):
    """Under the priors of a refraction line, where a boundary's weight depends on the values too."""
    materials = (
        replace(each, held=False, centres=0.2 * random.random(len(each.centres))) for each in ground.materials
    )
    ground = replace(ground.with_materials(materials), priors=LAYERED)
    ground = ground.with_stds(0.3 + ground.stds)
    return ground.stepped(0.03 * random.random(len(ground.free)))
