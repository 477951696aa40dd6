"""Traveltimes and their derivatives for many sources, on threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Literal

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.nodes import FACTORED_FIRST, FACTORED_SECOND, PAPER
from ftt_dolfinx.eikonal.rows import LANES
from ftt_dolfinx.eikonal.shots import Workspace, arrange, respond_all, shoot, shoot_all

Scheme = Literal["factored", "factored1", "paper"]
_SCHEMES = {"paper": PAPER, "factored1": FACTORED_FIRST, "factored": FACTORED_SECOND}
_NOTHING = np.empty(0)
_BUCKETS_PER_NODE = 10
_TANGENT_BYTES = 2**27
_BATCH_PICKS = 2000


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="march")


class Traveltimes:
    """First arrivals for fixed pairs of points. Memory grows with the threads, not with the sources.

    `sources` and `receivers` have one row a pick. `active` marks the nodes where there is ground.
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
        self._padded = np.zeros(np.array(grid.shape) + 2)
        self._inner = (slice(1, -1),) * grid.dimension
        self._front = _BUCKETS_PER_NODE * self._active.sum() / max(grid.shape)
        threads = min(threads, len(sources))
        # A fixed share for each thread keeps the sums, and so the whole run, repeatable.
        self._shares = [np.arange(thread, len(sources), threads) for thread in range(threads)]
        self._work = [
            Workspace.allocate(self._active.reshape(grid.shape), 2 * self._front) for _ in self._shares
        ]

    def times(self, slowness: Floats) -> Floats:
        """The time of each pick; infinite where no ground joins its two points."""
        return self._shoot_all(slowness, _NOTHING, _NOTHING)

    def gradient(self, slowness: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The times, and the derivative by slowness of `sum(weights * (times - observed)**2) / 2`."""
        times = self._shoot_all(slowness, observed[self._by_shot], weights[self._by_shot])
        total = self._work[0].gradient
        for work in self._work[1:]:
            total += work.gradient
        return times, total.reshape(self._padded.shape)[self._inner].flatten()

    def linearise(
        self, slowness: Floats, changes: Floats, reduce: Callable[[Ints, Floats], Floats]
    ) -> Floats:
        """The sum over batches of picks of `reduce(picks, their Jacobian)`.

        The Jacobian's columns are the responses to the columns of `changes`, (nodes, k).
        """
        flat, rate = self._prepare(slowness)
        width = LANES * max(1, _TANGENT_BYTES // (4 * LANES * len(flat)))
        blocks = []
        for first in range(0, changes.shape[1], width):
            block = changes[:, first : first + width]
            padded = np.zeros((*self._padded.shape, -(-block.shape[1] // LANES) * LANES), np.float32)
            padded[*self._inner, : block.shape[1]] = block.reshape(*self.grid.shape, -1)
            blocks.append(padded.reshape(len(flat), -1))
        times = np.empty(len(self._by_shot))

        def run(work: Workspace, shots: Ints) -> Floats:
            scratch, total = np.empty(blocks[0].size, np.float32), np.zeros(())
            first_pick = self._layout.first_pick
            batch_of = np.cumsum(np.diff(first_pick)[shots]) // _BATCH_PICKS
            for batch in np.split(shots, 1 + np.flatnonzero(np.diff(batch_of))):
                picks = np.concatenate(
                    [self._by_shot[first_pick[shot] : first_pick[shot + 1]] for shot in batch]
                )
                columns = [np.zeros((len(picks), block.shape[1])) for block in blocks]
                for block, rows in zip(blocks, columns, strict=True):
                    tangent = scratch[: block.size].reshape(block.shape)
                    respond_all(self._layout, work, flat, rate, batch, block, tangent, times, rows)
                total = total + reduce(picks, np.hstack(columns)[:, : changes.shape[1]])
            return total

        return np.sum(self._on_threads(run), axis=0)

    def field(self, slowness: Floats, shot: int = 0) -> Floats:
        """The time at every node from one of the distinct sources, which count in sorted order."""
        flat, rate = self._prepare(slowness)
        shoot(self._layout, self._work[0], flat, rate, shot, np.True_, np.empty(len(self._by_shot)))
        return self._work[0].nodes["time"].reshape(self._padded.shape)[self._inner].flatten()

    def _prepare(self, slowness: Floats) -> tuple[Floats, float]:
        """The padded slowness, and a bucket rate that spreads the front thinly over the queue."""
        ground = np.where(self._active, slowness, 0.0)
        mean = ground.sum() / np.count_nonzero(self._active)
        if not np.isfinite(mean) or np.count_nonzero(ground > 0) != np.count_nonzero(self._active):
            raise ValueError("the slowness must be positive and finite")
        self._padded[self._inner] = ground.reshape(self.grid.shape)
        return self._padded.ravel(), float(self._front / (mean * max(self.grid.steps)))

    def _shoot_all(self, slowness: Floats, observed: Floats, weights: Floats) -> Floats:
        flat, rate = self._prepare(slowness)
        times = np.empty(len(self._by_shot))
        self._on_threads(
            lambda work, shots: shoot_all(self._layout, work, flat, rate, shots, observed, weights, times)
        )
        in_given_order = np.empty_like(times)
        in_given_order[self._by_shot] = times
        return in_given_order

    def _on_threads[T](self, task: Callable[[Workspace, Ints], T]) -> list[T]:
        own, *others = zip(self._work, self._shares, strict=True)
        futures = [_pool(len(others)).submit(task, *other) for other in others]
        return [task(*own), *(future.result() for future in futures)]


def traveltime_field(grid: Grid, slowness: Floats, source: Floats, scheme: Scheme = "factored") -> Floats:
    """The time at every node from one source."""
    point = np.array([source], float)
    return Traveltimes(grid, point, point, scheme).field(slowness)
