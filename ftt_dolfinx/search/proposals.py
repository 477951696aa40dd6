"""The changes to a model that the search tries. Each may decline, by giving nothing."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import ndimage

from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.edits import LEAST_CONTRAST, in_layers, plainly_fitted, with_material
from ftt_dolfinx.search.mispicks import under_mispicks
from ftt_dolfinx.search.scan import scanned
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.simplifying import parts_of, without_parts, without_variation


def proposals(searcher: Searcher, parent: State) -> Iterator[State]:
    """Every change to a parent that is worth a fit."""
    given = searcher.constraints
    if parent.level is not searcher.level(0):  # the descent's, where a child costs four times as much
        yield from (*pruned(parent), *varying(given, parent))
        return
    plain = plainly_fitted(searcher, parent)
    children = [*pruned(plain), *merged(plain), *split(plain), *under_other_law(given, plain)]
    children += uniform_layers(parent)
    # No all-clear is given before a body has been fitted, however little the scan promises.
    children += scanned(searcher, plain, is_wanted=len(parent.materials) < (given.count or 2))
    children += [*thresholded(searcher, parent, plain), *under_mispicks(searcher, parent)]
    children += searcher.layout.proposals(searcher, plain, given.most)
    for child in children:
        # With no room for another material, a new body joins the one that it is most like.
        while len(child.materials) > given.most:
            child = next(merged(child))
        yield searcher.layout.as_expected(child)


def merged(state: State) -> Iterator[State]:
    """Propose that the two materials that are most alike be one, if there are three or more."""
    materials = list(state.materials)
    fields = list(state.geometry.distances)
    means = state.ground.means
    if len(materials) < 3:
        return
    kept, gone = min(combinations(range(len(means)), 2), key=lambda pair: np.ptp(means[list(pair)]))
    mean = np.average(means[[kept, gone]], weights=1 + state.geometry.regions[[kept, gone]].sum(axis=1))
    if gone == len(fields):
        kept, gone = gone, kept
    else:
        fields[kept] = np.maximum(fields[kept], fields[gone])
        materials[kept] = replace(materials[kept], mean=float(mean))
    del fields[gone], materials[gone]
    yield state.with_materials(materials, fields)


def split(state: State) -> Iterator[State]:
    """Propose that the second largest part of a material be a material of its own."""
    lesser = sorted((part for part in parts_of(state) if part.share < 1), key=lambda part: -part.share)
    for part in lesser[:1]:
        distance = state.geometry.distances[part.field]
        mean = state.ground.means[part.field + int(distance[part.nodes][0] <= 0)]
        field = np.where(part.nodes, 1, -1) * np.abs(distance)
        yield with_material(without_parts(state, [part]), field, mean, first=True)


def pruned(state: State) -> Iterator[State]:
    """Propose the state without its smallest body or hole, and without all below the widest gap in sizes."""
    lesser = sorted((part for part in parts_of(state) if part.share < 1), key=lambda part: part.share)
    gaps = np.diff(np.log([*(part.share for part in lesser), 1.0]))
    for count in sorted({1, int(gaps.argmax()) + 1}) if lesser else ():
        yield without_parts(state, lesser[:count])


def varying(constraints: Constraints, state: State) -> Iterator[State]:
    """Propose that uniform materials vary smoothly, which can stand in for lenses too thin to outline."""
    if constraints.background != "constant" and not state.materials[-1].variation.stds.any():
        yield state.with_materials(
            replace(each, variation=each.variation.reset(True)) for each in state.materials
        )


def uniform_layers(state: State) -> Iterator[State]:
    """Propose the layers with no law of depth and no variation, which a fit could only creep towards."""
    if state.ground.horizons and state.materials[-1].trend.stds.any():
        yield without_variation(state)


def under_other_law(constraints: Constraints, state: State) -> Iterator[State]:
    """Propose the state's bodies under the law of wood if it has another law, and the reverse."""
    is_wood = state.ground.anisotropy.kind == "wood"
    for other in constraints.laws if state.movable else ():
        if (other.kind == "wood") != is_wood:
            yield state.but(ground=replace(state.ground, anisotropy=other))


def thresholded(searcher: Searcher, parent: State, plain: State) -> Iterator[State]:
    """Propose a new material where the last one's smooth variation stands out most, by Otsu's threshold."""
    logs = np.log(parent.slowness)
    weights = parent.seen * parent.geometry.regions[-1]
    anomaly = logs - np.log(plain.slowness) if parent.movable else logs
    order = np.argsort(anomaly)
    order = order[weights[order] > 0]
    if len(order) < 2:
        return
    share = np.cumsum(weights[order])[:-1] / weights.sum()
    excess = np.cumsum((weights * (anomaly - np.average(anomaly, weights=weights)))[order])[:-1]
    contrasts = -excess / weights.sum() / np.maximum(share * (1 - share), np.finfo(float).eps)
    cut = int((-excess * contrasts).argmax())
    if contrasts[cut] < LEAST_CONTRAST:
        return
    field = anomaly - anomaly[order[cut : cut + 2]].mean()
    is_slow = share[cut] > 0.5 if parent.movable else searcher.layout.is_first_body_slow(share[cut])
    field *= 1 if is_slow else -1
    if not parent.movable:
        means = [np.average(logs, weights=weights * side) for side in (field > 0, field <= 0)]
        yield in_layers(plain, [field], means)
        return
    shape = parent.level.view.grid.shape
    labels = ndimage.label((field * weights > 0).reshape(shape))[0].ravel()
    largest = labels == np.bincount(labels, weights * (labels > 0)).argmax()
    # It goes on beneath the other materials, or it would have a boundary there beside theirs.
    beneath = ndimage.binary_dilation(largest.reshape(shape), iterations=3).ravel()
    signs = np.where(largest | (beneath & ~parent.geometry.regions[-1]), 1, -1)
    yield with_material(plain, signs * np.abs(field), np.average(logs, weights=weights * largest))
