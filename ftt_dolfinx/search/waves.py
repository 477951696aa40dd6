"""Whether the picks are of waves long enough to blur the ground, and how long those are."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import PART_PRICE, WAVELENGTHS
from ftt_dolfinx.search.score import MARGIN, Candidate, distinct, fitted, refitted
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey.geometry import offsets

_FIRST_PARTS = 3  # that the narrowest blur costs, as it may gain that much even on ray times
_FADING = 0.5  # the power of time by which the errors of a fading wave's picks grow, at the least


def with_waves(searcher: Searcher, found: list[Candidate]) -> list[Candidate]:
    """The ranked models, with the plainest of the best that have a body fitted again under wider blurs.

    If a blur wins, every rival gets it too, however far behind: rays may have ranked them wrongly.
    """
    part = PART_PRICE * searcher.price_factor
    margin = MARGIN * searcher.price_factor
    sharp = [each for each in found if each.count > 1]
    near = [each for each in sharp if each.score < found[0].score + margin]
    if not near or not searcher.constraints.seeks_blur:
        return found
    picks = searcher.picks
    wavelengths = np.median(offsets(picks.sources, picks.receivers)) / np.array(WAVELENGTHS)
    rays = min((each for each in near if each.score < near[0].score + part), key=lambda each: each.count)
    if searcher.objective.misfit.is_exact(rays.state):  # a blur could only fit the march's own error
        return found
    # A wave fades on its way, so errors that grow with time show by themselves that the picks are of waves.
    first_parts = 0 if rays.state.noise.growth > _FADING else _FIRST_PARTS
    best = rays
    price = 0.0
    for parts, width in enumerate(searcher.layout.blur_share * wavelengths, first_parts):
        trial = _priced(refitted(searcher, _blurred(best.state, float(width))), parts * part)
        found = [*found, trial]
        if trial.score > best.score:
            break
        best = trial
        price = parts * part
    if best is not rays:
        rivals = [_blurred(each.state, best.state.ground.blur) for each in sharp if each is not rays]
        found += (_priced(each, price) for each in fitted(searcher, rivals, best.score - price))
    return distinct(found, searcher)


def _priced(candidate: Candidate, price: float) -> Candidate:
    return replace(candidate, score=candidate.score + price)


def _blurred(state: State, width: float) -> State:
    return state.but(ground=replace(state.ground, blur=width))
