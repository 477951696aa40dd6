"""From the arrivals on the traces to a survey's picks, and what the user should be told of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.picking.gathers import SLOWEST
from ftt_dolfinx.picking.passes import Arrivals
from ftt_dolfinx.picking.placing import PLACING_CURE, Spread
from ftt_dolfinx.results.tubes import listed
from ftt_dolfinx.results.user_units import figures
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_rows, rows_by_label, usual_gap

_UNLIKE = 0.25  # periods by which repeated shots may differ
_FEW = 0.5  # of a record's traces
_MISPLACED = 3.0  # gaps between receivers, from a shot to its earliest arrival
_MOST_NAMED = 12


def survey_of(spread: Spread, arrivals: Arrivals) -> Survey:
    """A pick for each pair of places, timed from its shot. A lost arrival has a row with no time.

    Repeated shots give their median, and their disagreement adds to its error.
    """
    travel = arrivals.times - arrivals.shot_times(spread)
    rows = np.flatnonzero(np.isfinite(travel) | arrivals.is_lost)
    pairs = np.hstack([spread.survey.sources, spread.survey.receivers])[rows]
    groups = (
        sorted((rows[each] for each in rows_by_label(distinct_rows(pairs)[1])), key=min) if len(rows) else []
    )
    times, errors = np.full((2, len(groups)), np.nan)
    for number, group in enumerate(groups):
        if len(picked := group[np.isfinite(travel[group])]):
            times[number] = np.median(travel[picked])
            errors[number] = np.hypot(arrivals.errors[picked].mean(), travel[picked].std())
    survey = spread.survey.select(np.array([each[0] for each in groups], int))
    digits = 3 - int(np.floor(np.log10(arrivals.period)))
    survey = survey.with_times(times.round(digits), errors.round(digits + 1))
    frequency = float(f"{1 / arrivals.period:.2g}") if survey.usable.any() else None
    return replace(survey, time_unit="ms", frequency=frequency)


def require_time_zero(spread: Spread, arrivals: Arrivals) -> None:
    """Refuse arrivals that come later than any wave could, as if a pretrigger is taken for a delay."""
    picked = np.flatnonzero(np.isfinite(arrivals.times))
    nearest = picked[np.argsort(spread.offsets[picked])[: 2 * len(spread.shots)]]
    if len(nearest) and np.median((arrivals.times - spread.offsets / SLOWEST)[nearest]) > 2 * arrivals.period:
        delay = float(np.median(spread.delays))
        stated = f"The headers say that recording began {1e3 * delay:g} ms after the shot. " * (delay > 0)
        guess = f"{1e3 * delay:g}ms" if delay > 0 else "and that time"
        raise InputError(
            "the first arrivals come too late for their offsets, at "
            f"{figures(1e3 * float(np.median(arrivals.times[nearest])))} "
            f"ms nearest the shots. {stated}If recording began before the shot, give --pretrigger "
            f"{guess}. Or else check the unit of length"
        )


def doubts(spread: Spread, arrivals: Arrivals) -> Iterator[str]:
    """The warnings on the records."""
    if not np.isfinite(arrivals.times).any():
        yield (
            "No first arrival stands out from the noise, so there are no picks. "
            "Look at the records in picks.html."
        )
        return
    for word, sign in (("early", 1), ("late", -1)):
        strays = zip(spread.shots, sign * arrivals.triggers, strict=True)
        if names := [f"{shot.name} by {figures(1e3 * time)} ms" for shot, time in strays if time > 0]:
            yield f"The trigger was {word} in {_some(names)}. That was taken off their picks."
    if names := [shot.name for shot in spread.shots if np.isfinite(arrivals.times[shot.rows]).mean() < _FEW]:
        yield f"Under half of the traces could be picked in {_some(names)}. Look at them in picks.html."
    yield from _of_places(spread, arrivals)
    yield from _of_repeats(spread, arrivals)


def _of_places(spread: Spread, arrivals: Arrivals) -> Iterator[str]:
    """A shot among its receivers is heard first beside itself."""
    offsets = spread.offsets
    names = []
    for shot in spread.shots:
        times, own = arrivals.times[shot.rows], offsets[shot.rows]
        if np.isfinite(times).sum() > 2 and own.min() < (
            gap := usual_gap(spread.survey.receivers[shot.rows])
        ):
            nearest = own[np.isfinite(times)].min()
            names += [shot.name] * bool(own[np.nanargmin(times)] > nearest + _MISPLACED * gap)
    if names:
        yield (
            f"In {_some(names)} the earliest arrival is not beside the shot, so its "
            f"place may be wrong. {PLACING_CURE}."
        )


def _of_repeats(spread: Spread, arrivals: Arrivals) -> Iterator[str]:
    travel = arrivals.times - arrivals.shot_times(spread)
    first: dict[bytes, int] = {}
    for number, shot in enumerate(spread.shots):
        layout = np.hstack([spread.survey.sources[shot.rows], spread.survey.receivers[shot.rows]]).tobytes()
        earlier = spread.shots[first.setdefault(layout, number)]
        apart = np.abs(travel[shot.rows] - travel[earlier.rows])
        if np.isfinite(apart).any() and (typical := np.nanmedian(apart)) > _UNLIKE * arrivals.period:
            yield (
                f"{shot.name} repeats {earlier.name}, but their picks differ by "
                f"{figures(1e3 * typical, 2)} ms. Check "
                "their places and triggers, and leave the wrong one out."
            )


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return listed(names[:_MOST_NAMED] + [f"{more} more"] * (more > 0))
