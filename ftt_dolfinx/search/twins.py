"""Other readings of a layered winner, which first arrivals can hardly tell from it and no search would keep.

Each comes with the words that say how it differs.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import LATE_ONSET, TIME_ZERO, WEATHERED
from ftt_dolfinx.search.score import STEPS
from ftt_dolfinx.survey.geometry import offsets

type Twins = Iterator[tuple[State, str]]


def picked_late(fitter: Fitter, winner: State) -> Twins:
    """The winner as it would be if its common delay were no late trigger, but the slow onset of a wave.

    A head wave is weak, so its onset is then picked later still, just as if the rock lay deeper.
    """
    picks = fitter.picks
    delay = float(winner.ground.added_times.mean())
    if delay > TIME_ZERO.usual * np.median(picks.times):
        factor, reach = LATE_ONSET
        shares = -np.expm1(-offsets(picks.sources, picks.receivers) / (reach * fitter.setup.domain.spread))
        start = winner.but(correction=winner.correction + factor * delay * shares)
        yield gauss_newton(fitter, start, STEPS), "takes the common delay for late picking"


def with_weathered_rock(fitter: Fitter, winner: State) -> Twins:
    """The winner as it would be if its deepest buried layer stiffened as fast as weathered rock does."""
    for index in winner.ground.horizons[1:][-1:]:
        if not winner.materials[index].held:
            materials = list(winner.materials)
            stiffening = replace(materials[index], layer=False, trend=materials[index].trend.reset(True))
            materials[index] = stiffening.as_layer(winner.ground.lattice, WEATHERED)
            start = winner.with_materials(materials)
            yield gauss_newton(fitter, start, 2 * STEPS), "has weathered rock that stiffens fast downwards"
