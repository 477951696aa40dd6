"""What the findings, tables and charts call each sensor."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.survey import layout_rows

type Numbering = Callable[[Survey, Floats], Ints]
"""Gives the numbers, from 1, of a survey's sensors at these distinct places."""

ROLES = "source", "receiver"


def given_names(survey: Survey, roles: tuple[str, ...] = ROLES) -> dict[tuple[float, ...], str]:
    """The user's names by place. Where a place has two, that of the last of the `roles` counts."""
    if survey.stations is None:
        return {}
    names: dict[tuple[float, ...], str] = {}
    for end in map(ROLES.index, roles):
        named = np.flatnonzero(survey.stations[:, end] != "")
        places, sensor = distinct_rows((survey.sources, survey.receivers)[end][named])
        first = named[np.unique(sensor, return_index=True)[1]]
        names |= dict(zip(map(tuple, places.tolist()), survey.stations[first, end].tolist(), strict=True))
    return names


def ring_numbers(survey: Survey, places: Floats) -> Ints:
    """From 1, round the ring the way that the file starts; in 3D, as the file first has them."""
    rows = layout_rows(survey)
    ends = np.stack([survey.sources[rows], survey.receivers[rows]], axis=1).reshape(-1, len(survey.axes))
    sensors, sensor = distinct_rows(ends)
    rank: Floats = np.unique(sensor, return_index=True)[1] * 1.0
    if len(survey.axes) == 2:
        angles = np.angle((sensors - sensors.mean(axis=0)) @ [1, 1j])
        turns = (angles - angles[sensor[0]]) % (2 * np.pi)
        rank = turns if turns[sensor[1]] <= np.pi else -turns % (2 * np.pi)
    number = dict(zip(map(tuple, sensors[np.argsort(rank)].tolist()), range(1, len(rank) + 1), strict=True))
    return np.array([number[tuple(place)] for place in places.tolist()], int)


def numbers_in_order(survey: Survey, places: Floats) -> Ints:
    """The numbers from 1, in the order of the `places`."""
    return np.arange(1, len(places) + 1)


def sensor_labels(
    survey: Survey, numbering: Numbering, places: Floats, roles: tuple[str, ...] = ROLES
) -> list[str]:
    """The user's names of the sensors at these places, or else their numbers."""
    names = given_names(survey, roles)
    numbers = numbering(survey, places)
    return [
        names.get(tuple(place), str(number)) for place, number in zip(places.tolist(), numbers, strict=True)
    ]
