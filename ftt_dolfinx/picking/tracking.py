"""Choose one onset, or none, on each trace of a gather, so that neighbours agree."""

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.picking.gathers import SLOWEST, Gather
from ftt_dolfinx.picking.priors import KINK, NEW_TRACK

_MOST_SKIPPED = 5  # traces in a row
_OVERTAKING = 0.15  # the share of a kink that counts, if the times only rise less steeply


def tracked(gather: Gather, times: Floats, merits: Floats, period: float) -> Ints:
    """The index of each trace's chosen onset, or -1.

    The onsets' `times` and `merits` are (traces, onsets).
    """
    chosen = np.full(len(times), -1)
    for chain in gather.chains:
        along = np.abs(gather.along[chain] - gather.along[chain[0]])
        recedes = bool(np.ptp(gather.offsets[chain]) >= 0.8 * along[-1])
        gains = np.where(np.isnan(merits[chain]), -np.inf, merits[chain])
        chosen[chain] = _best_track(np.nan_to_num(times[chain]) / period, gains, along, recedes, period)
    return chosen


def _best_track(times: Floats, merits: Floats, along: Floats, recedes: bool, period: float) -> Ints:
    """The onsets with the greatest merit less their kinks, by dynamic programming. Times are in periods.

    Where the chain `recedes` from the shot, the times rise, and less steeply as faster waves overtake.
    """
    count, onsets = times.shape
    reach = _MOST_SKIPPED + 1
    # By a trace, the steps back to the pick before it, that pick's onset and its own.
    totals = np.full((count, reach, onsets, onsets), -np.inf)
    slopes = np.zeros(totals.shape)
    origins = np.full(totals.shape, -1)
    for trace in range(1, count):
        before = np.arange(trace - 1, max(trace - 1 - reach, -1), -1)
        gaps = (along[trace] - along[before])[:, None, None]
        rise = times[trace] - times[before][:, :, None]
        slopes[trace, : len(before)] = rise / gaps
        fresh = merits[before][:, :, None] - NEW_TRACK - _cost(rise / 4) * (not recedes)
        kinks = rise[:, None, None] - slopes[before][..., None] * gaps[:, None, None]
        if recedes:
            kinks = np.where(
                kinks < 0, np.minimum(_OVERTAKING * kinks, np.maximum(kinks, rise[:, None, None])), kinks
            )
        onward = (totals[before][..., None] - _cost(kinks)).reshape(len(before), -1, onsets, onsets)
        best = onward.max(axis=1)
        own = np.maximum(best, fresh) + merits[trace] - _cost(np.minimum(rise, 0)) * recedes
        is_possible = np.abs(rise) < gaps / SLOWEST / period + 0.5
        totals[trace, : len(before)] = np.where(is_possible, own, -np.inf)
        origins[trace, : len(before)] = np.where(best > fresh, onward.argmax(axis=1), -1)
    chosen = np.full(count, -1)
    if count == 1 and merits.max() > 0.5:
        chosen[0] = merits.argmax()
    if totals.max() <= 0:
        return chosen
    trace, back, earlier, onset = map(int, np.unravel_index(totals.argmax(), totals.shape))
    last = trace
    while True:
        chosen[[trace - back - 1, trace]] = earlier, onset
        origin = origins[trace, back, earlier, onset]
        trace, onset = trace - back - 1, earlier
        if origin < 0:
            break
        back, earlier = divmod(int(origin), onsets)
    # Beyond a run of lost arrivals, the first arrival is tracked afresh.
    for part in (slice(max(trace - _MOST_SKIPPED, 0)), slice(last + reach, count)):
        if len(along[part]) > 2:
            chosen[part] = _best_track(times[part], merits[part], along[part], recedes, period)
    return chosen


def _cost(kinks: Floats) -> Floats:
    usual, weight = KINK
    return weight * np.log1p((kinks / usual) ** 2)
