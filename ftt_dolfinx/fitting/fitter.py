"""The moves that the stages of an inversion are made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.evidence import LinearFit, whitening
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.misfit import Misfit
from ftt_dolfinx.fitting.objective import Objective, grid_slowness, normal_equations
from ftt_dolfinx.fitting.optimizers import minimise_descent, minimise_tao
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.pressure import bubbles, wetting
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.materials import CONTRAST, HOST, Materials
from ftt_dolfinx.phasefield.law import body_fraction, mix
from ftt_dolfinx.survey.geometry import offsets

_PRICE = {2: 2.0, 3: 6.0}  # higher in 3D, where a thin tube has next to no area
_SIGNAL_PRICE = 2.0
_PLAIN_CONTRAST = 0.25  # beyond this a boundary moves the times more, and its price rises in step
_MISPICK = 5.0  # scatters; beyond this a pick's pull falls off
DELAY_SPREAD = 10.0  # prior standard deviation of a source's delay, in scatters


@dataclass(eq=False)
class Fitter:
    """Minimises misfit / noise^2 + weight J / P, with the noise measured from the residuals.

    So sigma follows the fit: high while the model is poor, which keeps early shapes simple, and in
    the end right for the true scatter, whatever errors were stated. A given `sigma` is held instead.
    """

    setup: Setup
    picks: LocalPicks
    resolutions: Sequence[tuple[int, int]]  # cells and grid refinement of each level
    sigma: float | None = None
    robust: bool = True
    delays: bool = False
    optimizer: str = "tao"
    most_evaluations: int = 300  # in one run of the optimiser
    price_factor: float = 1.0
    # At each improvement: chi^2, and a collective call that gives the state.
    watch: Callable[[float, Callable[[], State]], None] | None = None
    evaluations: int = 0
    levels: dict[int, Level] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._shot = self.picks.shot if self.delays else None
        # A feature as small as the gap between sensors must earn several units of log likelihood.
        # The errors of real picks are not independent, so the price also grows with their number.
        per_gap = self.picks.sensor_spacing ** (1 - self.setup.domain.dimension)
        self._price = (
            _PRICE[self.setup.domain.dimension] * self.price_factor * max(per_gap, len(self.picks) ** 0.5)
        )

    def destroy(self) -> None:
        while self.levels:
            self.levels.popitem()[1].destroy()

    def level(self, index: int) -> Level:
        if index not in self.levels:
            self.levels[index] = Level(self.setup, *self.resolutions[index])
        return self.levels[index]

    def weight(self, state: State) -> float:
        """The price of a unit of interface, in units of log likelihood."""
        if self.sigma is not None:
            return self.sigma / state.noise**2
        contrast = abs(state.materials.coefficients[CONTRAST]) / _PLAIN_CONTRAST
        if self.is_slow_inclusion(state):
            contrast = min(contrast, 1.5)  # rays go round it, however slow it is
        # A strong anomaly can bear a higher price, and needs it to keep the noise off its outline.
        by_signal = _SIGNAL_PRICE * self.price_factor * state.signal**0.5
        return float(max(self._price * max(1.0, contrast), by_signal))

    def is_slow_inclusion(self, state: State) -> bool:
        return state.materials.body_is_slower and not self.setup.domain.layered

    def misfit(self, state: State) -> Misfit:
        errors = state.noise * self.picks.errors
        stiffness = 1 / (DELAY_SPREAD * np.median(errors)) ** 2 if self.delays else np.inf
        return Misfit(self.picks.times - state.correction, state.trust / errors**2, self._shot, stiffness)

    def slowness(self, state: State) -> Floats:
        return grid_slowness(self.level(state.level), state.phase, state.materials, state.softness)

    def times(self, state: State) -> Floats:
        """Working times: add `state.correction` for accurate ones."""
        self.evaluations += 1
        return self.level(state.level).view.simulation.times(self.slowness(state))

    def residuals(self, state: State) -> Floats:
        """In units of the stated errors."""
        return self.misfit(state).residuals(self.times(state)) / self.picks.errors

    def reweigh(self, state: State, retrust: bool = False) -> State:
        """Measure the noise afresh and, with `retrust`, judge again which picks are wrong."""
        residuals, trust = self.residuals(state), state.trust
        if retrust and self.robust:
            limit = _MISPICK * max(1.4826 * float(np.median(np.abs(residuals))), state.least_noise)
            trust = np.minimum(1.0, (limit / np.maximum(np.abs(residuals), 1e-300)) ** 4)
        return replace(state, noise=max(scatter(residuals, trust), state.least_noise), trust=trust)

    def correct(self, state: State) -> State:
        """Set the correction so that working times plus it are those of the sharp model on a fine grid."""
        level = self.level(state.level)
        project = level.accurate.projection.to_grid
        host, body = (project(values) for values in level.on_dofs(state.materials))
        accurate = level.accurate.simulation.times(mix(project(state.phase), host, body, level.sharpest))
        return replace(state, correction=accurate - self.times(state))

    def has_body(self, state: State) -> bool:
        return self.setup.comm.allreduce(bool((state.phase > 0).any()), MPI.LOR)

    def length(self, state: State) -> float:
        return self.level(state.level).energy.evaluate(state.phase)[0]

    def cost(self, state: State, price: float | None = None) -> float:
        """Minus the log evidence of a reweighed state, for comparing states of equal trust.

        The boundary is charged at the fit's own weight, or at `price` times the least weight.
        """
        length = self.length(state)
        if self.setup.domain.layered and (curvature := self._curvature(state)) is not None:
            exposed = np.abs(curvature) - curvature * state.phase
            length += self.setup.comm.allreduce(0.5 * float(exposed @ self.level(state.level).energy.volumes))
        weight = (
            self.weight(replace(state, noise=state.smooth_noise)) if price is None else price * self._price
        )
        cost = len(self.picks) * float(np.log(state.noise)) + weight * length
        if state.materials.variances.any():
            cost += state.materials.penalty() + self.linearise(state, state.materials).complexity()
        return cost

    def relax(self, state: State, evaluations: int, boost: float = 1.0) -> State:
        """Minimise over the phase and the free coefficients, with the weight times `boost`."""
        level, misfit, weight = self.level(state.level), self.misfit(state), boost * self.weight(state)
        stiffness, steps = self._stiffness(state, weight), None
        if state.materials.variances.any():
            # Only a scaling, so a cheap level serves.
            normal = self._normal_equations(self.move(state, min(state.level, 1)), state.materials)
            steps = whitening(normal, state.materials, stiffness)
        objective = Objective(
            level, misfit, state.materials, weight, state.softness, steps, self._curvature(state)
        )

        before = self.evaluations

        def at(controls: Floats) -> State:
            phase, materials = objective.unpack(controls)
            return replace(state, phase=phase, materials=materials)

        def watch(controls: Floats) -> None:
            self.evaluations = before + objective.evaluations
            if self.watch:
                residuals = misfit.residuals(objective.latest_times) / self.picks.errors
                self.watch(float(np.mean(residuals**2)), lambda: at(controls))

        start, evaluations = objective.pack(state.phase), min(evaluations, self.most_evaluations)
        if self.optimizer == "tao":
            outcome = minimise_tao(objective, start, evaluations, max(0.3, 5e-4 * len(self.picks)), watch)
        else:
            outcome = minimise_descent(
                objective, start, evaluations, 1e-3, watch, 4 / stiffness, 1e-3 / stiffness
            )
        self.evaluations = before + objective.evaluations
        return replace(at(outcome.controls), converged=outcome.converged)

    def _curvature(self, state: State) -> Floats | None:
        level = self.level(state.level)
        if self.setup.domain.layered:
            sign = -1 if state.materials.coefficients[CONTRAST] < 0 else 1
            return sign * wetting(level) if self.setup.domain.kind == "surface" else None
        return bubbles(level, state.phase) if state.level else None

    def _stiffness(self, state: State, weight: float) -> float:
        """Roughly the objective's curvature in one phase dof: from its rays, and from the energy."""
        host, body = state.materials.means()
        h, domain = self.level(state.level).spacing, self.setup.domain
        lengths = offsets(self.picks.sources, self.picks.receivers)
        by_rays = self.misfit(state).weights @ lengths * (h * (body - host)) ** 2 / domain.volume
        return float(by_rays + 4 * weight) * h ** (domain.dimension - 1)

    def linearise(self, state: State, materials: Materials) -> LinearFit:
        """The misfit near `state` as a quadratic in the coefficients that are free in `materials`."""
        return LinearFit(self._normal_equations(state, materials), materials, len(self.picks))

    def step_towards(self, state: State, target: Materials) -> tuple[State, float]:
        """A damped Gauss-Newton step of the coefficients to `target`; also what it gains."""
        misfit, start = self.misfit(state), state.materials.coefficients

        def attempt(share: float) -> tuple[State, float]:
            materials = replace(target, coefficients=start + share * (target.coefficients - start))
            trial = replace(state, materials=materials)
            return trial, misfit.value(self.times(trial)) + materials.penalty()

        kept, before = attempt(0.0)
        for share in (1.0, 0.5, 0.25, 0.1):
            trial, after = attempt(share)
            if after < before:
                return trial, before - after
        return kept, 0.0

    def fit_materials(self, state: State, steps: int = 6) -> State:
        """Gauss-Newton in the free coefficients alone."""
        for _ in range(steps if state.materials.variances.any() else 0):
            best = self.linearise(state, state.materials).solve(state.materials.variances)[0]
            state, gain = self.step_towards(state, replace(state.materials, coefficients=best))
            state = self.reweigh(state)
            if gain < 1:
                break
        return self.reweigh(state)

    def coverage(self, state: State) -> Floats:
        """On the grid: the length of ray that each node stands for, summed over the picks."""
        simulation, slowness = self.level(state.level).view.simulation, self.slowness(state)
        return np.maximum(simulation.gradient(slowness, self.times(state) - 1, state.trust)[1], 0.0)

    def recentre(self, state: State) -> State:
        """Take each material's mean velocity over the ground that it now fills."""
        level = self.level(state.level)
        projection = level.view.projection
        body = body_fraction(projection.to_grid(state.phase), 0.5)[0]
        shares = np.array([1 - body, body]) + 1e-9
        if self.setup.domain.layered:
            coverage = self.coverage(state)
            shares *= np.minimum(coverage / np.mean(coverage[projection.inside]), 0.3) + 1e-6
        else:
            shares[HOST] = 1.0  # an enclosed body lies in a background that goes on behind it
        regions = np.array([level.to_lattice @ (share * projection.inside) for share in shares])
        return replace(state, materials=state.materials.averaged_over(regions))

    def move(self, state: State, index: int) -> State:
        """The same model on another level."""
        if index == state.level:
            return state
        old, new = self.level(state.level), self.level(index)
        phase = old.sample(old.view.projection.to_grid(state.phase), new.points)
        # Stretched, the old profile has the new one's width.
        phase = np.sin(
            np.clip(np.arcsin(np.clip(phase, -1, 1)) * old.spacing / new.spacing, -np.pi / 2, np.pi / 2)
        )
        return replace(state, level=index, phase=new.pinned(phase))

    def _normal_equations(self, state: State, materials: Materials) -> Floats:
        self.evaluations += 1
        level = self.level(state.level)
        return normal_equations(level, self.misfit(state), state.phase, materials, state.softness)


def scatter(residuals: Floats, trust: Floats) -> float:
    """The root mean square, to which a gross mispick adds next to nothing."""
    return float(np.sqrt(trust**2 @ residuals**2 / (trust**2).sum()))
