"""Which slow materials the first arrivals pass round, so that only a bound on their velocity is known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.depths import materials_with_a_base
from ftt_dolfinx.results.entries import Depth

# Of the mean coverage. The estimated contrast stops growing at about 0.2; one of 10 % leaves over 0.3.
DARK = 0.25
_MANY = 0.15  # of the sensors


def given_labels(problem: Problem) -> set[int]:
    """The materials whose velocity the user gave."""
    return {label for label, slowness in enumerate(problem.constraints.given) if slowness}


@dataclass(frozen=True)
class Shadows:
    """Sets of labels. A `bounded` velocity may be any lower; `dark` ground has next to no rays."""

    bounded: set[int]
    dark: set[int]

    @classmethod
    def of(cls, problem: Problem, solution: Solution, bodies: list[Body], depths: list[Depth]) -> Shadows:
        """`depths` are the summary's."""
        model, sensors = solution.model, problem.picks.sensors
        mean, lit = np.average(solution.coverage, weights=model.volumes), {}
        layers = materials_with_a_base(depths, sensors)  # rays cannot pass round those
        for body in reversed(bodies):  # so that the largest of each material counts
            label, phase = body.material, model.phase_by_label[body.material, body.points]
            is_slow = solution.velocities[label] < solution.velocities[0]
            if is_slow and label not in layers and not _is_under_sensors(model, label, sensors):
                core = body.points[phase >= 0.9 * phase.max()]
                lit[label] = np.average(solution.coverage[core], weights=model.volumes[core]) / mean
        # At the weakest contrast that fits, some rays cross a body that truly turns them all.
        bounded = {label for label, share in lit.items() if share < 1} - given_labels(problem)
        return cls(bounded, {label for label, share in lit.items() if share < DARK})


def _is_under_sensors(model: Model, material: int, sensors: Floats) -> bool:
    """Whether many of these local points are in the material, whose velocity direct waves then measure."""
    return bool((model.material[cKDTree(model.mesh.points).query(sensors)[1]] == material).mean() > _MANY)
