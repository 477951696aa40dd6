"""Re-inversions over resampled picks and varied starts."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.lattice import TRENDS
from ftt_dolfinx.ground.materials import CONTRAST
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.pilot import fit_pilot
from ftt_dolfinx.search.stages import Course

_PRICE_SPREAD, _CONTRAST_SPREAD, _PHASE_SPREAD = 0.4, 0.2, 0.3


def run_member(problem: Problem, delays: bool, number: int) -> Floats:
    """The host's and the body's velocity in m/s, then the phase at the mesh's points, +1 in the body.

    A member that finds no body has NaN for its velocity. It runs on this rank alone, and its draws
    depend only on the seed and its number.
    """
    random = np.random.default_rng([problem.settings.seed, number])
    picks = problem.picks.resampled(random)
    fitter = problem.fitter(MPI.COMM_SELF, delays, picks, float(random.lognormal(0, _PRICE_SPREAD)))

    def disturb(starts: list[State]) -> list[State]:
        return [_disturbed(fitter, start, random, None in problem.given) for start in starts]

    try:
        state = fit_pilot(fitter)
        course = Course(fitter, problem.given, problem.settings.background, problem.trend, disturb)
        for stage in course.stages():
            state = stage.run(state)
        velocities = picks.velocity_unit / state.materials.means()
        if not fitter.has_body(state):
            velocities[1] = np.nan
        phase = fitter.level(state.level).space.gather(state.phase)
        return np.concatenate([velocities, phase], dtype=np.float32)
    finally:
        fitter.destroy()


def _disturbed(fitter: Fitter, start: State, random: np.random.Generator, free_contrast: bool) -> State:
    level, lattice, materials = fitter.level(0), fitter.setup.lattice, start.materials
    waves = lattice.shapes[:, TRENDS:] @ random.normal(0, np.sqrt(lattice.spectrum(0.1, 1.0)))
    phase = np.clip(start.phase + _PHASE_SPREAD * (lattice.interpolation(level.points) @ waves), -1, 1)
    if free_contrast:
        contrast = materials.coefficients[CONTRAST] * random.lognormal(0, _CONTRAST_SPREAD)
        materials = materials.with_values(CONTRAST, contrast)
    return replace(start, phase=level.pinned(phase), materials=materials)
