"""Shots whose numbers contradict their positions, as when a header field was never updated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import distinct_rows, offsets, rows_by_label
from ftt_dolfinx.survey.naming import file_and_line
from ftt_dolfinx.survey.survey import Survey

# Shares of the times by which two blows at one place differ, besides a trigger's delay: seldom, and never.
_DOUBTFUL, _IMPOSSIBLE = 0.05, 0.15
_FEWEST_RECEIVERS = 5
_APART = 0.01  # of the longest ray, between two positions of one shot
_MOST_NAMED = 8


class _SharedPlace(NamedTuple):
    """Shots noted at one place: the first pick of each, and the share by which their times differ most."""

    rows: Ints
    difference: float


def refuse_shots_of_one_place(survey: Survey) -> None:
    """Refuse shots that are noted at one place, if their times show that they were not fired there."""
    for shared in _shared_places(survey):
        if shared.difference > _IMPOSSIBLE:
            raise InputError(_in_words(survey, shared))


def doubts_of_shot_numbers(survey: Survey) -> list[str]:
    """Warnings of shots that share a position but not their times, and of a shot that has several."""
    doubts = [_in_words(survey, each) for each in _shared_places(survey) if each.difference > _DOUBTFUL]
    return [*doubts[:1], *list(_wandering_shots(survey))[:1]]


def _numbered_shots(survey: Survey) -> list[Ints]:
    """The rows of each shot's usable picks, where it has a name. Each file may number its own shots."""
    if survey.stations is None:
        return []
    rows = np.flatnonzero(survey.usable & (survey.stations[:, 0] != ""))
    names = survey.stations[rows, 0]
    names = names if survey.files is None else np.char.add(np.char.add(survey.files[rows], "/"), names)
    return [rows[own] for own in rows_by_label(np.unique(names, return_inverse=True)[1]) if len(own)]


def _shared_places(survey: Survey) -> Iterator[_SharedPlace]:
    by_place: dict[tuple[object, ...], list[Ints]] = {}
    for rows in sorted(_numbered_shots(survey), key=min):
        # Two files that disagree are two surveys, which has its own warning.
        file = None if survey.files is None else survey.files[rows[0]]
        if not np.ptp(survey.sources[rows], axis=0).any():
            by_place.setdefault((file, *survey.sources[rows[0]]), []).append(rows)
    for first, *others in by_place.values():
        if others:
            rows = np.array([own[0] for own in (first, *others)])
            yield _SharedPlace(rows, max(_difference(survey, first, own) for own in others))


def _difference(survey: Survey, first: Ints, second: Ints) -> float:
    """The usual share by which two shots' times to the same receivers differ, besides a common delay."""
    receivers = distinct_rows(survey.receivers[np.concatenate([first, second])])[1]
    _, ours, theirs = np.intersect1d(receivers[: len(first)], receivers[len(first) :], return_indices=True)
    if len(ours) < _FEWEST_RECEIVERS:
        return 0.0
    times = survey.times[first[ours]], survey.times[second[theirs]]
    changes = times[1] - times[0]
    # The upper quartile, as shots a little apart differ only at the receivers to one side.
    return float(np.quantile(np.abs(changes - np.median(changes)), 0.75) / np.median(times))


def _in_words(survey: Survey, shared: _SharedPlace) -> str:
    assert survey.stations is not None
    names = ", ".join(survey.stations[shared.rows[:_MOST_NAMED], 0]) + ", ..." * (
        len(shared.rows) > _MOST_NAMED
    )
    return (
        f"{file_and_line(survey, shared.rows[1])}: {len(shared.rows)} shot numbers ({names}) share one "
        f"position, but their times to the same receivers differ by {shared.difference:.0%}, so they seem to "
        "have been fired at different places. Give each shot its own position."
    )


def _wandering_shots(survey: Survey) -> Iterator[str]:
    for rows in _numbered_shots(survey):
        assert survey.stations is not None
        name, sources = survey.stations[rows[0], 0], survey.sources[rows]
        steps = sources - np.median(sources, axis=0)
        rise = np.abs(steps[:, -1]) * ("z" in survey.axes)
        run = np.linalg.norm(steps[:, : -1 if "z" in survey.axes else None], axis=1)
        least = max(rise.max(), _APART * offsets(sources, survey.receivers[rows]).max())
        # A word, or a number that goes with many depths, may name a borehole.
        if name.isdecimal() and run.max() > least:
            yield (
                f"{file_and_line(survey, rows[run.argmax()])}: shot {name} has "
                f"{len(distinct_rows(sources)[0])} positions, and this one is {run.max():.3g} m from their "
                "middle. Unless several shots have that number, correct its position."
            )
