"""Draws from the normal distribution about one fitted model, and the range of several models' draws."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import HIDDEN_TREND, WIDENING
from ftt_dolfinx.search.searcher import Searcher

_UPDATES = 3
EVEN_NORMALS = special.ndtri(np.arange(0.5, 400) / 400)  # stand for the draws of one standard normal number


def drawn_states(fit: LinearFit, pairs: int) -> Iterator[State]:
    """So many pairs of draws, each on opposite sides of the fit. They are the same on every call."""
    noise = np.random.default_rng(0).standard_normal((pairs, len(fit.root)))
    return map(fit.unknowns.stepped, np.vstack([noise, -noise]) @ fit.root.T)


def widened(fitted: Floats, drawn: Floats) -> Floats:
    """The draws of some quantities, (draws, ...), with their spread times WIDENING about the fitted values.

    Where those or the draws' median are infinite, the draws stay as they are.
    """
    middle = np.quantile(drawn, 0.5, axis=0, method="nearest")
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(fitted + middle), fitted + WIDENING * (drawn - middle), drawn)


def ninety_percent(fitted: Floats | float, drawn: Floats, weights: Floats) -> Floats:
    """The two ends of the 90 % range of draws (draws, ...) with these weights. It holds the fitted values."""
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0, weights=weights, method="inverted_cdf")
    return np.array([np.minimum(low, fitted), np.maximum(high, fitted)])


def with_all_terms(searcher: Searcher, final: State) -> LinearFit:
    """A final state's linear fit on the coarsest level, with the terms that were dropped put back.

    Such a term may yet be there, as far as the picks allow.
    """
    state = final.on(searcher.level(0))
    ground = state.ground
    offered = searcher.uniform_ground()
    if not ground.anisotropy and offered.anisotropy.kind == "ellipsoid":
        ground = replace(ground, anisotropy=offered.anisotropy)
    usual = np.zeros(len(ground.stds))
    is_trend = np.zeros(len(ground.stds), bool)
    for name, timing in offered.timing.items():
        usual[ground.std_slices[name]] = timing.block.stds
    for index, material in enumerate(
        ground.materials if searcher.constraints.background != "constant" else ()
    ):
        trend = ground.std_slices["trend", index]
        usual[trend] = material.trend.reset(offered.blocks["trend", 0].stds > 0).stds * (not material.held)
        is_trend[trend] = True
        usual[ground.std_slices["variation", index]] = offered.blocks["variation", 0].stds
    ground = ground.with_stds(np.where(ground.stds > 0, ground.stds, usual))
    fit = searcher.objective.linearised(state.but(ground=ground)).with_likelier_stds(_UPDATES)
    # A trend is one number, so the picks cannot show that its standard deviation is small.
    least = HIDDEN_TREND * usual * is_trend
    # Nor can they tell a buried layer's variation from the relief of its base.
    for own in (ground.std_slices["variation", index] for index in ground.horizons[1:]):
        least[own] = HIDDEN_TREND * ground.hyperpriors[0, own] * (usual[own] > 0)
    return fit.with_ground(ground.with_stds(np.maximum(fit.state.ground.stds, least)))
