"""A fitter with all that a search needs: the layout, the user's constraints, and the ground on offer."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.blocks import Timing
from ftt_dolfinx.ground.delays import KINDS, ZERO, Delays
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.priors import BED_AND_BODY, FAINT_CONTRAST, INDEPENDENT_PICKS, INTRICATE, PART_PRICE
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.layout import Layout

_DELAY_KINDS = {"off": (0, 0, 0, 0), "on": (1, 1, 0, 0), "all": (1, 1, 1, 0), "auto": (1, 1, 1, 1)}
_MOST_DELAYS = 1000  # of one kind, unasked: the linear algebra grows as their cube


@dataclass(eq=False, kw_only=True)
class Searcher(Fitter):
    """A fitter with the user's constraints, which prices models and makes the ground that they start from."""

    constraints: Constraints

    @property
    def layout(self) -> Layout:
        return self.constraints.layout

    @property
    def price_factor(self) -> float:
        """The factor on all prices and margins, as very many picks prove less than they seem to."""
        return max(1.0, self.picks.distinct / self.setup.domain.spreads / INDEPENDENT_PICKS)

    def price(self, state: State) -> float:
        """Minus the log of the prior odds of this kind of model, before the `price_factor`.

        A material that hardly differs from another is more likely a patch of smooth variation.
        """
        bodies = [n for n in state.movable if n not in state.ground.horizons]
        parts = sum(1 + (_parts(state, n) if state.materials[n].compact else INTRICATE) for n in bodies)
        parts -= self.layout.free_parts * bool(bodies)
        contrasts = np.diff(np.sort(state.ground.means[[*state.movable, -1]]))
        faintness = np.log1p((FAINT_CONTRAST / np.maximum(contrasts, 1e-3)) ** 2).sum()
        return float(PART_PRICE * parts + faintness + self.layout.price(state, self.constraints.count))

    def held(self, state: State) -> State:
        """The state with its materials labelled, and held to the user's constraints."""
        return self.constraints.applied(state)

    def uniform_ground(self, law: int = 0) -> Ground:
        """A ground of one material with all the variation and timing on offer, under this one of the laws."""
        lattice = self.setup.lattice
        given = self.constraints
        host = Material.uniform(lattice, given.priors, 0.0)
        host = replace(
            host, trend=host.trend.reset(lattice.trend_degree > 0), variation=host.variation.reset(True)
        )
        timing = {name: block for name, offer in TIMING.items() if (block := offer(self))}
        return Ground(lattice, given.priors, (host,), timing, given.laws[law], given.fastest, given.blur)

    def with_fresh_timing(self, ground: Ground) -> Ground:
        """A ground that was fitted to other picks, with new blocks of timing for the searcher's own.

        It keeps the time zero and the delays' standard deviations.
        """
        known = ground.delays.block
        fresh = replace(ground, timing=self.uniform_ground().timing)
        offered = fresh.delays.block
        stds = np.pad(known.stds[: len(KINDS)], (0, len(offered.stds) - len(KINDS)))
        stds = np.where(stds > 0, stds, offered.stds) * (offered.stds > 0)
        return fresh.with_delays(
            replace(offered, stds=stds, values=np.append(known.values[0], offered.values[1:]))
        )


def _parts(state: State, index: int) -> int:
    """The number of parts that a compact material counts as. A bed and a body are seldom of one material."""
    closed = state.geometry.closed_outlines(index)
    return len(state.movable[index].closed) + BED_AND_BODY * bool(closed.any() and not closed.all())


def _offered_delays(searcher: Searcher) -> Delays:
    """The sensors' delays, with those kinds free that the user allows and the picks can tell."""
    delays = searcher.picks.delays(searcher.layout.shifts)
    option = searcher.constraints.delays
    is_free = np.resize(_DELAY_KINDS[option], len(delays.block.stds))
    if option == "auto":  # a delay needs three sensors of its kind, and three picks of its own
        counts = np.count_nonzero(delays.block.patterns, axis=1)
        is_zero = np.resize(KINDS, len(is_free)) == ZERO
        is_free *= is_zero | ((counts >= 3) & (counts <= min(_MOST_DELAYS, len(searcher.picks) / 3)))
    return delays.with_block(delays.block.reset(is_free))


TIMING: dict[str, Callable[[Searcher], Timing | None]] = {"delays": _offered_delays}
"""By name, what offers each block that adds to the times. It gives None where the block does not apply."""
