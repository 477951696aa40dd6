"""How large a body the search could have missed, by the same linear scan that proposes bodies."""

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import MISSED_LOSS, PART_PRICE
from ftt_dolfinx.search.scan import Scan
from ftt_dolfinx.search.searcher import Searcher

_NINE_IN_TEN = 1.28  # standard deviations
_NEIGHBOURS = 4


def threshold(price: float, contrast_std: float, informations: Floats) -> Floats:
    """The standard deviations by which a body must show, to pay its price and for its unknowns."""
    of_unknowns = PART_PRICE + 0.5 * np.log1p(contrast_std**2 * informations)
    return np.sqrt(2 * (price + of_unknowns)) + _NINE_IN_TEN


def least_sizes(sizes: Floats, strengths: Floats) -> Floats:
    """The size (places,) at which a ball's strength over its threshold reaches 1, or else infinity.

    Both arguments are (places, radii), with the radii rising.
    """
    margins = np.maximum.accumulate(np.log(strengths + 1e-12), axis=1)
    return np.array([np.interp(0, own, size, right=np.inf) for own, size in zip(margins, sizes, strict=True)])


def least_widths(searcher: Searcher, state: State, points: Floats) -> Floats:
    """The local diameter of the smallest slow ball that would be found nine times in ten, about each point.

    It is infinite where even one that spans most of the ground could be missed.
    """
    scan = Scan(searcher, state, by_material=True)
    sizes, informations = scan.balls()
    dimension = points.shape[1]
    widths = 2 * (sizes / (np.pi * (1 if dimension == 2 else 4 / 3))) ** (1 / dimension)
    # A ray goes round a small ball, which delays it no more than this contrast would.
    rays = np.median(np.linalg.norm(searcher.picks.receivers - searcher.picks.sources, axis=1))
    contrasts = np.minimum(-np.log1p(-MISSED_LOSS), 0.5 * widths / rays)
    price = searcher.price_factor * PART_PRICE * (2 - searcher.layout.free_parts)
    strengths = (
        contrasts * np.sqrt(informations) / threshold(price, state.ground.priors.contrast, informations)
    )
    fineness = 1 / least_sizes(widths, strengths)
    apart, nearest = KDTree(scan.ball_centres()).query(points, range(1, min(_NEIGHBOURS, len(fineness)) + 1))
    fineness = np.average(fineness[nearest], axis=1, weights=1 / (apart + 1e-6) ** 2)
    return np.where(fineness * widths.max() >= 1, 1 / np.maximum(fineness, 1e-9), np.inf)
