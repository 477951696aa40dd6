"""What the user and the kind of survey lay down for a search."""

from dataclasses import dataclass

from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.priors import Priors

MOST_MATERIALS = 4


@dataclass(frozen=True)
class Brief:
    """`given` is by label: a local slowness, or None. A model has at least that many materials."""

    priors: Priors
    fastest: float  # the least log slowness
    given: tuple[float | None, ...] = (None,)
    count: int | None = None  # of materials, where that is asked for
    most: int = MOST_MATERIALS
    void: bool = False
    background: str = "auto"
    delays: str = "auto"
    laws: tuple[Anisotropy, ...] = (Anisotropy(),)  # each has a search of its own
    anisotropy: str = "auto"
