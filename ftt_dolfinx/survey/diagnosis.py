"""What a survey holds and what looks wrong with it, before any inversion."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey.frame import Frame
from ftt_dolfinx.survey.geometry import distinct_rows, index_sensors, offsets
from ftt_dolfinx.survey.naming import line_labels
from ftt_dolfinx.survey.plausibility import velocity_problem
from ftt_dolfinx.survey.repeats import disagreement_of_files
from ftt_dolfinx.survey.screening import SAME_PLACE
from ftt_dolfinx.survey.shot_numbers import doubts_of_shot_numbers
from ftt_dolfinx.survey.survey import Survey, layout_rows
from ftt_dolfinx.survey.time_zero import TimeZero
from ftt_dolfinx.survey.trigger_remarks import trigger_concerns, trigger_notes
from ftt_dolfinx.survey.units import duration

_PERCENTILES = (5, 50, 95)
_FEW_PICKS, _FEW_PLACES, _FEW_PAIRS = 30, 3, 8
# Cover on bedrock spreads apparent velocities by up to about this factor from their median.
_WILD_FACTOR = 10
_TOO_FEW = "which is too few to outline a body."


@dataclass(frozen=True)
class Diagnosis:
    """All but `picks` and `left_out` describe the usable picks, or the whole layout if it has no times.

    Attributes:
        sources, receivers: the numbers of distinct positions.
        extent: the lowest and highest coordinate along each of the survey's axes, in metres.
        offset_range: the shortest and longest distance from source to receiver, in metres.
        apparent_velocities: offset over time in m/s, at the percentiles 5, 50 and 95.
        median_error: of the stated errors, in seconds; None if there are none.
        reciprocal_pairs: the pairs of sensors measured in both directions.
        median_mismatch, max_mismatch: how far those directions differ, in seconds; None without pairs.
        left_out: the number of picks for each reason, commonest first.
        concerns: plain sentences. They do not repeat the survey's notes.
        of_noise: those of them that are about mispicks, errors and delays, which an inversion allows for.
        of_bodies: those of them that matter only if bodies are sought.
        notes: sentences on the zero-offset picks that give no cause for concern.
        timing: the number of those that are read for the time zero. They count in `left_out` too.
    """

    picks: int
    has_times: bool
    usable: int
    sources: int
    receivers: int
    extent: dict[str, tuple[float, float]]
    offset_range: tuple[float, float] | None
    apparent_velocities: dict[int, float]
    median_error: float | None
    reciprocal_pairs: int
    median_mismatch: float | None
    max_mismatch: float | None
    left_out: dict[str, int]
    concerns: tuple[str, ...]
    of_noise: tuple[str, ...] = ()
    of_bodies: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    timing: int = 0


def diagnose(survey: Survey, with_delays: bool = True) -> Diagnosis:
    """`with_delays` is whether an inversion may fit delays, and so can use the zero-offset picks."""
    zero = TimeZero.of(survey)
    timing = int(zero.is_read.sum()) * with_delays
    rows = layout_rows(survey)
    sensors, sources, receivers = index_sensors(survey.sources[rows], survey.receivers[rows])
    distances = offsets(survey.sources[rows], survey.receivers[rows])
    velocities: Floats = np.empty(0)
    mismatches: Floats = np.empty(0)
    concerns: list[str] = []
    of_noise: list[str] = []
    has_times = not np.isnan(survey.times).all()
    if survey.usable.any():
        velocities = distances / np.maximum(survey.times[rows], 1e-100)
        mismatches = _reciprocal_mismatches(sources, receivers, survey.times[rows])
        of_noise += [*_wild_picks(survey, velocities), *_reciprocity_concerns(survey, mismatches)]
        concerns += [*_count_concerns(survey, timing), *filter(None, [velocity_problem(survey)])]
        concerns += doubts_of_shot_numbers(survey)
        concerns += [*of_noise, *disagreement_of_files(survey), *trigger_concerns(survey, zero, with_delays)]
    elif not has_times:
        concerns.append("The survey has no times, so it can be simulated but not inverted.")
    else:
        concerns.append("No pick is usable.")
    if (distances >= SAME_PLACE).any():
        concerns += _layout_concerns(survey, distances)
    levels = np.percentile(velocities, _PERCENTILES).tolist() if len(velocities) else []
    return Diagnosis(
        picks=len(survey),
        has_times=has_times,
        usable=int(survey.usable.sum()),
        sources=len(np.unique(sources)),
        receivers=len(np.unique(receivers)),
        extent={
            axis: _range(along) for axis, along in zip(survey.axes, sensors.T, strict=True) if len(along)
        },
        offset_range=_range(distances) if len(distances) else None,
        apparent_velocities=dict(zip(_PERCENTILES, levels, strict=False)),
        median_error=_median_error(survey),
        reciprocal_pairs=len(mismatches),
        median_mismatch=float(np.median(mismatches)) if len(mismatches) else None,
        max_mismatch=float(mismatches.max()) if len(mismatches) else None,
        left_out=dict(Counter(survey.left_out[~survey.usable]).most_common()),
        concerns=tuple(concern for concern in concerns if concern not in survey.notes),
        of_noise=tuple(of_noise),
        of_bodies=tuple(each for each in concerns if each.endswith(_TOO_FEW)),
        notes=tuple(trigger_notes(survey, zero, with_delays)),
        timing=timing,
    )


def _range(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _median_error(survey: Survey) -> float | None:
    if survey.errors is None or not survey.usable.any():
        return None
    return float(np.median(survey.errors[survey.usable]))


def _reciprocal_mismatches(sources: Ints, receivers: Ints, times: Floats) -> Floats:
    """For each pair of sensors measured both ways, the difference of the two directions' mean times."""
    sensor_count = max(sources.max(), receivers.max()) + 1
    pair_codes = np.minimum(sources, receivers) * sensor_count + np.maximum(sources, receivers)
    pairs, pair_of_pick = np.unique(pair_codes, return_inverse=True)
    slots = 2 * pair_of_pick + (sources > receivers)
    counts = np.bincount(slots, minlength=2 * len(pairs)).reshape(-1, 2)
    sums = np.bincount(slots, times, minlength=2 * len(pairs)).reshape(-1, 2)
    both_ways = counts.all(axis=1)
    return np.ptp(sums[both_ways] / counts[both_ways], axis=1)


def _count_concerns(survey: Survey, timing: int) -> Iterator[str]:
    usable = int(survey.usable.sum())
    places = min(len(distinct_rows(ends[survey.usable])[0]) for ends in (survey.sources, survey.receivers))
    if usable < _FEW_PICKS:
        yield f"Only {usable} picks are usable, {_TOO_FEW}"
    elif places < _FEW_PLACES:
        where = "one place" if places == 1 else f"{places} places"
        yield f"All rays start or end at {where}, {_TOO_FEW}"
    if usable + timing < 0.8 * len(survey):
        yield f"{len(survey) - usable - timing} of the {len(survey)} picks are left out."


def _wild_picks(survey: Survey, velocities: Floats) -> Iterator[str]:
    median = np.median(velocities)
    wild = np.flatnonzero(survey.usable)[
        (velocities > _WILD_FACTOR * median) | (velocities < median / _WILD_FACTOR)
    ]
    if len(wild):
        listed = ", ".join(line_labels(survey, wild[:5])) + (" and more" if len(wild) > 5 else "")
        yield (
            f"The apparent velocity is over {_WILD_FACTOR} times above or below the median for {len(wild)} "
            f"of the picks (line {listed}). Look for mispicks, placeholders or wrong positions."
        )


def _reciprocity_concerns(survey: Survey, mismatches: Floats) -> Iterator[str]:
    if len(mismatches) == 0:
        return
    shown = partial(duration, unit=survey.time_unit)
    median, typical_time = float(np.median(mismatches)), float(np.median(survey.times[survey.usable]))
    # With honest errors the median mismatch is about one error, but that of a few pairs scatters widely.
    chance = 3 if len(mismatches) < _FEW_PAIRS else 1
    if (error := _median_error(survey)) and median > 2 * chance * error:
        yield (
            f"Reciprocal picks differ by a median {shown(median)}, "
            f"so the stated error of {shown(error)} is too small."
        )
    elif median > 0.03 * chance * typical_time:
        yield (
            f"Reciprocal picks differ by a median {shown(median)}, {median / typical_time:.0%} of a typical "
            "time. The sources may have trigger delays."
        )
    worst = float(mismatches.max())
    if worst > max(10 * median, 0.1 * typical_time):
        yield f"The worst reciprocal pair differs by {shown(worst)}, which suggests a mispick."


def _layout_concerns(survey: Survey, distances: Floats) -> Iterator[str]:
    if distances.max() > 50 * np.quantile(distances, 0.9):
        (line,) = line_labels(survey, np.flatnonzero(layout_rows(survey))[[distances.argmax()]])
        yield f"The pick on line {line} spans {distances.max():.4g} m, far more than the rest. Check it."
    heights = np.column_stack([survey.sources[:, -1], survey.receivers[:, -1]])[layout_rows(survey)]
    is_zero, others = (heights == 0).any(axis=1), heights[heights != 0]
    is_rare = "z" in survey.axes and 0 < is_zero.mean() < 0.25
    if is_rare and np.abs(others).min() > max(np.ptp(others), np.median(distances)):
        (line,) = line_labels(survey, np.flatnonzero(layout_rows(survey))[is_zero], 1)
        yield f"The pick on line {line} has a sensor at z = 0, far from the rest. Is its height missing?"
    frame = Frame.fit(survey)
    if frame.off_plane > 0.02 * frame.scale:
        yield f"The sensors are projected onto a plane, but lie up to {frame.off_plane:.3g} m off it."
