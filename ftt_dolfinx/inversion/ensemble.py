"""Re-inversions over random halves of the picks, each with its own prior on the boundary."""

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.stages import finishing_stages
from ftt_dolfinx.phasefield.law import own_phases
from ftt_dolfinx.search.loop import Search
from ftt_dolfinx.search.smooth import smooth_model

_SMOOTHNESS_SPREAD = 0.4


def run_member(problem: Problem, main: State, number: int) -> Floats:
    """The host's and the body's velocity in m/s, then the phase at the mesh's points, +1 in the body.

    Its body is the material most like that of the `main` state, and has NaN for a velocity if there is
    none. It runs on this rank alone, and its draws depend only on the seed and its number.
    """
    random = np.random.default_rng([problem.settings.seed, number])
    picks = problem.picks.resampled(random)
    fitter = problem.fitter(MPI.COMM_SELF, picks, float(random.lognormal(0, _SMOOTHNESS_SPREAD)))
    try:
        state = Search(fitter, problem.brief).rivals(smooth_model(fitter, problem.brief))[0][0].state
        for stage in finishing_stages(fitter, problem.brief):
            state = stage.run(state)
        assert state.phases is not None
        phases = own_phases(fitter.level(state.level).space.gather(state.phases.T).T)
        means, host = state.materials.means, state.labels.index(0)
        bodies = [each for each in range(len(means)) if each != host and (phases[each] > 0).any()]
        if not bodies:
            return np.r_[picks.velocity_unit / np.exp(means[host]), np.nan, -phases[host]].astype(np.float32)
        model = main if 1 in main.labels else state
        wanted = model.materials.means[model.labels.index(1)]
        body = min(bodies, key=lambda each: abs(means[each] - wanted))
        return np.r_[picks.velocity_unit / np.exp(means[[host, body]]), phases[body]].astype(np.float32)
    finally:
        fitter.destroy()
