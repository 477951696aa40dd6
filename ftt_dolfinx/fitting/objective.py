"""The function to minimise: the misfits + sigma J / P + the priors on materials and delays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.misfit import Misfit
from ftt_dolfinx.ground.parameters import Ground
from ftt_dolfinx.phasefield.law import Mixture


class Objective:
    """The controls are this rank's owned dofs of each phase and, on rank 0, steps of the free values.

    `labels` say which pins hold each material. `steps` (free, free) turns the last controls into changes
    of the values. `curvatures` (phases, dofs) take that multiple of a material's volume off J / P.
    `lean` times the changes of the free values is added: see `LinearFit`.
    """

    def __init__(
        self,
        level: Level,
        misfit: Misfit,
        ground: Ground,
        labels: Sequence[int],
        sigma: float,
        softness: float | None = None,
        steps: Floats | None = None,
        curvatures: Floats | None = None,
        lean: Floats | None = None,
        gravity_noise: float = 1.0,
    ) -> None:
        self.comm, self._level, self._misfit = level.setup.comm, level, misfit
        self._ground, self._sigma, self._softness = ground, sigma, softness
        self._pressure = None if curvatures is None else 0.5 * curvatures * level.energy.volumes
        self._steps = np.eye(len(ground.free)) if steps is None else steps
        self._lean = np.zeros(len(ground.free)) if lean is None else lean
        self._labels, self._gravity_noise = labels, gravity_noise
        self.evaluations = 0
        self.latest_times: Floats = np.empty(0)
        self._fixed = None if len(ground.free) else level.on_grid(ground.materials)
        lower, upper = level.bounds(labels)
        unbounded = np.full(len(ground.free) if self.comm.rank == 0 else 0, np.inf)
        self.lower, self.upper = np.append(lower, -unbounded), np.append(upper, unbounded)
        self._shape = lower.shape

    def pack(self, phases: Floats) -> Floats:
        """The controls for these phases and the ground as given."""
        return np.append(phases, np.zeros(len(self.lower) - phases.size))

    def unpack(self, controls: Floats) -> tuple[Floats, Ground]:
        phases, steps = np.split(controls, [self._shape[0] * self._shape[1]])
        ground = self._ground
        if len(ground.free):
            ground = ground.stepped(self._steps @ self.comm.bcast(steps))
        return phases.reshape(self._shape), ground

    def evaluate(self, controls: Floats) -> tuple[float, Floats]:
        level, view, misfit = self._level, self._level.view, self._misfit
        self.evaluations += 1
        phases, ground = self.unpack(controls)
        slowness = level.on_grid(ground.materials) if self._fixed is None else self._fixed
        mixture, delays = Mixture(view.to_grid(phases), self._softness), ground.delays.by_pick()
        medium = view.medium(ground.anisotropy, mixture, slowness)
        times, by_medium = view.simulation.gradient(medium, misfit.observed - delays, misfit.weights)
        by_slowness, by_tensors = np.split(np.atleast_2d(by_medium), [1])
        by_shares, by_law = by_slowness * slowness, np.zeros(len(ground.anisotropy.values))
        if ground.anisotropy:
            by_shares[-1] += (by_tensors * ground.anisotropy.by_host(view.points)).sum(axis=0)
            by_law = np.tensordot(ground.anisotropy.by_values(mixture.shares[-1], view.points), by_tensors)
        of_data = misfit.value(times + delays)
        if gravity := level.setup.gravity:
            fit = gravity.fit(level.attraction.of(mixture.shares.T), self._labels, self._gravity_noise)
            of_data += fit.misfit
            by_shares += fit.contrasts[:, None] * level.attraction.transposed(gravity.by_readings(fit))
        self.latest_times = times
        length, by_length = level.energy.of_materials(phases)
        if self._pressure is not None:
            length -= self.comm.allreduce(float(np.sum(self._pressure * (1 + phases))))
            by_length = by_length - self._pressure
        by_misfit = [view.projection.to_dofs(each) for each in mixture.derivative(by_shares)]
        gradient = (by_misfit + self._sigma * by_length).ravel()
        if len(ground.free) and self.comm.rank == 0:
            by_materials = ground.materials.pull_back((level.to_lattice @ (mixture.shares * by_slowness).T).T)
            by_delays = (misfit.weights * (times + delays - misfit.observed)) @ ground.delays.design
            by_values = np.concatenate([by_materials, by_law, by_delays]) + ground.penalty_gradient()
            gradient = np.append(gradient, (by_values[ground.free] + self._lean) @ self._steps)
        of_values = ground.penalty() + float(self._lean @ (ground.values - self._ground.values)[ground.free])
        return of_data + self._sigma * length + of_values, gradient
