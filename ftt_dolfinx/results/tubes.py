"""The tubes of a pile by name, and places in it as its trade gives them."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import Zone
from ftt_dolfinx.results.labels import given_names
from ftt_dolfinx.results.user_units import length_decimals, span
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.wells import find_tubes

_SLOWED = 0.4  # of the greatest harm to any pair: a pair with more crosses the flaw
_NEAR = 0.7  # of the greatest mean harm to a tube's pairs


def named_tubes(survey: Survey, frame: Frame, sensors: Floats) -> dict[str, Floats]:
    """Each tube's sensors from the top down, of these distinct ones in model coordinates.

    The tubes are in the order of `find_tubes`, and are numbered if they lack names.
    """
    wells, given = find_tubes(frame, sensors), list[set[str]]()
    if names := given_names(survey):
        places = np.array(list(names))
        is_placed = np.isfinite(places).all(axis=1)
        nearest = KDTree(frame.to_model(places[is_placed])).query(sensors)[1]
        by_sensor = np.array(list(names.values()))[is_placed][nearest]
        given = [set(by_sensor[well].tolist()) for well in wells]
    labels = [own.pop() for own in given if len(own) == 1]
    if len(set(labels)) < len(wells):
        labels = [str(number) for number in range(1, len(wells) + 1)]
    return {label: sensors[well] for label, well in zip(labels, wells, strict=True)}


def nearest_tubes(harm: Mapping[tuple[str, str], float]) -> list[str]:
    """The tubes that all the harmed pairs share, or else those whose pairs are harmed most on average."""
    harmed = [set(pair) for pair, amount in harm.items() if amount >= _SLOWED * max(harm.values())]
    if shared := set.intersection(*harmed):
        return sorted(shared)
    means = {tube: np.mean([harm[pair] for pair in harm if tube in pair]) for tube in set.union(*harmed)}
    return sorted(tube for tube, mean in means.items() if mean >= _NEAR * max(means.values()))


def is_in_depths(survey: Survey) -> bool:
    """Whether a log is read in depths, which it is if it starts from zero or from below it."""
    return survey.vertical == "depth" or bool(np.nanmax([survey.sources, survey.receivers], (0, 1))[-1] <= 0)


def interval_in_words(survey: Survey, frame: Frame, zone: Zone) -> str:
    """The depths or elevations from the `top` to the `base` of a flaw, or of any other part of a pile."""
    digits = max(length_decimals(frame.scale), 1)
    if is_in_depths(survey):
        return f"depth {span(-zone['top'], -zone['base'], digits)} m"
    return f"elevation {span(zone['top'], zone['base'], digits)} m"


def tubes_in_words(zone: Zone) -> str:
    return f"tube{'s' * (len(zone['tubes']) > 1)} {listed(zone['tubes'])}"


def listed(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
