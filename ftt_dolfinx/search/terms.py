"""Keep only those trends, drift and delays that earn their price. Until then every model has them all."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.evidence import linearise
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import KINDS
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.score import TERM_PRICE


def without_idle_terms(fitter: Fitter, state: State, brief: Brief) -> State:
    """Drop the term that earns least, again and again, until all that are left pay."""
    count, spreads = len(state.materials), np.arange(len(state.ground.spreads))
    terms = list(spreads[-len(KINDS) :, None]) if brief.delays == "auto" else []
    if brief.background == "auto":
        terms += [*spreads[:count, None], spreads[count : -len(KINDS)]]
    terms = [term for term in terms if state.ground.spreads[term].any()]
    fit = linearise(fitter, state)
    while terms:
        trials = [fit.without(term) for term in terms]
        # What is left may take over a dropped term's part.
        trials = [(trial.with_likelier_spreads().with_likelier_spreads(), added) for trial, added in trials]
        losses = [trial.cost() + added - fit.cost() for trial, added in trials]
        if losses[idlest := int(np.argmin(losses))] > TERM_PRICE:
            break
        fit = trials[idlest][0]
        del terms[idlest]
    return fitter.marched(replace(state, ground=fit.ground.stepped(fit.step()[: len(fit.ground.free)])))


def without_variation(fitter: Fitter, state: State) -> State:
    spreads = state.ground.spreads
    spreads[: -len(KINDS)] = 0.0
    return fitter.marched(replace(state, ground=state.ground.with_spreads(spreads)))
