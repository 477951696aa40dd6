"""The places on each trace at which a wave may begin, each judged by that trace alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, signal

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.picking import priors
from ftt_dolfinx.picking.gathers import Gather

_MOST = 9  # onsets on a trace
_APART = 0.05  # periods between them, at the least
_FAINTEST = 0.001  # of a trace's peak: what is weaker is not seen, however quiet the trace
_QUIET = 0.2  # the quantile of a trace's power that stands for its noise, and the weight of that
_AKAIKE_WINDOW = (
    0.7,
    0.08,
    0.1,
)  # periods: of noise before a peak, of search before it, and of signal after it
_INDEPENDENT = 50  # samples a period, in Akaike's criterion
_SWING = 0.15  # periods over which the first motion is read
_FASTEST = 8000.0  # m/s


@dataclass(frozen=True, eq=False)
class Onsets:
    """Arrays are (traces, onsets), with NaN times where a trace has fewer.

    Attributes:
        times, errors: seconds on the record's clock, and their standard errors.
        merits: about 1 for a clear onset with none before it, and about 0 for noise. The air wave has NaN.
        signs: the way in which the trace swings after each.
        lasting: (traces, samples) the log of the power over the next period, against that before.
        samples: the sample of each.
    """

    times: Floats
    errors: Floats
    merits: Floats
    signs: Floats
    lasting: Floats
    samples: Ints

    @classmethod
    def of(cls, gather: Gather, period: float, trigger: float = 0.0) -> Self:
        """The onsets of waves of this period, from a shot at the time `trigger`. Both are in seconds."""
        cycle = period / gather.interval
        level = gather.traces[:, : round(cycle / 8) + 1].mean(axis=1, keepdims=True)
        # A causal filter takes out the drift, and moves nothing ahead of its onset.
        traces = signal.sosfilt(
            signal.butter(1, 2 * priors.LOW_CUT / cycle, "high", output="sos"), gather.traces - level
        )
        smooth = ndimage.gaussian_filter1d(traces, priors.SMOOTHING * cycle)
        rises = _rises(smooth, priors.SUDDEN * cycle, cycle)
        peaks = _highest_peaks(rises, cycle)
        heights = np.where(peaks >= 0, np.take_along_axis(rises, peaks, axis=1), np.nan)
        at, doubts = _sharpest(ndimage.gaussian_filter1d(traces, priors.SMOOTHING * cycle / 2), peaks, cycle)
        samples = np.rint(at).astype(int).clip(0, traces.shape[1] - 1)
        times = np.where(peaks >= 0, gather.start + gather.interval * at, np.nan)
        travel, offsets = (times - trigger) / period, gather.offsets[:, None] / period
        heights[_is_air(traces, samples, cycle, travel, offsets)] = np.nan
        swings = _windows(smooth, samples, max(round(_SWING * cycle), 2))
        return cls(
            times=times,
            errors=np.hypot(gather.interval * doubts, priors.LEAST_ERROR * period),
            merits=_merits(heights, travel, is_early=travel < offsets / _FASTEST - 1 / 8),
            signs=np.sign((swings - swings[..., :1]).sum(axis=2)),
            lasting=_rises(smooth, cycle, 2 * cycle),
            samples=samples,
        )


def _merits(rises: Floats, travel: Floats, is_early: Bools) -> Floats:
    """How clear each onset is, less what the clearest before it takes away. `travel` is in periods."""
    clarity = np.clip((rises - priors.RISE_BY_CHANCE) / priors.CLEAR_RISE, -1, 1)
    gaps = travel[:, :, None] - travel[:, None, :]
    # A step or a swing of the hammer may come long before the shot, so what is long past hides less.
    share = priors.HIDING * (1 + np.exp(-np.abs(gaps) / 2)) / 2
    hides = (gaps > priors.SUDDEN) & ~is_early[:, None]
    hidden = np.where(hides, share * np.nan_to_num(clarity)[:, None], 0).max(axis=2)
    return clarity - hidden - priors.BEFORE_SHOT * is_early


def _rises(traces: Floats, after: float, before: float) -> Floats:
    """At each sample, the log of the power over so many samples after it, against so many before."""
    ahead, behind = max(round(after), 2), round(before)
    sums = np.pad((traces**2).cumsum(axis=1), ((0, 0), (1, 0)))
    at = np.arange(traces.shape[1])
    later = (sums[:, np.minimum(at + ahead, len(at))] - sums[:, at]) / ahead
    first = np.maximum(at - behind, 0)
    # Near the record's start few samples lie before, so its quiet stretches stand in for them.
    quiet = np.quantile(later[:, : max(len(at) - ahead, 1)], _QUIET, axis=1, keepdims=True)
    weight = _QUIET * (behind - at + first)
    earlier = (sums[:, at] - sums[:, first] + weight * quiet) / (at - first + weight)
    floor = (_FAINTEST * np.abs(traces).max(axis=1, keepdims=True)) ** 2 + 1e-30
    return np.log((later + floor) / (earlier + floor))


def _highest_peaks(rises: Floats, cycle: float) -> Ints:
    """The samples (traces, onsets) of each trace's highest peaks, or -1 where it has fewer."""
    is_peak = rises == ndimage.maximum_filter1d(rises, 2 * max(round(_APART * cycle), 1) + 1)
    heights = np.where(is_peak & (rises > priors.RISE_BY_CHANCE / 2), rises, -np.inf)
    heights = np.pad(heights, ((0, 0), (0, _MOST)), constant_values=-np.inf)
    peaks = np.argpartition(-heights, _MOST)[:, :_MOST]
    return np.where(np.isfinite(np.take_along_axis(heights, peaks, axis=1)), peaks, -1)


def _windows(traces: Floats, starts: Ints, length: int) -> Floats:
    """So many samples from each of the `starts` (traces, onsets) on. A trace is mirrored before its start."""
    at = np.abs(starts[..., None] + np.arange(length)).clip(max=traces.shape[1] - 1)
    return traces[np.arange(len(traces))[:, None, None], at]


def _sharpest(traces: Floats, peaks: Ints, cycle: float) -> tuple[Floats, Floats]:
    """The samples near these that best part quiet from signal, by Akaike's criterion; and their doubts."""
    before, searched, after = (round(each * cycle) for each in _AKAIKE_WINDOW)
    parts = _windows(traces, peaks - before, before + after + 3)
    parts = parts - parts[..., :before].mean(axis=2, keepdims=True)
    sums = np.cumsum(
        parts**2 + (3 * _FAINTEST * np.abs(parts).max(axis=2, keepdims=True)) ** 2 + 1e-30, axis=2
    )
    splits = np.arange(before - searched, parts.shape[2] - 1)
    rest = parts.shape[2] - splits
    quiet = sums[..., splits - 1]
    costs = splits * np.log(quiet / splits) + rest * np.log((sums[..., -1:] - quiet) / rest + 1e-30)
    weights = np.exp((costs.min(axis=2, keepdims=True) - costs) / 2 * _INDEPENDENT / cycle)
    weights /= weights.sum(axis=2, keepdims=True)
    best = weights @ splits
    return peaks - before + best - 0.5, np.sqrt((weights * (splits - best[..., None]) ** 2).sum(axis=2))


def _is_air(traces: Floats, samples: Ints, cycle: float, travel: Floats, offsets: Floats) -> Bools:
    """Whether each onset comes at the speed of sound, and with a high note.

    Times and offsets are over the period.
    """
    parts = _windows(traces, samples + 1, max(round(cycle / 6), 4))
    radians = np.sqrt((np.diff(parts) ** 2).sum(axis=2) / ((parts**2).sum(axis=2) + 1e-30))
    slow, fast = priors.SOUND
    is_on_time = (offsets / fast - _APART < travel) & (travel < offsets / slow + _APART) & (offsets > 0)
    return is_on_time & (radians * cycle / (2 * np.pi) > priors.AIR_NOTE)
