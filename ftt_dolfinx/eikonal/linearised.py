"""One march's Jacobian as an operator: its tapes, played forwards or backwards on one vector."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.layout import Layout
from ftt_dolfinx.eikonal.nodes import FACTORED_SECOND, at, kernel
from ftt_dolfinx.eikonal.tape import Tape
from ftt_dolfinx.sharing import on_threads


class _Reel(NamedTuple):
    """A tape with what its kernels need beside it.

    Attributes:
        terms: the columns of the weights that its scheme uses. As a tuple, their loop is unrolled.
        counts: (shots,) of picks.
        shares: (picks, corners) each pick's share of its receiver's corners.
        picks: (picks,) their given indices.
    """

    tape: Tape
    terms: tuple[int, ...]
    counts: Ints
    shares: Floats
    picks: Ints


@dataclass(frozen=True, eq=False)
class Linearised:
    """The times through one isotropic medium, and their derivative by its slowness.

    Attributes:
        times: (picks,) in the order in which the picks were given.
        tapes: those of each thread.
        by_shot: (picks,) the given index of each pick of the `layout`.
        nodes: the size of the grid.
    """

    times: Floats
    layout: Layout
    tapes: list[list[Tape]]
    by_shot: Ints
    nodes: int

    def forwards(self, change: Floats) -> Floats:
        """The change of each pick's time, (picks,), for a change of the slowness, (nodes,)."""
        responses = np.zeros(len(self.times))

        def run(thread: int) -> None:
            for reel in self._reels[thread]:
                _forwards(reel, np.zeros(reel.tape.heights.max()), change, responses)

        on_threads(run, len(self.tapes))
        return responses

    def backwards(self, loads: Floats) -> Floats:
        """The derivative of `loads @ times` by the slowness, (nodes,), for (picks,) loads."""

        def run(thread: int) -> Floats:
            gradient = np.zeros(self.nodes)
            for reel in self._reels[thread]:
                _backwards(reel, np.zeros(reel.tape.heights.max()), loads, gradient)
            return gradient

        first, *others = on_threads(run, len(self.tapes))
        return sum(others, first)

    @cached_property
    def _reels(self) -> list[list[_Reel]]:
        layout = self.layout
        # Each axis has a near term and a far one, which only a second-order scheme uses.
        terms = tuple(range(1, 1 + 2 * len(layout.strides), 1 if layout.scheme == FACTORED_SECOND else 2))
        counts = np.diff(layout.first_pick)
        shares = layout.receiver_weights[layout.receiver] * layout.factor[:, None]
        return [
            [
                _Reel(each, terms, counts[each.shots], shares[each.picks], self.by_shot[each.picks])
                for each in own
            ]
            for own in self.tapes
        ]


@kernel
def _forwards(reel: _Reel, rows: Floats, change: Floats, responses: Floats) -> None:
    tape, terms, counts, shares, picks = reel
    links, weights, pick = tape.links, tape.weights, 0
    for number in range(len(counts)):
        for signed in range(tape.first_entry[number + 1] - 1, tape.first_entry[number] - 1, -1):
            entry = np.uint64(signed)
            total = weights[entry, 0] * at(change, links[entry, 0])
            for term in terms:
                total += weights[entry, np.uint64(term)] * at(rows, links[entry, np.uint64(term + 1)])
            rows[np.uint64(links[entry, 1])] = total
        for _ in range(counts[number]):
            for corner in range(shares.shape[1]):
                responses[picks[pick]] += shares[pick, corner] * rows[tape.pick_rows[pick, corner]]
            pick += 1


@kernel
def _backwards(reel: _Reel, rows: Floats, loads: Floats, gradient: Floats) -> None:
    tape, terms, counts, shares, picks = reel
    links, weights, pick = tape.links, tape.weights, 0
    for number in range(len(counts)):
        rows[:] = 0.0
        for _ in range(counts[number]):
            for corner in range(shares.shape[1]):
                rows[tape.pick_rows[pick, corner]] += shares[pick, corner] * loads[picks[pick]]
            pick += 1
        for signed in range(tape.first_entry[number], tape.first_entry[number + 1]):
            entry = np.uint64(signed)
            row = np.uint64(links[entry, 1])
            load = rows[row]
            rows[row] = 0.0  # an earlier node uses the row next
            gradient[np.uint64(links[entry, 0])] += weights[entry, 0] * load
            for term in terms:
                rows[np.uint64(links[entry, np.uint64(term + 1)])] += weights[entry, np.uint64(term)] * load
