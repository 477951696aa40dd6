"""A calendar queue of nodes, ordered exactly by time.

Times fall into narrow buckets on a ring, each a sorted linked list. The front's times span little
more than one step, so with about one node a bucket every operation takes constant time, where a
heap needs a logarithm's worth of unpredictable branches. `now` is the bucket being emptied; it
takes any earlier time too.
"""

import numpy as np

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.eikonal.nodes import Nodes, at, inlined

END = 0  # node 0 is padding: its time stays infinite, which ends every list


@inlined
def _slot(ring: Ints, time: float, rate: float, now: int) -> np.uint64:
    return np.uint64(max(np.int64(time * rate), now) & (len(ring) - 1))


@inlined
def insert(ring: Ints, nodes: Nodes, index: int, rate: float, now: int) -> None:
    node = at(nodes, index)
    slot = _slot(ring, node.time, rate, now)
    after = ring[slot]
    if at(nodes, after).time >= node.time:
        node.next = after
        ring[slot] = index
        return
    before = at(nodes, after)
    while at(nodes, before.next).time < node.time:
        before = at(nodes, before.next)
    node.next = before.next
    before.next = index


@inlined
def remove(ring: Ints, nodes: Nodes, index: int, rate: float, now: int) -> None:
    node = at(nodes, index)
    slot = _slot(ring, node.time, rate, now)
    if ring[slot] == index:
        ring[slot] = node.next
        return
    before = at(nodes, ring[slot])
    while before.next != index:
        before = at(nodes, before.next)
    before.next = node.next


@inlined
def pop(ring: Ints, nodes: Nodes, rate: float, now: int) -> tuple[int, int]:
    """Take the earliest node from a queue that is not empty. Returns it and the new `now`."""
    while True:
        slot = np.uint64(now & (len(ring) - 1))
        index = ring[slot]
        # A bucket may also hold times from a later turn of the ring.
        if at(nodes, index).time * rate < now + 1:
            ring[slot] = at(nodes, index).next
            return np.int64(index), now
        now += 1
