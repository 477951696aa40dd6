"""The picks of several visits to the same ground, one visit after another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints, diagonal_of
from ftt_dolfinx.comparison.noise import RepeatCovariance
from ftt_dolfinx.fitting.picks import BY_PICK, LocalPicks
from ftt_dolfinx.ground.blocks import Block
from ftt_dolfinx.ground.delays import Delays, Shifts
from ftt_dolfinx.ground.priors import DELAY
from ftt_dolfinx.survey.geometry import distinct_sensors, rows_by_label, usual_gap

_PUT_BACK = 0.3  # of the usual gap between sensors


@dataclass(frozen=True, eq=False)
class RepeatPicks(LocalPicks):
    """The picks of several surveys in one frame and unit of time. `visit` is each pick's survey, from 0."""

    visit: Ints

    @classmethod
    def joining(cls, parts: Sequence[LocalPicks]) -> RepeatPicks:
        """The picks of these surveys, one survey after another."""
        values = {each.name: getattr(parts[0], each.name) for each in fields(LocalPicks)}
        values |= {name: np.concatenate([getattr(each, name) for each in parts]) for name in BY_PICK}
        return cls(**values, visit=np.repeat(np.arange(len(parts)), list(map(len, parts))))

    @property
    def distinct(self) -> float:
        return len(self) / (1 + int(self.visit[-1]))

    @property
    def batches(self) -> list[Ints]:
        return rows_by_label(self.visit)

    @cached_property
    def first_places(self) -> tuple[Floats, Floats]:
        """The sources and the receivers, with any that was put back near a first sensor moved onto it."""
        ends = np.array([self.sources, self.receivers])
        first = distinct_sensors(*ends[:, self.visit == 0])
        apart, nearest = KDTree(first).query(ends)
        is_back = apart < _PUT_BACK * usual_gap(first)
        sources, receivers = np.where(is_back[..., None], first[nearest], ends)
        is_apart = (sources != receivers).any(axis=1, keepdims=True)
        return np.where(is_apart, sources, self.sources), np.where(is_apart, receivers, self.receivers)

    def covariance(self) -> RepeatCovariance:
        return RepeatCovariance.of_visits(*self.first_places, self.times, self.visit)

    def delays(self, shifts: Callable[[Floats, Floats], Shifts | None]) -> Delays:
        """The delays that all visits share, and each later visit's own on top of them."""

        def between(sources: Floats, receivers: Floats) -> Delays:
            return Delays.none(sources, receivers, float(np.median(self.times)), shifts(sources, receivers))

        later = [between(self.sources[rows], self.receivers[rows]) for rows in self.batches[1:]]
        return with_later(between(*self.first_places), later)


def with_later(shared: Delays, later: Sequence[Delays]) -> Delays:
    """The `shared` delays of all the picks, and those of the `later` visits, whose picks come last.

    The later ones have standard deviations of their own, and their time zero is as free as a trigger.
    """
    own = sparse.block_diag([each.design for each in later], "csr")
    own = sparse.vstack([sparse.csr_array((shared.design.shape[0] - own.shape[0], own.shape[1])), own])
    patterns = diagonal_of(shared.block.patterns, np.hstack([each.block.patterns for each in later]))
    hyperpriors = np.vstack([shared.block.hyperpriors, DELAY, shared.block.hyperpriors[1:]])
    return Delays(
        sparse.hstack([shared.design, own], format="csr"),
        np.concatenate([each.kind for each in (shared, *later)]),
        Block(np.zeros(patterns.shape[1]), np.zeros(len(patterns)), patterns, hyperpriors),
    )
