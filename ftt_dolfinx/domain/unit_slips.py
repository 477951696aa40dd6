"""Whether one of two surveys of the same ground was read in the wrong unit of length."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, offsets, usual_gap
from ftt_dolfinx.survey.slips import curve_of
from ftt_dolfinx.survey.units import METRES_IN

_PUT_BACK = 0.1  # of the usual gap between sensors
_MOST_SENSORS = 0.7  # the share that two surveys with one layout have in common
_SAME_SIZE = 0.03  # the share by which two spans, or two usual gaps between receivers, may differ
_FEWEST_PICKS = 10
# Medians of the size of the log ratio of two surveys' times at like offsets:
_SAME_TIMES = 0.02
_SAME_GROUND = 0.15
_OTHER_GROUND = 0.3
_GREATEST_CHANGE = 0.7
_FAR_BETTER = 3.0  # the ratio of two such medians
_LIKE_SIZE = 5.0  # the ratio of two surveys' longest offsets
_TIME_UNIT_STEP = np.log(1000.0)


def require_same_length_unit(first: Survey, later: Survey) -> None:
    """Refuse two surveys that agree only once the lengths of one are taken in another unit."""
    if _share_in_common(first, later, 1.0) > _MOST_SENSORS:
        return
    cures = _cures_by_factor(first, later)
    as_read = _misfit(time_ratios(first, later))
    slips = []
    for factor, (what, is_scaled) in product(cures, _lengths(first.axes)):
        if (rank := _rank_as_slip(first, later, np.where(is_scaled, factor, 1.0), as_read)) is not None:
            slips.append((rank, factor, what))
    if not slips:
        return
    _, factor, what = min(slips, key=lambda each: each[0])
    larger, smaller = (later, first) if factor < 1 else (first, later)
    raise InputError(
        f"{first.name} and {later.name} seem to be in different units: the {what} of {larger.name} "
        f"are {max(factor, 1 / factor):.4g} times too large for those of {smaller.name}. "
        f"That is so if {', or if '.join(cures[factor])}. State each file's own unit in its header, as in "
        "source_x_ft or source_x_m, since --length-unit holds for all the files"
    )


def time_ratios(first: Survey, later: Survey, scales: Floats | float = 1.0) -> Floats:
    """The logs of the later times over the first survey's usual ones at the same offsets.

    Only picks within the offsets of the first survey count, or failing those the nearest. The later survey's
    coordinates are multiplied by `scales`, one for each axis.
    """
    ours, theirs = offsets(*_ends(first)), offsets(*(scales * _ends(later)))
    beyond = np.maximum(ours.min() - theirs, theirs - ours.max()).clip(min=0)
    is_alike = beyond <= np.sort(beyond)[:_FEWEST_PICKS][-1]
    usual = curve_of(ours, first.times[first.usable])(theirs[is_alike])
    return np.log(later.times[later.usable][is_alike] / usual)


def _rank_as_slip(first: Survey, later: Survey, scales: Floats, as_read: float) -> tuple[int, float] | None:
    """How well these `scales` of the later coordinates serve, with the best least; None if they are no cure.

    The more alike they make the two layouts, the more the ground may have changed as well.
    """
    ratios = time_ratios(first, later, scales)
    misfit = _misfit(ratios)
    ours = _ends(first)
    noted = _ends(later)
    scaled = scales * noted
    # A denser survey of the same span may come to have the first one's gaps by chance.
    if not np.allclose(np.ptp(ours, axis=(0, 1)), np.ptp(noted, axis=(0, 1)), rtol=_SAME_SIZE):
        if _share_in_common(first, later, scales) > _MOST_SENSORS:
            # Millimetres with microseconds have the velocities of metres with milliseconds.
            steps = np.rint(np.median(ratios) / _TIME_UNIT_STEP)
            misfit = _misfit(ratios - steps * _TIME_UNIT_STEP)
            is_better = steps or misfit < _FAR_BETTER * as_read + _SAME_TIMES
            return (0, misfit) if is_better and misfit < _GREATEST_CHANGE else None
        gains_gaps = _is_spaced_alike(ours, scaled) and not _is_spaced_alike(ours, noted)
        if gains_gaps and misfit < min(as_read, _GREATEST_CHANGE):
            return 1, misfit
    is_like_in_size = 1 / _LIKE_SIZE < _reach(scaled) / _reach(ours) < _LIKE_SIZE
    is_far_better = as_read > _OTHER_GROUND and misfit < min(as_read / _FAR_BETTER, _SAME_GROUND)
    return (2, misfit) if is_like_in_size and is_far_better else None


def _reach(ends: Floats) -> float:
    return float(offsets(*ends).max())


def _is_spaced_alike(*ends: Floats) -> bool:
    ours, theirs = (usual_gap(distinct_rows(receivers)[0]) for _, receivers in ends)
    return math.isclose(ours, theirs, rel_tol=_SAME_SIZE)


def _misfit(log_ratios: Floats) -> float:
    return float(np.median(np.abs(log_ratios)))


def _cures_by_factor(first: Survey, later: Survey) -> dict[float, list[str]]:
    """For each factor on the later survey's lengths, the true units that would call for it."""
    cures = defaultdict(list)
    for (survey, power), unit in product(((later, 1), (first, -1)), METRES_IN):
        if unit != survey.length_unit:
            factor = (METRES_IN[unit] / METRES_IN[survey.length_unit]) ** power
            spelt = {"ft": "feet", "in": "inches", "m": "metres"}.get(unit, unit)
            cures[float(f"{factor:.9g}")].append(f"{survey.name} is in {spelt}")
    return cures


def _lengths(axes: tuple[str, ...]) -> Iterator[tuple[str, list[bool]]]:
    """The groups of coordinates that may have a unit of their own: a name, and a mask by axis."""
    yield "lengths", [True] * len(axes)
    if "z" in axes:
        yield "horizontal lengths", [axis != "z" for axis in axes]
        yield "depths or elevations", [axis == "z" for axis in axes]


def _share_in_common(first: Survey, later: Survey, scales: Floats | float) -> float:
    """The share of one survey's sensors that stand where the other has one, whichever is greater."""
    ours, theirs = distinct_sensors(*_ends(first)), scales * distinct_sensors(*_ends(later))
    near = _PUT_BACK * min(usual_gap(ours), usual_gap(theirs))
    return max(
        float(np.mean(KDTree(one).query(other)[0] < near)) for one, other in ((ours, theirs), (theirs, ours))
    )


def _ends(survey: Survey) -> Floats:
    """The sources and receivers of the usable picks, (2, picks, axes)."""
    return np.array([survey.sources, survey.receivers])[:, survey.usable]
