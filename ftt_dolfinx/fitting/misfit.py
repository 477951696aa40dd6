"""The traveltime misfit, with the picks' own model of their noise."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting import chain
from ftt_dolfinx.fitting.jacobian import Jacobian
from ftt_dolfinx.fitting.noise import Covariance, Likelihood, Noise, rows_scaled
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import Gradient, Quadratic, Unknowns
from ftt_dolfinx.fitting.triggers import Triggers
from ftt_dolfinx.ground.blocks import Response
from ftt_dolfinx.ground.priors import FORWARD_ERROR, INDEPENDENT_PICKS
from ftt_dolfinx.sharing import team_of

_DRAWS = 8  # from the posterior, for the part of the errors that was fitted


@dataclass(frozen=True, eq=False)
class RobustMisfit:
    """Half the square of the whitened residuals, as a data term of the objective.

    The `errors` only weigh the picks against one another. Their scale is in a state's `noise`.
    """

    observed: Floats
    errors: Floats
    covariance: Covariance
    likelihood: Likelihood = field(default_factory=Likelihood)
    triggers: tuple[Triggers, ...] = ()  # the terms of the same picks' zero-offset readings
    of_march: float = 0.0  # the march's own error in one pick, in units of the errors

    @classmethod
    def of(cls, picks: LocalPicks, robust: bool) -> Self:
        """The misfit of these picks. If it is `robust`, a few of them may be mispicks."""
        forward = FORWARD_ERROR * float(np.median(picks.times))
        errors = np.hypot(picks.errors, forward)
        # Exact picks are fitted no closer than the model's own error, which more of them do not average away.
        excess = max(1.0, picks.distinct / INDEPENDENT_PICKS)
        of_march = 0.7 * forward / float(np.median(errors))
        likelihood = Likelihood(robust, of_march * excess**0.5)
        return cls(picks.times, errors, picks.covariance(), likelihood, Triggers.of(picks), of_march)

    def residuals(self, state: State) -> Floats:
        """The observed less the predicted times, in units of the errors, (picks,)."""
        return (self.target(state) - state.times) / self.errors

    def is_exact(self, state: State) -> bool:
        """Whether the residuals are smaller than the march's own error."""
        return bool(np.mean(self.residuals(state) ** 2) < self.of_march**2)

    def weights(self, state: State) -> Floats:
        """One over each pick's variance, heedless of its neighbours, (picks,)."""
        noise = state.noise
        return noise.trust / (noise.scale * self.errors * self.covariance.sizes(noise)) ** 2

    def with_noise[S: State](self, state: S, from_rms: bool = False) -> S:
        """The state with its noise's scale and its mispicks estimated afresh."""
        residuals = self.residuals(state)
        noise = self.covariance.estimated(state.noise, residuals, self.likelihood, state.fitted, from_rms)
        return state.but(noise=noise)

    def likelier_noise(self, state: State, jacobian: Jacobian, step: Floats, root: Floats) -> Noise:
        """The noise with the growth and correlations that the picks prefer.

        `step` and `root` are a linear fit's step, and the root of its posterior covariance.
        """
        draws = np.random.default_rng(0).choice([-1.0, 1.0], (len(root), _DRAWS)) / np.sqrt(_DRAWS)
        changes = jacobian.times(np.column_stack([step, root @ draws]))
        left = self.residuals(state) - changes[:, 0]
        most = state.ground.priors.most_correlation
        return self.covariance.likelier(state.noise, left, changes[:, 1:], most)

    def value(self, state: State) -> float:
        return state.noise.cost(self.residuals(state))

    def gradient(self, state: State) -> Gradient:
        if any(state.noise.all_correlations):  # a shot's loads then need other shots' times: a second march
            whitening = state.noise.whitening(len(self.errors))
            loads = whitening.T @ (whitening @ self.residuals(state)) / self.errors
            of_medium = self._adjoint(state, state.times + loads, np.ones(len(loads)))
        else:
            weights = self.weights(state)
            of_medium = self._adjoint(state, self.target(state), weights)
            loads = weights * self.errors * self.residuals(state)
        return Gradient.sum(Gradient(by_values=state.ground.pull_back_times(-loads)), of_medium)

    def gauss_newton(self, state: State, unknowns: Unknowns, by_pick: Floats | None = None) -> Quadratic:
        """The misfit's quadratic. Any changes of the times `by_pick` (picks, k) are k further unknowns."""
        jacobian = self._jacobian(state, unknowns, by_pick)
        whitening = state.noise.whitening(len(self.errors))
        team = team_of(state.level.setup.comm)
        matrix, gradient = jacobian.normal_equations(whitening, self.residuals(state), team)
        return Quadratic(matrix, gradient, jacobian=jacobian)

    def target(self, state: State) -> Floats:
        """What the working grid's times should be: the picks less the correction and the delays, (picks,)."""
        return self.observed - state.correction - state.ground.added_times

    def _adjoint(self, state: State, observed: Floats, weights: Floats) -> Gradient:
        """The derivative of half the weighted squares of `times - observed`, through the medium."""
        return chain.pulled_back(state, state.adjoint(observed, weights))

    def _marched(self, state: State, unknowns: Unknowns) -> tuple[list[Response], Floats]:
        """The parts of the medium's derivative, and the times' derivative by them, (picks, columns)."""
        parts = [*chain.responses(state, unknowns), chain.of_trials(state, unknowns)]
        return parts, chain.marched(state, parts)

    def _jacobian(self, state: State, unknowns: Unknowns, by_pick: Floats | None) -> Jacobian:
        parts, dense = self._marched(state, unknowns)
        if by_pick is not None:
            parts.append(Response(len(unknowns) + np.arange(by_pick.shape[1]), []))
            dense = np.hstack([dense, by_pick], dtype=np.float32)
        dense *= (1 / self.errors[:, None]).astype(np.float32)
        start = 0
        for part in parts:
            if part.centres is not None:
                dense[:, start : start + len(part.centres)] -= (
                    part.centres.astype(np.float32) * dense[:, [start]]
                )
            start += len(part.indices)
        by_timing, of_timing = state.ground.time_responses()
        indices = np.concatenate([*(each.indices for each in parts), of_timing])
        order = np.argsort(indices)[np.count_nonzero(indices < 0) :]
        return Jacobian(dense, rows_scaled(1 / self.errors, by_timing), order)
