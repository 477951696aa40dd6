"""How much smooth variation the data call for, judged by the linearised marginal likelihood."""

import itertools

import numpy as np
from scipy import linalg

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.materials import Materials

_AMPLITUDES = np.geomspace(1e-3, 1.0, 13)  # of log slowness
_LENGTHS, _FLATTENINGS = (0.1, 0.4), (1.0, 4.0)


class LinearFit:
    """The misfit as a quadratic in the free coefficients of `materials`, from its normal equations.

    The noise level is taken as unknown, so stated errors that are off by a factor do not mislead it.
    """

    def __init__(self, normal: Floats, materials: Materials, picks: int) -> None:
        self._materials, self._picks = materials, picks
        self._free = np.flatnonzero(materials.variances)
        now = materials.coefficients[self._free]
        self._hessian, slope = normal[:-1, :-1], normal[:-1, -1]
        self._load = slope + self._hessian @ now
        self._at_zero = normal[-1, -1] + now @ (slope + self._load)

    def solve(self, variances: Floats) -> tuple[Floats, float, float]:
        """The best coefficients, the cost (minus the log evidence), and the noise over the assumed one.

        A free coefficient given no variance becomes zero.
        """
        used = np.flatnonzero(variances[self._free])
        spread = np.sqrt(variances[self._free][used])
        system = self._hessian[np.ix_(used, used)] * np.outer(spread, spread)
        system[np.diag_indices(len(used))] += 1
        factor = linalg.cho_factor(system, check_finite=False, overwrite_a=True)
        best = spread * linalg.cho_solve(factor, spread * self._load[used], check_finite=False)
        squares = max(self._at_zero - best @ self._load[used], 1e-12 * self._at_zero, 1e-300)
        coefficients = self._materials.coefficients.copy()
        coefficients[self._free] = 0.0
        coefficients[self._free[used]] = best
        cost = 0.5 * self._picks * np.log(squares) + np.log(np.diag(factor[0])).sum()
        return coefficients, float(cost), float(np.sqrt(squares / self._picks))

    def complexity(self) -> float:
        """The evidence's charge for the free coefficients: the log of prior over posterior volume."""
        spread = np.sqrt(self._materials.variances[self._free])
        return 0.5 * float(
            np.linalg.slogdet(self._hessian * np.outer(spread, spread) + np.eye(len(spread)))[1]
        )

    def choose_drift(self, variances: Floats, material: int, largest: float) -> tuple[Floats, float]:
        """`variances` with the likeliest spectrum for one material's drift, and the cost then."""
        lattice, drift = self._materials.lattice, self._materials.drift(material)
        amplitudes = np.append(_AMPLITUDES[largest > _AMPLITUDES], largest)

        def rate(amplitude: float, spectrum: Floats) -> tuple[float, Floats, float, Floats]:
            trial = variances.copy()
            trial[drift] = amplitude**2 * spectrum
            return self.solve(trial)[1], trial, amplitude, spectrum

        spectra = [lattice.spectrum(*shape) for shape in itertools.product(_LENGTHS, _FLATTENINGS)]
        best = min((rate(amplitude, spectra[0]) for amplitude in amplitudes[::-2]), key=lambda r: r[0])
        near = amplitudes[np.abs(np.log(amplitudes / best[2])) < 0.7]
        best = min(itertools.starmap(rate, itertools.product(near, spectra)), key=lambda r: r[0])
        return best[1], best[0]


def whitening(normal: Floats, materials: Materials, stiffness: float) -> Floats:
    """Steps of the free coefficients along which the objective's curvature is `stiffness`, uncoupled.

    A velocity moves every pick and a phase dof only a few. Unscaled, the optimiser would crawl.
    """
    spread = np.sqrt(materials.variances[materials.variances > 0])
    factor = linalg.cholesky(normal[:-1, :-1] * np.outer(spread, spread) + np.eye(len(spread)))
    return np.sqrt(stiffness) * spread[:, None] * linalg.solve_triangular(factor, np.eye(len(spread)))
