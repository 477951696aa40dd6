"""The slips that a crew may make in noting where its sensors were, and how each is mended."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey.geometry import are_shared, distinct_rows, offsets, rows_by_label
from ftt_dolfinx.survey.screening import SAME_PLACE
from ftt_dolfinx.survey.survey import Survey

type Kind = Literal["swapped", "out_of_place", "reversed", "misplaced_shot", "renumbered"]
type Role = Literal["source", "receiver", "sensor"]
type Places = tuple[tuple[float, ...], ...]

MOST_SLIPS = 5  # in one survey
MISPLACED = "shot noted at the wrong place"
_ENDS: dict[Role, list[int]] = {"source": [0], "receiver": [1], "sensor": [0, 1]}
_FEWEST_PICKS = 5  # of a sensor, for a slip to be told from mispicks
_SLIDES = (-0.75, -0.5, -0.25, 0.25, 0.5, 0.75)  # of the usual gap between sensors
_SAMPLE, _BINS = 2000, 25  # picks, and groups of them, for the curve of time against offset
_MOST_PLACES = 400  # at which a shot is tried
_GLARING = 4.0  # how many times worse than the rest, and than once mended, picks fit if `check` names them


@dataclass(frozen=True)
class Slip:
    """The sensors of a `role` that were noted at `places` were truly at `true_places`.

    Places are in the survey's coordinates. In a reversed `shot` they are that shot's receivers. Those of a
    renumbered ring are all its sensors, in order round it.
    """

    kind: Kind
    role: Role
    places: Places
    true_places: Places
    shot: tuple[float, ...] | None = None

    @classmethod
    def of(cls, kind: Kind, role: Role, places: Floats, true: Floats, shot: Floats | None = None) -> Slip:
        noted, moved = (tuple(map(tuple, np.asarray(each).tolist())) for each in (places, true))
        return cls(kind, role, noted, moved, None if shot is None else tuple(np.asarray(shot).tolist()))

    @property
    def culprits(self) -> tuple[Role, Floats]:
        """The role and the noted places of the sensors to name."""
        return ("source", np.array([self.shot])) if self.shot else (self.role, np.array(self.places))

    def mended_ends(self, ends: Floats) -> Floats:
        """From the noted sources and receivers, (2, picks, axes)."""
        mended = ends.copy()
        rows = np.flatnonzero(_is_at(ends[0], self.shot)) if self.shot else np.arange(ends.shape[1])
        for end in _ENDS[self.role]:
            own, which = np.nonzero((ends[end, rows, None] == np.array(self.places)).all(axis=2))
            mended[end, rows[own]] = np.array(self.true_places)[which]
        return mended

    def mended(self, survey: Survey) -> Survey:
        """The place of a misplaced shot is only roughly known, so its picks are left out."""
        if self.kind == "misplaced_shot":
            is_own = survey.usable & _is_at(survey.sources, self.places[0])
            return replace(survey, left_out=np.where(is_own, MISPLACED, survey.left_out))
        noted = np.array([survey.sources, survey.receivers])
        mended = self.mended_ends(noted)
        if survey.stations is None:
            return replace(survey, sources=mended[0], receivers=mended[1])
        names = survey.stations.copy()  # a station keeps its name, whichever picks it now has
        for end, place in product(_ENDS[self.role], self.places):
            for name in survey.stations[_is_at(noted[end], place), end][:1]:
                names[_is_at(mended[end], place), end] = name
        return replace(survey, sources=mended[0], receivers=mended[1], stations=names)


def _is_at(points: Floats, place: tuple[float, ...] | Floats) -> Bools:
    return (points == place).all(axis=1)


def curve_of(distances: Floats, times: Floats, without: Ints | None = None) -> Callable[[Floats], Floats]:
    """The usual time at any offset, through the medians of a sample of these picks but those `without`."""
    sample = np.unique(np.linspace(0, len(times) - 1, _SAMPLE).astype(int))
    others = sample if without is None else np.setdiff1d(sample, without)
    distances, times = (each[others if len(others) else sample] for each in (distances, times))
    logs = np.log([distances, times / distances])
    bins = np.array_split(np.argsort(distances, kind="stable"), min(_BINS, 1 + len(times) // _FEWEST_PICKS))
    knots, slownesses = np.transpose([np.median(logs[:, each], axis=1) for each in bins])
    return lambda apart: apart * np.exp(np.interp(np.log(apart + SAME_PLACE), knots, slownesses))


def possible_slips(ends: Floats, times: Floats, on_surface: bool) -> Iterator[tuple[Slip, Ints]]:
    """Each slip that these picks might hold, with the picks that it concerns. `ends` is (2, picks, axes)."""
    roles: list[Role] = (
        ["receiver"] if on_surface else ["sensor"] if are_shared(*ends) else ["source", "receiver"]
    )
    for role in roles:
        yield from _of_sensors(ends, role)
    yield from _of_shots(ends, times, on_surface)


def _of_sensors(ends: Floats, role: Role) -> Iterator[tuple[Slip, Ints]]:
    """Each sensor swapped with one of its two nearest, or moved along the line to the nearest."""
    from scipy.spatial import KDTree  # slow to load

    sensors, sensor = distinct_rows(np.vstack([ends[end] for end in _ENDS[role]]))
    if len(sensors) < 3:
        return
    rows = [each % ends.shape[1] for each in rows_by_label(sensor)]
    apart, nearest = (each[:, 1:] for each in KDTree(sensors).query(sensors, 3))
    gap = np.median(apart[:, 0])
    for own in (own for own in range(len(sensors)) if len(rows[own]) >= _FEWEST_PICKS):
        for other in (other for other in nearest[own] if own < other or own not in nearest[other]):
            pair = sensors[[own, other]]
            yield Slip.of("swapped", role, pair, pair[::-1]), np.union1d(rows[own], rows[other])
        step = gap * (sensors[nearest[own, :1]] - sensors[own]) / apart[own, 0]
        for share in _SLIDES:
            yield Slip.of("out_of_place", role, sensors[[own]], sensors[own] + share * step), rows[own]


def _of_shots(ends: Floats, times: Floats, on_surface: bool) -> Iterator[tuple[Slip, Ints]]:
    """Each shot read in reverse, if the receivers are in one line; and on the surface, at its best place."""
    (shots, shot), (stations, station) = map(distinct_rows, ends)
    if len(stations) < 3:
        return
    spread = stations - stations.mean(axis=0)
    axes = np.linalg.eigh(spread.T @ spread).eigenvectors
    line = np.argsort(spread @ axes[:, -1])
    steps = offsets(stations[line[:-1]], stations[line[1:]])
    is_line = steps.sum() < 1.5 * np.linalg.norm(stations[line[-1]] - stations[line[0]])
    places = np.vstack([shots, stations, (stations[line[:-1]] + stations[line[1:]]) / 2])
    places, apart = places[:: -(-len(places) // _MOST_PLACES)], offsets(*ends)
    for place, rows in zip(shots, rows_by_label(shot), strict=True):
        if len(rows) < _FEWEST_PICKS:
            continue
        used = np.flatnonzero(np.isin(line, station[rows]))
        # A channel at the end may have no pick, so the whole line is tried too.
        for first, last in sorted({(used[0], used[-1]), (0, len(line) - 1)}) if is_line else ():
            channels = stations[line[first : last + 1]]
            yield Slip.of("reversed", "receiver", channels, channels[::-1], place), rows
        if on_surface and len(shots) > 1:
            curve = curve_of(apart, times, without=rows)
            expected = curve(np.linalg.norm(places[:, None] - ends[1, rows], axis=2))
            misfits = np.abs(times[rows] - expected).sum(axis=1)
            # At the mirror place the shot is as good as reversed, and that mending keeps its picks.
            best, mirror = places[misfits.argmin()], stations[line[used[[0, -1]]]].sum(axis=0) - place
            if np.linalg.norm(best - [place, mirror], axis=1).min() > np.median(steps):
                yield Slip.of("misplaced_shot", "source", place[None], best[None]), rows


def glaring_slips(survey: Survey, on_surface: bool) -> Iterator[Slip]:
    """Those that show with no model, against the usual time at each offset; the worst first."""
    for _ in range(MOST_SLIPS):
        if not (found := list(_glaring(survey, on_surface))):
            return
        yield (slip := max(found, key=lambda each: each[0])[1])
        survey = slip.mended(survey)


def _glaring(survey: Survey, on_surface: bool) -> Iterator[tuple[float, Slip]]:
    """Each with what mending it would take off the sum of the residuals' sizes."""
    ends, times = np.array([survey.sources, survey.receivers])[:, survey.usable], survey.times[survey.usable]
    of_all = curve_of(apart := offsets(*ends), times)
    usual = np.median(np.abs(times - of_all(apart)))
    for slip, rows in possible_slips(ends, times, on_surface):
        # A shot's offsets may be its own, and then the curve of all the picks would follow it.
        is_of_shot = slip.kind in ("reversed", "misplaced_shot")
        curve = curve_of(apart, times, without=rows) if is_of_shot else of_all
        mended = offsets(*slip.mended_ends(ends[:, rows]))
        before, after = (np.mean(np.abs(times[rows] - curve(each))) for each in (apart[rows], mended))
        if before > _GLARING * max(after, usual):
            yield len(rows) * float(before - after), slip
