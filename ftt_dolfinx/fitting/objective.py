"""The function to minimise: misfit + sigma J / P + the materials' priors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.misfit import Misfit
from ftt_dolfinx.ground.materials import BODY, HOST, Materials
from ftt_dolfinx.phasefield.law import body_fraction, mix


class Objective:
    """The controls are this rank's owned phase dofs and, on rank 0, steps of the free coefficients.

    `steps` (free, free) turns those controls into changes of the coefficients: see `whitening`.
    `curvature`, by dof, takes that multiple of the body's volume off J / P: see the module `pressure`.
    """

    def __init__(
        self,
        level: Level,
        misfit: Misfit,
        materials: Materials,
        sigma: float,
        softness: float | None = None,
        steps: Floats | None = None,
        curvature: Floats | None = None,
    ) -> None:
        self.comm, self._level, self._misfit = level.setup.comm, level, misfit
        self._materials, self._sigma, self._softness = materials, sigma, softness
        self._pressure = None if curvature is None else 0.5 * curvature * level.energy.volumes
        self._free = np.flatnonzero(materials.variances)
        self._steps = np.eye(len(self._free)) if steps is None else steps
        self.evaluations = 0
        self.latest_times: Floats = np.empty(0)
        self._fixed = None if len(self._free) else level.on_grid(materials)
        unbounded = np.full(len(self._free) if self.comm.rank == 0 else 0, np.inf)
        self.lower = np.concatenate([level.pinned(-1.0), -unbounded])
        self.upper = np.concatenate([level.pinned(1.0), unbounded])

    def pack(self, phase: Floats) -> Floats:
        """The controls for this phase and the materials as given."""
        return np.concatenate([phase, np.zeros(len(self.lower) - len(phase))])

    def unpack(self, controls: Floats) -> tuple[Floats, Materials]:
        phase, steps = np.split(controls, [self._level.space.owned])
        if not len(self._free):
            return phase, self._materials
        coefficients = self._materials.coefficients.copy()
        coefficients[self._free] += self._steps @ self.comm.bcast(steps)
        return phase, replace(self._materials, coefficients=coefficients)

    def evaluate(self, controls: Floats) -> tuple[float, Floats]:
        level, view = self._level, self._level.view
        self.evaluations += 1
        phase, materials = self.unpack(controls)
        host, body = self._fixed or level.on_grid(materials)
        fraction, slope = body_fraction(view.projection.to_grid(phase), self._softness)
        jump = body - host
        misfit, by_slowness, self.latest_times = self._misfit.evaluate(
            view.simulation, host + fraction * jump
        )
        length, by_length = level.energy.evaluate(phase)
        if self._pressure is not None:
            length -= self.comm.allreduce(float(self._pressure @ (1 + phase)))
            by_length = by_length - self._pressure
        gradient = view.projection.to_dofs(by_slowness * slope * jump) + self._sigma * by_length
        if len(self._free) and self.comm.rank == 0:
            by_body = by_slowness * fraction
            by_lattice = np.array([level.to_lattice @ (by_slowness - by_body), level.to_lattice @ by_body])
            by_free = materials.pull_back(by_lattice)[self._free]
            by_free += materials.coefficients[self._free] / materials.variances[self._free]
            gradient = np.concatenate([gradient, by_free @ self._steps])
        return misfit + self._sigma * length + materials.penalty(), gradient


def grid_slowness(level: Level, phase: Floats, materials: Materials, softness: float | None) -> Floats:
    return mix(level.view.projection.to_grid(phase), *level.on_grid(materials), softness)


def normal_equations(
    level: Level, misfit: Misfit, phase: Floats, materials: Materials, softness: float | None
) -> Floats:
    """`Misfit.normal_equations` for the free coefficients with the phase held."""
    fraction = body_fraction(level.view.projection.to_grid(phase), softness)[0]
    changes = np.zeros((np.count_nonzero(materials.variances), len(fraction)), np.float32)
    for material, share in ((HOST, 1 - fraction), (BODY, fraction)):
        if share.any():
            used, on_lattice = materials.changes(material)
            changes[used] += (level.from_lattice @ on_lattice).T * share
    host, body = level.on_grid(materials)
    return misfit.normal_equations(level.view.simulation, host + fraction * (body - host), changes.T)
