"""The 90 % ranges of a result's sizes and velocities."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import HOLLOWS, SIZE_BIAS, VELOCITY_BIAS, WIDENING
from ftt_dolfinx.inversion.draws import EVEN_NORMALS, ninety_percent
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.entries import Range
from ftt_dolfinx.results.shadows import Shadows, given_labels
from ftt_dolfinx.results.words import words_for

_ONE = np.ones(1)
_WIDEST = 1.8  # std of a log size or velocity


@dataclass(frozen=True)
class Ranges:
    """Each is of the weighted models' own values, every one with the winner's spread about it."""

    sizes: list[Range]  # by body
    velocities: list[Range]  # by label

    @classmethod
    def of(cls, problem: Problem, solution: Solution, bodies: list[Body], shadows: Shadows) -> Ranges:
        rivals = solution.evidence.weighted
        weights = rivals.weights if rivals else _ONE
        unseen_width = words_for(problem.layout).unseen_width
        sizes = []
        for body, deviation in zip(bodies, _size_deviations(solution, bodies), strict=True):
            deviation = math.hypot(deviation, HOLLOWS * (body.material in shadows.dark), unseen_width)
            sizes.append(range_about(body.size, deviation, _size_factors(solution, body, bodies), weights))
        velocities = []
        for label, deviation in enumerate(_velocity_deviations(solution)):
            velocity = solution.velocities[label]
            deviation = math.hypot(deviation, unseen_width * np.log(velocity / solution.velocities[0]))
            factors = np.exp(rivals.velocities[:, label]) if rivals else _ONE
            low, high = range_about(velocity, deviation, factors, weights)
            if label in given_labels(problem) or label == solution.void:
                low = high = velocity
            velocities.append([0.0 if label in shadows.bounded else low, min(high, velocity_limit(problem))])
        return cls(sizes, velocities)


def velocity_limit(problem: Problem) -> float:
    """In m/s: the most that an estimated velocity may be. A given one always lies below it."""
    return float(problem.picks.velocity_unit / np.exp(problem.constraints.fastest))


def range_about(value: float, log_deviation: float, factors: Floats = _ONE, weights: Floats = _ONE) -> Range:
    """The 90 % range over models with these weights, each spread about the value times its factor."""
    drawn = value * np.outer(factors, np.exp(min(log_deviation, _WIDEST) * EVEN_NORMALS))
    return ninety_percent(value, drawn.ravel(), np.repeat(weights, len(EVEN_NORMALS))).tolist()


def _size_factors(solution: Solution, body: Body, bodies: list[Body]) -> Floats:
    """Each weighted model's size of a body over the winner's, counted in the ground about that body."""
    if not (rivals := solution.evidence.weighted):
        return _ONE
    model = solution.model
    nodes = solution.posterior.grid.points()
    alike = [each for each in bodies if each.material == body.material]
    apart = [cKDTree(model.mesh.points[each.points]).query(nodes)[0] for each in (body, *alike)]
    reach = 0.5 * body.size ** (1 / model.frame.dimension) / model.frame.scale
    sizes = rivals.shares[:, body.material] @ (apart[0] <= np.min(apart, axis=0).clip(max=reach)) + 1e-9
    return sizes / sizes[0]


def _size_deviations(solution: Solution, bodies: list[Body]) -> Iterator[float]:
    """Of each log size: the boundary's moves summed over the points that have the body on one side."""
    model, posterior = solution.model, solution.posterior
    if not bodies:
        return
    tree, reach = cKDTree(model.mesh.points), 0.6 * posterior.grid.mean_step * posterior.normals
    behind, ahead = (tree.query(posterior.points + side * reach)[1] for side in (-1, 1))
    for body in bodies:
        gains = posterior.areas * (1.0 * np.isin(behind, body.points) - np.isin(ahead, body.points))
        spread = np.hypot(
            WIDENING * np.linalg.norm(gains @ posterior.moves),
            SIZE_BIAS[0] * posterior.grid.mean_step * np.abs(gains).sum(),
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
