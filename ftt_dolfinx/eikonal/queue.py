"""A calendar queue of nodes, ordered exactly by time.

Times fall into narrow buckets on a ring, each a sorted linked list. The front's times span little
more than one step, so with less than one node a bucket every operation takes constant time, where a
heap needs a logarithm's worth of unpredictable branches. `now` is the bucket being emptied; it
takes any earlier time too.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.eikonal.nodes import Nodes, at, inlined, wide

END = 0  # node 0 is padding: its time stays infinite, which ends every list


class Ring(NamedTuple):
    heads: Ints
    filled: Ints  # a bit for each bucket that holds a node

    @classmethod
    def allocate(cls, buckets: float) -> "Ring":
        words = 1 << math.ceil(math.log2(1 + buckets / 64))
        return cls(np.zeros(64 * words, np.int32), np.zeros(words, np.uint64))


@inlined
def clear(ring: Ring) -> None:
    ring.heads[:] = END
    ring.filled[:] = 0


@inlined
def _slot(ring: Ring, time: float, rate: float, now: int) -> np.uint64:
    return np.uint64(max(wide(time * rate), now) & (len(ring.heads) - 1))


@inlined
def _set_head(ring: Ring, slot: np.uint64, index: int) -> None:
    ring.heads[slot] = index
    word, bit = slot >> np.uint64(6), slot & np.uint64(63)
    ring.filled[word] = ring.filled[word] & ~(np.uint64(1) << bit) | np.uint64(index != END) << bit


@inlined
def insert(ring: Ring, nodes: Nodes, index: int, rate: float, now: int) -> None:
    node = at(nodes, index)
    slot = _slot(ring, node.time, rate, now)
    after = ring.heads[slot]
    if at(nodes, after).time >= node.time:
        node.next = after
        _set_head(ring, slot, index)
        return
    before = at(nodes, after)
    while at(nodes, before.next).time < node.time:
        before = at(nodes, before.next)
    node.next = before.next
    before.next = index


@inlined
def remove(ring: Ring, nodes: Nodes, index: int, rate: float, now: int) -> None:
    node = at(nodes, index)
    slot = _slot(ring, node.time, rate, now)
    if ring.heads[slot] == index:
        _set_head(ring, slot, node.next)
        return
    before = at(nodes, ring.heads[slot])
    while before.next != index:
        before = at(nodes, before.next)
    before.next = node.next


@inlined
def lower(ring: Ring, nodes: Nodes, index: int, time: float, rate: float, now: int) -> bool:
    """Give a node this time if it is earlier than its own. Returns whether that put it in the queue."""
    node = at(nodes, index)
    if not time < node.time:
        return False
    is_new = node.time == np.inf
    if not is_new:
        remove(ring, nodes, index, rate, now)
    node.time = time
    insert(ring, nodes, index, rate, now)
    return is_new


@inlined
def pop(ring: Ring, nodes: Nodes, rate: float, now: int) -> tuple[int, int]:
    """Take the earliest node from a queue that is not empty. Returns it and the new `now`."""
    while True:
        ahead = at(ring.filled, now >> 6 & (len(ring.filled) - 1)) >> np.uint64(now & 63)
        if ahead == 0:
            now = (now | 63) + 1
            continue
        now += wide(trailing_zeros(ahead))
        slot = np.uint64(now & (len(ring.heads) - 1))
        index = ring.heads[slot]
        # A bucket may also hold times from a later turn of the ring.
        if at(nodes, index).time * rate < now + 1:
            _set_head(ring, slot, at(nodes, index).next)
            return wide(index), now
        now += 1
