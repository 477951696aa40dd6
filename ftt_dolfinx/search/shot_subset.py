"""A large survey is searched on some of its shots, and the winner is then fitted to all."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.score import STEPS
from ftt_dolfinx.search.smooth import with_fresh_delays
from ftt_dolfinx.survey.geometry import distinct_rows

_ENOUGH_PICKS, _ENOUGH_SHOTS = 1500, 20


def for_search(fitter: Fitter) -> Fitter:
    """The fitter itself, or one with evenly spaced shots if half of them are enough."""
    picks = fitter.picks
    places, shot = min(map(distinct_rows, (picks.sources, picks.receivers)), key=lambda ends: len(ends[0]))
    count = max(_ENOUGH_SHOTS, -(-len(places) * _ENOUGH_PICKS // len(picks)))
    count = round(count * fitter.setup.domain.spreads)
    if 2 * count > len(places):
        return fitter
    apart, kept = np.full(len(places), np.inf), []
    for _ in range(count):
        kept.append(apart.argmax())
        apart = np.minimum(apart, np.linalg.norm(places - places[kept[-1]], axis=1))
    picks = picks.chosen(np.flatnonzero(np.isin(shot, kept)))
    setup = replace(fitter.setup, sources=picks.sources, receivers=picks.receivers)
    objective = replace(
        fitter.objective, misfit=RobustMisfit.of(picks, fitter.objective.misfit.likelihood.robust)
    )
    return replace(fitter, setup=setup, picks=picks, objective=objective, levels={})


def with_all_shots(fitter: Fitter, subset: Fitter, state: State, constraints: Constraints) -> State:
    """The subset's state with all the picks. The sensors' delays are found afresh."""
    if subset is fitter:
        return state
    index, fields = subset.index_of(state.level), state.geometry.fields
    ground = with_fresh_delays(fitter, constraints, state.ground)
    geometry = Contours.of(fitter.level(index), fields, ground.horizons)
    whole = state.but(geometry=geometry, ground=ground, noise=state.noise.unweighted())
    return gauss_newton(fitter, whole.corrected(), STEPS)
