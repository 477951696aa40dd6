"""How far neighbouring picks share their errors. Real ones do, so many prove less than it seems."""

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.picks import LocalPicks

_CHANCE = 2.0  # standard errors of a correlation, which are taken off it
_MOST_CORRELATION = 0.8
_APART = 1e3  # keeps the picks of different sensors from being neighbours


def picks_per_error(picks: LocalPicks, residuals: Floats) -> float:
    """How many picks count as one. The `residuals` are in units of their scatter.

    Along the receivers of a source, and along the sources of a receiver, the errors are taken for a
    first-order autoregression. A pair that was measured both ways may share its error too.
    """
    residuals, factor = np.clip(residuals, -2.5, 2.5), 1.0
    for fixed, moving in ((picks.sources, picks.receivers), (picks.receivers, picks.sources)):
        ends = np.hstack([_APART * fixed, moving])
        apart, nearest = cKDTree(ends).query(ends, 2)
        has_one = apart[:, 1] < 2.0
        correlation = _correlation(residuals[has_one], residuals[nearest[has_one, 1]])
        factor *= (1 + correlation) / (1 - correlation)
    there, back = np.hstack([picks.sources, picks.receivers]), np.hstack([picks.receivers, picks.sources])
    apart, reverse = cKDTree(there).query(back)
    has_one = apart < 1e-4
    return factor * (1 + has_one.mean() * _correlation(residuals[has_one], residuals[reverse[has_one]]))


def _correlation(first: Floats, second: Floats) -> float:
    """What chance does not account for. Most pairs occur twice."""
    if len(first) < 2:
        return 0.0
    measured = first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300)
    return float(np.clip(measured - _CHANCE / np.sqrt(len(first) / 2), 0.0, _MOST_CORRELATION))
