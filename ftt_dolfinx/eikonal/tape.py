"""A finished march, linearised and written down, so that it can answer any changes of the medium.

Each entry of a tape gives one node's response as a sum of its own change and of earlier responses. Those
are kept in a few rows that are used again and again, as only the front's are still needed. Nodes that
next to no ray passes are left out.
"""

from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.elliptical import stencil as elliptical
from ftt_dolfinx.eikonal.elliptical.march import place
from ftt_dolfinx.eikonal.layout import Directional, Layout, Workspace, source_of
from ftt_dolfinx.eikonal.march import distance, seed_weights
from ftt_dolfinx.eikonal.nodes import ACCEPTED, Nodes, at, inlined, kernel, offsets, wide
from ftt_dolfinx.eikonal.stencil import SEEDED, linearise

ZERO_ROW, SOURCE_ROW = 0, 1


class Tape(NamedTuple):
    """Of several shots. Each one's entries run against the order of arrival."""

    shots: Ints
    picks: Ints  # of those shots, in the layout's order
    first_entry: Ints  # (shots + 1,)
    links: Ints  # (entries, 2 + terms): the grid's node, its row, and the rows that it draws on
    weights: Floats  # of its own change and of those rows; then, if anisotropic, of its weights and of M
    pick_rows: Ints  # (picks, corners)
    heights: Ints  # (shots,) how many rows each needs

    @classmethod
    def allocate(cls, layout: Layout, shots: Ints, picks: Ints, more: Directional | None) -> "Tape":
        corners = layout.source_nodes.shape[1]
        entries = len(shots) * (len(layout.unpadded) + corners)
        terms = 2 * len(more.lines.no_shifts if more else layout.strides)
        return cls(
            shots,
            picks,
            np.zeros(len(shots) + 1, np.int64),
            np.empty((entries, 2 + terms), np.int32),
            np.empty((entries, 1 + terms * (2 if more else 1)), np.float32),
            np.empty((len(picks), corners), np.int32),
            np.empty(len(shots), np.int64),
        )

    def trimmed(self) -> "Tape":
        end = self.first_entry[-1]
        return self._replace(links=self.links[:end].copy(), weights=self.weights[:end].copy())


# While a tape is written, a node's `time` is its share of the rays and its `next` is its row.
# `spare` starts with the number of rows so far and the number that are free, and those follow.
@inlined
def _row_of(nodes: Nodes, spare: Ints, index: int) -> int:
    node = at(nodes, index)
    if node.next == ZERO_ROW:
        if spare[1] > 0:
            node.next = at(spare, 1 + spare[1])
            spare[1] -= 1
        else:
            node.next = spare[0]
            spare[0] += 1
    return node.next


@inlined
def _link(
    nodes: Nodes, spare: Ints, links: Ints, weights: Floats, index: int, term: int, link: tuple
) -> None:
    shift, near, far = link
    if shift != 0:
        # All of the share goes to the near node, as a second-order difference could cancel it.
        at(nodes, index + shift).time += abs(near + far) * at(nodes, index).time
        links[2 + term], weights[1 + term] = _row_of(nodes, spare, index + shift), near
        if far != 0.0:
            links[3 + term], weights[2 + term] = _row_of(nodes, spare, index + 2 * shift), far


@inlined
def _begin_entry(links: Ints, weights: Floats, node: int, row: int) -> None:
    for term in range(len(links) - 2):
        links[2 + term] = ZERO_ROW
    for term in range(len(weights)):
        weights[term] = 0.0
    links[0], links[1] = node, row


@kernel
def record(
    layout: Layout,
    work: Workspace,
    more: Directional | None,
    accepted: int,
    least_share: float,
    tape: Tape,
    number: int,
    pick_rows: Ints,
) -> None:
    """Write the march that has just ended as the tape's shot of this `number`."""
    nodes, spare, strides, steps = work.nodes, work.spare_rows, layout.strides, layout.steps
    shot, entry = tape.shots[number], tape.first_entry[number]
    source, corners = source_of(layout, shot), range(layout.source_nodes.shape[1])
    for index in range(len(nodes)):
        nodes[index].time, nodes[index].next = 0.0, ZERO_ROW
    spare[0], spare[1] = SOURCE_ROW + 1, 0
    for pick in range(len(pick_rows)):
        receiver = layout.receiver[layout.first_pick[shot] + pick]
        for corner in corners:
            index, share = layout.receiver_nodes[receiver, corner], layout.receiver_weights[receiver, corner]
            is_read = share > 0 and nodes[index].state == ACCEPTED
            pick_rows[pick, corner] = _row_of(nodes, spare, index) if is_read else ZERO_ROW
            nodes[index].time += share

    for position in range(accepted - 1, -1, -1):
        index = wide(at(work.arrival_order, position))
        node = at(nodes, index)
        if node.next == ZERO_ROW:
            continue
        links, weights = tape.links[np.uint64(entry)], tape.weights[np.uint64(entry)]
        _begin_entry(links, weights, at(layout.unpadded, index), node.next)
        entry += 1
        spare[1] += 1
        spare[1 + spare[1]] = node.next
        if node.time < least_share:
            continue
        if more is None:
            if node.stencil == SEEDED:
                weights[0], weights[1] = seed_weights(distance(index, strides, steps, source), layout.scheme)
                links[2] = SOURCE_ROW
                continue
            x, y, z = offsets(index, strides, steps, source)
            weights[0], by_axis = linearise(nodes, index, strides, steps, x, y, z, layout.scheme)
            for axis in range(len(strides)):
                _link(nodes, spare, links, weights, index, 2 * axis, by_axis[axis])
        else:
            stencil = wide(at(more.sums, index).stencil)
            if stencil == elliptical.SEEDED:
                weights[0], weights[1], links[2] = 0.5, 0.5, SOURCE_ROW
                continue
            weights[0], shifts, near, far, of_weights, of_inverse = elliptical.linearise(
                nodes, more.lines, more.lines.pulled[shot], index, stencil, place(index, strides, source)
            )
            for line in range(len(shifts)):
                _link(nodes, spare, links, weights, index, 2 * line, (shifts[line], near[line], far[line]))
                weights[1 + 2 * len(shifts) + line] = of_weights[line]
                weights[1 + 3 * len(shifts) + line] = of_inverse[line]

    for corner in corners:  # the change at the source is summed from its corners, the last of them first
        links, weights = tape.links[entry], tape.weights[entry]
        _begin_entry(links, weights, layout.unpadded[layout.source_nodes[shot, corner]], SOURCE_ROW)
        weights[0] = layout.source_weights[shot, corner]
        if corner < len(corners) - 1:
            links[2], weights[1] = SOURCE_ROW, 1.0
        entry += 1
    tape.first_entry[number + 1], tape.heights[number] = entry, spare[0]
