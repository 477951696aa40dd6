"""One score for all models: minus the log evidence. The lowest wins."""

from dataclasses import dataclass
from itertools import combinations

from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.evidence import movable
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.wood import Wood

# In log likelihood. They pay for the many places and kinds of boundary that were tried.
MATERIAL_PRICE, PIECE_PRICE = 5.0, 5.0
KINSHIP_PRICE = 15.0  # of one material for both a bed and a body, which are seldom of the same stuff
TWIN_PRICE, _TWINS = 5.0, 0.15  # of two materials for bodies whose log slownesses differ by less than that
TERM_PRICE = 4.0  # of a trend, of the drift, of a kind of delay, or of anisotropy


@dataclass(frozen=True, eq=False)
class Rival:
    state: State
    score: float

    @classmethod
    def of(cls, fitter: Fitter, state: State) -> "Rival":
        return cls(state, score(fitter, state))

    @property
    def count(self) -> int:
        """Of the materials that have any ground."""
        return len(movable(self.state)) + 1

    @property
    def drift(self) -> float:
        return float(self.state.materials.drift_spreads.max())


def _price(boundary: Boundary) -> float:
    is_mixed = boundary.closed.any() and not boundary.closed.all()
    return MATERIAL_PRICE + PIECE_PRICE * len(boundary.closed) + KINSHIP_PRICE * is_mixed


def score(fitter: Fitter, state: State) -> float:
    """Of a settled state, whose velocities, variation, delays and small moves are integrated out."""
    prices = sum(map(_price, movable(state))) + TERM_PRICE * isinstance(state.ground.anisotropy.law, Wood)
    of_bodies = [
        mean
        for mean, each in zip(state.materials.means, state.boundaries, strict=False)
        if len(each.feet) and each.closed.all()
    ]
    prices += TWIN_PRICE * sum(abs(first - second) < _TWINS for first, second in combinations(of_bodies, 2))
    return float(
        fitter.cost(state) + state.complexity + fitter.bending_cost(state) + fitter.dearness * prices
    )
