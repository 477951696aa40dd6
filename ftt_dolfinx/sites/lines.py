"""The two jobs on each line of a site: its search alone, and its finish under the other lines' pull."""

from __future__ import annotations

import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from ftt_dolfinx import api
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.lattice import DepthLattice
from ftt_dolfinx.inversion.checkpoint import Checkpoint
from ftt_dolfinx.inversion.draws import with_all_terms
from ftt_dolfinx.inversion.problem import Problem, Surroundings
from ftt_dolfinx.inversion.rock_contour import velocities_at_rock
from ftt_dolfinx.inversion.run import Run
from ftt_dolfinx.inversion.soundings import Soundings
from ftt_dolfinx.results.files import claiming
from ftt_dolfinx.results.files.folder import CHECKPOINT
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.search.score import STEPS
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.sites.shared import OtherLines, Pull, Shared
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.boreholes import Boreholes

_MOST_HORIZONS = 3
_UNTRIED = 50.0  # the loss of score of a number of horizons that the search did not keep


class Line(NamedTuple):
    """One line of a site, with all that its jobs need.

    Attributes:
        places: (crossings, axes) where other lines cross it, in its own coordinates.
        spread: the site's shortest, in metres.
        inputs: the files that must not be replaced.
    """

    name: str
    survey: Survey
    settings: Settings
    holes: Boreholes | None
    places: Floats
    spread: float
    folder: Path
    inputs: list[Path]

    def problem(self, pull: Pull | None = None, rock_velocities: tuple[float, ...] = ()) -> Problem:
        def term(problem: Problem) -> OtherLines | None:
            return pull and OtherLines(Shared(problem, self.places, self.spread), pull)

        surroundings = Surroundings(self.holes, term, rock_velocities)
        return Problem.of(self.survey, self.settings, MPI.COMM_SELF, surroundings=surroundings)


class Alone(NamedTuple):
    """What a line's own picks and holes say, after its search.

    Attributes:
        horizons: the number in its winner.
        losses: the score that it would lose with none, one, two and three.
        values, covariance: its shared quantities, (q,) and (q, q).
        powers: (2, horizons) the expected value and the precision of the prior on each layer's power.
        velocities: the least and the greatest where rays pass, in m/s.
        rock_velocities: in m/s, where its logs met rock.
        soundings: (crossings + 1, rows) depths in metres, and the velocities at those under each crossing.
    """

    horizons: int
    losses: Floats
    values: Floats
    covariance: Floats
    powers: Floats
    velocities: Floats
    rock_velocities: Floats
    soundings: Floats


def load() -> None:
    """Nothing, but that a helper imports this module and the painter while it waits for its first line."""
    import ftt_dolfinx.results.pictures.painter  # noqa: F401


def searched(line: Line) -> Alone:
    """Search one line by itself, and leave the winner in its checkpoint."""
    comm = MPI.COMM_SELF
    with threadpool_limits(1, "blas"), claiming.holding(line.folder, comm):
        problem = line.problem()
        api.require_free(line.folder, problem, line.inputs, 1)
        return _Search(problem, comm, Checkpoint(line.folder / CHECKPOINT, comm, problem.fingerprint)).alone(
            line
        )


def finished(line: Line, pull: Pull | None, rock_velocities: tuple[float, ...], command: str) -> Record:
    """Go on from the line's checkpoint with what the rest of the site says, and write its result."""
    started = time.perf_counter()
    line = line._replace(settings=line.settings.model_copy(update={"resume": True, "overwrite": False}))
    with threadpool_limits(1, "blas"):
        problem = line.problem(pull, rock_velocities)
        return api.finished(
            problem, line.settings, line.folder, MPI.COMM_SELF, None, lambda _: command, line.inputs, started
        )


@dataclass(eq=False)
class _Search(Run[Problem]):
    """A run that ends with its search."""

    def alone(self, line: Line) -> Alone:
        with ExitStack() as stack:
            searcher, state = self._searched(stack)
            state = state.on(searcher.level(0))
            if self._journal.stage == 1 and _has_uniform_layers(searcher, state):
                state = gauss_newton(searcher, _with_laws(state), 2 * STEPS)
                self._save(searcher, state)
            return self._alone(line, searcher, state)

    def _alone(self, line: Line, searcher: Searcher, state: State) -> Alone:
        problem = self.problem
        assert self._journal.evidence
        rivals = self._journal.evidence.rivals
        fit = with_all_terms(searcher, state)
        ground = fit.state.ground
        assert isinstance(ground.lattice, DepthLattice)
        linear = Shared(problem, line.places, line.spread).of(fit.state)
        responses = linear.by_unknowns(fit.unknowns) @ fit.root
        slots = [ground.slices["trend", index].start for index in ground.horizons]
        expected = (ground.values - ground.departures)[slots] / ground.lattice.unit_power
        variances = ground.variances[slots] / ground.lattice.unit_power**2
        marks = [mark for mark in (problem.logs.marks if problem.logs else ()) if mark.kind == "rock"]
        plans = [
            *(mark.plan for mark in marks),
            *problem.frame.snapped(line.places)[:, :-1],
            problem.stations[0],
        ]
        soundings = Soundings(state.level, np.array(plans), problem.picks.velocity_unit)
        velocities = soundings.velocities(state)
        return Alone(
            horizons=len(ground.horizons),
            losses=np.array(
                [
                    min([_UNTRIED, *(each["lost_by"] for each in rivals if each["horizons"] == count)])
                    for count in range(_MOST_HORIZONS + 1)
                ]
            ),
            values=linear.values,
            covariance=responses @ responses.T,
            powers=np.array([expected, 1 / np.where(variances > 0, variances, np.inf)]),
            velocities=np.percentile(problem.picks.velocity_unit / state.slowness[state.seen > 0.5], [1, 99]),
            rock_velocities=velocities_at_rock(soundings, velocities, dict(enumerate(marks))),
            soundings=np.vstack([problem.frame.scale * soundings.depths, velocities[len(marks) : -1]]),
        )


def _has_uniform_layers(searcher: Searcher, state: State) -> bool:
    """Whether the picks alone chose layers with no law of depth, which the other lines may yet give them."""
    is_uniform = any(not state.materials[index].trend.stds.any() for index in state.ground.horizons)
    return is_uniform and searcher.constraints.background != "constant"


def _with_laws(state: State) -> State:
    return state.with_materials(
        replace(each, trend=each.trend.reset(True), variation=each.variation.reset(True))
        if each.layer
        else each
        for each in state.materials
    )
