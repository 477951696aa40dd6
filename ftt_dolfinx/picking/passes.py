"""The two passes of picking: each gather by itself, and then again near the times of one ground."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from mpi4py import MPI

import numpy as np
from scipy import ndimage

from ftt_dolfinx.api import invert
from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.picking import priors
from ftt_dolfinx.picking.gathers import Gather
from ftt_dolfinx.picking.onsets import Onsets
from ftt_dolfinx.picking.placing import Spread
from ftt_dolfinx.picking.tracking import tracked
from ftt_dolfinx.picking.triggers import stray_triggers
from ftt_dolfinx.settings import Settings

_NEIGHBOURS = 9  # traces over which the ground may differ from the smooth model in one way
_CELLS = 48
_FIRST_CYCLES = 1.5


@dataclass(frozen=True, eq=False)
class Arrivals:
    """What was picked. Arrays are by trace, in seconds on the record's own clock, with NaN where there is
    none.

    Attributes:
        predicted: the times of a smooth ground that was fitted to the first pass.
        is_lost: whether a live trace has no wave where one is due. Others with no pick have no clear onset.
        triggers: by shot, the time at which it was fired, if that is far from zero.
        period: the dominant one of the first arrivals.
    """

    times: Floats
    errors: Floats
    predicted: Floats
    is_lost: Bools
    triggers: Floats
    period: float

    @classmethod
    def of(
        cls,
        spread: Spread,
        gathers: Sequence[Gather],
        report: Callable[[str, float], None],
        check: Callable[[Self], None],
    ) -> Self:
        """Pick all the gathers. `check` sees the first pass, and may refuse it."""
        period = float(np.median([each.rough_period() for each in gathers]))
        unknown = np.full(len(spread.survey), np.nan)
        found = cls(unknown, unknown, unknown, np.zeros(len(unknown), bool), np.zeros(len(gathers)), period)
        # The strongest waves are slower to swing than the first ones, so a few shots settle the period first.
        few = gathers[:: 1 + len(gathers) // 5]
        found = replace(found, period=_period_after(few, found._picked(few, [0.0] * len(few)).times, period))
        report("picking each gather", 0.3)
        found = found._picked(gathers, found.triggers)
        check(found)
        for _ in range(2):  # a stray shot is picked better once its time is roughly known
            found = replace(found, triggers=stray_triggers(gathers, found.times, found.period))
            strays = np.flatnonzero(found.triggers)
            found = found._picked([gathers[each] for each in strays.tolist()], found.triggers[strays])
        report("fitting the ground", 0.5)
        found = replace(found, predicted=found._modelled(spread))
        report("picking near the model", 0.8)
        found = found._picked(gathers, found.triggers)
        return replace(found, period=_period_after(gathers, found.times, found.period))

    def shot_times(self, spread: Spread) -> Floats:
        """By trace, the time at which its shot was fired."""
        times = np.empty(len(self.times))
        for shot, trigger in zip(spread.shots, self.triggers, strict=True):
            times[shot.rows] = trigger
        return times

    def _picked(self, gathers: Sequence[Gather], triggers: Sequence[float] | Floats) -> Self:
        """These gathers picked afresh. The predicted times, if there are any, help to choose among onsets."""
        times, errors, is_lost = self.times.copy(), self.errors.copy(), self.is_lost.copy()
        for gather, trigger in zip(gathers, triggers, strict=True):
            rows = gather.shot.rows
            onsets = Onsets.of(gather, self.period, trigger)
            expected = self._expected(gather)
            chosen = _chosen(gather, onsets, (onsets.times - expected[:, None]) / self.period, self.period)
            for mine, own in ((times, onsets.times), (errors, onsets.errors)):
                mine[rows] = np.where(chosen >= 0, own[np.arange(len(rows)), chosen], np.nan)
            is_due = ~(np.abs(gather.times - expected[:, None]) > self.period / 2)
            has_wave = (is_due & (onsets.lasting > 2 * priors.WAVE)).any(axis=1)
            is_lost[rows] = (chosen < 0) & gather.traces.any(axis=1) & ~has_wave
        return replace(self, times=times, errors=errors, is_lost=is_lost)

    def _expected(self, gather: Gather) -> Floats:
        """The predicted times, moved by as much as most neighbours differ from them, within half a period.

        A smooth ground lacks sharp bodies, whose delays must not be picked away.
        """
        expected = self.predicted[gather.shot.rows]
        residuals = self.times[gather.shot.rows] - expected
        for chain in gather.chains:
            own = np.where(np.abs(residuals[chain]) < self.period / 2, residuals[chain], 0.0)
            expected[chain] += ndimage.median_filter(own, _NEIGHBOURS, mode="mirror")
        return expected

    def _modelled(self, spread: Spread) -> Floats:
        """The times of the smooth ground that fits the picks best, or NaN if they are too few for one."""
        fired = self.shot_times(spread)
        survey = spread.survey.with_times(self.times - fired, np.hypot(self.errors, self.period / 20))
        try:
            with warnings.catch_warnings(action="ignore"):
                settings = Settings(materials=1, cells=_CELLS, slips="keep", frequency="rays")
                return np.add(fired, invert(survey, settings, comm=MPI.COMM_SELF).predict(survey))
        except InputError:
            return np.full(len(survey), np.nan)


def _chosen(gather: Gather, onsets: Onsets, misses: Floats, period: float) -> Ints:
    """The index of each trace's first arrival, or -1.

    `misses` are the onsets' periods after the model's time.
    """
    usual, weight = priors.NEAR_MODEL
    merits = onsets.merits + np.nan_to_num(priors.AT_MODEL - weight * np.log1p((misses / usual) ** 2))
    merits[np.abs(misses) > priors.FARTHEST_MISS] = np.nan
    chosen = tracked(gather, onsets.times, merits, period)
    # The first swing goes the same way on nearly all traces, and the second the other way.
    swing = np.sign(onsets.signs[chosen >= 0, chosen[chosen >= 0]].sum())
    chosen = tracked(gather, onsets.times, merits - priors.WRONG_SWING * (onsets.signs == -swing), period)
    # Noise has onsets near any time that is sought, so a faint pick needs a wave on each side.
    for chain in gather.chains:
        is_picked = chosen[chain] >= 0
        lasting = is_picked * onsets.lasting[chain, onsets.samples[chain, chosen[chain]]]
        beside = ndimage.minimum_filter(lasting, footprint=[True, False, True], mode="mirror")
        is_weak = (np.maximum(lasting / 2, beside) < priors.WAVE) | (lasting < 0)
        is_noise = not is_picked.any() or np.median(lasting[is_picked]) < 1.5 * priors.WAVE
        chosen[chain[is_weak | is_noise]] = -1
    return chosen


def _period_after(gathers: Sequence[Gather], times: Floats, period: float) -> float:
    """The period at the peak of the spectrum of the cycles that follow these picks, given a rough one."""
    frequencies = np.geomspace(0.3, 4, 120) / period
    power = np.zeros(len(frequencies))
    for gather in gathers:
        own = times[gather.shot.rows]
        picked = np.flatnonzero(np.isfinite(own))
        lags = np.arange(round(_FIRST_CYCLES * period / gather.interval))
        at = np.rint((own[picked, None] - gather.start) / gather.interval).astype(int) + lags
        cycles = gather.traces[picked[:, None], at.clip(0, gather.traces.shape[1] - 1)]
        cycles = (cycles - cycles[:, :1]) * np.cos(np.pi / 2 * lags / len(lags)) ** 2
        spectra = np.abs(cycles @ np.exp(2j * np.pi * gather.interval * np.outer(lags, frequencies))) ** 2
        power += (spectra / (spectra.sum(axis=1, keepdims=True) + 1e-30)).sum(axis=0)
    return float(1 / frequencies[power.argmax()]) if power.any() else period
