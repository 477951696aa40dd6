"""What gravity adds to a result: the fit, each body's density contrast and mass, and what is amiss."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.ground.priors import MASS_BIAS, NINETY_PERCENT
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.inversion.tables import datum_doubts
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.entries import BodyEntry, Density, GravityFit, Range
from ftt_dolfinx.results.user_units import figures

_ILL_FITTED = 1.8  # times the stated errors
_PATTERNED = 0.5  # correlation of neighbouring residuals
_WILD = 4.5  # standard deviations of one reading
_CLEAR = 3.0  # standard deviations of a contrast
_OTHER_CONTRAST = 0.3  # of the given one
_DENSEST = 3500.0  # kg/m^3: few grounds differ from their host by more


def gravity_of(problem: Problem, solution: Solution) -> GravityFit | None:
    """The summary's `gravity`. Readings are in microgal, and stations in the model's coordinates."""
    gravity, fit = problem.gravity, solution.gravity
    if gravity is None or fit is None:
        return None
    residuals = fit.residuals * fit.noise * gravity.errors
    return {
        "stations": problem.frame.from_local(gravity.stations).tolist(),
        "observed": gravity.values.tolist(),
        "predicted": (gravity.values - residuals).tolist(),
        "regional": (gravity.values - residuals - fit.anomaly).tolist(),
        "errors": (gravity.errors * (1.0 if gravity.errors_stated else fit.noise)).tolist(),
        "rms": float(np.sqrt(np.mean(residuals**2))),
        "noise": fit.noise if gravity.errors_stated else 1.0,
        "endless_along_strike": problem.frame.dimension == 2,
    }


def density_of(solution: Solution, body: Body, sizes: Range) -> Density:
    """A body's entries. Gravity measures its mass, so the contrast is as unsure as its size too."""
    if (fit := solution.gravity) is None:
        return {}
    own = solution.model.labels == body.material
    contrast, deviation = float(fit.contrasts[own][0]), float(fit.deviations[own][0])
    reach, of_size = NINETY_PERCENT * np.hypot(deviation, MASS_BIAS * contrast), np.array(sizes) / body.size
    if deviation:
        masses = body.size * (contrast + reach * np.array([-1, 1]))
        contrasts = contrast + np.array([-1, 1]) * np.hypot(reach, np.sort(contrast / of_size) - contrast)
    else:
        masses, contrasts = np.sort(contrast * np.array(sizes)), np.full(2, contrast)
    return {
        "density_contrast": contrast,
        "density_contrast_range": contrasts.tolist(),
        "mass": contrast * body.size,
        "mass_range": masses.tolist(),
    }


def gravity_in_words(bodies: list[BodyEntry], dimension: int) -> str:
    """Of the summary's first few bodies."""
    sentences, unit = [], "t for each metre along strike" if dimension == 2 else "t"
    for number, body in enumerate(bodies, 1):
        name, (low, high) = f"Body {number}" if len(bodies) > 1 else "It", body["density_contrast_range"]
        if low < 0 < high:
            sentences.append(f"{name} shows no density contrast ({_density(low)} to {_density(high)} kg/m³).")
            continue
        within = f"{_density(low)} to {_density(high)}" if low < high else "as given"
        sense, tonnes = "an excess" if body["mass"] > 0 else "a missing", figures(abs(body["mass"]) / 1e3, 2)
        sentences.append(
            f"{name} has a density contrast of {_density(body['density_contrast'])} kg/m³ ({within}), "
            f"and {sense} mass of {tonnes} {unit}."
        )
    return " ".join(sentences)


def _density(contrast: float) -> str:
    return f"{round(contrast, -1):+z,.0f}"


def gravity_notes(problem: Problem, solution: Solution) -> Iterator[str]:
    if (readings := problem.readings) is None:
        return
    if problem.frame.dimension == 2:
        yield (
            "For gravity, every body is taken to be endless along strike, at right angles to the section. "
            "A shorter one has a stronger contrast than is given."
        )
    if readings.left_out:
        yield f"{readings.left_out} rows of {readings.name} have no reading, and were left out."
    if readings.errors is None:
        yield "No errors were stated for gravity, so they were estimated from its residuals."
    if ((solution.model.material > 0) & (solution.sampled < 0.5)).any():
        yield "Where no ray passes, only gravity holds the outline. That ground is marked gravity_only."


def gravity_cautions(problem: Problem, solution: Solution, bodies: list[Body]) -> Iterator[str]:
    gravity, readings, fit, free = problem.gravity, problem.readings, solution.gravity, solution.free_gravity
    if not (gravity and readings and fit and free):
        return
    yield from datum_doubts(readings, problem.survey, problem.frame, problem.domain)
    residuals = fit.residuals[np.lexsort(gravity.stations.T[::-1])]
    is_patterned = residuals[1:] @ residuals[:-1] > _PATTERNED * max(
        float(residuals @ residuals), 0.5 * len(residuals)
    )
    if is_patterned or (gravity.errors_stated and fit.noise > _ILL_FITTED):
        how = f"are {fit.noise:.1f} times the stated errors" if not is_patterned else "form a pattern"
        yield (
            f"Gravity and the picks disagree: the gravity residuals {how}. There may be a mass that the "
            "picks do not see, a body off the section, or a fault in the reductions."
        )
    for line in readings.lines[np.abs(fit.residuals) > _WILD][:3]:
        yield f"The reading on line {line} of {readings.name} stands out, and may pull the model. Check it."
    if not bodies:
        return
    main, given = solution.model.labels == 1, gravity.contrast
    contrast, deviation = float(free.contrasts[main][0]), float(free.deviations[main][0])
    if given is not None and abs(contrast - given) > max(_CLEAR * deviation, _OTHER_CONTRAST * abs(given)):
        yield (
            f"Gravity and the picks disagree with the given contrast of {_density(given)} kg/m³: for this "
            f"outline the readings give {_density(contrast)}."
        )
    if (strongest := float(max(fit.contrasts, key=abs))) and abs(strongest) > _DENSEST and given is None:
        yield (
            f"A density contrast of {_density(strongest)} kg/m³ is hardly possible. Check the readings' "
            "unit; or the mass is larger than the body that the picks show."
        )
