"""Traveltimes and their derivatives for many sources, on threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal.grid import Grid
from ftt_dolfinx.eikonal.layout import Directional, Layout, Workspace, arrange
from ftt_dolfinx.eikonal.linearised import Linearised
from ftt_dolfinx.eikonal.medium import Metric, padded, unpadded
from ftt_dolfinx.eikonal.nodes import FACTORED_FIRST, FACTORED_SECOND, PAPER
from ftt_dolfinx.eikonal.responses import Perturbations, respond
from ftt_dolfinx.eikonal.shots import record_all, shoot_all, shoot_everywhere
from ftt_dolfinx.eikonal.tape import Tape
from ftt_dolfinx.sharing import busy_threads, on_threads

Scheme = Literal["factored", "factored1", "paper", "head_waves"]
_SCHEMES = {
    "paper": PAPER,
    "factored1": FACTORED_FIRST,
    "factored": FACTORED_SECOND,
    "head_waves": FACTORED_SECOND,
}
_NOTHING = np.empty(0)
_BUCKETS_PER_NODE = 10
_TAPE_PICKS, _TAPE_NODES = 2000, 2**17  # about the most on one tape
_KEPT_NODES, _KEPT_MEDIA = 2**21, 6  # the most marched nodes in one medium, and media, whose tapes are kept
_EARLIER_BYTES = 8e6  # the most that tapes may take beside the latest medium's


class _Prepared(NamedTuple):
    layout: Layout
    slowness: Floats  # padded
    rate: float  # of the queue's buckets, which spreads the front thinly over them
    metric: Metric | None

    def directional(self, with_gradient: bool = False) -> Directional | None:
        return self.metric.workspace(with_gradient) if self.metric else None


class _Recording(NamedTuple):
    ready: _Prepared
    times: Floats  # sorted by shot
    tapes: list[list[Tape]]  # by thread

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for own in self.tapes for tape in own for part in tape)


class FastMarching:
    """First arrivals for fixed pairs of points. Memory grows with the threads, not with the sources.

    `sources` and `receivers` have one row a pick. `active` marks the nodes where there is ground.
    A `medium` is a slowness by node, or has the rows that medium.py describes. Responses leave out the
    nodes that have under `least_share` of one ray. Several threads may call it at once.
    """

    def __init__(
        self,
        grid: Grid,
        sources: Floats,
        receivers: Floats,
        scheme: Scheme = "factored",
        active: Bools | None = None,
        threads: int = 1,
        least_share: float = 0.0,
    ) -> None:
        self.grid, self._least_share = grid, least_share
        self._recordings: dict[bytes, _Recording] = {}
        self._active = np.ones(grid.size, bool) if active is None else active
        sources, shot = np.unique(sources, axis=0, return_inverse=True)
        receivers, receiver = np.unique(receivers, axis=0, return_inverse=True)
        self._by_shot = np.argsort(shot, kind="stable")
        self._count = len(shot)
        shot, receiver = shot[self._by_shot], receiver[self._by_shot]
        self._layout = arrange(grid, self._active, _SCHEMES[scheme], sources, receivers, shot, receiver)
        self._corners = grid.corners(sources)[0]
        self._front = _BUCKETS_PER_NODE * self._active.sum() / max(grid.shape)
        threads = min(threads, len(sources))
        # A fixed share for each thread keeps the sums, and so the whole run, repeatable.
        self._shares = [np.arange(thread, len(sources), threads) for thread in range(threads)]
        self._is_guarded, self._idle, self._lock = scheme == "head_waves", list[Workspace](), threading.Lock()

    def times(self, medium: Floats, keep: bool = False) -> Floats:
        """The time of each pick; infinite where no ground joins its two points.

        To `keep` a march spares `jacobian` another, if that comes soon.
        """
        if keep and (recording := self._recording(medium)):
            return self._in_given_order(recording.times)
        return self._in_given_order(self._shoot_all(self._prepare(medium), _NOTHING, _NOTHING)[0])

    def gradient(self, medium: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The times, and the derivative by the medium of `sum(weights * (times - observed)**2) / 2`."""
        ready, observed, weights = self._prepare(medium), observed[self._by_shot], weights[self._by_shot]
        times, threads, (total, *others) = self._shoot_all(ready, observed, weights)
        for each in others:
            total += each
        gradient = unpadded(self.grid, total).copy()
        if ready.metric:
            by_log_times = weights * (times - observed) * times
            gradient = np.vstack([gradient, ready.metric.gradient(list(filter(None, threads)), by_log_times)])
        return self._in_given_order(times), gradient

    def jacobian(
        self, medium: Floats, changes: Sequence[Perturbations], metric_changes: Floats | None = None
    ) -> Floats:
        """The responses of the picks to the `changes`, (picks, columns), in single precision.

        The first columns of the first of those also bring the `metric_changes`, (components, nodes, columns).
        """
        kept = self._recording(medium)
        ready, times = (kept.ready, kept.times) if kept else (self._prepare(medium), np.empty(self._count))
        turns = ready.metric.changes(metric_changes) if ready.metric and metric_changes is not None else None

        whole = np.empty((self._count, sum(each.width for each in changes)), np.float32)

        def run(thread: int) -> None:
            for tape in kept.tapes[thread] if kept else self._tapes(ready, thread, times, self._least_share):
                rows = respond(ready.layout, tape, changes, turns[0] if turns else None)
                if ready.metric and turns:
                    of_factor = ready.metric.factor_changes(turns[1], tape.picks)
                    rows[:, : of_factor.shape[1]] += times[tape.picks, None] * of_factor
                whole[self._by_shot[tape.picks]] = rows

        self._on_threads(run)
        return whole

    def linearise(self, slowness: Floats) -> Linearised:
        """March once through an isotropic medium, and keep whole tapes of it."""
        ready, times = self._prepare(slowness), np.empty(self._count)
        # They are not trimmed, as the pages that were never written take no memory.
        tapes = self._on_threads(lambda thread: list(self._tapes(ready, thread, times, 0.0)))
        return Linearised(self._in_given_order(times), ready.layout, tapes, self._by_shot, self.grid.size)

    def field(self, medium: Floats, shot: int = 0) -> Floats:
        """The time at every node from one of the distinct sources, which count in sorted order."""
        layout, slowness, rate, _ = ready = self._prepare(medium)
        with self._workspace() as work:
            shoot_everywhere(layout, work, ready.directional(), slowness, rate, shot, np.empty(self._count))
            return unpadded(self.grid, work.nodes["time"]).copy()

    def forget_marches(self) -> None:
        """Free the tapes and the arrays to march in."""
        self._recordings.clear()
        self._idle.clear()

    @contextmanager
    def _workspace(self) -> Iterator[Workspace]:
        """One that no other thread is using. There are only ever as many as have marched at once."""
        with self._lock:
            work = self._idle.pop() if self._idle else None
        if work is None:
            work = Workspace.allocate(
                self._active.reshape(self.grid.shape), 2 * self._front, self._is_guarded
            )
        yield work
        self._idle.append(work)

    def _prepare(self, medium: Floats) -> _Prepared:
        ground = np.where(self._active, medium if medium.ndim == 1 else medium[0], 0.0)
        mean = ground.sum() / np.count_nonzero(self._active)
        if not np.isfinite(mean) or np.count_nonzero(ground > 0) != np.count_nonzero(self._active):
            raise ValueError("the slowness must be positive and finite")
        layout, metric = self._layout, None
        if medium.ndim == 2:
            metric = Metric(self.grid, layout, self._active, self._corners, medium[1:])
            layout = layout._replace(factor=metric.factor)
        return _Prepared(
            layout, padded(self.grid, ground), float(self._front / (mean * max(self.grid.steps))), metric
        )

    def _recording(self, medium: Floats) -> _Recording | None:
        """None if the tapes would take too much room to keep."""
        if self.grid.size * len(self._corners) > _KEPT_NODES:
            return None
        kept, key = self._recordings, medium.tobytes()
        with self._lock:
            if (recording := kept.pop(key, None)) is None:
                self._make_room()
        if recording is None:
            ready, times = self._prepare(medium), np.empty(self._count)
            tapes = self._on_threads(
                lambda thread: list(map(Tape.trimmed, self._tapes(ready, thread, times, self._least_share)))
            )
            recording = _Recording(ready, times, tapes)
        with self._lock:
            kept[key] = recording
        return recording

    def _make_room(self) -> None:
        """Forget the oldest tapes, but not those that other threads may be about to read."""
        kept, others = self._recordings, busy_threads() - 1
        while len(kept) > 2 * others and (
            len(kept) >= _KEPT_MEDIA or sum(each.nbytes for each in kept.values()) > _EARLIER_BYTES
        ):
            del kept[next(iter(kept))]

    def _tapes(self, ready: _Prepared, thread: int, times: Floats, least_share: float) -> Iterator[Tape]:
        layout, more = ready.layout, ready.directional()
        for shots, picks in self._batches[thread]:
            tape = Tape.allocate(layout, shots, picks, more)
            with self._workspace() as work:
                record_all(layout, work, more, ready.slowness, ready.rate, least_share, tape, times)
            yield tape

    @cached_property
    def _batches(self) -> list[list[tuple[Ints, Ints]]]:
        """By thread: the shots of each tape, and their picks."""
        picks = np.split(np.arange(self._count), self._layout.first_pick[1:-1])
        sizes = np.maximum(np.diff(self._layout.first_pick) / _TAPE_PICKS, self.grid.size / _TAPE_NODES)
        batches = (
            np.split(shots, 1 + np.flatnonzero(np.diff(np.cumsum(sizes[shots]) // 1)))
            for shots in self._shares
        )
        return [[(each, np.concatenate([picks[shot] for shot in each])) for each in own] for own in batches]

    def _shoot_all(
        self, ready: _Prepared, observed: Floats, weights: Floats
    ) -> tuple[Floats, Sequence[Directional | None], Sequence[Floats]]:
        """The times; and by thread, what the sweeps left of the metric's gradient and of the slowness's."""
        times, (layout, slowness, rate, _) = np.empty(self._count), ready

        def run(thread: int) -> tuple[Directional | None, Floats]:
            more, shots = ready.directional(with_gradient=len(weights) > 0), self._shares[thread]
            with self._workspace() as work:
                shoot_all(layout, work, more, slowness, rate, shots, observed, weights, times)
                return more, work.gradient.copy() if len(weights) else _NOTHING

        of_metric, of_slowness = zip(*self._on_threads(run), strict=True)
        return times, of_metric, of_slowness

    def _in_given_order(self, by_shot: Floats) -> Floats:
        values = np.empty_like(by_shot)
        values[self._by_shot] = by_shot
        return values

    def _on_threads[T](self, task: Callable[[int], T]) -> list[T]:
        return on_threads(task, len(self._shares))


def traveltime_field(grid: Grid, medium: Floats, source: Floats, scheme: Scheme = "factored") -> Floats:
    """The time at every node from one source."""
    point = np.array([source], float)
    return FastMarching(grid, point, point, scheme).field(medium)
