"""Which slow materials the first arrivals pass round, so that only a bound on their velocity is known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.cover import is_under_sensors, layer_bases

# Of the mean coverage. The estimated contrast stops growing at about 0.2; one of 10 % leaves over 0.3.
_DARK = 0.25


@dataclass(frozen=True)
class Shadows:
    """Sets of labels. A `bounded` velocity may be any lower; `dark` ground has next to no rays."""

    bounded: set[int]
    dark: set[int]

    @classmethod
    def of(cls, problem: Problem, solution: Solution, bodies: list[Body]) -> Shadows:
        model, given = solution.model, {label for label, given in enumerate(problem.brief.given) if given}
        mean, lit = np.average(solution.coverage, weights=model.volumes), {}
        layers = layer_bases(model, problem.domain, solution.sampled)  # rays cannot pass round those
        for body in reversed(bodies):  # so that the largest of each material counts
            label, phase = body.material, model.phase_by_label[body.material, body.points]
            is_slow = solution.velocities[label] < solution.velocities[0]
            if is_slow and label not in layers and not is_under_sensors(model, label, problem.picks.sensors):
                core = body.points[phase >= 0.9 * phase.max()]
                lit[label] = np.average(solution.coverage[core], weights=model.volumes[core]) / mean
        # At the weakest contrast that fits, some rays cross a body that truly turns them all.
        bounded = {label for label, share in lit.items() if share < 1} - given
        return cls(bounded, {label for label, share in lit.items() if share < _DARK})
