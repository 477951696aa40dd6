"""The responses of the picks to many changes of the medium at once, from a tape. Single precision."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.layout import Layout
from ftt_dolfinx.eikonal.nodes import Strides, Vector, at, kernel, wide
from ftt_dolfinx.eikonal.rows import combine_rows, zero_rows
from ftt_dolfinx.eikonal.tape import Tape

_WIDEST = 80  # columns whose rows stay in the processor's nearest cache


class Perturbations(NamedTuple):
    """Changes of the slowness: the first `width` of the `columns` (nodes, whole lanes), times `scale`."""

    columns: Floats
    width: int
    scale: Floats

    @classmethod
    def of(cls, *parts: Floats) -> "Perturbations":
        """These arrays (nodes, k), side by side."""
        changes = cls.zeros(len(parts[0]), sum(part.shape[1] for part in parts))
        np.concatenate(parts, axis=1, out=changes.unscaled)
        return changes

    @classmethod
    def zeros(cls, nodes: int, width: int) -> "Perturbations":
        return cls(zero_rows(nodes, width), width, np.ones(nodes))

    @property
    def unscaled(self) -> Floats:
        """The columns that count, (nodes, width)."""
        return self.columns[:, : self.width]

    @classmethod
    def in_blocks(cls, columns: Floats, width: int = _WIDEST) -> list["Perturbations"]:
        return [cls.of(columns[:, first : first + width]) for first in range(0, columns.shape[1], width)]


def respond(layout: Layout, tape: Tape, blocks: Sequence[Perturbations], of_metric: Floats | None) -> Floats:
    """The Jacobian (the tape's picks, changes). The first block also brings the rows `of_metric`."""
    terms, parts = tape.links.shape[1] - 2, []
    counts = np.diff(layout.first_pick)[tape.shots]
    shares = layout.receiver_weights[layout.receiver[tape.picks]] * layout.factor[tape.picks, None]
    for columns, count, scale in blocks:
        tangent, rows = (zero_rows(height, count) for height in (int(tape.heights.max()), len(shares)))
        _replay(tape, columns, scale, of_metric, counts, shares, (0,) * terms, (0.0,) * terms, tangent, rows)
        parts.append(rows[:, :count])
        of_metric = None
    return np.hstack(parts)


@kernel
def _replay(
    tape: Tape,
    changes: Floats,
    scale: Floats,
    of_metric: Floats | None,
    counts: Ints,
    shares: Floats,
    rows: Strides,
    factors: Vector,
    tangent: Floats,
    responses: Floats,
) -> None:
    """`rows` and `factors` are blank, and tell the compiler how many terms an entry has.

    `of_metric` has a row for each component of each node's weights, and then of each shot's M.
    """
    pick, components = 0, len(rows) // 2
    for number, shot in enumerate(tape.shots):
        for entry in range(tape.first_entry[number + 1] - 1, tape.first_entry[number] - 1, -1):
            links, weights = tape.links[np.uint64(entry)], tape.weights[np.uint64(entry)]
            node, row = wide(links[0]), wide(links[1])
            for term in range(len(rows)):
                rows = tuple_setitem(rows, term, wide(links[2 + term]))
                factors = tuple_setitem(factors, term, np.float64(weights[1 + term]))
            combine_rows(tangent, row, changes, node, weights[0] * at(scale, node), tangent, rows, factors)
            if of_metric is not None:
                for term in range(len(rows)):
                    owner = node if term < components else len(changes) + shot - 1
                    rows = tuple_setitem(rows, term, components * owner + term)
                    factors = tuple_setitem(factors, term, np.float64(weights[1 + len(rows) + term]))
                combine_rows(tangent, row, tangent, row, 1.0, of_metric, rows, factors)
        for _ in range(counts[number]):
            for corner in range(shares.shape[1]):
                read, share = wide(tape.pick_rows[pick, corner]), shares[pick, corner]
                combine_rows(responses, pick, responses, pick, 1.0, tangent, (read,), (share,))
            pick += 1
