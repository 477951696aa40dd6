"""Whether velocity depends on direction in a model that leaves that out, and may draw it as bodies."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import ANISOTROPY

_UPDATES = 3
_HELD = 1e12  # a precision


def gain_from_direction(fitter: Fitter, state: State, ring: bool) -> float:
    """The log evidence that a state would gain by a weak anisotropy, taken along straight rays."""
    if fitter.setup.domain.layered:  # rays bend too much there
        return 0.0
    chords = fitter.picks.receivers - fitter.picks.sources
    along = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    pairs = list(combinations_with_replacement(range(along.shape[1]), 2))[1:]
    laws: list[tuple[Floats, bool]] = [
        (np.column_stack([along[:, a] * along[:, b] for a, b in pairs]), False)
    ]
    if ring:
        laws.append((_across_rings(fitter, chords, along)[:, None], True))
    gains = []
    for shares, one_sided in laws:
        fit = linearise(fitter, state, by_pick=ANISOTROPY * state.times[:, None] * shares)
        is_added = np.arange(len(fit.pull))[::-1] < shares.shape[1]
        plain, fit = (replace(fit, precision=fit.precision + np.diag(each * is_added)) for each in (_HELD, 1))
        for _ in range(_UPDATES):
            plain, fit = plain.with_likelier_spreads(), fit.with_likelier_spreads()
        gains.append(0.0 if one_sided and fit.step()[-1] < 0 else plain.cost() - fit.cost())
    return max(gains)


def _across_rings(fitter: Fitter, chords: Floats, along: Floats) -> Floats:
    """The share of each chord that runs round the middle, which in wood is the slow direction."""
    points = fitter.picks.sources + np.linspace(0.05, 0.95, 10)[:, None, None] * chords
    spokes = (points - fitter.picks.sensors.mean(axis=0))[..., :2]
    turning = spokes[..., 0] * along[:, 1] - spokes[..., 1] * along[:, 0]
    return np.mean(turning**2 / ((spokes**2).sum(axis=2) + 1e-12), axis=0)
