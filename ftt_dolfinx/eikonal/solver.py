"""Traveltimes and their derivatives for many sources, on threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.layout import Directional, Layout, Workspace, arrange
from ftt_dolfinx.eikonal.medium import Metric, padded, unpadded
from ftt_dolfinx.eikonal.nodes import FACTORED_FIRST, FACTORED_SECOND, PAPER
from ftt_dolfinx.eikonal.rows import LANES
from ftt_dolfinx.eikonal.shots import respond_all, shoot, shoot_all

Scheme = Literal["factored", "factored1", "paper"]
_SCHEMES = {"paper": PAPER, "factored1": FACTORED_FIRST, "factored": FACTORED_SECOND}
_NOTHING = np.empty(0)
_BUCKETS_PER_NODE = 10
_TANGENT_BYTES = 2**27
_BATCH_PICKS = 2000


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="march")


class _Prepared(NamedTuple):
    layout: Layout
    slowness: Floats  # padded
    rate: float  # of the queue's buckets, which spreads the front thinly over them
    metric: Metric | None

    def directional(self, with_gradient: bool = False) -> Directional | None:
        return self.metric.workspace(with_gradient) if self.metric else None


class Traveltimes:
    """First arrivals for fixed pairs of points. Memory grows with the threads, not with the sources.

    `sources` and `receivers` have one row a pick. `active` marks the nodes where there is ground.
    A `medium` is a slowness by node, or has the rows that medium.py describes.
    """

    def __init__(
        self,
        grid: Grid,
        sources: Floats,
        receivers: Floats,
        scheme: Scheme = "factored",
        active: Bools | None = None,
        threads: int = 1,
    ) -> None:
        self.grid = grid
        self._active = np.ones(grid.size, bool) if active is None else active
        sources, shot = np.unique(sources, axis=0, return_inverse=True)
        receivers, receiver = np.unique(receivers, axis=0, return_inverse=True)
        self._by_shot = np.argsort(shot, kind="stable")
        shot, receiver = shot[self._by_shot], receiver[self._by_shot]
        self._layout = arrange(grid, self._active, _SCHEMES[scheme], sources, receivers, shot, receiver)
        self._corners = grid.corners(sources)[0]
        self._padded = np.zeros(np.array(grid.shape) + 2)
        self._front = _BUCKETS_PER_NODE * self._active.sum() / max(grid.shape)
        threads = min(threads, len(sources))
        # A fixed share for each thread keeps the sums, and so the whole run, repeatable.
        self._shares = [np.arange(thread, len(sources), threads) for thread in range(threads)]
        self._work = [
            Workspace.allocate(self._active.reshape(grid.shape), 2 * self._front) for _ in self._shares
        ]

    def times(self, medium: Floats) -> Floats:
        """The time of each pick; infinite where no ground joins its two points."""
        return self._in_given_order(self._shoot_all(self._prepare(medium), _NOTHING, _NOTHING)[0])

    def gradient(self, medium: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The times, and the derivative by the medium of `sum(weights * (times - observed)**2) / 2`."""
        ready, observed, weights = self._prepare(medium), observed[self._by_shot], weights[self._by_shot]
        times, threads = self._shoot_all(ready, observed, weights)
        total = self._work[0].gradient
        for work in self._work[1:]:
            total += work.gradient
        gradient = unpadded(self.grid, total).copy()
        if ready.metric:
            by_log_times = weights * (times - observed) * times
            gradient = np.vstack([gradient, ready.metric.gradient(list(filter(None, threads)), by_log_times)])
        return self._in_given_order(times), gradient

    def linearise(
        self,
        medium: Floats,
        changes: Floats,
        reduce: Callable[[Ints, Floats], Floats],
        metric_changes: Floats | None = None,
    ) -> Floats:
        """The sum over batches of picks of `reduce(picks, their Jacobian)`.

        The Jacobian's columns are the responses to the columns of `changes` of the slowness, (nodes, k).
        The first of them also bring the `metric_changes`, (components, nodes, up to k).
        """
        layout, slowness, rate, metric = ready = self._prepare(medium)
        width = LANES * max(1, _TANGENT_BYTES // (4 * LANES * len(slowness)))
        parts = [slice(first, first + width) for first in range(0, changes.shape[1], width)]
        blocks = [padded(self.grid, changes[:, part], LANES, np.float32) for part in parts]
        if metric_changes is None:
            metric_changes = np.empty((len(medium) - 1, self.grid.size, 0)) if metric else _NOTHING
        turned = [metric.changes(metric_changes[..., part]) if metric else None for part in parts]
        times = np.empty(len(self._by_shot))

        def run(work: Workspace, shots: Ints) -> Floats:
            scratch, total = np.empty(blocks[0].size, np.float32), np.zeros(())
            more, first_pick = ready.directional(), layout.first_pick
            batch_of = np.cumsum(np.diff(first_pick)[shots]) // _BATCH_PICKS
            for batch in np.split(shots, 1 + np.flatnonzero(np.diff(batch_of))):
                picks = np.concatenate([np.arange(first_pick[shot], first_pick[shot + 1]) for shot in batch])
                columns: list[Floats] = [np.zeros((len(picks), block.shape[1])) for block in blocks]
                for block, turns, rows in zip(blocks, turned, columns, strict=True):
                    tangent = scratch[: block.size].reshape(block.shape)
                    more = more._replace(metric_changes=turns[0]) if more and turns else None
                    respond_all(layout, work, more, slowness, rate, batch, block, tangent, times, rows)
                    if metric and turns:
                        rows[:, : turns[1].shape[2]] += times[picks, None] * metric.factor_changes(
                            turns[1], picks
                        )
                total = total + reduce(self._by_shot[picks], np.hstack(columns)[:, : changes.shape[1]])
            return total

        return np.sum(self._on_threads(run), axis=0)

    def field(self, medium: Floats, shot: int = 0) -> Floats:
        """The time at every node from one of the distinct sources, which count in sorted order."""
        layout, slowness, rate, _ = ready = self._prepare(medium)
        work, times = self._work[0], np.empty(len(self._by_shot))
        shoot(layout, work, ready.directional(), slowness, rate, shot, np.True_, times)
        return unpadded(self.grid, work.nodes["time"]).copy()

    def _prepare(self, medium: Floats) -> _Prepared:
        ground = np.where(self._active, medium if medium.ndim == 1 else medium[0], 0.0)
        mean = ground.sum() / np.count_nonzero(self._active)
        if not np.isfinite(mean) or np.count_nonzero(ground > 0) != np.count_nonzero(self._active):
            raise ValueError("the slowness must be positive and finite")
        self._padded[(slice(1, -1),) * self.grid.dimension] = ground.reshape(self.grid.shape)
        layout, metric = self._layout, None
        if medium.ndim == 2:
            metric = Metric(self.grid, layout, self._active, self._corners, medium[1:])
            layout = layout._replace(factor=metric.factor)
        return _Prepared(
            layout, self._padded.ravel(), float(self._front / (mean * max(self.grid.steps))), metric
        )

    def _shoot_all(
        self, ready: _Prepared, observed: Floats, weights: Floats
    ) -> tuple[Floats, list[Directional | None]]:
        times = np.empty(len(self._by_shot))

        def run(work: Workspace, shots: Ints) -> Directional | None:
            more = ready.directional(with_gradient=len(weights) > 0)
            shoot_all(ready.layout, work, more, ready.slowness, ready.rate, shots, observed, weights, times)
            return more

        return times, self._on_threads(run)

    def _in_given_order(self, by_shot: Floats) -> Floats:
        values = np.empty_like(by_shot)
        values[self._by_shot] = by_shot
        return values

    def _on_threads[T](self, task: Callable[[Workspace, Ints], T]) -> list[T]:
        own, *others = zip(self._work, self._shares, strict=True)
        futures = [_pool(len(others)).submit(task, *other) for other in others]
        return [task(*own), *(future.result() for future in futures)]


def traveltime_field(grid: Grid, medium: Floats, source: Floats, scheme: Scheme = "factored") -> Floats:
    """The time at every node from one source."""
    point = np.array([source], float)
    return Traveltimes(grid, point, point, scheme).field(medium)
