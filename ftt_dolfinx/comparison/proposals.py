"""The changes of the ground that the search tries for a state's last visit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.comparison.changes import EVERY_VISIT, Change, ground_of_change
from ftt_dolfinx.comparison.state import Comparison
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import KINDS
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.search.edits import STRONGEST_CONTRAST
from ftt_dolfinx.search.scan import Scan
from ftt_dolfinx.search.searcher import Searcher

_DEPTHS = (0.5, 0.75, 1.3, 1.7, 2.5)  # of a horizon that moved, over its first
_CUTS = (0.35, 0.7)  # the shares of a body that a level cut takes, from below or from above
_MOST_NEW = 3  # new bodies that are proposed in one round
_MOST_MOVED = 2  # moved boundaries that are proposed in one round


def change_proposals(searcher: Searcher, parent: State) -> Iterator[State]:
    """Propose each change dropped, the newest taken as ground that was always there, and one change more.

    No all-clear is given before a change has been fitted, however little that promises.
    """
    assert isinstance(parent, Comparison)
    changes = parent.changes
    misfit = searcher.objective.misfit
    start = misfit.with_noise(_with_visits_alike(parent), from_rms=True)
    yield from (start.but(changes=changes[:n] + changes[n + 1 :]) for n in range(len(changes)))
    if changes and changes[-1].visit != EVERY_VISIT:
        yield start.but(changes=(*changes[:-1], replace(changes[-1], visit=EVERY_VISIT)))
    least = PART_PRICE * searcher.price_factor
    new = sorted(_new_bodies(searcher, parent), key=lambda each: -each[0])[:_MOST_NEW]
    added = [change for n, (gain, change) in enumerate(new) if gain > least or not (n or changes)]
    # A boundary moves too far for a linear scan, so each such trial is marched.
    moved = {each: misfit.value(start.but(changes=(*changes, each))) for each in _moved_boundaries(parent)}
    best = {each.kind: each for each in sorted(moved, key=lambda each: -moved[each])}
    ranked = sorted(best.values(), key=lambda each: moved[each])
    is_promising = bool(new) and new[0][0] > least and not changes
    added += [each for each in ranked[:_MOST_MOVED] if is_promising or moved[each] < misfit.value(start)]
    yield from (start.but(changes=(*changes, each)) for each in added)


def change_of(
    state: Comparison, within: int, like: int, field: Floats, contrast: float = 0.0, is_horizon: bool = False
) -> Change:
    """A change at the state's last visit, where the field is positive."""
    geometry = Contours.of(state.level, [field], (0,) * is_horizon)
    return Change(
        state.visits[-1],
        within,
        like,
        State(geometry, ground_of_change(state.ground, within, like, contrast)),
    )


def _with_visits_alike(state: Comparison) -> Comparison:
    """The state with the later visit's own delays and errors reset, as those can take a change's part."""
    block = state.ground.delays.block
    is_later = np.arange(len(block.stds)) >= len(KINDS)
    stds = np.where(is_later, np.minimum(block.reset().stds, block.stds), block.stds)
    is_shared = block.patterns[~is_later].any(axis=0)
    ground = state.ground.with_delays(replace(block, values=block.values * is_shared, stds=stds))
    return state.but(ground=ground, noise=replace(state.noise, visit_logs=()))


def _new_bodies(searcher: Searcher, state: Comparison) -> Iterator[tuple[float, Change]]:
    """New bodies, each after its promised gain: a material's best shape of each form, or all the material."""
    ranked = sorted(Scan(searcher, state, by_material=True).choices(), key=lambda each: each.gain)
    for choice in {(each.shapes.within, each.shapes.form): each for each in ranked}.values():
        within = choice.shapes.within
        field = choice.shapes.field(choice.row)
        contrast = float(np.clip(choice.contrast, -STRONGEST_CONTRAST, STRONGEST_CONTRAST))
        yield choice.gain, change_of(state, within, within, field, contrast)


def _moved_boundaries(state: Comparison) -> Iterator[Change]:
    """Trial changes: each horizon at other depths, and each body larger, smaller, gone, or cut off level."""
    regions = state.geometry.regions
    view = state.level.view
    for index, boundary in state.movable.items():
        if not regions[index].any():
            continue
        beside = regions @ (1.0 * ndimage.binary_dilation(regions[index].reshape(view.grid.shape)).ravel())
        other = index + 1 + int(beside[index + 1 :].argmax())
        if isinstance(boundary, Horizon):
            for ratio in _DEPTHS:
                deeper = boundary.coefficients + np.log(ratio) * np.eye(len(boundary.coefficients))[0]
                field = replace(boundary, coefficients=deeper).distance
                sides = (other, index) if ratio > 1 else (index, other)
                yield replace(change_of(state, *sides, field, is_horizon=True), is_outside=ratio < 1)
            continue
        yield change_of(state, other, index, boundary.distance + 1.5 * view.step)
        yield change_of(state, index, other, -boundary.distance + 1.5 * view.step)
        yield change_of(state, index, other, np.ones(view.grid.size))
        for heights in (view.points[:, -1], -view.points[:, -1]):
            for cut in np.quantile(heights[regions[index]], _CUTS):
                yield change_of(state, index, other, cut + 0.1 * view.step - heights)
