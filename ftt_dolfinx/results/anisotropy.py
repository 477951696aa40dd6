"""A result's anisotropy as its summary states it, and in words."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.anisotropy import Bedded, Wood
from ftt_dolfinx.ground.priors import NINETY_PERCENT, RATIO_BIAS
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.entries import AnisotropyEntry, Ratio
from ftt_dolfinx.results.user_units import length_decimals
from ftt_dolfinx.results.words import Words
from ftt_dolfinx.survey import Frame

_DRAWS = 400
_LOOSE_DIRECTION = 20.0  # degrees
_LOOSE_RATIO = 0.08
_NEAR_LIMIT = 0.95  # an estimate only tends to the greatest ratio


def anisotropy_of(solution: Solution) -> AnisotropyEntry | None:
    """Directions and the pith are in the model's axes, and angles in degrees."""
    anisotropy, frame, responses = solution.model.anisotropy, solution.model.frame, solution.posterior.of_law
    if not anisotropy:
        return None
    covariance, law = responses @ responses.T, anisotropy.law
    draws = np.random.default_rng(0).multivariate_normal(anisotropy.values, covariance, _DRAWS, method="eigh")
    if isinstance(law, Wood):
        pith, logs = law.pith_and_log_ratios(anisotropy.values)
        place = frame.origin[:2] + frame.scale * pith
        return {
            "kind": law.kind,
            **_ratio(logs[0], np.array([law.pith_and_log_ratios(draw)[1][0] for draw in draws])),
            "pith": dict(zip(frame.axis_names, place.tolist(), strict=False)),
            "along_stem": float(np.exp(logs[1])) if len(logs) > 1 else None,
        }
    assert isinstance(law, Bedded)
    log_ratio, axis = law.log_ratio_and_axis(anisotropy.values)
    logs, axes = map(np.array, zip(*map(law.log_ratio_and_axis, draws), strict=True))
    axis = axis if axis[-1] >= 0 else -axis
    dip = np.arctan2(axis[0], axis[1]) if len(axis) == 2 else np.arccos(axis[-1])
    return {
        "kind": law.kind,
        **_ratio(abs(log_ratio), logs),
        "axis": dict(zip(frame.axis_names, axis.tolist(), strict=True)),
        "axis_is_slow": bool(log_ratio >= 0),
        "axis_range": float(np.degrees(np.percentile(np.arccos(np.minimum(np.abs(axes @ axis), 1)), 90))),
        "dip": float(np.degrees(dip)),
        "dip_azimuth": float(np.degrees(np.arctan2(axis[0], axis[1])) % 360) if len(axis) == 3 else None,
    }


def _ratio(log_ratio: Floats, draws: Floats) -> Ratio:
    reach = NINETY_PERCENT * np.hypot(draws.std(), RATIO_BIAS * log_ratio) if np.ptp(draws) else 0.0
    ends = np.exp(np.maximum(log_ratio + np.array([-reach, reach]), 0))
    return {"ratio": float(np.exp(log_ratio)), "ratio_range": ends.tolist()}


def anisotropy_in_words(found: AnisotropyEntry, frame: Frame, words: Words) -> str:
    ratio = f"{found['ratio']:.2f} times as fast"
    if found["kind"] == "wood":
        digits = length_decimals(frame.scale)
        pith = ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in found["pith"].items())
        along = f", and {found['along_stem']:.2f} times that along the stem" if found["along_stem"] else ""
        return f"The wood is {ratio} towards its pith at {pith} m as round it{along}; velocities are radial."
    dip, first = found["dip"], frame.axis_names[0]
    if found["dip_azimuth"] is not None:
        lie = f"dip {dip:.0f}\N{DEGREE SIGN} towards azimuth {found['dip_azimuth']:.0f}\N{DEGREE SIGN}"
    elif frame.has_vertical:
        lie = f"dip {abs(dip):.0f}\N{DEGREE SIGN} towards {'greater' if dip >= 0 else 'smaller'} {first}"
    else:
        lie = f"strike at azimuth {(90 + dip) % 180:.0f}\N{DEGREE SIGN}"
    across = "velocities are those across"
    if words.has_wells and words.is_ground:
        across += ". A hole that deviates from its noted path looks the same, so check the holes' surveys"
    if found["axis_is_slow"]:
        planes = "beds" if words.is_ground else "planes"
        return f"The {words.subject} is {ratio} along {planes} that {lie} as across them; {across}."
    return f"The {words.subject} is {ratio} across planes that {lie} as along them; {across}."


def doubts_of_anisotropy(found: AnisotropyEntry | None, supported: float) -> Iterator[str]:
    """`supported` is the greatest ratio that this survey's grid allows."""
    if found is None:
        return
    low, high = found["ratio_range"]
    if low < high and found["ratio"] > _NEAR_LIMIT * supported:
        yield (
            f"The anisotropy is at the limit: a ratio of {found['ratio']:.2f} was found, and up to "
            f"{supported:g} is supported here. The true one may be greater, and bodies and depths false."
        )
    if low < high and low - 1 < 0.4 * (found["ratio"] - 1):
        yield (
            "The picks can hardly tell this anisotropy from layering, smooth variation or sensor delays. "
            "It may not be there."
        )
    elif high - low > 2 * _LOOSE_RATIO or found.get("axis_range", 0) > _LOOSE_DIRECTION:
        direction = (
            f", and its direction only within {found['axis_range']:.0f}\N{DEGREE SIGN}"
            if found.get("axis_range")
            else ""
        )
        yield f"The rays' angles fix the anisotropy's ratio only between {low:.2f} and {high:.2f}{direction}."
