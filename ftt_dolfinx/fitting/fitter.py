"""A survey's picks on all levels: what any state predicts there, and how well."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.gravity import GravityFit
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.noise import Likelihood
from ftt_dolfinx.fitting.picks import LocalPicks, rounded
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground import priors
from ftt_dolfinx.phasefield.law import Mixture, winners

_KNOT_STEPS = 1.6  # of the coarsest grid, between the bumps that move a boundary
_LONG_AGO = 1e9
_WELL_SEEN = 0.3  # of the mean coverage


@dataclass(eq=False)
class Fitter:
    """The stated errors only weigh the picks against one another; their scale is a state's `noise`.

    A given `sigma` weighs the boundary against the misfit at the stated errors, in place of the prior.
    """

    setup: Setup
    picks: LocalPicks
    resolutions: Sequence[tuple[int, int]]  # cells and grid refinement of each level
    sigma: float | None = None
    robust: bool = True
    optimizer: str = "tao"
    most_evaluations: int = 300  # in one run of the optimiser
    smoothness_factor: float = 1.0
    # At each improvement: chi^2, and a collective call that gives the state.
    watch: Callable[[float, Callable[[], State]], None] | None = None
    evaluations: int = 0
    sharing: float = 1.0  # how many picks count as one: see sharing.py
    levels: dict[int, Level] = field(default_factory=dict)
    _last_corrected: State | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        forward = priors.FORWARD_ERROR * float(np.median(self.picks.times))
        self.errors = np.hypot(self.picks.errors, forward)
        least = forward / float(np.median(self.errors))
        self.likelihood = Likelihood(
            self.robust, max(0.7 * least, priors.LEAST_NOISE * self.picks.errors_stated)
        )

    def destroy(self) -> None:
        while self.levels:
            self.levels.popitem()[1].destroy()

    @property
    def dearness(self) -> float:
        """What the prices of a model's parts are multiplied by. Very many picks prove less than it seems."""
        return max(1.0, len(self.picks) / priors.INDEPENDENT_PICKS)

    def level(self, index: int) -> Level:
        if index not in self.levels:
            self.levels[index] = Level(self.setup, *self.resolutions[index])
        return self.levels[index]

    def smoothness(self, state: State) -> Floats:
        """Of each boundary: the price of a unit of interface, in units of log likelihood."""
        if self.sigma is not None:
            return np.full(len(state.boundaries), self.sigma / state.noise**2 / self.sharing)
        return np.array(state.smoothness)

    def usual_smoothness(self, state: State) -> float:
        by_area = priors.AREA_SMOOTHNESS if self.setup.domain.dimension == 3 else 1.0
        return state.materials.priors.smoothness * by_area * self.smoothness_factor

    def squeezes(self, state: State) -> Floats:
        """Of each boundary: the share of its tension that is left to act. See `priors.SQUEEZE`.

        It is no part of the score, so the search's level has none. In 3D too little of a body meets rays.
        """
        share = priors.SQUEEZE if state.level and self.setup.domain.dimension == 2 else 0.0
        # A very smooth boundary is squeezed no harder than a usual one between wells, or it would collapse.
        usual = priors.ENCLOSED.smoothness * self.smoothness_factor
        shares = share * np.minimum(1.0, usual / self.smoothness(state))
        return shares * (state.materials.means[:-1] > state.materials.means[-1])

    def bending_cost(self, state: State) -> float:
        """Minus the log prior of the boundaries' shapes, and of the smoothness that was chosen for them."""
        weights = self.smoothness(state)
        cost = sum(
            weight * each.bending
            for weight, each in zip(weights, state.boundaries, strict=True)
            if len(each.feet)
        )
        ratios = np.array(state.smoothness) / self.usual_smoothness(state)
        return float(cost + np.sum(priors.smoothness_cost(ratios)))

    def distances(self, state: State) -> Floats:
        """From each boundary, (materials - 1, nodes)."""
        nodes = self.level(state.level).view.grid.size
        return np.array([boundary.distance for boundary in state.boundaries]).reshape(-1, nodes)

    def mixture(self, state: State) -> Mixture:
        level = self.level(state.level)
        if state.phases is None:
            return Mixture(self.distances(state), level.view.step)
        return Mixture(level.view.to_grid(state.phases), level.working_softness)

    def slowness(self, state: State) -> Floats:
        return self.mixture(state).of(self.level(state.level).on_grid(state.materials))

    def medium(self, state: State) -> Floats:
        level = self.level(state.level)
        medium = level.view.medium(
            state.ground.anisotropy, self.mixture(state), level.on_grid(state.materials)
        )
        # Rounded, so that a kept march is known again after a change that only rounding would show.
        return rounded(medium)

    def marched(self, state: State) -> State:
        self.evaluations += 1
        level = self.level(state.level)
        pulls = level.attraction.of(self.mixture(state).shares.T) if self.setup.gravity else None
        times = level.view.simulation.times(self.medium(state), keep=state.phases is None)
        return replace(state, times=times, pulls=pulls)

    def gravity_fit(self, state: State) -> GravityFit | None:
        if self.setup.gravity is None or state.pulls is None:
            return None
        return self.setup.gravity.fit(state.pulls, state.labels)

    def shaped(self, state: State, fields: Iterable[Floats]) -> State:
        """With boundaries at the zero contours of these fields on the grid. It is yet to be marched."""
        view, boundaries = self.level(state.level).view, []
        detail = _KNOT_STEPS * max(self.level(0).view.grid.steps)
        exposed: Bools = view.projection.active
        for each in fields:
            boundaries.append(Boundary.of(each, view.grid, exposed, detail))
            exposed = exposed & (boundaries[-1].distance < 1.5 * view.step)
        return replace(state, boundaries=tuple(boundaries))

    def corrected(self, state: State) -> State:
        """Set the correction so that working times plus it are those of the sharp model on a fine grid."""
        level, last = self.level(state.level), self._last_corrected
        if last and last.times is state.times and last.ground is state.ground:
            return replace(state, correction=last.correction)
        fine = level.accurate
        if state.phases is None:
            fields = np.vstack([self.distances(state), level.on_grid(state.materials)])
            distances, slowness = np.split((level.to_accurate @ fields.T).T, [len(state.boundaries)])
            mixture = Mixture(distances, 0.5 * fine.step)
        else:
            slowness = fine.to_grid(level.on_dofs(state.materials))
            mixture = Mixture(fine.to_grid(state.phases), level.sharpest)
        self.evaluations += 1
        medium = fine.medium(state.ground.anisotropy, mixture, slowness)
        self._last_corrected = replace(state, correction=fine.simulation.times(medium) - state.times)
        return self._last_corrected

    def residuals(self, state: State) -> Floats:
        """In units of the errors."""
        predicted = state.times + state.correction + state.ground.delays.by_pick()
        return (self.picks.times - predicted) / self.errors

    def chi2(self, state: State) -> float:
        """The mean squared residual, in units of the stated errors."""
        return float(np.mean((self.residuals(state) * self.errors / self.picks.errors) ** 2))

    def scatter(self, state: State) -> float:
        """The root of `chi2`, to which a gross mispick adds next to nothing."""
        squares = (self.residuals(state) * self.errors / self.picks.errors) ** 2
        return float(np.sqrt(np.average(squares, weights=self.trust(state) ** 2)))

    def trust(self, state: State) -> Floats:
        return self.likelihood.trust(self.residuals(state), state.noise)

    def weights(self, state: State) -> Floats:
        return self.trust(state) / (state.noise * self.errors) ** 2 / self.sharing

    def reweighed(self, state: State, wary: bool = False) -> State:
        """With the noise measured afresh."""
        return replace(state, noise=self.likelihood.noise(self.residuals(state), state.fitted, wary))

    def cost(self, state: State) -> float:
        """Minus the log of the likelihood times the prior on all but the boundaries."""
        of_picks, gravity = self.likelihood.cost(self.residuals(state), state.noise), self.gravity_fit(state)
        return of_picks / self.sharing + state.ground.penalty() + (gravity.cost if gravity else 0.0)

    def coverage(self, state: State) -> Floats:
        """On the grid: the length of ray that each node stands for, summed over the picks."""
        simulation = self.level(state.level).view.simulation
        # Against picks so early, every residual is the same, whatever the state's times.
        early = np.full(len(self.picks), -_LONG_AGO)
        gradient = simulation.gradient(self.medium(state), early, self.trust(state) / _LONG_AGO)[1]
        return np.maximum(np.atleast_2d(gradient)[0], 0.0)

    def seen(self, state: State) -> Floats:
        """On the grid: 1 where rays abound, and 0 where there are none or there is no ground."""
        coverage, inside = self.coverage(state), self.level(state.level).view.projection.inside
        return np.where(inside, np.minimum(coverage / (_WELL_SEEN * coverage[inside].mean()), 1.0), 0.0)

    def regions(self, state: State) -> Bools:
        """Where each material is, (materials, nodes)."""
        inside = self.level(state.level).view.projection.inside
        return inside & (winners(self.distances(state)) == np.arange(len(state.materials))[:, None])

    def recentred(self, state: State) -> State:
        """Take each material's mean over the ground that it now fills. It is yet to be marched."""
        level, weights = self.level(state.level), self.regions(state) + 1e-12
        if self.setup.domain.layered:
            weights *= self.seen(state) + 1e-6
        else:
            weights[-1] = level.view.projection.inside  # the ground round a body goes on behind it
        on_lattice = level.to_lattice @ (weights / weights.sum(axis=1, keepdims=True)).T
        return state.with_materials(state.materials.centred(self.setup.lattice.projected(on_lattice.T)))

    def moved(self, state: State, index: int) -> State:
        """The same boundaries on another level, with no phases, and with the residuals that it had."""
        old, points = self.level(state.level), self.level(index).view.points
        fields = old.sample(self.distances(state), points)
        moved = self.marched(self.shaped(replace(state, level=index, phases=None), fields))
        return replace(moved, correction=state.times + state.correction - moved.times)
