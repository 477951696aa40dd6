"""One march's Jacobian as an operator: its tapes, played forwards or backwards on one vector."""

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.layout import Layout
from ftt_dolfinx.eikonal.nodes import at, kernel
from ftt_dolfinx.eikonal.tape import Tape
from ftt_dolfinx.sharing import on_threads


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
        responses = np.empty(len(self.times))

        def run(thread: int) -> None:
            for tape in self.tapes[thread]:
                own = np.zeros(len(tape.picks))
                _forwards(tape, *self._room(tape), change, own)
                responses[self.by_shot[tape.picks]] = own

        on_threads(run, len(self.tapes))
        return responses

    def backwards(self, loads: Floats) -> Floats:
        """The derivative of `loads @ times` by the slowness, (nodes,), for (picks,) loads."""

        def run(thread: int) -> Floats:
            gradient = np.zeros(self.nodes)
            for tape in self.tapes[thread]:
                _backwards(tape, *self._room(tape), loads[self.by_shot[tape.picks]], gradient)
            return gradient

        first, *others = on_threads(run, len(self.tapes))
        return sum(others, first)

    def _room(self, tape: Tape) -> tuple[Ints, Floats, Floats]:
        """The count of picks of each shot, each pick's share of its receiver's corners, and blank rows."""
        layout = self.layout
        shares = layout.receiver_weights[layout.receiver[tape.picks]] * layout.factor[tape.picks, None]
        return np.diff(layout.first_pick)[tape.shots], shares, np.zeros(tape.heights.max())


@kernel
def _forwards(
    tape: Tape, counts: Ints, shares: Floats, rows: Floats, change: Floats, responses: Floats
) -> None:
    links, weights, pick = tape.links, tape.weights, 0
    for number in range(len(counts)):
        for signed in range(tape.first_entry[number + 1] - 1, tape.first_entry[number] - 1, -1):
            entry = np.uint64(signed)
            total = weights[entry, 0] * at(change, links[entry, 0])
            for term in range(1, weights.shape[1]):
                total += weights[entry, term] * at(rows, links[entry, term + 1])
            rows[np.uint64(links[entry, 1])] = total
        for _ in range(counts[number]):
            for corner in range(shares.shape[1]):
                responses[pick] += shares[pick, corner] * rows[tape.pick_rows[pick, corner]]
            pick += 1


@kernel
def _backwards(
    tape: Tape, counts: Ints, shares: Floats, rows: Floats, loads: Floats, gradient: Floats
) -> None:
    links, weights, pick = tape.links, tape.weights, 0
    for number in range(len(counts)):
        rows[:] = 0.0
        for _ in range(counts[number]):
            for corner in range(shares.shape[1]):
                rows[tape.pick_rows[pick, corner]] += shares[pick, corner] * loads[pick]
            pick += 1
        for signed in range(tape.first_entry[number], tape.first_entry[number + 1]):
            entry = np.uint64(signed)
            row = np.uint64(links[entry, 1])
            load = rows[row]
            rows[row] = 0.0  # an earlier node uses the row next
            gradient[np.uint64(links[entry, 0])] += weights[entry, 0] * load
            for term in range(1, weights.shape[1]):
                rows[np.uint64(links[entry, term + 1])] += weights[entry, term] * load
