"""The errors of several visits' picks. Each visit's have their own size, and a repeated pair's correlate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.comparison.priors import MOST_REPEAT, UNEQUAL_VISITS
from ftt_dolfinx.fitting.neighbours import NEIGHBOURS, neighbours_of
from ftt_dolfinx.fitting.noise import Covariance, Noise, centred_logs
from ftt_dolfinx.survey.geometry import rows_by_label

_REPEAT = len(NEIGHBOURS)  # the further kind of neighbour: the same pair at the first visit


@dataclass(frozen=True, eq=False)
class RepeatNoise(Noise):
    """The noise of several visits.

    Attributes:
        repeat: the correlation of a later visit's error with that of the same pair at the first.
        visit_logs: the log size of each visit's errors, once those are estimated.
    """

    repeat: float = 0.0
    visit_logs: tuple[float, ...] = ()

    @property
    def all_correlations(self) -> tuple[float, ...]:
        return *self.correlations, self.repeat

    def with_correlations(self, growth: float, correlations: Sequence[float]) -> RepeatNoise:
        return replace(
            self, growth=growth, correlations=tuple(correlations[:_REPEAT]), repeat=correlations[_REPEAT]
        )

    @property
    def is_plain(self) -> bool:
        return super().is_plain and not self.visit_logs

    def unweighted(self) -> RepeatNoise:
        return RepeatNoise(self.scale, self.growth, self.correlations, repeat=self.repeat)


@dataclass(frozen=True, eq=False)
class RepeatCovariance(Covariance):
    """How the errors of several visits may hang together. `visit` is each pick's survey, from 0."""

    visit: Ints

    @classmethod
    def of_visits(cls, sources: Floats, receivers: Floats, times: Floats, visit: Ints) -> RepeatCovariance:
        within = [(rows, neighbours_of(sources[rows], receivers[rows])) for rows in rows_by_label(visit)]
        neighbours = np.hstack([np.where(own >= 0, rows[own], -1) for rows, own in within])
        return cls(
            np.vstack([neighbours, first_picks(sources, receivers, visit)]), centred_logs(times), visit
        )

    @property
    def unrepeated(self) -> float:
        """The share of the later visits' picks whose pair the first visit lacks."""
        return float(np.mean(self.neighbours[_REPEAT, self.visit > 0] < 0))

    def sizes(self, noise: Noise) -> Floats:
        """The size of each pick's error over the usual one, by its growth with time and by its visit."""
        assert isinstance(noise, RepeatNoise)
        of_visits = np.take(noise.visit_logs, self.visit) if noise.visit_logs else 0.0
        return np.exp(noise.growth * self.log_times + of_visits)

    @property
    def _order(self) -> list[int]:
        """The kinds of neighbour in the order of their filters, with the repeated pair first.

        What the visits share then cancels, whichever neighbours are missing.
        """
        return [_REPEAT, *range(_REPEAT)]

    def _most(self, kind: int, usual: float) -> float:
        return MOST_REPEAT if kind == _REPEAT else usual

    def _sized(self, noise: Noise, errors: Floats, trust: Floats) -> tuple[Noise, Floats]:
        assert isinstance(noise, RepeatNoise)
        errors = errors / self.sizes(noise)[:, None]
        variances = np.bincount(self.visit, trust * (errors**2).sum(axis=1)) / np.bincount(self.visit, trust)
        logs = np.add(noise.visit_logs or 0.0, 0.5 * np.log(variances + 1e-300))
        logs = np.maximum(logs, logs.max() - np.log(UNEQUAL_VISITS))
        sized = replace(noise, visit_logs=tuple((logs - logs[self.visit].mean()).tolist()))
        return sized, errors * (self.sizes(noise) / self.sizes(sized))[:, None]


def first_picks(sources: Floats, receivers: Floats, visit: Ints) -> Ints:
    """For each later pick, the index of one of the first visit between the same two places; else -1."""
    first = np.flatnonzero(visit == 0)
    found = np.full(len(visit), -1)
    pairs = KDTree(np.hstack([sources, receivers])[first])
    for ends in ((receivers, sources), (sources, receivers)):  # one measured the same way is preferred
        apart, nearest = pairs.query(np.hstack(ends))
        found = np.where((apart == 0) & (visit > 0), first[nearest], found)
    return found
