"""Rank a model's children on its own linearisation, so that only the best of them are fitted."""

from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.searcher import Searcher

_SHORTLIST = 3  # a budget of full fits, with room for the errors of the cheap rank


def shortlisted(searcher: Searcher, parent: State, children: Sequence[State]) -> list[State]:
    """The few variants of a model that rank best on its linearisation, in their given order.

    A parent with no boundary keeps them all. Its smooth variation hides a faint body, so the cheap score
    would now and then give a false all-clear.
    """
    if len(children) <= _SHORTLIST or not parent.movable:
        return list(children)
    best = np.argsort(cheap_scores(searcher, parent, children), kind="stable")[:_SHORTLIST]
    return [children[index] for index in sorted(best)]


def cheap_scores(searcher: Searcher, parent: State, children: Sequence[State]) -> Floats:
    """Each child's misfit and price once the parent's unknowns have adapted to it, (children,).

    A child costs one march, and no system of its own. Its rays must be the parent's but for a body or two.
    """
    objective = searcher.objective
    misfit = objective.misfit
    fit = objective.linearised(parent)
    assert fit.data.jacobian
    whitening = parent.noise.whitening(len(misfit.errors))
    residuals = whitening @ np.column_stack(list(map(misfit.residuals, children)))
    pulls = fit.root.T @ fit.data.jacobian.transposed_times(whitening.T @ residuals)
    of_others = [sum(term.value(each) for term in objective.other_data) for each in children]
    prices = searcher.price_factor * np.array(list(map(searcher.price, children)))
    return 0.5 * ((residuals**2).sum(axis=0) - (pulls**2).sum(axis=0)) + of_others + prices
