"""Whether two surveys are of the same ground, so that they can be compared."""

import numpy as np

from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.domain.unit_slips import require_same_length_unit, time_ratios
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_sensors, ground_through, top_sensors, usual_gap
from ftt_dolfinx.survey.survey import layout_rows

_LEAST_COMMON = 0.3  # of the shorter survey, along each axis
_OFF_PLANE = 0.05  # of the first survey's size
_SAME_SURFACE = 0.5  # of the usual gap between sensors
_SAME_WAVE = 5.0  # the ratio of two surveys' times at like offsets


def require_common_ground(first: Survey, later: Survey, on_surface: bool = False) -> None:
    """Refuse a later survey that lies elsewhere, on another surface, or has other units or another wave.

    Sensors that are `on_surface` need not span the same heights, but must stand on the same ground.
    """
    apart = f"{first.name} and {later.name} have no ground in common"
    cure = "Give two surveys of one place, with the same origin, axes and unit of length"
    if first.axes != later.axes:
        axes = " against ".join(" ".join(each.axes) for each in (first, later))
        raise InputError(f"{apart}: they place their sensors by {axes}. {cure}")
    has_times = first.usable.any() and later.usable.any()
    if has_times:
        require_same_length_unit(first, later)
    site, rows = Site.of(first), layout_rows(later)
    frame, sensors = site.frame, distinct_sensors(later.sources[rows], later.receivers[rows])
    if (off := float(np.median(frame.distance_off(sensors)))) > frame.off_plane + _OFF_PLANE * frame.scale:
        raise InputError(
            f"{apart}: the sensors of the second stand {off:.3g} m off the first's plane. {cure}"
        )
    ours = site.sensors
    theirs = frame.snapped(sensors)
    for axis, name in enumerate(frame.axis_names[: -1 if on_surface else None]):
        lows, highs = np.transpose([[each[:, axis].min(), each[:, axis].max()] for each in (ours, theirs)])
        if highs.min() - lows.max() < _LEAST_COMMON * (highs - lows).min():
            metres = frame.origin[axis] + frame.scale * np.array([lows, highs]).T
            spans = " and ".join(f"{low:.12g} to {high:.12g} m" for low, high in metres.round(2))
            raise InputError(f"{apart}, or too little: along {name} they span {spans}. {cure}")
    if on_surface:
        within = ((theirs >= ours.min(axis=0)) & (theirs <= ours.max(axis=0)))[:, :-1].all(axis=1)
        tops = theirs[top_sensors(theirs) & within]
        rise = np.abs(tops[:, -1] - ground_through(ours[top_sensors(ours)])(tops))
        if len(rise) and np.median(rise) > _SAME_SURFACE * usual_gap(ours):
            raise InputError(
                f"the ground of {later.name} lies about {frame.scale * np.median(rise):.3g} m above or below "
                f"that of {first.name}, but a comparison has one surface. Give both the same elevations "
                "and datum"
            )
    ratio = np.exp(np.median(time_ratios(first, later))) if has_times else 1.0
    if not 1 / _SAME_WAVE < ratio < _SAME_WAVE:
        raise InputError(
            f"the picks of {later.name} take {ratio:.3g} times as long as those of {first.name} at the same "
            "offsets. Check that each file states its unit of time rightly"
        )
