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
from ftt_dolfinx.eikonal.nodes import ACCEPTED, at, choose, inlined, inner, offsets, wide
from ftt_dolfinx.eikonal.stencil import SEEDED, Link, linearise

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


# While a tape is written, a node's `time` is its share of the rays, the workspace's `gradient` a floor to
# that, and its `next` its row. The free rows are a stack, whose height the functions take and return.
@inlined
def _row_of(work: Workspace, free: int, index: int, is_read: bool) -> tuple[int, int]:
    node = at(work.nodes, index)
    is_new = is_read & (node.next == ZERO_ROW)
    node.next = choose(is_new, at(work.spare_rows, free - 1), node.next)
    return node.next * is_read, free - is_new


@inlined
def _put(tape: Tape, entry: int, term: int, row: int, weight: float) -> None:
    """StateTerm -1 is the node's own."""
    tape.links[np.uint64(entry), np.uint64(2 + term)] = row
    tape.weights[np.uint64(entry), np.uint64(1 + term)] = weight


@inlined
def _link(work: Workspace, free: int, tape: Tape, entry: int, index: int, line: int, link: Link) -> int:
    shift, near, far = link
    # Signed shares could cancel, and their sizes would grow. So the far node's is only a floor.
    share, beyond = at(work.nodes, index).time, np.uint64(index + 2 * shift)
    at(work.nodes, index + shift).time += abs(near + far) * share
    work.gradient[beyond] = max(work.gradient[beyond], abs(far) * share)
    row, free = _row_of(work, free, index + shift, shift != 0)
    _put(tape, entry, 2 * line, row, near)
    row, free = _row_of(work, free, index + 2 * shift, far != 0.0)
    _put(tape, entry, 2 * line + 1, row, far)
    return free


@inner
def _unlinked(tape: Tape, entry: int, row: int, own: float, of_source: float) -> None:
    tape.links[entry, 2:], tape.weights[entry] = ZERO_ROW, 0.0
    _put(tape, entry, -1, row, own)
    _put(tape, entry, 0, SOURCE_ROW if of_source else ZERO_ROW, of_source)


@inner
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
        nodes[index].time, nodes[index].next, work.gradient[index] = 0.0, ZERO_ROW, 0.0
        spare[index] = SOURCE_ROW + len(nodes) - index
    free = len(nodes)
    for pick in range(len(pick_rows)):
        receiver = layout.receiver[layout.first_pick[shot] + pick]
        for corner in corners:
            index, share = layout.receiver_nodes[receiver, corner], layout.receiver_weights[receiver, corner]
            is_read = share > 0 and nodes[index].state == ACCEPTED
            pick_rows[pick, corner], free = _row_of(work, free, wide(index), is_read)
            nodes[index].time += share

    fewest_free = free
    for position in range(accepted - 1, -1, -1):
        index = wide(at(work.arrival_order, position))
        node = at(nodes, index)
        row = wide(node.next)
        if row == ZERO_ROW:
            continue
        fewest_free = min(fewest_free, free)
        tape.links[np.uint64(entry), 0], spare[np.uint64(free)] = at(layout.unpadded, index), row
        free += 1
        node.time = max(node.time, at(work.gradient, index))
        if node.time < least_share:
            _unlinked(tape, entry, row, 0.0, 0.0)
        elif more is None:
            if node.stencil == SEEDED:
                own, shared = seed_weights(distance(index, strides, steps, source), layout.scheme)
                _unlinked(tape, entry, row, own, shared)
            else:
                x, y, z = offsets(index, strides, steps, source)
                own, links = linearise(nodes, index, strides, steps, x, y, z, layout.scheme)
                _put(tape, entry, -1, row, own)
                for axis in range(len(strides)):
                    free = _link(work, free, tape, entry, index, axis, links[axis])
        elif at(more.sums, index).stencil == elliptical.SEEDED:
            _unlinked(tape, entry, row, 0.5, 0.5)
        else:
            stencil, here = wide(at(more.sums, index).stencil), place(index, strides, source)
            own, shifts, near, far, of_weights, of_inverse = elliptical.linearise(
                nodes, more.lines, more.lines.pulled[shot], index, stencil, here
            )
            _put(tape, entry, -1, row, own)
            for line in range(len(shifts)):
                free = _link(work, free, tape, entry, index, line, (shifts[line], near[line], far[line]))
                tape.weights[np.uint64(entry), 1 + 2 * len(shifts) + line] = of_weights[line]
                tape.weights[np.uint64(entry), 1 + 3 * len(shifts) + line] = of_inverse[line]
        entry += 1

    for corner in corners:  # the change at the source is summed from its corners, the last of them first
        tape.links[entry, 0] = layout.unpadded[layout.source_nodes[shot, corner]]
        _unlinked(
            tape, entry, SOURCE_ROW, layout.source_weights[shot, corner], 1.0 * (corner < len(corners) - 1)
        )
        entry += 1
    tape.first_entry[number + 1], tape.heights[number] = entry, SOURCE_ROW + 1 + len(nodes) - fewest_free
