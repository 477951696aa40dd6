"""The optimal transition between the two phases in one dimension (the paper's Lemma 1)."""

import math

import numpy as np

from ftt_dolfinx.arrays import Floats


class Profile:
    """Z(t) = a sinh(l1 t) + b sin(l2 t) for |t| < delta, and -1 or 1 beyond.

    `half_width` is the paper's delta and `transition_energy` its P.
    """

    def __init__(self, gamma: float) -> None:
        root = math.sqrt(1 + 4 * gamma)
        self._l1 = l1 = math.sqrt((root + 1) / (2 * gamma))
        self._l2 = l2 = math.sqrt(2 / (root + 1))
        self._share = share = l2**2 / (l1**2 + l2**2)
        # Z'(delta) = 0, as a fixed point; the map contracts at least tenfold.
        delta = 0.5 * math.pi / l2
        for _ in range(20):
            delta = (math.pi - math.atan(l1 * math.tanh(l1 * delta) / l2)) / l2
        self.half_width = delta
        # By parts and the profile's own equation, P = delta - gamma Z'''(delta).
        third = share * l1**3 / math.tanh(l1 * delta) - (1 - share) * l2**3 / math.tan(l2 * delta)
        self.transition_energy = delta - gamma * third

    def epsilon(self, width: float) -> float:
        """The epsilon that makes the whole transition this wide."""
        return width / (2 * self.half_width)

    def __call__(self, t: Floats) -> Floats:
        """The phase at signed distance `t * epsilon` from the interface."""
        delta, size = self.half_width, np.minimum(np.abs(t), self.half_width)
        sinh_ratio = np.exp(self._l1 * (size - delta)) * np.expm1(-2 * self._l1 * size)
        sinh_ratio /= math.expm1(-2 * self._l1 * delta)
        sin_ratio = np.sin(self._l2 * size) / math.sin(self._l2 * delta)
        return np.sign(t) * np.minimum(self._share * sinh_ratio + (1 - self._share) * sin_ratio, 1.0)
