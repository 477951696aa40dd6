"""Picks that were set aside, but are not scattered as mispicks are: their common ground may be a body."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain.simplices import distance_to_segment
from ftt_dolfinx.results.fit import LITTLE_TRUST
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import centre_in_words, shown_time_unit
from ftt_dolfinx.survey.units import duration

_FALSE_ALARMS = 0.01  # about the share of surveys in which scattered mispicks would form a group
_ALONG = np.linspace(0.05, 0.95, 10)  # the places on a ray that are tried
_MOST_RAYS = 60  # whose places are tried
_MOST_GROUPS = 3  # of late picks, and of early ones
_TIE = 1e-6  # of the survey's size


def unexplained_groups(record: Record) -> list[dict[str, Any]]:
    """The summary's `unexplained`, the largest group first."""
    survey, frame = record.survey, record.model.frame
    rows = np.flatnonzero(np.isfinite(record.predicted))
    residuals, groups = (survey.times - record.predicted)[rows], []
    for sign in (1, -1):
        is_aside = (record.trust[rows] < LITTLE_TRUST) & (sign * residuals > 0)
        for members, place in sharing_ground(*frame.local_ends(survey, rows), is_aside):
            centre = frame.to_survey(frame.from_local(place[None]))[0]
            groups.append(
                {
                    "picks": int(members.sum()),
                    "residual": float(np.median(residuals[members])),
                    "centre": dict(zip(survey.axes, centre.tolist(), strict=True)),
                }
            )
    return sorted(groups, key=lambda group: -group["picks"])


def groups_in_words(record: Record) -> str:
    survey = record.survey
    return "; ".join(
        f"{group['picks']} picks whose rays pass near {centre_in_words(survey, record.model.frame, group)} m "
        f"are about {duration(abs(group['residual']), shown_time_unit(survey))} "
        f"{'late' if group['residual'] > 0 else 'early'}"
        for group in record.summary["unexplained"][:_MOST_GROUPS]
    )


def sharing_ground(sources: Floats, receivers: Floats, is_aside: Bools) -> Iterator[tuple[Bools, Floats]]:
    """Each group of these picks that crowd round one place beyond chance, and that place.

    This is a scan statistic over balls of every size. Rays count as straight, since the model that would
    bend them is the one in doubt.
    """
    chords, is_left = receivers - sources, np.ones(len(sources), bool)
    apart = partial(distance_to_segment, sources, receivers)
    for _ in range(_MOST_GROUPS):
        if len(aside := np.flatnonzero(is_aside & is_left)) < 3:
            return
        tried = aside[:: -(-len(aside) // _MOST_RAYS)]
        places = (sources[tried] + _ALONG[:, None, None] * chords[tried]).reshape(-1, sources.shape[1])
        chances, radii = np.transpose(
            [_least_chance(apart(each)[is_left], is_aside[is_left]) for each in places]
        )
        if chances.min() > _FALSE_ALARMS / len(places):
            return
        # Parallel rays share ground all along, so of places that tie the middle one is taken.
        best = np.flatnonzero(chances <= (1 + _TIE) * chances.min())
        chosen = best[np.linalg.norm(places[best] - places[best].mean(axis=0), axis=1).argmin()]
        members = is_aside & is_left & (apart(places[chosen]) <= radii[chosen])
        yield members, places[chosen]
        is_left &= ~members


def _least_chance(distances: Floats, is_aside: Bools) -> tuple[float, float]:
    """That of so many picks that are aside falling within some radius at random; and that radius.

    One of them is there by choice of the place, and does not count.
    """
    radii = np.sort(distances[is_aside]) + _TIE
    of_aside, of_all = (
        np.searchsorted(np.sort(each), radii) - 1 for each in (distances[is_aside], distances)
    )
    chances = special.bdtrc(of_aside - 1, len(radii) - 1, of_all / (len(distances) - 1))
    return float(chances.min()), float(radii[chances.argmin()])
