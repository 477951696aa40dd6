"""Re-inversions over random halves of the picks, each with its own prior on the boundary."""

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.stages import finishing_stages
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.brief import MOST_MATERIALS
from ftt_dolfinx.search.loop import Search
from ftt_dolfinx.search.scouting import adopted, scout_for
from ftt_dolfinx.search.smooth import first_model

_SMOOTHNESS_SPREAD = 0.4


def run_member(problem: Problem, main: State, number: int) -> Floats:
    """Four velocities in m/s, with NaN for a material that it lacks, then the label at each mesh point.

    The labels are those of the `main` state. It runs on this rank alone, and its draws depend only on the
    seed and its number.
    """
    random = np.random.default_rng([problem.settings.seed, number])
    picks = problem.picks.resampled(random)
    fitter = problem.fitter(MPI.COMM_SELF, picks, float(random.lognormal(0, _SMOOTHNESS_SPREAD)))
    scout = scout_for(fitter)
    try:
        rivals = Search(scout, problem.brief).rivals(first_model(scout, problem.brief))[0]
        state = adopted(fitter, scout, rivals[0].state, problem.brief)
        for stage in finishing_stages(fitter, problem.brief):
            state = stage.run(state)
        assert state.phases is not None
        found = winners(fitter.level(state.level).space.gather(state.phases.T).T)
        labels, sizes = _labels_in(main, state), np.bincount(found, minlength=len(state.materials))
        velocities = np.full(MOST_MATERIALS, np.nan)
        for material in np.argsort(sizes)[np.count_nonzero(sizes == 0) :]:  # so that the largest counts
            velocities[labels[material]] = picks.velocity_unit / np.exp(state.materials.means[material])
        return np.append(velocities, labels[found]).astype(np.float32)
    finally:
        scout.destroy()
        fitter.destroy()


def _labels_in(main: State, member: State) -> Ints:
    """For each of a member's materials, the label of the main model's that is nearest in velocity."""
    if len(main.labels) == 1:
        return np.minimum(member.labels, 1)
    return np.array(main.labels)[
        np.abs(member.materials.means[:, None] - main.materials.means).argmin(axis=1)
    ]
