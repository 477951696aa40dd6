"""Find the two materials and a first shape, by trying candidates drawn from the smooth model.

Minimised freely together with the phase, the contrast runs away while the phase stays faint. So each
candidate first settles with its contrast held, and is freed only under a law that ignores faint phase.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.lattice import TRENDS, Lattice
from ftt_dolfinx.ground.materials import BODY, CONTRAST, HOST, LEVEL, Materials
from ftt_dolfinx.search.background import drift_limit, follow, trend_variances
from ftt_dolfinx.search.pilot import WIDE
from ftt_dolfinx.search.specks import remove_specks

type Given = tuple[float | None, float | None]  # local slowness of host and body, where known

_LAYER_CONTRAST_VARIANCE, _INCLUSION_CONTRAST_VARIANCE = 0.3**2, 0.1**2  # of log slowness
_LEAST_CONTRAST = 0.02
_FOLLOWING = 0.03  # how closely, in units of its spread, a varying candidate follows the smooth model


@dataclass(frozen=True, eq=False)
class _Guess:
    host: float  # log slowness
    body: float
    trend: Floats | None  # the host's
    phase: Floats  # on the grid


def candidates(fitter: Fitter, smooth: State, given: Given, trend: bool, drift: bool) -> Iterator[State]:
    """Starting states on the coarsest level: plain bodies or, with `drift`, two varying layers."""
    level, lattice = fitter.level(0), fitter.setup.lattice
    field = np.log(fitter.slowness(smooth))
    coverage = fitter.coverage(smooth) * level.view.projection.inside
    seen = np.minimum(coverage / coverage[level.view.projection.inside].mean(), 0.5)
    host, body = (None if slowness is None else float(np.log(slowness)) for slowness in given)
    if drift or fitter.setup.domain.layered:
        guesses = _layers(field, seen, host, body)
    else:
        guesses = _inclusions(
            field, seen, level.from_lattice @ lattice.shapes[:, :TRENDS] * (trend, 0), host, body
        )
    for guess in guesses:
        materials = first_materials(lattice, np.exp(guess.host), np.exp(guess.body), given)
        if trend and guess.trend is not None:
            materials = materials.with_values(materials.trend(HOST), guess.trend, trend_variances(fitter))
        phase = level.sample(np.clip(guess.phase, -1, 1), level.points)
        state = replace(smooth, phase=level.pinned(phase), materials=materials)
        if drift:
            state = fitter.recentre(state)
            spectrum = smooth.materials.variances[smooth.materials.drift(HOST)]
            spectrum = spectrum * min(1.0, drift_limit(fitter, state) ** 2 / float(spectrum.sum()))
            variances = np.concatenate([trend_variances(fitter) * trend, spectrum])
            for material, side in ((HOST, -1), (BODY, 1)):
                weights = np.clip(side * seen * guess.phase, 0, 0.5) / (_FOLLOWING * field.std() + 1e-7) ** 2
                state = follow(fitter, state, material, field, weights, variances)
        yield state


def first_materials(lattice: Lattice, host: float, body: float, given: Given) -> Materials:
    """Two constants with their contrast held, tied to a given velocity if there is one."""
    anchor = BODY if given[HOST] is None and given[BODY] is not None else HOST
    materials = Materials.constant(lattice, given[HOST] or host, body, anchor)
    return materials.freed(LEVEL, WIDE) if given == (None, None) else materials


def _settle(fitter: Fitter, state: State, given: Given) -> State:
    """From a candidate to a sharp model on the coarsest level."""
    # A coarse grid sees a slow body too large, so it shrinks: at full weight a small one would vanish.
    slow = fitter.is_slow_inclusion(state)
    state = fitter.relax(replace(state, noise=2 * state.smooth_noise), 25, boost=0.15 if slow else 0.5)
    if not slow and not state.materials.drifts:
        state = free_contrast(fitter, state, given)
    state = fitter.relax(fitter.reweigh(replace(state, softness=1.0)), 40, boost=0.3 if slow else 1.0)
    return fitter.reweigh(state)


def best_candidate(fitter: Fitter, starts: list[State], given: Given) -> State:
    """Settle every start. The best that may change its contrast gets a second run to do so."""
    settled = [_settle(fitter, start, given) for start in starts]
    if len(settled) == 1:
        return settled[0]
    ranked = sorted(((fitter.cost(state), state) for state in settled), key=lambda pair: pair[0])
    movable = next((state for _, state in ranked if state.materials.variances[CONTRAST]), None)
    if movable is None:
        return ranked[0][1]
    again = free_contrast(fitter, remove_specks(fitter, movable), given)
    again = fitter.reweigh(fitter.relax(again, 40))
    return again if fitter.cost(again) < ranked[0][0] else ranked[0][1]


def free_contrast(fitter: Fitter, state: State, given: Given) -> State:
    """Free the contrast, under a prior that prefers the weakest that fits."""
    if None not in given:
        return state
    variance = _LAYER_CONTRAST_VARIANCE
    if not fitter.setup.domain.layered:
        # An inclusion can trade size for contrast, so the contrast shares in the boundary's charge.
        charge = 0.5 * fitter.weight(state) * fitter.length(state)
        balanced = max(abs(state.materials.coefficients[CONTRAST]), _LEAST_CONTRAST) ** 2 / max(charge, 1e-9)
        variance = min(_INCLUSION_CONTRAST_VARIANCE, balanced)
    return replace(state, materials=state.materials.freed(CONTRAST, variance))


def hold_given(state: State, given: Given) -> State:
    """Set the contrast to the given one, which a candidate may have started short of."""
    host, body = given
    if host is None or body is None:
        return state
    return replace(state, materials=state.materials.with_values(CONTRAST, np.log(body / host)))


def _inclusions(
    field: Floats, seen: Floats, shapes: Floats, host: float | None, body: float | None
) -> Iterator[_Guess]:
    """Bodies where the smooth model departs from its trend, to either side."""
    design, weights = np.column_stack([np.ones(len(field)), shapes]), seen
    for _ in range(10):  # least absolute deviations, which a body hardly pulls
        root = np.sqrt(weights)
        fit = np.linalg.lstsq(design * root[:, None], field * root)[0]
        anomaly = field - design @ fit
        weights = seen / np.maximum(np.abs(anomaly), 1e-3)
    level = fit[0] if host is None else host
    for sign in (1, -1) if body is None else (1 if body > level else -1,):
        peak = max(_quantile(sign * anomaly, seen, 0.998), _LEAST_CONTRAST)
        phase = 2.5 * sign * anomaly / peak - 1.25
        if body is None:
            # A blur understates a slow body's contrast and may overshoot a fast one's.
            for factor in (1.0, 1.6) if sign > 0 else (0.8, 1.4):
                yield _Guess(level, level + sign * factor * peak, fit[1:], phase)
        else:
            # On a coarse grid a very slow body needs only spikes to turn rays, so it starts milder.
            start = min(body, level + 1.8 * peak) if host is not None else body
            yield _Guess(level, start, fit[1:], phase)
            # The body may fill most of the ground, and then it is the host that stands out.
            if host is not None and abs(fit[0] - body) < abs(fit[0] - host):
                yield _Guess(host, body, 0 * fit[1:], 2 * (field - host) / (body - host) - 1)


def _layers(field: Floats, seen: Floats, host: float | None, body: float | None) -> Iterator[_Guess]:
    """A slow cover on a fast base, parted at several levels of the smooth model."""
    fastest, slowest = _quantile(field, seen, 0.1), _quantile(field, seen, 0.99)
    span = max(slowest - fastest, _LEAST_CONTRAST)
    for share in (0.5,) if None not in (host, body) else (0.25, 0.45, 0.65):
        cut = fastest + share * span
        fast = _quantile(field, seen * (field <= cut), 0.4)
        slow = max(_quantile(field, seen * (field > cut), 0.7), fast + _LEAST_CONTRAST)
        # A single given velocity belongs to whichever layer it is nearer to.
        if host is not None and body is not None:
            cover_is_body = body > host
        else:
            cover_is_body = (body is None or body > cut) and (host is None or host < cut)
        as_host, as_body = (fast, slow) if cover_is_body else (slow, fast)
        phase = (1 if cover_is_body else -1) * 4 * (field - cut) / span
        yield _Guess(as_host if host is None else host, as_body if body is None else body, None, phase)


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weights + 1e-12, method="inverted_cdf"))
