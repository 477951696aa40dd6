"""Propose the same boundaries in another grouping: materials merged or split, or a small part dropped."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Bools
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.edits import Proposal, rebuilt, with_material

_SMALL = 0.25  # of the largest part on its side of a boundary
_UNSEEN = 0.1  # a part is unsupported if rays are nowhere denser than this share of what is well seen


class _Part(NamedTuple):
    field: int
    nodes: Bools
    share: float  # its size over that of the largest on its side of the boundary


def merged(fitter: Fitter, state: State) -> Iterator[Proposal]:
    """The two materials that are most alike made one."""
    count, fields = len(state.materials), list(fitter.distances(state))
    if count < 3:
        return
    means = state.materials.means
    early, late = min(combinations(range(count), 2), key=lambda pair: abs(means[pair[0]] - means[pair[1]]))
    if late == count - 1:
        early, late = late, early
    else:
        fields[early] = np.maximum(fields[early], fields[late])
    del fields[late]
    result = rebuilt(fitter, state, np.delete(np.arange(count), late).tolist(), fields)
    if early < late:
        sizes = fitter.regions(state).sum(axis=1)[[early, late]] + 1e-9
        result.materials.means[early] = np.average(means[[early, late]], weights=sizes)
    yield Proposal(result, young=False)


def split(fitter: Fitter, state: State) -> Iterator[Proposal]:
    """The second largest part of a material made a material of its own."""
    fields, means = fitter.distances(state), state.materials.means
    seconds = [part for part in _parts(fitter, state) if _SMALL / 2 < part.share < 1]
    if seconds:
        field, nodes, _ = part = max(seconds, key=lambda part: part.share)
        own = field if fields[field, nodes][0] > 0 else field + 1
        alone = np.where(nodes, 1, -1) * np.abs(fields[field])
        yield Proposal(with_material(fitter, _flipped(fitter, state, [part]), alone, means[own], first=True))


def pruned(fitter: Fitter, state: State) -> Iterator[Proposal]:
    """Without the smallest body or hole, and without all the small ones."""
    small = sorted(
        (part for part in _parts(fitter, state) if part.share < _SMALL), key=lambda part: part.nodes.sum()
    )
    for count in sorted({min(1, len(small)), len(small)} - {0}):
        yield Proposal(_flipped(fitter, state, small[:count]), young=False)


def without_unseen(fitter: Fitter, state: State) -> State:
    """Without the bodies and holes that no ray comes near."""
    if not state.boundaries:
        return state
    shape = fitter.level(state.level).view.grid.shape
    near_rays = ndimage.binary_dilation(fitter.seen(state).reshape(shape) > _UNSEEN, iterations=2).ravel()
    unseen = [part for part in _parts(fitter, state) if not near_rays[part.nodes].any()]
    return fitter.marched(_flipped(fitter, state, unseen)) if unseen else state


def _parts(fitter: Fitter, state: State) -> Iterator[_Part]:
    """Each connected part on either side of each boundary."""
    view = fitter.level(state.level).view
    exposed = view.projection.active
    for field, distance in enumerate(fitter.distances(state)):
        for side in (distance > 0, distance <= 0):
            labels = ndimage.label((side & exposed).reshape(view.grid.shape))[0].ravel()
            sizes = np.bincount(labels)[1:]
            yield from (
                _Part(field, labels == label, size / sizes.max()) for label, size in enumerate(sizes, 1)
            )
        exposed = exposed & (distance < 1.5 * view.step)


def _flipped(fitter: Fitter, state: State, parts: list[_Part]) -> State:
    fields = fitter.distances(state)
    for field, nodes, _ in parts:
        fields[field, nodes] *= -1
    return fitter.shaped(state, fields)
