"""The objective, minus the log posterior, and the levels on which it is discretised.

It is a sum of terms. Gauss-Newton steps, TAO's finish, the score and the ranges all read it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.level import Level, Setup
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.misfit import RobustMisfit
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.regularisers import GroundPrior, ShapePrior
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import DataTerm, Gradient, OtherPrior, Quadratic, StateTerm, Unknowns


@dataclass(frozen=True, eq=False)
class Objective:
    """Minus the log posterior, as a sum of terms. Any data beside the picks are a term in `other_data`."""

    misfit: RobustMisfit
    shapes: ShapePrior = field(default_factory=ShapePrior)
    other_data: tuple[DataTerm, ...] = ()
    ground: GroundPrior = field(default_factory=GroundPrior)
    other_priors: tuple[OtherPrior, ...] = ()

    @property
    def data(self) -> tuple[StateTerm, ...]:
        return self.misfit, *self.misfit.triggers, *self.other_data

    @property
    def terms(self) -> tuple[StateTerm, ...]:
        return *self.data, self.shapes, self.ground, *self.other_priors

    def value(self, state: State) -> float:
        return sum(term.value(state) for term in self.terms)

    def gradient(self, state: State) -> tuple[Floats, Floats]:
        """The derivatives by the phase fields at the owned dofs and by the free values, model by model.

        The derivative by the shares on the grid goes back through the material law and the projection.
        """
        total = Gradient.sum(*(term.gradient(state) for term in self.terms))
        by_fields = state.geometry.mixture.derivative(np.asarray(total.by_shares))
        by_phases = state.level.view.to_dofs(by_fields) + total.by_phases
        by_values = np.asarray(total.by_values)[state.ground.free]
        if len(state.models) == 1:
            return by_phases, by_values
        return np.vstack([by_phases, total.by_other_phases]), np.append(by_values, total.by_other_values)

    def anchored(self, state: State) -> Objective:
        """The objective for a run of TAO from this state: see `ShapePrior.anchored`."""
        others = tuple(each.anchored(state) for each in self.other_priors)
        return replace(self, shapes=self.shapes.anchored(state), other_priors=others)

    def linearised(
        self, state: State, trials: Floats | None = None, data: StateTerm | None = None
    ) -> LinearFit:
        """The Gauss-Newton model about a state with contours, for all the data or the one term `data`."""
        unknowns = Unknowns.of(state, trials)
        parts = [term.gauss_newton(state, unknowns) for term in ((data,) if data else self.data)]
        of_data = Quadratic.sum(len(unknowns), *parts)
        return LinearFit(unknowns, of_data, self.shapes, self.ground, self.other_priors)

    def likelier_noise(self, fit: LinearFit) -> Noise:
        """The noise with the growth and correlations that the picks prefer, given a linear fit."""
        assert fit.data.jacobian
        return self.misfit.likelier_noise(fit.state, fit.data.jacobian, fit.step(), fit.root)


@dataclass(eq=False)
class Fitter:
    """An objective with its picks, the levels on which it is discretised, and the optimiser's options."""

    setup: Setup
    picks: LocalPicks
    objective: Objective
    resolutions: Sequence[tuple[int, int]]  # cells and grid refinement of each level
    optimizer: str = "tao"
    most_evaluations: int = 300  # in one run of the optimiser
    watch: Callable[[State], None] = lambda state: None  # collective, and called at each improvement
    earlier_evaluations: int = 0  # on levels that are gone
    levels: dict[int, Level] = field(default_factory=dict)

    def level(self, index: int) -> Level:
        """The level with this index, counted from the coarsest. It is built on first use."""
        if index not in self.levels:
            self.levels[index] = Level(self.setup, *self.resolutions[index])
        return self.levels[index]

    def index_of(self, level: Level) -> int:
        return next(index for index, each in self.levels.items() if each is level)

    @property
    def evaluations(self) -> int:
        """The number of evaluations so far, on all levels."""
        return self.earlier_evaluations + sum(level.evaluations for level in self.levels.values())

    def destroy(self) -> None:
        """Free the levels, and keep their count of evaluations."""
        self.earlier_evaluations = self.evaluations
        while self.levels:
            self.levels.popitem()[1].destroy()

    def chi2(self, state: State, weights: Floats | float = 1.0) -> float:
        """The mean squared residual, in units of the stated errors."""
        misfit = self.objective.misfit
        squares = (misfit.residuals(state) * misfit.errors / self.picks.errors) ** 2
        return float(np.average(squares, weights=weights * np.ones(len(squares))))

    def scatter(self, state: State) -> float:
        """The root of `chi2`, weighted so that a gross mispick adds next to nothing."""
        return float(np.sqrt(self.chi2(state, state.noise.trust**2)))
