"""The part of each record that can hold first arrivals, and the order in which its traces are neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.picking.placing import Shot, Spread
from ftt_dolfinx.picking.records import traces_in

SLOWEST = 100.0  # m/s, of any first arrival
_STRAY_TRIGGER = 0.25  # seconds by which the arrivals may lie before or after their time
_PAST_PEAKS = 1.5  # times the time at which most traces have peaked, from the record's start
_MOST_SAMPLES_A_PERIOD = 160
_FEWEST_SAMPLES_A_PERIOD = 6
_BREAK = 4.0  # usual gaps between receivers, beyond which they are no neighbours


@dataclass(frozen=True, eq=False)
class Gather:
    """One shot's traces, each scaled to a peak of 1.

    Attributes:
        traces: (traces, samples); zeros for a dead one.
        start, interval: seconds from the trigger to the first sample, and between samples.
        offsets: (traces,) metres from the shot.
        chains: runs of neighbouring traces, each leading away from the shot if that stands among them.
        along: (traces,) metres along its chain.
    """

    shot: Shot
    traces: NDArray[np.float32]
    start: float
    interval: float
    offsets: Floats
    chains: list[Ints]
    along: Floats

    @property
    def times(self) -> Floats:
        return self.start + self.interval * np.arange(self.traces.shape[1])

    def rough_period(self) -> float:
        """The dominant period in seconds of all its waves: twice the lag of its autocorrelation's first
        trough.
        """
        count = self.traces.shape[1]
        power = np.abs(np.fft.rfft(signal.detrend(self.traces), 2 * count)) ** 2
        correlation = np.fft.irfft((power / (power.sum(axis=1, keepdims=True) + 1e-30)).sum(axis=0))[
            : count // 2
        ]
        troughs = signal.find_peaks(-correlation, height=0)[0]
        return self.interval * max(2 * troughs[0] if len(troughs) else count / 8, _FEWEST_SAMPLES_A_PERIOD)


def gathers_of(spread: Spread) -> Iterator[Gather]:
    """Each shot's gather. Only its early part is kept, so memory does not grow with the records' length."""
    offsets = spread.offsets
    for path, group in groupby(spread.shots, key=lambda shot: shot.path):
        shots = list(group)
        first = min(shot.rows[0] for shot in shots)
        of_row = {int(row): shot for shot in shots for row in shot.rows}
        kept: dict[int, Floats] = {}
        for row, trace in enumerate(traces_in(path), first):
            shot = of_row[row]
            start, skipped = _start_of(spread, shot, row)
            end = max(start, 0) + offsets[shot.rows].max() / SLOWEST + _STRAY_TRIGGER
            kept[row] = np.nan_to_num(
                trace.samples()[skipped:][: int((end - start) / trace.interval)], posinf=0, neginf=0
            ).astype(np.float32)
            if row == shot.rows[-1]:
                yield _gather(spread, shot, [kept.pop(each) for each in shot.rows], start)


def _start_of(spread: Spread, shot: Shot, row: int) -> tuple[float, int]:
    """The time at which a gather begins, and the samples of this trace that come before that."""
    start = max(float(spread.delays[shot.rows].max()), -_STRAY_TRIGGER)
    return start, round((start - spread.delays[row]) / spread.intervals[row])


def _gather(spread: Spread, shot: Shot, rows: list[Floats], start: float) -> Gather:
    traces: NDArray[Any] = np.array([each[: min(map(len, rows))] for each in rows], np.float32)
    traces -= np.median(traces, axis=1, keepdims=True)
    peaks = np.abs(traces).argmax(axis=1)[traces.any(axis=1)]
    traces = traces[:, : int(_PAST_PEAKS * np.percentile(peaks, 90)) + 32 if len(peaks) else 64]
    traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)
    offsets = np.linalg.norm(spread.survey.receivers[shot.rows] - spread.survey.sources[shot.rows], axis=1)
    chains, along = _chains(spread.survey.receivers[shot.rows], offsets)
    gather = Gather(shot, traces, start, float(spread.intervals[shot.rows[0]]), offsets, chains, along)
    if (stride := int(gather.rough_period() / gather.interval / _MOST_SAMPLES_A_PERIOD * 2)) > 1:
        thinned = ndimage.uniform_filter1d(traces, stride | 1)[:, ::stride].copy()
        gather = replace(gather, traces=thinned, interval=stride * gather.interval)
    return gather


def _chains(receivers: Floats, offsets: Floats) -> tuple[list[Ints], Floats]:
    """The runs of neighbours, and the metres along those.

    Channels count as neighbours where they mostly are.
    """
    axis = np.ptp(receivers, axis=0).argmax()
    orders = np.arange(len(receivers)), np.argsort(receivers[:, axis], kind="stable")
    order = min(orders, key=lambda each: np.linalg.norm(np.diff(receivers[each], axis=0), axis=1).sum())
    gaps = np.linalg.norm(np.diff(receivers[order], axis=0), axis=1)
    usual = np.median(gaps) if len(gaps) else 0.0
    along = np.empty(len(order))
    along[order] = np.append(0, np.maximum(gaps, 0.01 * usual + 1e-6).cumsum())
    chains: list[Ints] = []
    for run in np.split(order, 1 + np.flatnonzero(gaps > _BREAK * usual)):
        nearest = int(offsets[run].argmin())
        if offsets[run[nearest]] > usual:
            chains.append(run if 2 * nearest < len(run) else run[::-1])
            continue
        # The times have a cusp at the shot, so each side is a chain. The nearest trace joins its own side.
        nearest += 0 < nearest < len(run) - 1 and offsets[run[nearest + 1]] < offsets[run[nearest - 1]]
        chains += [side for side in (run[:nearest][::-1], run[nearest:]) if len(side)]
    return chains, along
