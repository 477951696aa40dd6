"""Whether a later survey numbered a ring's sensors from another start, or the other way round.

No model is needed. Under the right numbering the later times repeat the first, but for what has changed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import index_sensors
from ftt_dolfinx.survey.slips import Slip

_FEWEST_PAIRS = 12  # that both surveys have under a numbering
_DOUBT = 4.0  # the gain in log likelihood at which a numbering is named
_PROOF = 8.0  # and that at which it is taken for the true one
# Losses of a numbering against the best: one that may be chosen, one that may be true, and one that is not.
_TIED, _ALIKE, _WORSE = 1.0, 1.5, 2.5
_TELLING = 2.5  # scatters, by which two pairs' times differ if they count half
_PLAIN = 0.9  # a quantile of those differences
_SHOWN = 0.3  # the least share of a renumbering's effect that a true change leaves to be seen
_CAUCHY_WIDTH = 2.385  # scatters: the usual one, which loses 5 % on Gaussian noise
_LEAST_SCATTER = 0.002  # of the usual time
_DELAY_PRIOR = 2.0  # the number of pairs that a sensor's delay is taken to have shown to be zero
_ROUNDS = 8
_PLAINLY_BETTER = 0.5  # the ratio of two numberings' misfits to the distances


class Renumbering(NamedTuple):
    """A numbering under which a later survey repeats the first better than as it was noted."""

    slip: Slip
    is_proven: bool  # a true change of the ground is no likely account
    is_settled: bool  # no third numbering fits as well
    is_of_first: bool  # it is the first survey whose times do not suit its sensors' places


def renumbering(first: Survey, later: Survey) -> Renumbering | None:
    """The turn or mirror of a ring's later numbering that the picks suggest, if there is one."""
    site = Site.of(first)
    if site.frame.dimension != 2:
        return None
    ring = _Ring.of(first, later, site)
    orders = [each for each in _turns_and_mirrors(len(ring.places)) if ring.can_test(each)]
    if not orders:
        return None
    of_all = ring.losses([*orders, np.arange(len(ring.places))])
    loss_as_noted = of_all[-1]
    losses = of_all[:-1] - of_all[:-1].min()
    best = orders[losses.argmin()]
    if (gain := ring.gain(best)) < _DOUBT:
        return None
    # A symmetric section fits several alike, and then the simplest slip is the likeliest.
    order = orders[np.flatnonzero(losses < _TIED)[0]]
    return Renumbering(
        Slip.of("renumbered", "sensor", ring.noted, ring.places[order]),
        is_proven=bool(gain > _PROOF and loss_as_noted > _WORSE and ring.shows_both_signs(best)),
        is_settled=bool((losses < _ALIKE).sum() == 1),
        is_of_first=ring.suits_first(np.argsort(order)),
    )


def _turns_and_mirrors(count: int) -> list[Ints]:
    """Each other numbering as the true position of every noted one, with the simplest first."""
    steps = sorted(range(count), key=lambda step: min(step, count - step))
    orders: list[Ints] = [(step + way * np.arange(count)) % count for step in steps for way in (1, -1)]
    return orders[1:]


@dataclass(frozen=True, eq=False)
class _Ring:
    """The sensors of both surveys, in order round the ring from the later survey's first source.

    Attributes:
        places, noted: (sensors, axes) metres, as the first survey and as the later one has them.
        before, after: (sensors, sensors) times over the first survey's median, or NaN for no pick.
    """

    places: Floats
    noted: Floats
    before: Floats
    after: Floats

    @classmethod
    def of(cls, first: Survey, later: Survey, site: Site) -> "_Ring":
        """Two sensors are the same one if each is the other's nearest."""
        ours, *our_ends = index_sensors(first.sources[first.usable], first.receivers[first.usable])
        theirs, *their_ends = index_sensors(later.sources[later.usable], later.receivers[later.usable])
        same = KDTree(ours).query(theirs)[1]
        is_new = KDTree(theirs).query(ours)[1][same] != np.arange(len(theirs))
        same[is_new] = len(ours) + np.arange(is_new.sum())
        places = np.vstack([ours, theirs[is_new]])
        noted = places.copy()
        noted[same] = theirs
        plan = site.frame.to_model(places)
        angles = np.angle((plan - (plan.min(axis=0) + plan.max(axis=0)) / 2) @ [1, 1j])
        order = np.argsort((angles - angles[same[their_ends[0][0]]]) % (2 * np.pi))
        position = np.argsort(order)
        unit = np.median(first.times[first.usable])
        before = _by_pair(position[our_ends], first.times[first.usable] / unit, len(places))
        after = _by_pair(position[same[their_ends]], later.times[later.usable] / unit, len(places))
        return cls(places[order], noted[order], before, after)

    def can_test(self, order: Ints) -> bool:
        is_shared = np.isfinite(self.before + self.after + _in(order, self.before))
        return bool(is_shared.sum() >= 2 * _FEWEST_PAIRS)

    def losses(self, orders: list[Ints]) -> Floats:
        """How much worse each numbering fits than the best of them, in units of the noise of that figure."""
        differences = np.array([self._under(each) for each in orders])
        costs = np.nanmean(_costs(differences, min(map(_scatter, differences))), axis=(1, 2))
        return (costs - costs.min()) * np.sqrt(np.isfinite(differences[costs.argmin()]).sum())

    def gain(self, order: Ints) -> float:
        """The log likelihood of this numbering over the noted one."""
        renumbered = self._under(order)
        scatter = min(_scatter(self._as_noted), _scatter(renumbered))
        # Pairs that the first survey cannot tell apart would add nothing but noise.
        shifts = _differences(self.before, _in(np.argsort(order), self.before)) / scatter
        weights = shifts**2 / (shifts**2 + _TELLING**2)
        return float(np.nansum(weights * (_costs(self._as_noted, scatter) - _costs(renumbered, scatter))))

    def shows_both_signs(self, order: Ints) -> bool:
        """Whether the later picks, as noted, are both earlier and later where this numbering makes them so.

        A new flaw that mirrors an old one shows one sign alone, as the old one is still in its place.
        """
        expected = _differences(_in(order, self.before), self.before)
        # A mispick in the first survey is no pattern, so no pair counts for more than a plain difference.
        weights = np.minimum(expected**2, np.nanquantile(expected**2, _PLAIN))
        with np.errstate(divide="ignore", invalid="ignore"):
            votes = weights * (np.clip(self._as_noted / expected, -1, 2) - _SHOWN)
        return all(np.nansum(votes[sign * expected > 0]) > 0 for sign in (1, -1))

    def suits_first(self, order: Ints) -> bool:
        """Whether the first survey's times would follow its distances far better in this numbering."""
        distances = _distances(self.places)
        as_noted, renumbered = (
            np.nanmean(np.abs(_differences(self.before, each))) for each in (distances, _in(order, distances))
        )
        return bool(renumbered < _PLAINLY_BETTER * as_noted)

    def _under(self, order: Ints) -> Floats:
        """The differences under a numbering, by the first survey's pairs so that its mispicks cancel."""
        return _differences(_in(np.argsort(order), self.after), self.before)

    @cached_property
    def _as_noted(self) -> Floats:
        """The differences under the noted numbering, in which the sensors may have been moved a little."""
        with np.errstate(invalid="ignore"):
            moved = self.before * _distances(self.noted) / _distances(self.places)
        return _differences(self.after, moved)


def _in(order: Ints, by_pair: Floats) -> Floats:
    return by_pair[np.ix_(order, order)]


def _distances(places: Floats) -> Floats:
    return np.linalg.norm(places[:, None] - places, axis=2)


def _by_pair(ends: Ints, times: Floats, count: int) -> Floats:
    """The mean time between each two sensors, either way, from each pick's two `ends`, (2, picks)."""
    sums, picks = np.zeros((2, count, count))
    np.add.at(sums, tuple(ends), times)
    np.add.at(picks, tuple(ends), 1)
    with np.errstate(invalid="ignore"):
        return (sums + sums.T) / (picks + picks.T)


def _differences(after: Floats, before: Floats) -> Floats:
    """What is left of `after` by a robust fit of `before` times a factor, a time zero and sensors' delays."""
    first, second = np.nonzero(np.triu(np.isfinite(after + before), 1))
    sensors = np.eye(len(after))
    times = after[first, second]
    design = np.column_stack([sensors[first] + sensors[second], np.ones(len(first)), before[first, second]])
    prior = np.diag([*[_DELAY_PRIOR] * len(after), 1e-6, 1e-6])
    left = times - np.median(times / design[:, -1]) * design[:, -1]
    for _ in range(_ROUNDS):
        weighted = design.T / (1 + (left / (_CAUCHY_WIDTH * _scatter(left))) ** 2)
        left = times - design @ np.linalg.solve(weighted @ design + prior, weighted @ times)
    differences = np.full(after.shape, np.nan)
    differences[first, second] = left
    return differences


def _scatter(differences: Floats) -> float:
    return max(1.4826 * float(np.nanmedian(np.abs(differences))), _LEAST_SCATTER)


def _costs(differences: Floats, scatter: float) -> Floats:
    """Minus the log likelihood under Cauchy's law, whose long tails leave room for a true change."""
    return np.log1p((differences / scatter) ** 2)
