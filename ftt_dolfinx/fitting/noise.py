"""The picks' noise: normal errors of unknown scale, a few mispicks, and errors that neighbours share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.ground.priors import HIDDEN_CORRELATION, INDEPENDENT_PICKS, MISPICK_SCALE, MISPICK_SHARE

_ROUNDS, _CLOSE = 8, 1e-3
_CHANCE = 2.0  # standard errors of a correlation, which are taken off it
_MOST_CORRELATION = 0.8
_APART = 1e3  # keeps the picks of different sensors from being neighbours


@dataclass(frozen=True, eq=False)
class Noise:
    """The likelihood as a weighted sum of squares, which touches it where the noise was estimated.

    Attributes:
        scale: the residuals' scatter, in units of the picks' errors.
        trust: each pick's weight, which is near 1 but for a mispick.
        offset: minus the log likelihood, less that sum.
        picks_per_error: how many picks count as one, as their errors are correlated.
    """

    scale: float = 1.0
    trust: Floats | float = 1.0
    offset: float = 0.0
    picks_per_error: float = 1.0

    def cost(self, residuals: Floats) -> float:
        squares = np.sum(self.trust * (residuals / self.scale) ** 2)
        return float(0.5 * squares + self.offset) / self.picks_per_error


@dataclass(frozen=True)
class Likelihood:
    """Residuals are in units of the picks' errors. Their scale is never under `least`."""

    robust: bool = False
    least: float = 1.0

    def cost(self, residuals: Floats, scale: float) -> float:
        """Minus the log likelihood."""
        return float(-np.logaddexp(*self._logs(residuals / scale)).sum() + len(residuals) * np.log(scale))

    def noise(self, residuals: Floats, scale: float, picks_per_error: float = 1.0) -> Noise:
        """The weights with which least squares has the value and the gradient of `cost` here."""
        scaled = residuals / scale
        sound = self._sound(scaled)
        trust = sound + (1 - sound) * 2 / (MISPICK_SCALE**2 + scaled**2)
        offset = self.cost(residuals, scale) - 0.5 * float(trust @ scaled**2)
        return Noise(scale, trust, offset, picks_per_error)

    def scale(self, residuals: Floats, fitted: float, from_rms: bool) -> float:
        """The likeliest scale, where so many parameters were `fitted`.

        Sought only `from_rms` downwards, it does not write off as mispicks the very picks that a new
        boundary has yet to explain.
        """
        found = []
        squares = residuals**2
        for scale in (np.sqrt(squares.mean()), 1.4826 * np.sqrt(np.median(squares)))[: 1 if from_rms else 2]:
            for _ in range(_ROUNDS if self.robust else 1):
                sound, before = self._sound(residuals / max(scale, self.least)), scale
                scale = np.sqrt(sound @ squares / max(float(sound.sum()) - fitted, 0.2 * len(squares)))
                if abs(scale - before) < _CLOSE * scale:
                    break
            found.append(max(float(scale), self.least))
        if abs(found[0] - found[-1]) < _CLOSE * found[0]:
            return found[0]
        return min(found, key=lambda scale: self.cost(residuals, scale) - fitted * np.log(scale))

    def _sound(self, scaled: Floats) -> Floats:
        normal, wild = self._logs(scaled)
        return special.expit(normal - wild)

    def _logs(self, scaled: Floats) -> tuple[Floats, Floats]:
        tail = np.log(MISPICK_SHARE * np.sqrt(2 / np.pi) / MISPICK_SCALE) if self.robust else -np.inf
        return -0.5 * scaled**2, tail - np.log1p((scaled / MISPICK_SCALE) ** 2)


def picks_per_error(picks: LocalPicks, residuals: Floats, fewest: float = INDEPENDENT_PICKS) -> float:
    """How many picks count as one. The `residuals` are in units of their scatter.

    Along the receivers of a source, and along the sources of a receiver, the errors are taken for a
    first-order autoregression. A pair that was measured both ways may share its error too. The effective
    sample size is never under `fewest`, or a small survey would be fitted too loosely.
    """
    residuals, factor = np.clip(residuals, -2.5, 2.5), 1.0
    for fixed, moving in ((picks.sources, picks.receivers), (picks.receivers, picks.sources)):
        ends = np.hstack([_APART * fixed, moving])
        apart, nearest = KDTree(ends).query(ends, 2)
        has_one = apart[:, 1] < 2.0
        correlation = _correlation(residuals[has_one], residuals[nearest[has_one, 1]])
        factor *= (1 + correlation) / (1 - correlation)
    there, back = np.hstack([picks.sources, picks.receivers]), np.hstack([picks.receivers, picks.sources])
    apart, reverse = KDTree(there).query(back)
    has_one = apart < 1e-4
    factor *= 1 + has_one.mean() * _correlation(residuals[has_one], residuals[reverse[has_one]])
    return max(1.0, min(1 + HIDDEN_CORRELATION * (factor - 1), len(picks) / fewest))


def _correlation(first: Floats, second: Floats) -> float:
    """What chance does not account for. Most pairs occur twice."""
    if len(first) < 2:
        return 0.0
    measured = first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300)
    return float(np.clip(measured - _CHANCE / np.sqrt(len(first) / 2), 0.0, _MOST_CORRELATION))
