"""A large survey is searched on some of its shots, and the winner is then fitted to all."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.score import STEPS
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey.geometry import distinct_rows

_ENOUGH_PICKS = 1500  # for the search, under one spread
_ENOUGH_SHOTS = 20  # the fewest that the search keeps, under one spread


def for_search(searcher: Searcher) -> Searcher:
    """A searcher with evenly spaced shots, if half of the shots or fewer are enough; else the one given."""
    picks = searcher.picks
    places, shot = min(map(distinct_rows, (picks.sources, picks.receivers)), key=lambda ends: len(ends[0]))
    count = max(_ENOUGH_SHOTS, -(-len(places) * _ENOUGH_PICKS // len(picks)))
    count = round(count * searcher.setup.domain.spreads)
    if 2 * count > len(places):
        return searcher
    apart = np.full(len(places), np.inf)
    kept = []
    for _ in range(count):
        kept.append(apart.argmax())
        apart = np.minimum(apart, np.linalg.norm(places - places[kept[-1]], axis=1))
    picks = picks.chosen(np.flatnonzero(np.isin(shot, kept)))
    setup = replace(searcher.setup, sources=picks.sources, receivers=picks.receivers)
    objective = replace(
        searcher.objective, misfit=RobustMisfit.of(picks, searcher.objective.misfit.likelihood.robust)
    )
    return replace(searcher, setup=setup, picks=picks, objective=objective, levels={})


def with_all_shots(searcher: Searcher, subset: Searcher, state: State) -> State:
    """A state of the `subset`, fitted to all the picks. The sensors' delays are found afresh."""
    if subset is searcher:
        return state
    index = subset.index_of(state.level)
    fields = state.geometry.fields
    ground = searcher.with_fresh_timing(state.ground)
    geometry = Contours.of(searcher.level(index), fields, ground.horizons)
    whole = state.but(geometry=geometry, ground=ground, noise=state.noise.unweighted())
    return gauss_newton(searcher, whole.corrected(), STEPS)
