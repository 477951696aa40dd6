"""Traveltimes with the sources shared among ranks."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal import FastMarching, Grid, Perturbations, Scheme
from ftt_dolfinx.eikonal.blurring import Blurring
from ftt_dolfinx.parallel import thread_count
from ftt_dolfinx.sharing import dealt, summed, team_of
from ftt_dolfinx.survey.geometry import distinct_rows

_LEAST_SHARE = 2e-4  # of a ray; leaving out the nodes with less changes a response by about 0.1 %


class _Share(NamedTuple):
    """The picks of the sources that one rank marches from, and their solver if there are any."""

    picks: Ints
    solver: FastMarching | None


class Derivative(NamedTuple):
    """The times (picks,) of one march, its Jacobian's action on a change (nodes,), and the transpose's."""

    times: Floats
    forwards: Callable[[Floats], Floats]
    backwards: Callable[[Floats], Floats]


class Simulation:
    """`FastMarching` over a communicator. Arguments and results are whole, and alike, on every rank.

    With `reciprocal`, the marches start from the receivers if those are fewer. Within a task that was shared
    out, they are dealt among the task's team.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        grid: Grid,
        sources: Floats,
        receivers: Floats,
        scheme: Scheme,
        active: Bools | None = None,
        reciprocal: bool = False,
    ) -> None:
        shot = distinct_rows(sources)[1]
        if reciprocal:
            reverse = distinct_rows(receivers)[1]
            if reverse.max() < shot.max():
                sources, receivers, shot = receivers, sources, reverse
        self._comm, self._shot, self._ends, self.grid = comm, shot, (sources, receivers), grid
        self._options = scheme, active, thread_count(comm), _LEAST_SHARE
        self._shares, self._lock = dict[tuple[int, int], _Share](), threading.Lock()
        self.evaluations = 0
        self._in_teams = 0  # evaluations that the other ranks have yet to hear of
        self._share(comm)

    def __len__(self) -> int:
        return len(self._shot)

    def count_those_of_teams(self) -> None:
        """Bring `evaluations` up to date after tasks were shared out. Collective."""
        self.evaluations += self._comm.allreduce(self._in_teams)
        self._in_teams = 0

    def forget_marches(self) -> None:
        for _, solver in self._shares.values():
            if solver:
                solver.forget_marches()

    def times(self, medium: Floats, keep: bool = False) -> Floats:
        team, (mine, solver) = self._evaluation()
        return self._whole(team, mine, solver.times(medium, keep) if solver else np.empty(0))

    def times_by_row(self, medium: Floats, rows: Bools) -> Floats:
        """The times at the `rows` that the picks stand for; NaN at the rest, and where no path exists."""
        times = np.full(len(rows), np.nan)
        times[rows] = self.times(medium)
        return np.where(np.isfinite(times), times, np.nan)

    def gradient(self, medium: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
        team, (mine, solver) = self._evaluation()
        if solver:
            times, gradient = solver.gradient(medium, observed[mine], weights[mine])
        else:
            times, gradient = np.empty(0), np.zeros(medium.shape)
        return self._whole(team, mine, times), summed(team, gradient)

    def jacobian(
        self, medium: Floats, changes: Sequence[Perturbations], metric_changes: Floats | None = None
    ) -> Floats:
        team, (mine, solver) = self._evaluation()
        if solver:
            return self._whole(team, mine, solver.jacobian(medium, changes, metric_changes))
        return self._whole(team, mine, np.empty((0, sum(each.width for each in changes)), np.float32))

    def linearise(self, slowness: Floats) -> Derivative:
        team, (mine, solver) = self._evaluation()
        own = solver.linearise(slowness) if solver else None
        return Derivative(
            self._whole(team, mine, own.times if own else np.empty(0)),
            lambda change: self._whole(team, mine, own.forwards(change) if own else np.empty(0)),
            lambda loads: summed(team, own.backwards(loads[mine]) if own else np.zeros(self.grid.size)),
        )

    def _evaluation(self) -> tuple[MPI.Comm, _Share]:
        """Count one, and give the ranks that make it and this rank's share."""
        with self._lock:
            if (team := team_of(self._comm)) is self._comm:
                self.evaluations += 1
            else:
                self._in_teams += team.rank == 0
            return team, self._share(team)

    def _share(self, team: MPI.Comm) -> _Share:
        if (key := (team.size, team.rank)) not in self._shares:
            mine = dealt(team, self._shot)
            sources, receivers = (each[mine] for each in self._ends)
            solver = FastMarching(self.grid, sources, receivers, *self._options) if len(mine) else None
            self._shares[key] = _Share(mine, solver)
        return self._shares[key]

    def _whole(self, team: MPI.Comm, mine: Ints, own: Floats) -> Floats:
        """The rows of all the picks, from those of this rank's."""
        if team.size == 1:
            return own
        whole = np.zeros((len(self), *own.shape[1:]), own.dtype)
        whole[mine] = own
        return summed(team, whole)


class BlurredSimulation(Simulation):
    """A simulation whose `times`, `gradient` and `linearise` take an isotropic slowness before its blur."""

    def __init__(self, blurring: Blurring, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.blurring = blurring

    def times(self, medium: Floats, keep: bool = False) -> Floats:
        return super().times(self.blurring.of(medium), keep)

    def gradient(self, medium: Floats, observed: Floats, weights: Floats) -> tuple[Floats, Floats]:
        times, by_blurred = super().gradient(self.blurring.of(medium), observed, weights)
        return times, self.blurring.transposed(by_blurred)

    def linearise(self, slowness: Floats) -> Derivative:
        march = super().linearise(self.blurring.of(slowness))
        return Derivative(
            march.times,
            lambda change: march.forwards(self.blurring.of(change)),
            lambda loads: self.blurring.transposed(march.backwards(loads)),
        )
