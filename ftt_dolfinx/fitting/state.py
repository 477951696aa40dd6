"""A model as it stands during a fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.ground.materials import Materials
from ftt_dolfinx.ground.parameters import Ground


@dataclass(frozen=True, eq=False)
class State:
    """Each material but the last has a boundary on the level's grid. Arrays by pick follow `LocalPicks`.

    Once the model has `phases`, by owned dof, they are the model and the boundaries only describe it.
    All else is the same on every rank.
    """

    level: int
    ground: Ground
    boundaries: tuple[Boundary, ...]
    times: Floats  # through the working grid
    correction: Floats  # accurate time less working time
    smoothness: tuple[float, ...] = ()  # of each boundary: the log likelihood that a unit of bending costs
    noise: float = 1.0  # the picks' scatter, in units of their errors
    fitted: float = 0.0  # how many parameters the picks determine
    complexity: float = 0.0  # the log of those parameters' prior over their posterior volume
    labels: tuple[int, ...] = ()  # each material's number for the user, once it has one
    phases: Floats | None = None
    converged: bool = True
    pulls: Floats | None = None  # (gravity stations, materials): the reading of 1 kg/m^3 in each

    @property
    def materials(self) -> Materials:
        return self.ground.materials

    def with_materials(self, materials: Materials) -> State:
        return replace(self, ground=replace(self.ground, materials=materials))
