"""Whether lost rays crowd round one place, beyond what chance, their lengths and their sensors explain.

The odds that a ray is lost are a logistic regression on those causes. A place counts if a term for the rays
that pass near it makes the losses far more likely. Rays are taken as straight.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import expit, xlogy

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.domain.simplices import distance_to_segment

_USUAL_ODDS, _ODDS_SPREAD = -5.0, 2.0  # the prior of the log odds that any ray is lost
_PLACE_SPREAD = 10.0  # of the log odds that a place adds
_PRICE = 3.0  # of a place in log likelihood, beyond the log of the number of rays
_PATIENCE = 3  # places in a row that do not pay, since several together may
_ALONG = np.linspace(0, 1, 13)  # the places on a ray that are tried
_TRIED, _NEIGHBOURS = 12, 7  # rays whose places are tried, of each of two kinds; rays that count as alike
_MOST_NEAR = 5000  # rays round one place
_PILE_SHAPES = (0.01, 1.0, 100.0)  # a run in one pair, a lump, and a slice across the pile
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Crowd:
    """The indices of lost rays that share ground, the point that they pass near, and how many rays do."""

    members: Ints
    place: Floats
    passing: int


@dataclass(frozen=True, eq=False)
class Scan:
    """Rays, and what may explain their loss.

    Attributes:
        sources, receivers: (rays, axes) metres.
        is_lost: (rays,).
        causes: (rays, causes) the log odds that one standard deviation of each other cause adds.
        least_radius: metres within which a ray always counts as passing a place.
        stretches: the factors on the last axis with which distance is measured, one for each shape of place.
    """

    sources: Floats
    receivers: Floats
    is_lost: Bools
    causes: sparse.csr_array
    least_radius: float = 0.0
    stretches: tuple[float, ...] = (1.0,)

    @classmethod
    def of_pile(cls, sources: Floats, receivers: Floats, is_lost: Bools) -> Self:
        """The probes pass every level and every pair, so neither a sensor nor a length explains a loss."""
        return cls(sources, receivers, is_lost, sparse.csr_array((len(sources), 0)), stretches=_PILE_SHAPES)

    def crowds(self, rows: Ints) -> list[Crowd]:
        """The groups among these rays, the clearest first."""
        found, totals = list[Crowd](), [0.0]
        price = np.log(max(len(rows), 1)) + _PRICE
        while self.is_lost[rows].sum() > 1 and len(totals) - np.argmax(totals) <= _PATIENCE:
            cost, chances = self._fit(rows, rows[:0])
            trials = [(self._fit(rows, near)[0], near, place) for near, place in self._places(rows, chances)]
            if not trials:
                break
            least, near, place = min(trials, key=lambda trial: trial[0])
            found.append(Crowd(near[self.is_lost[near]], place, len(near)))
            totals.append(totals[-1] + cost - least - price)
            rows = np.setdiff1d(rows, near)
        return found[: np.argmax(totals)]

    def _fit(self, rows: Ints, near: Ints) -> tuple[float, Floats]:
        """The least negative log posterior with a term for the rays `near`, and each ray's chance of loss."""
        own = np.column_stack([np.full(len(rows), _ODDS_SPREAD), _PLACE_SPREAD * np.isin(rows, near)])
        design = sparse.hstack([sparse.csr_array(own), self.causes[rows]], format="csr")
        transposed, is_lost = design.T.tocsr(), self.is_lost[rows]

        def cost(values: Floats) -> tuple[float, Floats]:
            odds = _USUAL_ODDS + design @ values
            total = np.logaddexp(0, np.where(is_lost, -odds, odds)).sum() + values @ values / 2
            return total, transposed @ (expit(odds) - is_lost) + values

        bounds = [(0 if column == 1 else None, None) for column in range(design.shape[1])]
        best = minimize(cost, np.zeros(design.shape[1]), jac=True, bounds=bounds, options={"ftol": 1e-7})
        return float(best.fun), expit(_USUAL_ODDS + design @ best.x)

    def _places(self, rows: Ints, chances: Floats) -> Iterator[tuple[Ints, Floats]]:
        """The rays near the likeliest places, and those places.

        The fitted `chances` have taken up a part of any crowd, so the best against even chances is given too.
        """
        is_lost = self.is_lost[rows]
        expected = np.array([chances, np.full(len(rows), is_lost.mean())]).clip(_TIE, 1 - _TIE)
        tried = self._rays_to_try(rows, is_lost - chances)
        chords = (self.receivers - self.sources)[tried]
        places = (self.sources[tried] + _ALONG[:, None, None] * chords).reshape(-1, chords.shape[1])
        places = np.unique(places, axis=0)
        for stretch in self.stretches:
            scale = np.append(np.ones(chords.shape[1] - 1), stretch)
            ends = self.sources[rows] * scale, self.receivers[rows] * scale
            balls = [
                self._ball(distance_to_segment(*ends, each * scale), is_lost, expected) for each in places
            ]
            for scores, radii in np.transpose(balls, (2, 1, 0)):
                if scores.max() > 0:
                    # Parallel rays share ground all along, so of places that tie the middle one is taken.
                    best = np.flatnonzero(scores >= scores.max() - _TIE)
                    chosen = best[np.linalg.norm(places[best] - places[best].mean(axis=0), axis=1).argmin()]
                    distances = distance_to_segment(*ends, places[chosen] * scale)
                    yield rows[distances <= radii[chosen]], places[chosen]

    def _rays_to_try(self, rows: Ints, surprises: Floats) -> Ints:
        """Lost rays among whose neighbours most are lost unexpectedly, and an even sample of them all."""
        lost = np.flatnonzero(self.is_lost[rows])
        ends = np.hstack([self.sources[rows], self.receivers[rows]])
        neighbours = KDTree(ends).query(ends[lost], min(_NEIGHBOURS, len(rows)))[1]
        likeliest = lost[np.argsort(-surprises[neighbours].sum(axis=1), kind="stable")[:_TRIED]]
        return rows[np.union1d(likeliest, lost[:: -(-len(lost) // _TRIED)])]

    def _ball(self, distances: Floats, is_lost: Bools, expected: Floats) -> Floats:
        """The best binomial log likelihood ratio and its radius, (2, rows of `expected`), round one place."""
        order = np.argpartition(distances, min(_MOST_NEAR, len(distances) - 1))[:_MOST_NEAR]
        order = order[np.argsort(distances[order])]
        radii = np.maximum(distances[order[is_lost[order]]], self.least_radius) + _TIE
        if not len(radii):
            return np.zeros((2, len(expected)))
        count = np.searchsorted(distances[order], radii, "right")
        lost = np.cumsum(is_lost[order])[count - 1]
        usual = np.cumsum(expected[:, order], axis=1)[:, count - 1]
        scores = xlogy(lost, lost / usual) + xlogy(count - lost, (count - lost) / (count - usual))
        scores[(lost < usual) | (lost < 2)] = 0
        return np.array([scores.max(axis=1), radii[scores.argmax(axis=1)]])
