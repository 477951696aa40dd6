"""A large survey is searched on some of its shots, and the winner is then fitted to all."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.settling import settle
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.smooth import shared_errors, uniform_ground
from ftt_dolfinx.survey.geometry import distinct_rows

_ENOUGH_PICKS, _ENOUGH_SHOTS = 1500, 20
_WORTH_THINNING = 0.6  # of the shots


def scout_for(fitter: Fitter) -> Fitter:
    """The fitter itself, or one with an even spread of its shots."""
    picks = fitter.picks
    places, shot = min(map(distinct_rows, (picks.sources, picks.receivers)), key=lambda ends: len(ends[0]))
    count = max(_ENOUGH_SHOTS, -(-len(places) * _ENOUGH_PICKS // len(picks)))
    if count > _WORTH_THINNING * len(places):
        return fitter
    apart, kept = np.full(len(places), np.inf), []
    for _ in range(count):
        kept.append(apart.argmax())
        apart = np.minimum(apart, np.linalg.norm(places - places[kept[-1]], axis=1))
    picks = picks.chosen(np.flatnonzero(np.isin(shot, kept)))
    setup = replace(fitter.setup, sources=picks.sources, receivers=picks.receivers)
    return replace(fitter, setup=setup, picks=picks, levels={})


def adopted(fitter: Fitter, scout: Fitter, state: State, brief: Brief) -> State:
    """A scout's state with all the picks. The sensors' delays are found afresh."""
    if scout is fitter:
        return state
    fitter.evaluations, nothing = scout.evaluations, np.zeros(len(fitter.picks))
    fitter.sharing = scout.sharing * len(fitter.picks) / len(scout.picks)
    known, offered = state.ground.delays, uniform_ground(fitter, brief).delays
    spreads = np.where(known.spreads > 0, known.spreads, offered.spreads) * (offered.spreads > 0)
    delays = replace(offered, spreads=spreads, values=np.append(known.values[0], offered.values[1:]))
    state = replace(state, ground=replace(state.ground, delays=delays), correction=nothing)
    state = settle(fitter, fitter.corrected(fitter.marched(state)), 2, young=True)
    fitter.sharing = max(scout.sharing, shared_errors(fitter, state))
    return state
