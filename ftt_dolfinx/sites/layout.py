"""A site's lines on the map: where each runs, where they cross, and which is nearest to each borehole."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.inversion.boreholes import BESIDE
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.results.depths import places_on_ground
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.geometry import usual_gap

_STEPS = 4000  # along a line, in seeking its crossings


@dataclass(frozen=True, eq=False)
class Trace:
    """A line's stations on the ground, in order.

    Attributes:
        own: (stations, axes) in the line's own coordinates, in metres.
        on_map: (stations, 3) eastings, northings and elevations.
        spread: its longest offset in metres.
    """

    own: Floats
    on_map: Floats
    spread: float

    @classmethod
    def of(cls, problem: Problem) -> Trace:
        own = np.array(places_on_ground(problem.frame, problem.domain, problem.stations))
        on_map = problem.positions.on_map(own) if problem.positions else own
        return cls(own, on_map, problem.domain.spread * problem.frame.scale)

    @cached_property
    def gap(self) -> float:
        """The usual distance between its stations in metres."""
        return usual_gap(self.on_map[:, :2])

    @cached_property
    def dense(self) -> Trace:
        """The same line with very many points."""
        along = np.append(0, np.linalg.norm(np.diff(self.on_map[:, :2], axis=0), axis=1).cumsum())
        steps = np.linspace(0, along[-1], _STEPS)
        own, on_map = (
            np.transpose([np.interp(steps, along, axis) for axis in each.T])
            for each in (self.own, self.on_map)
        )
        return Trace(own, on_map, self.spread)

    def nearest(self, plan: Floats) -> tuple[Floats, Floats]:
        """The metres from each place (n, 2) to the line, and the line's own point there, (n, axes)."""
        apart, index = KDTree(self.dense.on_map[:, :2]).query(plan)
        return apart, self.dense.own[index]

    def rise_near(self, place: Floats) -> float:
        """The metres by which the ground rises between the two stations that are nearest to a place (2,)."""
        return float(np.ptp(self.on_map[KDTree(self.on_map[:, :2]).query(place, 2)[1], 2]))


class Crossing(NamedTuple):
    """Where two `lines`, by their indices, meet: on the map (2,), and as a point on the ground of each."""

    lines: tuple[int, int]
    place: Floats
    points: tuple[Floats, Floats]


def crossings_of(traces: Sequence[Trace]) -> Iterator[Crossing]:
    """The closest approach of each two lines that come within a station's gap of one another."""
    for pair in combinations(range(len(traces)), 2):
        first, second = (traces[each] for each in pair)
        apart, points = second.nearest(first.dense.on_map[:, :2])
        if apart[closest := apart.argmin()] <= max(first.gap, second.gap):
            yield Crossing(pair, first.dense.on_map[closest, :2], (first.dense.own[closest], points[closest]))


def shares_of_holes(holes: Boreholes | None, traces: Sequence[Trace]) -> list[Boreholes | None]:
    """For each line, the holes that it is nearest to and close enough to be fitted to, in its own
    coordinates.
    """
    if not holes:
        return [None] * len(traces)
    apart, points = zip(*(trace.nearest(holes.plan) for trace in traces), strict=True)
    shares: list[Boreholes | None] = []
    for number, trace in enumerate(traces):
        is_own = (np.argmin(apart, axis=0) == number) & (apart[number] < 0.9 * BESIDE * trace.spread)
        moved = replace(holes, plan=points[number][:, :-1], beside=apart[number], notes=())
        shares.append(_chosen(moved, is_own) if is_own.any() else None)
    return shares


def _chosen(holes: Boreholes, rows: Bools) -> Boreholes:
    by_hole = {
        each.name: getattr(holes, each.name) for each in fields(holes) if each.name not in ("file", "notes")
    }
    chosen: dict[str, Any] = {
        name: values[rows] if isinstance(values, np.ndarray) else np.array(values, object)[rows].tolist()
        for name, values in by_hole.items()
    }
    return replace(holes, **chosen)
