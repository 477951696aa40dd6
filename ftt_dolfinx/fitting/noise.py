"""The picks' noise: normal errors that grow with time and that neighbours share, and a few mispicks.

The share that all the picks of a shot or of a receiver have in common is that sensor's delay.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.neighbours import NEIGHBOURS, neighbours_of
from ftt_dolfinx.ground.priors import (
    MISPICK_SCALE,
    MISPICK_SHARE,
    MOST_GROWTH,
    NOISE_PRICE,
)

_ROUNDS = 8  # of reweighting, at most, for the scale
_CLOSE = 1e-3  # the relative difference under which two scales count as one


def rows_scaled(factors: Floats, matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with each row times its factor, without the cost of building a diagonal matrix."""
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def centred_logs(times: Floats) -> Floats:
    """The log times less their mean, for a `Covariance`.

    The median time is added to each first, as the shortest picks have errors too.
    """
    logs = np.log(times + np.median(times))
    return logs - logs.mean()


def _diagonal(entries: Floats) -> sparse.csr_array:
    indices = np.arange(len(entries) + 1, dtype=np.int32)
    return sparse.csr_array((entries, indices[:-1], indices), (len(entries),) * 2)


@dataclass(frozen=True, eq=False)
class Noise:
    """The likelihood as a sum of squares, which touches it where the noise was estimated.

    Attributes:
        scale: the residuals' scatter, in units of the picks' errors.
        growth: the power of time by which that scatter grows.
        correlations: of a pick's error with that of each kind of neighbour.
        trust: each pick's weight, which is near 1 but for a mispick.
        decorrelation: makes the errors independent and of one size, if they are not so already.
        offset: minus the log likelihood, less that sum.
    """

    scale: float = 1.0
    growth: float = 0.0
    correlations: tuple[float, ...] = (0.0,) * len(NEIGHBOURS)
    trust: Floats | float = 1.0
    decorrelation: sparse.csr_array | None = None
    offset: float = 0.0

    @property
    def all_correlations(self) -> tuple[float, ...]:
        """One correlation for each kind of neighbour in its `Covariance`."""
        return self.correlations

    def with_correlations(self, growth: float, correlations: Sequence[float]) -> Noise:
        """A copy with this growth, and these as `all_correlations`."""
        return replace(self, growth=growth, correlations=tuple(correlations))

    @property
    def is_plain(self) -> bool:
        """Whether the errors are independent and of one size."""
        return not (self.growth or any(self.all_correlations))

    @property
    def picks_per_error(self) -> float:
        """How many picks tell as much of a broad anomaly as one independent pick would."""
        *of_chains, reciprocal = self.correlations
        return float(np.prod([(1 + each) / (1 - each) for each in of_chains]) * (1 + reciprocal))

    def innovations(self, residuals: Floats) -> Floats:
        """The part of each residual that its neighbours' residuals do not predict, (picks,)."""
        return residuals if self.decorrelation is None else self.decorrelation @ residuals

    def whitening(self, count: int) -> sparse.csr_array:
        """The matrix W, (count, count), for which |W r|^2 / 2 is the `cost` of residuals r, less `offset`."""
        weights = np.sqrt(self.trust) / self.scale * np.ones(count)
        return _diagonal(weights) if self.decorrelation is None else rows_scaled(weights, self.decorrelation)

    def cost(self, residuals: Floats) -> float:
        """Minus the log likelihood of these residuals, which are in units of the picks' errors."""
        return float(0.5 * np.sum(self.trust * (self.innovations(residuals) / self.scale) ** 2) + self.offset)

    def unweighted(self) -> Noise:
        """A copy with only the scale, growth and correlations, which also hold for other picks."""
        return Noise(self.scale, self.growth, self.correlations)


@dataclass(frozen=True)
class Likelihood:
    """The likelihood of independent residuals, in units of the picks' errors.

    Their scale is never under `least`. If it is `robust`, a few of them may be mispicks.
    """

    robust: bool = False
    least: float = 1.0

    def costs(self, scaled: Floats) -> Floats:
        """Minus the log likelihood of each of these residuals over their scale."""
        return -np.logaddexp(*self._logs(scaled))

    def cost(self, residuals: Floats, scale: float) -> float:
        """Minus the log likelihood of all the residuals at this scale."""
        return float(self.costs(residuals / scale).sum() + len(residuals) * np.log(scale))

    def trust(self, scaled: Floats) -> Floats:
        """The weights with which least squares has the gradient of `costs` here."""
        sound = self.soundness(scaled)
        return sound + (1 - sound) * 2 / (MISPICK_SCALE**2 + scaled**2)

    def noise(self, residuals: Floats, scale: float) -> Noise:
        """The sum of squares that has the value and the gradient of `cost` here."""
        scaled = residuals / scale
        trust = self.trust(scaled)
        return Noise(scale, trust=trust, offset=self.cost(residuals, scale) - 0.5 * float(trust @ scaled**2))

    def scale(self, residuals: Floats, fitted: float, from_rms: bool) -> float:
        """The likeliest scale of the residuals, allowing for the number of parameters that were `fitted`.

        Sought only `from_rms` downwards, it does not write off as mispicks the very picks that a new
        boundary has yet to explain.
        """
        found = []
        squares = residuals**2
        for scale in (np.sqrt(squares.mean()), 1.4826 * np.sqrt(np.median(squares)))[: 1 if from_rms else 2]:
            for _ in range(_ROUNDS if self.robust else 1):
                sound = self.soundness(residuals / max(scale, self.least))
                before = scale
                scale = np.sqrt(sound @ squares / max(float(sound.sum()) - fitted, 0.2 * len(squares)))
                if abs(scale - before) < _CLOSE * scale:
                    break
            found.append(max(float(scale), self.least))
        if abs(found[0] - found[-1]) < _CLOSE * found[0]:
            return found[0]
        return min(found, key=lambda scale: self.cost(residuals, scale) - fitted * np.log(scale))

    def soundness(self, scaled: Floats) -> Floats:
        """The probability that each of these residuals, over their scale, is no mispick."""
        normal, wild = self._logs(scaled)
        return special.expit(normal - wild)

    def _logs(self, scaled: Floats) -> tuple[Floats, Floats]:
        tail = np.log(MISPICK_SHARE * np.sqrt(2 / np.pi) / MISPICK_SCALE) if self.robust else -np.inf
        return -0.5 * scaled**2, tail - np.log1p((scaled / MISPICK_SCALE) ** 2)


@dataclass(frozen=True, eq=False)
class Covariance:
    """How a survey's errors may hang together: a first-order autoregression over each kind of neighbour.

    Attributes:
        neighbours: (kinds, picks), the pick whose error each one's follows, or -1.
        log_times: what the errors' logarithm grows with. Its mean is zero.
    """

    neighbours: Ints
    log_times: Floats

    @classmethod
    def of(cls, sources: Floats, receivers: Floats, times: Floats) -> Covariance:
        return cls(neighbours_of(sources, receivers), centred_logs(times))

    def sizes(self, noise: Noise) -> Floats:
        """The size of each pick's error over the usual one, by its growth with time."""
        return np.exp(noise.growth * self.log_times)

    def estimated(
        self, noise: Noise, residuals: Floats, likelihood: Likelihood, fitted: float, from_rms: bool
    ) -> Noise:
        """The noise with the scale and the trust that these residuals show, under its correlations."""
        factors = 1 / self.sizes(noise)
        scale = likelihood.scale(factors * residuals, fitted, from_rms)
        correlations = noise.all_correlations
        count = np.count_nonzero([noise.growth, *correlations])
        if noise.is_plain:
            new = likelihood.noise(residuals, scale)
            return replace(noise, scale=scale, trust=new.trust, decorrelation=None, offset=new.offset)
        # Which picks are sound goes by the scale. A run of mispicks inflates that until it is decorrelated.
        for _ in range(2):
            matrix = _diagonal(factors)
            cost = NOISE_PRICE * count
            sound = likelihood.soundness(factors * residuals / scale)
            for kind in (each for each in self._order if correlations[each]):
                step = self._autoregression(kind, correlations[kind], sound)
                matrix = step @ matrix
                cost = cost - np.log(step.diagonal()).sum()
            innovations = matrix @ residuals
            before = scale
            scale = likelihood.scale(innovations, fitted, from_rms)
            if scale > 0.9 * before:
                break
        new = likelihood.noise(innovations, scale)
        return replace(noise, scale=scale, trust=new.trust, decorrelation=matrix, offset=new.offset + cost)

    def likelier(
        self, noise: Noise, residuals: Floats, uncertainties: Floats, most_correlation: float
    ) -> Noise:
        """The noise with growth and correlations one step of expectation-maximisation nearer the likeliest.

        `uncertainties` (picks, k) times its transpose is the posterior covariance of the predicted times. It
        stands for the part of the errors that was fitted, which the residuals lack. A value that does not
        earn its price is zero.
        """
        trust = noise.trust * np.ones(len(residuals))
        noise, errors = self._sized(noise, np.column_stack([residuals, uncertainties]), trust)
        correlations = list(noise.all_correlations)
        steps = {n: self._autoregression(n, each, trust) for n, each in enumerate(correlations) if each}

        def filtered(but: int | None = None) -> Floats:
            result = errors
            for kind in sorted(steps.keys() - {but}, key=self._order.index):
                result = steps[kind] @ result
            return result

        for kind, neighbours in enumerate(self.neighbours):
            left = filtered(but=kind)
            own = np.flatnonzero(neighbours >= 0)
            weights = trust[own] * trust[neighbours[own]]
            ours = left[own]
            theirs = left[neighbours[own]]
            products, squares = (weights @ each.sum(axis=1) for each in (ours * theirs, ours**2 + theirs**2))
            found = float(np.clip(2 * products / (squares + 1e-300), 0, self._most(kind, most_correlation)))
            correlations[kind] = found * bool(-0.5 * weights.sum() * np.log(1 - found**2) > NOISE_PRICE)
            steps.pop(kind, None)
            if correlations[kind]:
                steps[kind] = self._autoregression(kind, found, trust)
        squares = trust * (filtered() ** 2).sum(axis=1)
        information = 2 * trust @ self.log_times**2 + 1e-300
        slope = self.log_times @ (squares * trust.sum() / (squares.sum() + 1e-300) - trust)
        growth = float(np.clip(noise.growth + slope / information, -MOST_GROWTH, MOST_GROWTH))
        growth *= bool(0.5 * information * growth**2 > NOISE_PRICE)
        return noise.with_correlations(growth, correlations)

    @property
    def _order(self) -> list[int]:
        """The kinds of neighbour, in the order in which their filters are applied."""
        return list(range(len(self.neighbours)))

    def _most(self, kind: int, usual: float) -> float:
        """The greatest correlation with this kind of neighbour."""
        return usual

    def _sized(self, noise: Noise, errors: Floats, trust: Floats) -> tuple[Noise, Floats]:
        """The noise with any sizes that these errors (picks, k) show, and the errors over their sizes."""
        return noise, errors / self.sizes(noise)[:, None]

    def _autoregression(self, kind: int, correlation: float, sound: Floats) -> sparse.csr_array:
        """The matrix that takes errors to innovations of the same size, for one kind of neighbour.

        A mispick says nothing of the pick that follows it.
        """
        neighbours = self.neighbours[kind]
        own = np.arange(len(sound))
        links = correlation * sound[neighbours] * (neighbours >= 0)
        entries = np.column_stack([np.ones(len(links)), -links]) / np.sqrt(1 - links**2)[:, None]
        columns = np.column_stack([own, np.where(neighbours >= 0, neighbours, own)])
        return sparse.csr_array((entries.ravel(), columns.ravel(), 2 * np.arange(len(own) + 1)))
