"""A sonic log of a pile as its trade reads it: by pair of tubes, and by flaw."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.results.bodies import find_bodies
from ftt_dolfinx.results.labels import given_names, sensors_used
from ftt_dolfinx.results.pictures.picks import Log
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import length_decimals, span
from ftt_dolfinx.survey.geometry import distinct_rows, offsets
from ftt_dolfinx.survey.wells import find_tubes

_SLOWED = 0.4  # of the greatest loss of velocity: a pair with more crosses the flaw


def tubes_of(record: Record) -> dict[str, Floats]:
    """Each tube's sensors from the top down, in model coordinates. Tubes with no names get numbers."""
    sensors, names, frame = sensors_used(record), given_names(record.survey), record.model.frame
    wells = find_tubes(frame, frame.to_model(sensors))
    given = [{names.get(tuple(place)) for place in sensors[well].tolist()} for well in wells]
    labels = [own.pop() if len(own) == 1 else None for own in given]
    if None in labels or len(set(labels)) < len(labels):
        labels = [str(number) for number in range(1, len(wells) + 1)]
    tubes = {str(label): frame.to_model(sensors[well]) for label, well in zip(labels, wells, strict=True)}
    return dict(sorted(tubes.items()))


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
        yield Log((names[first], names[second]), heights[own], distances[own], *times)


def flaws_of(record: Record) -> list[dict[str, Any]] | None:
    """The summary's `flaws`: the slow bodies from the top down. None if this is no pile."""
    summary = record.summary
    if record.subject != "pile":
        return None
    logs, sound, flaws = list(logs_of(record)), summary["velocities"]["host"], []
    for number, body in enumerate(find_bodies(record.model), 1):
        if body.velocity >= sound:
            continue
        base, top = body.lower[-1], body.upper[-1]
        losses = {log.tubes: _greatest_loss(log, base, top) for log in logs}
        flaws.append(
            {
                "body": number,
                "top": float(top),
                "base": float(base),
                "velocity_loss": 1 - body.velocity / sound,
                "loss_by_pair": {"-".join(pair): loss for pair, loss in losses.items()},
                "tubes": _nearest(losses),
            }
        )
    return sorted(flaws, key=lambda flaw: -flaw["top"])


def _nearest(losses: dict[tuple[str, str], float]) -> list[str]:
    """The tubes that all the slowed pairs share, or else all of theirs. One pair gives both its tubes."""
    slowed = [set(pair) for pair, loss in losses.items() if loss >= _SLOWED * max(losses.values())]
    return sorted(set.intersection(*slowed) or set.union(*slowed))


def _greatest_loss(log: Log, base: float, top: float) -> float:
    """Of the apparent velocity between these elevations, against the pair's usual one."""
    velocities = log.distances / log.times
    within = velocities[(log.heights >= base) & (log.heights <= top)]
    return float(1 - within.min(initial=np.median(velocities)) / np.median(velocities))


def counts_depth(record: Record) -> bool:
    """Whether the log is read in depths, which it is if it starts from zero or from below it."""
    return bool(record.points[:, -1].max() <= 0) or record.survey.vertical == "depth"


def interval_in_words(record: Record, flaw: dict[str, Any]) -> str:
    digits = max(length_decimals(record.model.frame.scale), 1)
    if counts_depth(record):
        return f"depth {span(-flaw['top'], -flaw['base'], digits)} m"
    return f"elevation {span(flaw['top'], flaw['base'], digits)} m"


def tubes_in_words(flaw: dict[str, Any]) -> str:
    *others, last = flaw["tubes"]
    return f"tubes {', '.join(others)} and {last}" if others else f"tube {last}"
