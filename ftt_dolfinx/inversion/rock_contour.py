"""The top of the rock in ground that only stiffens gradually: the contour of velocity that the logs mark."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.logs import Mark
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import NINETY_PERCENT, ROCK_SCATTER, WIDENING
from ftt_dolfinx.inversion.draws import drawn_states
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.soundings import Soundings

_PAIRS = 30  # of draws
_SHALLOWEST = 1e-4  # of the survey's size, so that rock at the surface has a log depth


@dataclass(frozen=True, eq=False)
class RockContour:
    """The contour of the velocity that the model has at the logs' rock, bent to pass through each log.

    Lengths are local. Each row of depths has the depth, and then the two ends of its 90 % range.

    Attributes:
        velocities: (3,) the velocity that marks the rock in m/s, and the ends of its 90 % range.
        depths, sampled: (stations, 3); and whether rays reach each depth.
        at_marks: for each log of rock, or of a hole that met none: its mark, the contour's depth there, and
            the row that the other logs alone give, or None if there are none.
    """

    velocities: Floats
    depths: Floats
    sampled: Bools
    at_marks: list[tuple[Mark, float, Floats | None]]

    @classmethod
    def of(
        cls, problem: Problem, state: State, fit: LinearFit, sampled: Callable[[Floats], Floats]
    ) -> RockContour | None:
        """The contour of a final state that has no boundary, if any log on its site met rock."""
        marks = [
            each for each in (problem.logs.marks if problem.logs else ()) if each.kind in ("rock", "soil")
        ]
        rock = [number for number, mark in enumerate(marks) if mark.kind == "rock"]
        elsewhere = np.log(problem.surroundings.rock_velocities)
        if state.movable or not (rock or len(elsewhere)):
            return None
        places = np.vstack([*(mark.plan for mark in marks), problem.stations])
        soundings = Soundings(fit.state.level, places, problem.picks.velocity_unit)
        velocities = [
            soundings.velocities(each) for each in (state.on(fit.state.level), *drawn_states(fit, _PAIRS))
        ]
        relief = problem.constraints.priors.relief
        assert relief
        apart = np.sqrt(3) * cdist(places, places) / (relief.length * problem.domain.spread)
        likeness = (1 + apart) * np.exp(-apart)

        def marked_by(used: Sequence[int]) -> tuple[Floats, Floats]:
            return _marked(soundings, velocities, {n: marks[n] for n in used}, elsewhere, likeness)

        marker, depths = marked_by(rock)
        at_marks = []
        for number, mark in enumerate(marks):
            others = [each for each in rock if each != number]
            predicted = marked_by(others)[1][number] if others or len(elsewhere) else None
            at_marks.append((mark, float(depths[number, 0]), predicted))
        depths = depths[len(marks) :]
        return cls(
            marker, depths, sampled(problem.domain.below(problem.stations, depths[:, 0])) >= 0.5, at_marks
        )


def velocities_at_rock(soundings: Soundings, velocities: Floats, marks: dict[int, Mark]) -> Floats:
    """The greatest velocity down to each mark's depth, (marks,).

    A mark's key is the index of its sounding.
    """
    reached = np.maximum.accumulate(velocities, axis=1)
    return np.array([np.interp(mark.depth, soundings.depths, reached[row]) for row, mark in marks.items()])


def _marked(
    soundings: Soundings,
    velocities: list[Floats],
    marks: dict[int, Mark],
    elsewhere: Floats,
    likeness: Floats,
) -> tuple[Floats, Floats]:
    """The marking velocity with its range (3,), and the depth with its range under each sounding, (n, 3).

    `velocities` are those of the model and then of its draws, each of which chooses its own velocity.
    """
    used = list(marks)
    logged = np.log([max(mark.depth, _SHALLOWEST) for mark in marks.values()])
    noise = np.diag([(mark.relative_error / ROCK_SCATTER) ** 2 for mark in marks.values()])
    weights = np.linalg.solve(likeness[np.ix_(used, used)] + noise, likeness[used])
    markers = []
    tops = []
    for own in velocities:
        markers.append(np.append(np.log(velocities_at_rock(soundings, own, marks)), elsewhere).mean())
        (contour,) = soundings.depths_to(np.exp(markers[-1:]), own)
        contour = np.log(contour.clip(_SHALLOWEST, soundings.depths[-1]))
        tops.append(contour + (logged - contour[used]) @ weights)
    # Rock leaves the contour away from the logs, and few logs fix the velocity only loosely.
    unknown = 1 - (weights * likeness[used]).sum(axis=0)
    unknown += (1 - weights.sum(axis=0)) ** 2 / (len(used) + len(elsewhere))
    stds = np.hypot(WIDENING * np.std(tops[1:], axis=0), ROCK_SCATTER * np.sqrt(unknown))
    sides = NINETY_PERCENT * np.array([0, -1, 1])
    of_marker = np.hypot(WIDENING * np.std(markers[1:]), ROCK_SCATTER / np.sqrt(len(used) + len(elsewhere)))
    return np.exp(markers[0] + of_marker * sides), np.exp(tops[0][:, None] + stds[:, None] * sides)
