"""Find the records whose trigger was far from their shot."""

from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.picking.gathers import Gather

_STRAY = 0.5  # periods; a smaller delay is left to the inversion
_STRAY_FROM_AFAR = (
    1.5  # the same, for a shot with no receiver near it, whose ground may be unlike the others'
)
_NEAREST = 2  # traces that tell of the trigger, since their waves cross little ground
_STEPS = 24  # offsets at which the shots are compared


def stray_triggers(gathers: Sequence[Gather], times: Floats, period: float) -> Floats:
    """The time at which each shot was fired, or 0 if that is within a part of a period. `times` are by trace.

    Each gather is set against the usual time for its offsets. A stray trigger moves all its picks, even the
    nearest, which deep soil does not.
    """
    picked = [
        (each.offsets[ok], own[ok])
        for each in gathers
        for own in [times[each.shot.rows]]
        for ok in [np.isfinite(own)]
    ]
    triggers = np.zeros(len(gathers))
    if not any(len(own) for own, _ in picked):
        return triggers
    gap = float(np.median([np.ptp(each.along) / max(len(each.along) - 1, 1) for each in gathers]))
    steps = np.unique(
        np.quantile(
            np.concatenate([each for each, _ in picked]), np.linspace(0, 1, _STEPS) ** 2, method="lower"
        )
    )
    curves = np.array([_curve(steps, *each, gap) for each in picked])
    for _ in range(2):
        # Each shot has one vote, and of two the earlier wins, as most stray triggers are early.
        usual = np.nanquantile(curves - triggers[:, None], 0.5, axis=0, method="lower")
        for number, (offsets, own) in enumerate(picked):
            triggers[number] = _trigger(offsets, own - np.interp(offsets, steps, usual), own, gap, period)
    return triggers


def _curve(steps: Floats, offsets: Floats, times: Floats, gap: float) -> Floats:
    """One shot's time at each of these offsets, or NaN beyond its own."""
    if not len(times):
        return np.full(len(steps), np.nan)
    order = np.argsort(offsets)
    is_within = (steps > offsets.min() - gap / 2) & (steps < offsets.max() + gap / 2)
    return np.where(is_within, np.interp(steps, offsets[order], times[order]), np.nan)


def _trigger(offsets: Floats, lateness: Floats, times: Floats, gap: float, period: float) -> float:
    if len(offsets) <= _NEAREST:
        return 0.0
    shift = float(np.median(lateness))
    is_gross = abs(shift) > max(_STRAY_FROM_AFAR * period, 0.5 * abs(float(np.median(times)) - shift))
    nearest = float(np.median(lateness[np.argsort(offsets)[:_NEAREST]]))
    if not (
        is_gross or (offsets.min() < 2 * gap and abs(shift) > _STRAY * period and 0.6 < nearest / shift < 1.6)
    ):
        return 0.0
    at_shot = float(times[offsets.argmin()])
    return at_shot if offsets.min() < 0.1 * gap and abs(at_shot - shift) < period / 8 else shift
