"""Where an inversion stands between two stages."""

from dataclasses import dataclass

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.materials import Materials


@dataclass(frozen=True, eq=False)
class State:
    """All but `phase` is the same on every rank. Arrays by pick follow `LocalPicks`."""

    level: int
    phase: Floats  # this rank's owned dofs; +1 is the body
    materials: Materials
    softness: float | None  # of the material law
    noise: float  # the picks' scatter, in units of their errors
    least_noise: float
    trust: Floats  # by pick: 1, or less for one that looks mispicked
    correction: Floats  # by pick: accurate time less working time
    smooth_noise: float = 0.0  # the scatter that a smooth model leaves
    signal: float = 0.0  # the log likelihood that a smooth model gains over a plain trend
    converged: bool = True
    blur_suffices: bool = False  # the host's drift explains the picks without the body
