"""The likelihood of the residuals: normal errors of unknown scale, and a few mispicks with heavy tails."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import MISPICK_SCALE, MISPICK_SHARE

_ROUNDS, _CLOSE = 8, 1e-3


@dataclass(frozen=True)
class Likelihood:
    """Residuals are in units of the picks' errors, and `noise` is their scale. It is never under `least`."""

    robust: bool
    least: float

    def cost(self, residuals: Floats, noise: float) -> float:
        """Minus the log likelihood."""
        return float(-np.logaddexp(*self._logs(residuals / noise)).sum() + len(residuals) * np.log(noise))

    def trust(self, residuals: Floats, noise: float) -> Floats:
        """The weights with which least squares has the gradient of `cost`: near 1 but for a mispick."""
        scaled = residuals / noise
        sound = self._sound(scaled)
        return sound + (1 - sound) * 2 / (MISPICK_SCALE**2 + scaled**2)

    def noise(self, residuals: Floats, fitted: float, wary: bool) -> float:
        """The likeliest scale, where so many parameters were `fitted`.

        A `wary` one is sought from the root mean square down, so that it does not write off as mispicks
        the very picks that a young model has yet to explain.
        """
        found = []
        squares = residuals**2
        for noise in (np.sqrt(squares.mean()), 1.4826 * np.sqrt(np.median(squares)))[: 1 if wary else 2]:
            for _ in range(_ROUNDS if self.robust else 1):
                sound, before = self._sound(residuals / max(noise, self.least)), noise
                noise = np.sqrt(sound @ squares / max(float(sound.sum()) - fitted, 0.2 * len(squares)))
                if abs(noise - before) < _CLOSE * noise:
                    break
            found.append(max(float(noise), self.least))
        if abs(found[0] - found[-1]) < _CLOSE * found[0]:
            return found[0]
        return min(found, key=lambda noise: self.cost(residuals, noise) - fitted * np.log(noise))

    def _sound(self, scaled: Floats) -> Floats:
        normal, wild = self._logs(scaled)
        return special.expit(normal - wild)

    def _logs(self, scaled: Floats) -> tuple[Floats, Floats]:
        tail = np.log(MISPICK_SHARE * np.sqrt(2 / np.pi) / MISPICK_SCALE) if self.robust else -np.inf
        return -0.5 * scaled**2, tail - np.log1p((scaled / MISPICK_SCALE) ** 2)
