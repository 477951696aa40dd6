"""Whether the numbers make physical sense in the units they were read in."""

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import STEEPEST_GROUND, offsets
from ftt_dolfinx.survey.screening import SAME_PLACE
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN

# Median apparent velocities in m/s. Each range spans less than the factor 1000 between units of time.
_VELOCITY_RANGES = {"seismic": (30.0, 15_000.0), "radar": (2e7, 3.3e8)}
# Seismic velocities that a wrong unit of length is worth proposing for.
_ORDINARY = (200.0, 8_000.0)
_LEAST_SPIKE = 5.0  # metres; a ditch or a wall may be as steep, but is seldom as high


def wave_kind(velocity: float) -> str | None:
    """Which waves travel at this velocity in m/s, if any do."""
    return next((kind for kind, (low, high) in _VELOCITY_RANGES.items() if low <= velocity <= high), None)


def describe_time_units(distances: Floats, times: Floats) -> str:
    """A sentence, with a blank before it, on the units in which `times` would make sense; or nothing."""
    readings = _time_readings(_median_velocity(distances, times))
    return f" Plausible: {'; '.join(readings)}." if readings else ""


def evident_time_unit(distances: Floats, times: Floats) -> str | None:
    """The unit in which `times` make sense, if there is just one."""
    velocity = _median_velocity(distances, times)
    units = [unit for unit, seconds in SECONDS_IN.items() if wave_kind(velocity / seconds)]
    return units[0] if len(units) == 1 else None


def velocity_problem(survey: Survey) -> str | None:
    """If no wave travels as these picks do: a message that says so, with the likely cures."""
    velocity = _survey_velocity(survey)
    if np.isnan(velocity) or wave_kind(velocity):
        return None
    cures = _time_readings(velocity * SECONDS_IN[survey.time_unit])
    for unit, metres in METRES_IN.items():
        rescaled = velocity * metres / METRES_IN[survey.length_unit]
        if _ORDINARY[0] <= rescaled <= _ORDINARY[1]:
            cures.append(f"--length-unit {unit} gives {rescaled:.4g} m/s")
    return (
        f"With times in {survey.time_unit} and lengths in {survey.length_unit} the median apparent velocity "
        f"is {velocity:.4g} m/s, which suits neither seismic nor radar waves. "
        + (f"Likely cures: {'; '.join(cures)}." if cures else "Check the units and the order of the columns.")
    )


def time_doubts(survey: Survey) -> list[str]:
    """Notes on times and errors that are possible, but more likely in another unit."""
    doubts = []
    velocity = _survey_velocity(survey)
    if survey.time_unit == "ms" and wave_kind(velocity) == "seismic" and velocity < 200:
        doubts.append(
            f"The median apparent velocity is only {velocity:.3g} m/s. If this is radar, give --time-unit ns."
        )
    if survey.errors is not None and survey.usable.any():
        with np.errstate(over="ignore"):
            shares = survey.errors[survey.usable] / survey.times[survey.usable]
        # The shortest picks may honestly be within their error of zero.
        if np.median(shares) < 1e-4 or (shares > 1).mean() > 0.2:
            doubts.append(
                f"The errors are typically {np.median(shares):.2g} times the traveltimes, and "
                f"{(shares > 1).sum()} exceed their own time. Check their unit, or replace them with --error."
            )
    return doubts


def worst_spike(ground: Floats) -> tuple[int, int] | None:
    """The row of a height far from both its neighbours', and that of the nearer one; None if there is none.

    `ground` is (points, 2 or 3) metres, with the heights last. A zero may stand for no reading.
    """
    from scipy.spatial import KDTree  # slow to load

    places, heights = ground[:, :-1], ground[:, -1]
    is_zero = (heights == 0) & ((heights == 0).mean() < 0.5)
    others = np.flatnonzero(~is_zero)
    if len(others) < 2:
        return None
    runs, nearest = KDTree(places[others]).query(places, 3)
    # A point that is in the tree finds itself first. A neighbour that is lacking is infinitely far.
    runs, nearest = (np.where(is_zero[:, None], each[:, :2], each[:, 1:]) for each in (runs, nearest))
    nearest = others[nearest.clip(max=len(others) - 1)]
    rises = np.abs(heights[nearest] - heights[:, None])
    is_placeholder = is_zero[:, None] & (rises > np.ptp(heights[others])) & (rises > 0.5 * runs)
    is_spike = ((rises > _LEAST_SPIKE) & (is_placeholder | (rises > STEEPEST_GROUND * runs))).all(axis=1)
    row = int(np.argmax(is_spike * rises.min(axis=1)))
    return (row, int(nearest[row, 0])) if is_spike.any() else None


def _survey_velocity(survey: Survey) -> float:
    return _median_velocity(
        offsets(survey.sources, survey.receivers)[survey.usable], survey.times[survey.usable]
    )


def _median_velocity(distances: Floats, times: Floats) -> float:
    sound = (distances >= SAME_PLACE) & (times > 0)
    with np.errstate(over="ignore"):
        return float(np.median(distances[sound] / times[sound])) if sound.any() else np.nan


def _time_readings(metres_per_tick: float) -> list[str]:
    velocities = {unit: metres_per_tick / seconds for unit, seconds in SECONDS_IN.items()}
    return [
        f"--time-unit {unit} gives {velocity:.4g} m/s ({kind})"
        for unit, velocity in velocities.items()
        if (kind := wave_kind(velocity))
    ]
