"""The 90 % ranges of a result's sizes and velocities."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.ground.priors import (
    HOLLOWS,
    NINETY_PERCENT,
    SHADOW,
    SIZE_BIAS,
    SIZE_WIDENING,
    VELOCITY_BIAS,
)
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.entries import Range
from ftt_dolfinx.results.shadows import Shadows, given_labels
from ftt_dolfinx.results.words import words_for

_AS_GOOD = 2.5  # log evidence that a rival may have lost by
_ALIKE = 0.3  # the least overlap of a rival whose materials can be compared with the winner's


@dataclass(frozen=True)
class Ranges:
    """Each joins the posterior's spread, what the fit itself may be off by, and the close rivals."""

    sizes: list[Range]  # by body
    velocities: list[Range]  # by label

    @classmethod
    def of(cls, problem: Problem, solution: Solution, bodies: list[Body], shadows: Shadows) -> Ranges:
        winner, *rivals = solution.evidence.rivals
        close = [
            rival
            for rival in rivals
            if rival["lost_by"] < _AS_GOOD
            and rival["overlap"] > _ALIKE
            and all(rival[key] == winner[key] for key in ("labels", "horizons"))
        ]

        def factors(name: str, label: int) -> list[float]:
            place = winner["labels"].index(label) if label in winner["labels"] else None
            return [] if place is None else [rival[name][place] / winner[name][place] for rival in close]

        unseen_width = words_for(problem.layout).unseen_width
        sizes, passed_round = [], shadows.bounded | shadows.dark
        for body, deviation in zip(bodies, _size_deviations(solution, bodies), strict=True):
            deviation = math.hypot(deviation, HOLLOWS * (body.material in shadows.dark), unseen_width)
            low, high = range_about(body.size, deviation, factors("sizes", body.material))
            width = 1 - SHADOW * (body.material in passed_round)
            sizes.append([low * width**problem.frame.dimension, high])
        velocities = []
        for label, deviation in enumerate(_velocity_deviations(solution)):
            velocity = solution.velocities[label]
            deviation = math.hypot(deviation, unseen_width * np.log(velocity / solution.velocities[0]))
            low, high = range_about(velocity, deviation, factors("velocities", label))
            if label in given_labels(problem) or label == solution.void:
                low = high = velocity
            velocities.append([0.0 if label in shadows.bounded else low, min(high, velocity_limit(problem))])
        return cls(sizes, velocities)


def velocity_limit(problem: Problem) -> float:
    """In m/s: the most that an estimated velocity may be. A given one always lies below it."""
    return float(problem.picks.velocity_unit / np.exp(problem.constraints.fastest))


def range_about(value: float, log_deviation: float, factors: list[float]) -> Range:
    reach = float(np.exp(min(NINETY_PERCENT * log_deviation, 3.0)))
    return [value * min([1 / reach, *factors]), value * max([reach, *factors])]


def _size_deviations(solution: Solution, bodies: list[Body]) -> Iterator[float]:
    """Of each log size: the boundary's moves summed over the points that have the body on one side."""
    model, posterior = solution.model, solution.posterior
    if not bodies:
        return
    tree, reach = cKDTree(model.mesh.points), 0.6 * posterior.step * posterior.normals
    behind, ahead = (tree.query(posterior.points + side * reach)[1] for side in (-1, 1))
    for body in bodies:
        gains = posterior.areas * (1.0 * np.isin(behind, body.points) - np.isin(ahead, body.points))
        spread = np.hypot(
            SIZE_WIDENING * np.linalg.norm(gains @ posterior.moves),
            SIZE_BIAS[0] * posterior.step * np.abs(gains).sum(),
        )
        # A body too small for that level to see is not known at all.
        share = spread * model.frame.scale**model.frame.dimension / body.size if gains.any() else 1.0
        yield float(np.hypot(share, SIZE_BIAS[1]))


def _velocity_deviations(solution: Solution) -> Iterator[float]:
    """Of each log velocity. That of uneven ground depends on where its mean is taken."""
    model, host = solution.model, solution.velocities[0]
    for label, deviation in enumerate(solution.posterior.deviations[np.argsort(model.labels)]):
        weights = model.volumes * ((model.material == label) * solution.sampled + 1e-12)
        unevenness = np.sqrt(np.cov(np.log(model.slowness_by_label[label]), aweights=weights, ddof=0))
        contrast = np.log(solution.velocities[label] / host)
        biases = np.array([1.0, unevenness, contrast]) * VELOCITY_BIAS
        yield float(np.linalg.norm([deviation, *biases]))
