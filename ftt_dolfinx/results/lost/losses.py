"""A survey's lost rays, sorted by cause: common ground, a silent sensor, or neither."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.entries import Gap, LostSignal
from ftt_dolfinx.results.lost.rays import Rays, with_skipped_levels
from ftt_dolfinx.results.lost.scan import Scan
from ftt_dolfinx.results.tubes import named_tubes, nearest_tubes
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import are_shared, distinct_rows, distinct_sensors, rows_by_label, usual_gap
from ftt_dolfinx.survey.survey import Names

_SENSOR_SPREAD, _FADING_SPREAD = 1.5, 5.0  # log odds: between sensors, and for a standard deviation of length
_SILENT, _FEWEST_RAYS = 0.9, 3  # the share of a silent sensor's rays that are lost, and their number
_ROW_OF_SILENT = 3  # neighbours that are silent, from which the ground may be the cause
_NEXT = 1.5  # usual gaps between neighbours
_OF_TWO_SENSORS = 0.85  # of a crowd's rays: if so many end at two sensors, the crowd is theirs
_DIM, _DARK = 0.2, 0.8  # the least share that is lost of the rays through a place; that, if rows are absent
_LEAST_RADIUS = 0.25  # of the usual gap between sensors
_SHORT_BY = 3  # levels that a pair's log may lack at an end before that is said


@dataclass(frozen=True, eq=False)
class Losses:
    """What is known of a survey's lost rays.

    Attributes:
        groups: the summary's `lost_signal`.
        silent: the role ("source", "receiver" or "sensor"), the place in model coordinates, and the numbers
            of lost rays and of all rays, for each sensor that explains its own losses.
        is_stray: (rays,) True for a lost ray that is in no group and has no silent sensor.
        unlogged: the summary's `unlogged`.
        is_by_depth: whether a stray loss is told by its depth, as in a log.
    """

    frame: Frame
    rays: Rays
    groups: list[LostSignal]
    is_stray: Bools
    silent: list[tuple[str, Floats, int, int]] = field(default_factory=list)
    unlogged: list[Gap] = field(default_factory=list)
    is_by_depth: bool = False

    @staticmethod
    def in_ground(site: Site, rays: Rays, in_plan: bool = False, may_fade: bool = True) -> Losses:
        """The losses by the places that the rays pass, or only by those `in_plan`.

        If the signal `may_fade`, a ray's length can explain its loss.
        """
        return _in_ground(site.survey, site.frame, rays, in_plan, may_fade)

    @staticmethod
    def in_logs(site: Site, rays: Rays) -> Losses:
        """The losses by depth, in the logs between a pile's tubes."""
        return _in_pile(site.survey, site.frame, rays)


def _in_ground(survey: Survey, frame: Frame, rays: Rays, in_plan: bool, may_fade: bool) -> Losses:
    roles, places, ends = _sensors(rays)
    count, lost = (np.bincount(each.ravel(), minlength=len(places)) for each in (ends, ends[rays.is_lost]))
    is_silent = (lost >= _SILENT * count) & (count >= _FEWEST_RAYS)
    for role in set(roles):
        is_silent[roles == role] &= ~_is_in_a_row(places[roles == role], is_silent[roles == role])
    axes = slice(-1 if in_plan else None)
    gap = min(usual_gap(places[roles == role]) for role in set(roles))
    causes = _causes(rays, ends, may_fade)
    radius = _LEAST_RADIUS * min(gap, frame.scale)
    scan = Scan(rays.sources[:, axes], rays.receivers[:, axes], rays.is_lost, causes, radius)
    is_stray = rays.is_lost & ~rays.is_absent
    has_stray = np.isin(np.arange(len(places)), ends[is_stray])
    groups: list[LostSignal] = []
    for crowd in scan.crowds(np.flatnonzero(~is_silent[ends].any(axis=1))):
        if culprits := _culprits(ends[crowd.members]):
            is_silent[culprits] = True
            continue
        # Rows are left out for many reasons, so those count only where hardly a ray gets through.
        least = _DARK if rays.is_absent[crowd.members].mean() > 0.5 else _DIM
        if len(crowd.members) < least * crowd.passing:
            continue
        place = places[np.linalg.norm(places[:, axes] - crowd.place, axis=1).argmin()].copy()
        place[axes] = crowd.place
        centre = dict(zip(survey.axes, frame.to_survey(place[None])[0].tolist(), strict=True))
        if in_plan:
            del centre["z"]
        groups.append({"picks": len(crowd.members), "centre": centre})
        is_stray[crowd.members] = False
    named = np.flatnonzero(is_silent & has_stray)
    silent = [(str(roles[n]), places[n], int(lost[n]), int(count[n])) for n in named]
    return Losses(frame, rays, groups, is_stray & ~is_silent[ends].any(axis=1), silent)


def _culprits(ends: Ints) -> list[int]:
    """The one or two sensors at which nearly all these rays (rays, 2) end; empty if there are none."""
    culprits, rest = [], ends
    for _ in range(_ROW_OF_SILENT - 1):
        culprits.append(int(np.bincount(rest.ravel()).argmax()))
        rest = rest[(rest != culprits[-1]).all(axis=1)]
        if len(rest) <= (1 - _OF_TWO_SENSORS) * len(ends):
            return culprits
    return []


def _sensors(rays: Rays) -> tuple[Names, Floats, Ints]:
    """Each sensor's role and place, and the two sensors (rays, 2) of each ray."""
    is_shared = are_shared(rays.sources, rays.receivers)
    role = np.repeat([0, 0] if is_shared else [1, 2], len(rays.sources))
    sensors, sensor = distinct_rows(np.column_stack([role, np.vstack([rays.sources, rays.receivers])]))
    roles = np.array(["sensor", "source", "receiver"])[sensors[:, 0].astype(int)]
    return roles, sensors[:, 1:], sensor.reshape(2, -1).T


def _is_in_a_row(places: Floats, is_silent: Bools) -> Bools:
    """Whether each of these sensors is one of several silent ones that stand next to each other."""
    in_a_row = np.zeros(len(places), bool)
    if is_silent.sum() >= _ROW_OF_SILENT:
        tree = KDTree(places[is_silent])
        row = connected_components(tree.sparse_distance_matrix(tree, _NEXT * usual_gap(places)))[1]
        in_a_row[is_silent] = np.bincount(row)[row] >= _ROW_OF_SILENT
    return in_a_row


def _causes(rays: Rays, ends: Ints, may_fade: bool) -> sparse.csr_array:
    """A column for each sensor, and two for the ray's length."""
    layout = ends.ravel(), 2 * np.arange(len(ends) + 1)
    of_sensors = sparse.csr_array((np.full(ends.size, _SENSOR_SPREAD), *layout))
    lengths = np.column_stack([rays.lengths / rays.lengths.mean(), np.log(rays.lengths)])
    lengths = (lengths - lengths.mean(axis=0)) / np.maximum(lengths.std(axis=0), 0.05)
    return sparse.hstack([of_sensors, sparse.csr_array(may_fade * _FADING_SPREAD * lengths)], format="csr")


def _in_pile(survey: Survey, frame: Frame, rays: Rays) -> Losses:
    names = list(named_tubes(survey, frame, distinct_sensors(rays.sources, rays.receivers)))
    rays, tubes = with_skipped_levels(rays)
    pairs, pair = distinct_rows(tubes * 1.0)
    named = [tuple(sorted((names[first], names[second]))) for first, second in pairs.astype(int)]
    heights = rays.heights
    logs = [rows[np.argsort(-heights[rows], kind="stable")] for rows in rows_by_label(pair)]
    step = float(np.median(np.concatenate([np.diff(np.unique(heights[rows].round(3))) for rows in logs])))
    run = np.empty(len(pair), int)  # lost picks that follow each other in a log have one number
    for rows in logs:
        run[rows] = rows[0] * len(pair) + np.cumsum(~rays.is_lost[rows])
    scan = Scan.of_pile(rays.sources, rays.receivers, rays.is_lost)
    crowds: list[Ints] = [
        np.flatnonzero(rays.is_lost & np.isin(run, run[crowd.members]))
        for crowd in scan.crowds(np.arange(len(pair)))
    ]
    groups, is_stray = list[LostSignal](), rays.is_lost.copy()
    for rows in _joined_by_depth(crowds, heights, _NEXT * step):
        middle = frame.to_survey((rays.sources[rows] + rays.receivers[rows]) / 2).mean(axis=0)
        counts = dict(zip(named, np.bincount(pair[rows], minlength=len(named)).tolist(), strict=True))
        centre = dict(zip(survey.axes, middle.tolist(), strict=True))
        groups.append({"picks": len(rows), "centre": centre, **_interval(heights[rows], counts)})
        is_stray[rows] = False
    return Losses(
        frame,
        rays,
        groups,
        is_stray,
        unlogged=list(_short_ends(heights, logs, named, step)),
        is_by_depth=True,
    )


def _short_ends(heights: Floats, logs: list[Ints], pairs: list[Any], step: float) -> Iterator[Gap]:
    """The top and the foot of a pile, if some pairs' `logs` (rays from the top down) do not reach them."""
    for end, inwards in ((0, -1), (-1, 1)):
        reached = heights[[rows[end] for rows in logs]]
        furthest = reached[np.argmin(inwards * reached)]
        lacking = np.abs(reached - furthest)
        if (is_short := lacking > (_SHORT_BY - 0.5) * step).any():
            weights = dict(zip(pairs, (lacking * is_short).tolist(), strict=True))
            yield _interval(np.append(reached[is_short] - inwards * step, furthest), weights)


def _interval(heights: Floats, weights: Mapping[Any, float]) -> Gap:
    """The ends of these elevations, and the pairs of tubes that have any weight."""
    return {
        "top": float(heights.max()),
        "base": float(heights.min()),
        "pairs": [list(pair) for pair, weight in sorted(weights.items()) if weight],
        "tubes": nearest_tubes(weights),
    }


def _joined_by_depth(crowds: list[Ints], heights: Floats, reach: float) -> list[Ints]:
    """The crowds from the top down, with those that come within `reach` of each other as one."""
    joined = list[Ints]()
    for rows in sorted(crowds, key=lambda rows: -heights[rows].max()):
        if joined and heights[rows].max() > heights[joined[-1]].min() - reach:
            rows = np.union1d(joined.pop(), rows)
        joined.append(rows)
    return joined
