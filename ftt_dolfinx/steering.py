"""Leave out the shots, receivers and offsets that the user names."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.site import fit_frame
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.results.labels import ROLES, sensor_labels
from ftt_dolfinx.results.tubes import listed
from ftt_dolfinx.results.user_units import place_in_file
from ftt_dolfinx.results.words import Words, words_for
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, offsets, usual_gap
from ftt_dolfinx.survey.orientation import noted
from ftt_dolfinx.survey.screening import EXCLUDED, LEFT_OUT_ON_REQUEST, OUTSIDE_OFFSETS, SAME_PLACE
from ftt_dolfinx.survey.survey import coordinate_columns
from ftt_dolfinx.survey.units import METRES_IN

_SPEC = re.compile(
    r"(?:(?:(shot|source)|(receiver|geophone))s?\s*(?:[:=\s]|(?=@)))?\s*(.*?)\s*", re.IGNORECASE
)
_NUMBER = r"[-+]?\d*\.?\d+"
_COORDINATE = re.compile(
    rf"\s*(?:(x|y|z|depth)\s*=\s*)?({_NUMBER})(?:\s*\.\.\s*({_NUMBER}))?\s*", re.IGNORECASE
)
_NEAR = 0.2  # of the usual gap between sensors
_MOST_LISTED = 12
_TRADE_WORDS = {"source": "shot", "receiver": "receiver"}


class NoSuchSensorError(InputError):
    """An `--exclude` fits no sensor of the survey."""


def steered(survey: Survey, settings: Settings) -> Survey:
    """The survey with the picks of `--exclude` and `--offsets` left out, and with notes that list them."""
    reasons = survey.left_out.copy()
    notes = []
    if settings.offsets:
        least, most = settings.offsets
        distances = offsets(survey.sources, survey.receivers)
        is_outside = survey.usable & ((distances < least - SAME_PLACE) | (distances > most + SAME_PLACE))
        if is_outside.sum() == survey.usable.sum():
            raise InputError(
                f"--offsets {least:g} {most:g} leaves no pick of {survey.name}, whose offsets run from "
                f"{np.nanmin(distances):.3g} to {np.nanmax(distances):.3g} m. Give them in metres"
            )
        reasons[is_outside] = OUTSIDE_OFFSETS
        notes.append(
            f"{LEFT_OUT_ON_REQUEST} {is_outside.sum()} picks with offsets outside {least:g} to {most:g} m."
        )
    if settings.exclude:
        words = words_for(Layout.planned(survey, settings))
        survey = _with_numbers_kept(survey, words)
        for spec in settings.exclude:
            rows, sensors = excluded_by(spec, survey, words)
            reasons[rows] = EXCLUDED
            notes.append(f"{LEFT_OUT_ON_REQUEST} {rows.sum()} picks of {sensors}.")
    return noted(replace(survey, left_out=reasons), *notes) if notes else survey


def excluded_by(spec: str, survey: Survey, words: Words) -> tuple[Bools, str]:
    """The picks (n,) of the sensors that one word of `--exclude` means, and those sensors in words."""
    parts = _SPEC.fullmatch(spec.strip())
    assert parts
    roles = [role for role, word in zip(ROLES, parts.groups(), strict=False) if word] or list(ROLES)
    wanted = parts[3]
    gap = usual_gap(distinct_sensors(survey.sources[survey.usable], survey.receivers[survey.usable]))
    frame = fit_frame(survey)
    rows = np.zeros(len(survey), bool)
    found: list[str] = []
    for role in roles:
        ends = (survey.sources, survey.receivers)[ROLES.index(role)]
        places = distinct_rows(ends[survey.usable])[0]
        labels = np.array(sensor_labels(survey, words.numbers, places, (role,)))
        by_name = np.char.lower(labels) == wanted.lower()
        by_place = _is_at(wanted.removeprefix("@"), survey, places, _NEAR * gap)
        if by_name.any() and (by_place & ~by_name).any() and survey.stations is None:
            raise InputError(
                f"--exclude {spec} may mean {_TRADE_WORDS[role]} number {wanted}, which is at "
                f"{place_in_file(survey, frame, places[by_name][0])}, or the one at x = {wanted}. "
                f"Give its place, as in {_TRADE_WORDS[role]}:x={wanted}"
            )
        is_meant = (
            by_name if by_name.any() or (survey.stations is not None and _is_bare(wanted)) else by_place
        )
        rows |= (ends[:, None] == places[is_meant]).all(axis=2).any(axis=1)
        found += (
            f"{_TRADE_WORDS[role]} {label} ({place_in_file(survey, frame, place)})"
            for label, place in zip(labels[is_meant], places[is_meant], strict=True)
        )
    if not found:
        raise NoSuchSensorError(
            f"--exclude {spec} fits no {' or '.join(map(_TRADE_WORDS.__getitem__, roles))} of {survey.name}. "
            f"Give a name, as in shot:S3, or a place in the file's own coordinates and unit, as in "
            "receiver:x=42, shot:x=10..30 or receiver:x=0,depth=12"
        )
    more = len(found) - _MOST_LISTED
    return rows, listed(found[:_MOST_LISTED] + [f"{more} more"] * (more > 0))


def _is_bare(text: str) -> bool:
    """Whether this is a lone number, which among named sensors is a name and no place."""
    return re.fullmatch(_NUMBER, text) is not None


def _is_at(text: str, survey: Survey, places: Floats, reach: float) -> Bools:
    """Whether each place lies within `reach` metres of coordinates such as "x=0,depth=5..12" or "42,-3"."""
    columns = {name.partition("_")[0]: values for name, values in coordinate_columns(survey, places).items()}
    reach /= METRES_IN[survey.length_unit]
    is_there = np.ones(len(places), bool)
    for part, usual_axis in zip_longest(text.split(","), list(columns)[: text.count(",") + 1]):
        given = _COORDINATE.fullmatch(part)
        if not given or (axis := (given[1] or usual_axis or "").lower()) not in columns:
            return np.zeros(len(places), bool)
        low, high = sorted(map(float, (given[2], given[3] or given[2])))
        is_there &= (columns[axis] > low - reach) & (columns[axis] < high + reach)
    return is_there


def _with_numbers_kept(survey: Survey, words: Words) -> Survey:
    """The survey with its sensors' numbers as names, so that leaving one out renumbers no other."""
    if survey.stations is not None or not words.names_sensors:
        return survey
    places = distinct_sensors(survey.sources[survey.usable], survey.receivers[survey.usable])
    numbers = dict(zip(map(tuple, places.tolist()), map(str, words.numbers(survey, places)), strict=True))
    ends = survey.sources.tolist(), survey.receivers.tolist()
    return replace(
        survey, stations=np.transpose([[numbers.get(tuple(at), "") for at in end] for end in ends])
    )
