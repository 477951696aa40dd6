"""Re-inversions over random halves of the picks, each with its own prior on the boundary."""

from contextlib import ExitStack

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.attempts import searchers
from ftt_dolfinx.inversion.evidence import candidates
from ftt_dolfinx.inversion.posterior import whole_phases
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.stages import finishing_stages
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.constraints import MOST_MATERIALS
from ftt_dolfinx.search.shot_subset import with_all_shots
from ftt_dolfinx.search.smooth import smooth_model, smooth_models

_SMOOTHNESS_STD = 0.4  # of the log weight of the boundaries


def run_member(problem: Problem, main: State, number: int) -> Floats:
    """Invert a random half of the picks, and return one vector of the member's velocities and labels.

    It has four velocities in m/s, with NaN for a material that is absent, and then the label at each mesh
    point. The labels are those of the `main` state. A member runs on this rank alone, and its draws depend
    only on the seed and its number.
    """
    random = np.random.default_rng([problem.settings.seed, number])
    picks = problem.picks.resampled(random)
    factor = float(random.lognormal(0, _SMOOTHNESS_STD))
    with ExitStack() as stack:
        searcher, subset = searchers(problem, MPI.COMM_SELF, stack, picks=picks, smoothness_factor=factor)
        roots = smooth_models(subset, smooth_model(subset))
        rivals = candidates(problem, subset, roots)[0]
        state = with_all_shots(searcher, subset, rivals[0].state)
        for stage in finishing_stages(searcher):
            state = stage.run(state)
        found = winners(whole_phases(state))
        labels = _labels_in(main, state)
        sizes = np.bincount(found, minlength=len(state.materials))
        velocities = np.full(MOST_MATERIALS, np.nan)
        for material in np.argsort(sizes)[np.count_nonzero(sizes == 0) :]:  # so that the largest counts
            velocities[labels[material]] = picks.velocity_unit / np.exp(state.ground.means[material])
        return np.append(velocities, labels[found]).astype(np.float32)


def _labels_in(main: State, member: State) -> Ints:
    """For each of a member's materials, the label of the main model's that is nearest in velocity."""
    if len(main.ground.labels) == 1:
        return np.minimum(member.ground.labels, 1)
    return np.array(main.ground.labels)[
        np.abs(member.ground.means[:, None] - main.ground.means).argmin(axis=1)
    ]
