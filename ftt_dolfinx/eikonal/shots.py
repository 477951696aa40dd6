"""The kernels that run one thread's share of the sources."""

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal.derivatives import adjoint_sweep
from ftt_dolfinx.eikonal.elliptical import derivatives as elliptical
from ftt_dolfinx.eikonal.elliptical.march import march as march_elliptical
from ftt_dolfinx.eikonal.layout import Directional, Layout, Workspace, source_of
from ftt_dolfinx.eikonal.march import march
from ftt_dolfinx.eikonal.nodes import ACCEPTED, WANTED, inner, kernel, reset
from ftt_dolfinx.eikonal.tape import Tape, record


@inner
def shoot(
    layout: Layout,
    work: Workspace,
    more: Directional | None,
    slowness: Floats,
    rate: float,
    shot: int,
    whole: np.bool_,
    times: Floats,
) -> int:
    """March from one source, everywhere or only to its receivers, and fill in its picks' `times`."""
    nodes = work.nodes
    reset(nodes, slowness)
    picks = range(layout.first_pick[shot], layout.first_pick[shot + 1])
    corners = range(layout.source_nodes.shape[1])
    wanted, source_slowness = 0, 0.0
    for pick in picks:
        for corner in corners:
            node = nodes[layout.receiver_nodes[layout.receiver[pick], corner]]
            if layout.receiver_weights[layout.receiver[pick], corner] > 0 and not node.marks & WANTED:
                node.marks |= WANTED
                wanted += 1
    for corner in corners:
        source_slowness += layout.source_weights[shot, corner] * slowness[layout.source_nodes[shot, corner]]
    seeds = layout.seeds[layout.first_seed[shot] : layout.first_seed[shot + 1]]
    start = source_of(layout, shot), source_slowness, seeds, -1 if whole else wanted
    order, strides, scheme = work.arrival_order, layout.strides, layout.scheme
    if more is None:
        accepted = march(nodes, order, work.ring, rate, strides, layout.steps, scheme, *start)
    else:
        accepted = march_elliptical(
            nodes, more.sums, order, work.ring, rate, more.lines, shot, strides, scheme, *start
        )
    for pick in picks:
        tau = 0.0
        for corner in corners:
            weight = layout.receiver_weights[layout.receiver[pick], corner]
            if weight > 0:
                node = nodes[layout.receiver_nodes[layout.receiver[pick], corner]]
                tau += weight * node.tau if node.state == ACCEPTED else np.inf
        times[pick] = layout.factor[pick] * tau
    return accepted


@kernel
def shoot_everywhere(
    layout: Layout,
    work: Workspace,
    more: Directional | None,
    slowness: Floats,
    rate: float,
    shot: int,
    times: Floats,
) -> None:
    shoot(layout, work, more, slowness, rate, shot, np.True_, times)


@kernel
def shoot_all(
    layout: Layout,
    work: Workspace,
    more: Directional | None,
    slowness: Floats,
    rate: float,
    shots: Ints,
    observed: Floats,
    weights: Floats,
    times: Floats,
) -> None:
    """Fill in `times` and, if there are weights, `work.gradient`: see `FastMarching.gradient`.

    The residuals are weighed here so that each march is swept while it is still in the cache.
    """
    if len(weights):
        work.gradient[:] = 0.0
    for shot in shots:
        accepted = shoot(layout, work, more, slowness, rate, shot, np.False_, times)
        if not len(weights):
            continue
        picks = range(layout.first_pick[shot], layout.first_pick[shot + 1])
        for index in range(len(work.nodes)):
            work.nodes[index].time = 0.0
        for pick in picks:
            load = weights[pick] * (times[pick] - observed[pick]) * layout.factor[pick]
            receiver = layout.receiver[pick]
            for corner in range(layout.source_nodes.shape[1]):
                weight = layout.receiver_weights[receiver, corner]
                work.nodes[layout.receiver_nodes[receiver, corner]].time += weight * load
        order, source = work.arrival_order[:accepted], source_of(layout, shot)
        if more is None:
            by_source = adjoint_sweep(work.nodes, order, layout.strides, layout.steps, layout.scheme, source)
        else:
            into = more.by_weights, more.by_inverse[shot]
            by_source = elliptical.adjoint_sweep(
                work.nodes, more.sums, order, more.lines, shot, layout.strides, source, *into
            )
        for index in range(len(work.nodes)):
            work.gradient[index] += work.nodes[index].time
        for corner in range(layout.source_nodes.shape[1]):
            work.gradient[layout.source_nodes[shot, corner]] += (
                layout.source_weights[shot, corner] * by_source
            )


@kernel
def record_all(
    layout: Layout,
    work: Workspace,
    more: Directional | None,
    slowness: Floats,
    rate: float,
    least_share: float,
    tape: Tape,
    times: Floats,
) -> None:
    """March from each of the tape's shots, and fill in it and `times`."""
    done = 0
    for number, shot in enumerate(tape.shots):
        accepted = shoot(layout, work, more, slowness, rate, shot, np.False_, times)
        count = layout.first_pick[shot + 1] - layout.first_pick[shot]
        record(layout, work, more, accepted, least_share, tape, number, tape.pick_rows[done : done + count])
        done += count
