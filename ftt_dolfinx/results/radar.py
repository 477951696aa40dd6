"""Radar in its own terms: permittivity, water content, and the profile of the level rays."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import LIGHT
from ftt_dolfinx.results.entries import LevelRay, Material, Radar, WetMaterial, Wetness
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures, is_radar, velocity_of
from ftt_dolfinx.survey.geometry import distinct_rows

_TOPP = np.polynomial.Polynomial([-5.3e-2, 2.92e-2, -5.5e-4, 4.3e-6])  # Topp, Davis and Annan 1980
_WATER = 81.0  # relative permittivity, which no ground exceeds
_LEVEL = 0.06  # the greatest slope of a ray that counts as level


def radar_of(record: Record) -> Radar | None:
    """The summary's `radar`."""
    materials = record.summary["materials"]
    if not is_radar(velocity_of(materials[0])):
        return None
    return {
        "materials": [_wet_material(each) if each["velocity"] else None for each in materials],
        "level_rays": list(_level_rays(record)) if record.model.frame.has_vertical else [],
    }


def wetness(velocity: float) -> Wetness:
    """The relative permittivity of ground of low loss with this velocity in m/s, and its water content."""
    permittivity = float(np.clip((LIGHT / max(velocity, 1.0)) ** 2, 1, _WATER))
    return {"permittivity": permittivity, "water_content": max(float(_TOPP(permittivity)), 0.0)}


def radar_in_words(sampled_velocities: tuple[float, float]) -> str:
    """A sentence on the driest and the wettest ground that the rays cross."""
    ends = [wetness(each) for each in sampled_velocities[::-1]]
    permittivity = " to ".join(dict.fromkeys(figures(each["permittivity"], 2) for each in ends))
    water = " to ".join(dict.fromkeys(f"{100 * each['water_content']:.0f}" for each in ends))
    return (
        f"From place to place the relative permittivity is {permittivity}, which "
        "by Topp's relation for mineral "
        f"soils is a water content of {water} % by volume."
    )


def _wet_material(material: Material) -> WetMaterial:
    velocity = velocity_of(material)
    wettest, driest = map(wetness, material["velocity_range"] or (velocity, velocity))
    return {
        **wetness(velocity),
        "permittivity_range": [driest["permittivity"], wettest["permittivity"]],
        "water_content_range": [driest["water_content"], wettest["water_content"]],
    }


def _level_rays(record: Record) -> Iterator[LevelRay]:
    """The median of the level rays at each height, from the top down."""
    survey = record.survey
    chords = survey.receivers - survey.sources
    lengths = np.linalg.norm(chords, axis=1)
    rows = np.flatnonzero(np.isfinite(record.predicted) & (np.abs(chords[:, -1]) <= _LEVEL * lengths))
    if not len(rows):
        return
    heights, level = distinct_rows(-((survey.sources + survey.receivers)[rows, -1:] / 2).round(2))
    delays: Floats = record.model.delays_of(*record.model.frame.local_ends(survey, rows))
    observed, modelled = (
        lengths[rows] / (times[rows] - delays) for times in (survey.times, record.predicted)
    )
    for number, (depth,) in enumerate(heights.tolist()):
        velocity, in_model = (float(np.median(each[level == number])) for each in (observed, modelled))
        yield {"z": 0.0 - depth, "velocity": velocity, "model_velocity": in_model, **wetness(velocity)}
