"""Re-inversions over resampled picks and varied starts."""

from dataclasses import dataclass, replace

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.inversion.fitter import Fitter
from ftt_dolfinx.inversion.pilot import fit_pilot
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.stages import Course
from ftt_dolfinx.inversion.state import State
from ftt_dolfinx.phasefield.lattice import TRENDS
from ftt_dolfinx.phasefield.materials import CONTRAST

_PRICE_SPREAD, _CONTRAST_SPREAD, _PHASE_SPREAD = 0.4, 0.2, 0.3


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Each member is a row: the host's and the body's velocity in m/s, then its phase at the mesh's points.

    The phase is +1 in the member's own body. A member that finds none has NaN for that velocity.
    """

    members: Floats

    def aligned(self, phase: Floats, body_is_slower: bool, volumes: Floats) -> tuple[Floats, Bools]:
        """Each member's velocities, and where it has the kind of body that the main model has."""
        velocities, inside = self.members[:, :2].astype(float), self.members[:, 2:] > 0
        for row in np.flatnonzero(
            velocities[:, 0] < velocities[:, 1] if body_is_slower else velocities[:, 0] > velocities[:, 1]
        ):
            # The same picture with the names exchanged still counts; a body of the other kind does not.
            rest, body = ~inside[row], phase > 0
            exchanged = volumes @ (rest & body) > 0.5 * (volumes @ (rest | body))
            inside[row] = rest & exchanged
            velocities[row] = velocities[row, ::-1] if exchanged else (velocities[row, 0], np.nan)
        return velocities, inside


def run_member(problem: Problem, delays: bool, number: int) -> Floats:
    """One member, on this rank alone. Its draws depend only on the seed and its number."""
    random = np.random.default_rng([problem.settings.seed, number])
    picks = problem.picks.resampled(random)
    fitter = problem.fitter(MPI.COMM_SELF, delays, picks, float(random.lognormal(0, _PRICE_SPREAD)))

    def disturb(starts: list[State]) -> list[State]:
        return [_disturbed(fitter, start, random, None in problem.given) for start in starts]

    try:
        state = fit_pilot(fitter)
        for stage in Course(
            fitter, problem.given, problem.settings.background, problem.trend, disturb
        ).stages():
            state = stage.run(state)
        velocities = picks.velocity_unit / state.materials.means()
        if not fitter.has_body(state):
            velocities[1] = np.nan
        return np.concatenate([velocities, fitter.level(state.level).space.gather(state.phase)]).astype(
            np.float32
        )
    finally:
        fitter.destroy()


def _disturbed(fitter: Fitter, start: State, random: np.random.Generator, free_contrast: bool) -> State:
    level, lattice, materials = fitter.level(0), fitter.setup.lattice, start.materials
    waves = lattice.shapes[:, TRENDS:] @ random.normal(0, np.sqrt(lattice.spectrum(0.1, 1.0)))
    phase = np.clip(start.phase + _PHASE_SPREAD * (lattice.interpolation(level.points) @ waves), -1, 1)
    if free_contrast:
        contrast = materials.coefficients[CONTRAST] * random.lognormal(0, _CONTRAST_SPREAD)
        materials = materials.with_values(CONTRAST, contrast)
    return replace(start, phase=np.where(level.known == 0, phase, level.known), materials=materials)
