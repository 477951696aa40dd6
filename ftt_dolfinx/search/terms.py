"""Keep only the trends, drift, delays and anisotropy that earn their price. Until then a model has all."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.evidence import LinearFit
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.bedded import Bedded
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.score import TERM_PRICE


def without_idle_terms(fitter: Fitter, state: State, brief: Brief) -> State:
    """Drop the term that earns least, again and again, until all that are left pay."""
    trends, drift, anisotropy, delays = state.ground.terms
    terms = list(delays[:, None]) if brief.delays == "auto" else []
    if brief.background == "auto":
        terms += [*trends[:, None], drift]
    if brief.anisotropy == "auto" and isinstance(state.ground.anisotropy.law, Bedded):
        terms.append(anisotropy)
    terms = [term for term in terms if state.ground.spreads[term].any()]
    fit = linearise(fitter, state)
    losses = np.full(len(terms), -np.inf)
    # A term earns more, if anything, once another has gone. So only the idlest so far is weighed again.
    trials: dict[int, LinearFit] = {}
    while terms and losses[idlest := int(losses.argmin())] <= TERM_PRICE:
        if idlest in trials:
            fit, trials, losses[idlest] = trials[idlest], {}, np.inf
            continue
        trial, added = fit.without(terms[idlest])
        # What is left may take over a dropped term's part.
        trials[idlest] = trial.with_likelier_spreads().with_likelier_spreads()
        losses[idlest] = trials[idlest].cost() + added - fit.cost()
    return fitter.marched(replace(state, ground=fit.ground.stepped(fit.step_of_values())))


def without_variation(fitter: Fitter, state: State) -> State:
    spreads, terms = state.ground.spreads, state.ground.terms
    spreads[terms.trends] = spreads[terms.drift] = 0.0
    return fitter.marched(replace(state, ground=state.ground.with_spreads(spreads)))
