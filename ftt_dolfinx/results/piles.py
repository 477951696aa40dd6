"""A sonic log of a pile as its trade reads it: by pair of tubes, and by flaw."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.ground.priors import LITTLE_TRUST
from ftt_dolfinx.results.bodies import find_bodies
from ftt_dolfinx.results.entries import Flaw, Rating, Unexplained, Zone
from ftt_dolfinx.results.pictures.picks import Log
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.tubes import is_in_depths, named_tubes, nearest_tubes
from ftt_dolfinx.results.user_units import velocity_of
from ftt_dolfinx.survey.geometry import distinct_rows, offsets

_BESIDE = 1.5  # steps of a log, within which a pick borders a flaw
_LATE = 0.03  # of a pair's usual time


def has_logs(record: Record) -> bool:
    """Whether a result lists flaws, if only none, and so has logs between tubes."""
    return record.summary.get("flaws") is not None


def tubes_of(record: Record) -> dict[str, Floats]:
    """Each tube's sensors from the top down, in model coordinates. Tubes with no names get numbers."""
    frame = record.model.frame
    sensors = distinct_rows(frame.to_model(record.sensors_used()))[0]
    return dict(sorted(named_tubes(record.survey, frame, sensors).items()))


def logs_of(record: Record) -> Iterator[Log]:
    survey, rows, tubes = record.survey, np.flatnonzero(np.isfinite(record.predicted)), tubes_of(record)
    ends = [record.model.frame.to_model(each[rows]) for each in (survey.sources, survey.receivers)]
    tube: Ints = np.repeat(np.arange(len(tubes)), list(map(len, tubes.values())))
    tree, names = KDTree(np.vstack(list(tubes.values()))), list(tubes)
    pairs, pair = distinct_rows(np.sort(np.transpose([tube[tree.query(end)[1]] for end in ends])) * 1.0)
    heights, distances = (ends[0] + ends[1])[:, -1] / 2, offsets(*ends)
    for number, (first, second) in enumerate(pairs.astype(int)):
        own = np.flatnonzero(pair == number)
        own = own[np.argsort(-heights[own], kind="stable")]
        times = survey.times[rows[own]], record.predicted[rows[own]]
        yield Log((names[first], names[second]), heights[own], distances[own], *times, rows[own])


def flaws_of(record: Record) -> list[Flaw]:
    """A pile's slow bodies from the top down, as the summary's `flaws`."""
    sound, logs = velocity_of(record.summary["materials"][0]), list(logs_of(record))
    flaws: list[Flaw] = [
        {
            "body": number,
            "velocity_loss": 1 - body.velocity / sound,
            **rating(logs, float(body.lower[-1]), float(body.upper[-1])),
        }
        for number, body in enumerate(find_bodies(record.model), 1)
        if body.velocity < sound
    ]
    return sorted(flaws, key=lambda flaw: -flaw["top"])


def rating(logs: list[Log], base: float, top: float) -> Rating:
    """How late each pair's picks are between these elevations, and the tubes that this points to."""
    increases = {
        log.tubes: float(_lateness(log)[(log.heights >= base) & (log.heights <= top)].max(initial=0))
        for log in logs
    }
    losses = {pair: increase / (1 + increase) for pair, increase in increases.items()}
    return {
        "top": top,
        "base": base,
        "time_increase": max(increases.values()),
        "time_increase_by_pair": {"-".join(pair): increase for pair, increase in increases.items()},
        "loss_by_pair": {"-".join(pair): loss for pair, loss in losses.items()},
        "tubes": nearest_tubes(losses),
    }


def rating_of_run(logs: list[Log], rows: Ints) -> Rating:
    """The `rating` over the depths of these rows of the survey, and of the late picks that follow on."""
    heights = []
    for log in logs:
        is_given = np.isin(log.rows, rows)
        run = ndimage.label(is_given | (_lateness(log) > _LATE))[0]
        heights += log.heights[np.isin(run, run[is_given])].tolist()
    return rating(logs, min(heights), max(heights))


def _lateness(log: Log) -> Floats:
    """Each pick's increase of time, as a share of what it would take at the pair's median velocity."""
    velocities = log.distances / log.times
    return np.median(velocities) / velocities - 1


def late_runs(record: Record) -> list[Unexplained]:
    """The groups of the summary's `unexplained` that are late picks in a pile, each with its `rating`."""
    return [group for group in record.summary.get("unexplained", ()) if "tubes" in group]


def with_late_runs(record: Record) -> list[Flaw]:
    """The summary's `flaws` and its `late_runs`, from the top down. A run has its worst pair's loss."""
    runs: list[Flaw] = [
        {"body": None, "velocity_loss": max(run["loss_by_pair"].values()), **_rating_in(run)}
        for run in late_runs(record)
    ]
    outlined = [flaw for flaw in record.summary["flaws"] or () if flaw["body"]]
    return sorted([*outlined, *runs], key=lambda flaw: -flaw["top"])


def _rating_in(run: Unexplained) -> Rating:
    return cast(Rating, {key: value for key, value in run.items() if key in Rating.__annotations__})


def is_of_flaw(record: Record) -> Bools:
    """Whether each of the survey's picks belongs to a flaw, be that outlined, lost or only late.

    In each pair that the flaw harms, these are the picks at its depth, the late ones that follow on from
    those, and the next to each side, over which the model blurs it.
    """
    summary, is_own = record.summary, np.zeros(len(record.survey), bool)
    if not has_logs(record):
        return is_own
    zones: list[Zone] = [*(summary.get("flaws") or ()), *summary.get("lost_signal", ()), *late_runs(record)]
    for log in logs_of(record) if zones else ():
        levels, level = np.unique(log.heights.round(3), return_inverse=True)
        is_late = np.bincount(level, _lateness(log) > _LATE) > 0
        run = ndimage.label(is_late)[0]
        reach = _BESIDE * np.median(np.diff(levels)) if len(levels) > 1 else 0.0
        for zone in zones:
            is_near = (levels > zone["base"] - reach) & (levels < zone["top"] + reach)
            is_harmed = is_late & np.isin(run, run[is_near])
            if is_harmed.any():
                is_own[log.rows] |= (is_near | ndimage.binary_dilation(is_harmed))[level]
    return is_own


def is_mispick(record: Record) -> Bools:
    """Whether each of the survey's picks was given little weight, and belongs to no flaw."""
    return np.isfinite(record.predicted) & (record.trust < LITTLE_TRUST) & ~is_of_flaw(record)


def counts_depth(record: Record) -> bool:
    return is_in_depths(record.survey)
