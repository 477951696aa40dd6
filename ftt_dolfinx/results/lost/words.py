"""What a result and `ftt check` say of rays that have no arrival."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import Gap, LostSignal
from ftt_dolfinx.results.lost.losses import Losses
from ftt_dolfinx.results.tubes import interval_in_words, listed, tubes_in_words
from ftt_dolfinx.results.user_units import centre_in_words, place_in_file
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.naming import station_name

_MOST_NAMED, _MOST_PAIRS = 5, 4
_LONG = 0.8  # the share of the rays with an arrival that are shorter than the usual faded one


def loss_warnings(survey: Survey, losses: Losses) -> Iterator[str]:
    if losses.groups:
        what = "a bad flaw" if "tubes" in losses.groups[0] else "a void, a crack or loose material"
        yield (
            f"The signal is lost: {lost_in_words(survey, losses.frame, losses.groups)}. That is how {what} "
            "can show, and the model knows nothing of it. Look at those traces, and shoot them again."
        )
    if losses.unlogged:
        yield (
            f"{unlogged_in_words(survey, losses.frame, losses.unlogged)} If the tubes are neither short nor "
            "blocked there, the signal was lost, which is how a bad flaw shows."
        )


def loss_notes(survey: Survey, losses: Losses) -> Iterator[str]:
    if losses.silent:
        sensors = [
            f"{_sensor(survey, losses.frame, role, place)} on {lost} of its {count} rays"
            for role, place, lost, count in losses.silent
        ]
        yield (
            f"There is no arrival at {_some(sensors)}. A sensor's own losses outline no body. Check its "
            "coupling, and the material just beside it."
        )
    if not (count := int(losses.is_stray.sum())):
        return
    others = "other " * bool(losses.groups or losses.silent)
    rays = f"{count} {others}{'ray has' if count == 1 else 'rays have'} no arrival"
    lengths = losses.rays.lengths
    usual = np.median(lengths[losses.is_stray])
    if losses.is_by_depth:
        heights = np.unique(losses.rays.heights[losses.is_stray].round(3))[::-1]
        places = [interval_in_words(survey, losses.frame, {"top": each, "base": each}) for each in heights]
        yield f"{rays}, at {_some(places)}. That is too few in one place to show a flaw."
    elif count > _MOST_NAMED and np.mean(lengths[~losses.rays.is_lost] < usual) > _LONG:
        yield f"{rays}. They are mostly the longest, as where the signal fades with distance."
    else:
        yield f"{rays}. They do not crowd round any one place."


def lost_in_words(survey: Survey, frame: Frame, groups: list[LostSignal]) -> str:
    """A clause for each group of the summary's `lost_signal`."""
    return _some([_group_in_words(survey, frame, group) for group in groups])


def _group_in_words(survey: Survey, frame: Frame, group: LostSignal) -> str:
    if "tubes" in group:
        return f"{group['picks']} picks have no arrival {_in_pile(survey, frame, group)}"
    side = "near" if len(group["centre"]) == len(survey.axes) else "under"
    return f"{group['picks']} rays that pass {side} {centre_in_words(survey, frame, group)} m have no arrival"


def unlogged_in_words(survey: Survey, frame: Frame, parts: list[Gap]) -> str:
    """A sentence on the summary's `unlogged`."""
    places = " and ".join(_in_pile(survey, frame, part) for part in parts)
    return f"The log stops short {places}, so the pile is not fully tested there."


def pairs_in_words(zone: Gap) -> str:
    pairs = ["-".join(pair) for pair in zone["pairs"]]
    return (
        f"{len(pairs)} pairs" if len(pairs) > _MOST_PAIRS else f"pair{'s' * (len(pairs) > 1)} {listed(pairs)}"
    )


def _in_pile(survey: Survey, frame: Frame, zone: Gap) -> str:
    interval = interval_in_words(survey, frame, zone)
    return f"at {interval}, in {pairs_in_words(zone)}, nearest {tubes_in_words(zone)}"


def _sensor(survey: Survey, frame: Frame, role: str, place: Floats) -> str:
    """The sensor that is nearest to this point of the model, by its name if it has one."""
    ends = np.vstack([survey.sources, survey.receivers])
    noted = ends[np.nanargmin(np.linalg.norm(frame.to_model(ends) - place, axis=1))]
    roles = ("source", "receiver") if role == "sensor" else (role,)
    name = max(station_name(survey, each, noted) for each in roles)
    return f"{role} {name}" if name else f"the {role} at {place_in_file(survey, frame, noted)}"


def _some(parts: list[str]) -> str:
    more = len(parts) - _MOST_NAMED
    return "; ".join(parts[:_MOST_NAMED] + [f"and {more} more"] * (more > 0))
