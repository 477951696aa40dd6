"""From true times to picks: independent errors that are stated, or a crew's errors and slips."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from .fields import Array
from .forward import first_arrivals
from .model import Plan, Record


def with_stated_errors(rng: Generator, plan: Plan) -> Record:
    sources, receivers, times = first_arrivals(plan.ground, plan.layout)
    errors = np.hypot(plan.noise.floor, plan.noise.share * times)
    of_sources, of_receivers = rng.standard_normal((len(sources), 1)), rng.standard_normal(len(receivers))
    picks = times + plan.noise.statics * (of_sources + of_receivers)
    picks += errors * rng.standard_normal(times.shape)
    return Record(sources, receivers, plan.layout.is_ring, picks, (times > 0) & (picks > 0), errors)


def crew_picks(rng: Generator, times: Array, share: float, median: float) -> Array:
    """Errors like those of real lines, which scatter by a share of the median time."""
    correlation = rng.uniform(0.2, 0.6)
    errors = rng.standard_normal(times.shape)
    shots, channels = times.shape
    for channel in range(1, channels):  # each pick follows its neighbour
        own = np.sqrt(1 - correlation**2) * errors[:, channel]
        errors[:, channel] = correlation * errors[:, channel - 1] + own
    errors *= 0.7 + 0.3 * times / median
    trigger_delays = rng.uniform(0.3, 1.2) * rng.standard_normal((shots, 1))
    errors += trigger_delays + 0.3 * rng.standard_normal(channels)
    is_later_wave = rng.random(times.shape) < 0.01
    errors += is_later_wave * rng.uniform(3, 10, times.shape)
    scatter = share * median
    sample_interval = scatter / 3
    return np.round((times + scatter * errors) / sample_interval) * sample_interval


def by_crew(rng: Generator, plan: Plan) -> tuple[Record, Array]:
    """The survey, and the places of any sensors at fault."""
    layout = plan.layout
    sources, receivers, times = first_arrivals(plan.ground, layout)
    offset, rise = np.moveaxis(np.abs(sources[:, None] - receivers), -1, 0)
    recorded = (times > 0) & (offset <= layout.longest_offset)
    picks = crew_picks(rng, times, plan.noise.share, np.median(times[recorded]))
    kept = recorded & (rise <= layout.steepest_slope * (offset + 1e-6))
    spacing = np.median(np.linalg.norm(np.diff(receivers, axis=0), axis=1))
    noted = receivers + layout.misplacement * spacing * rng.standard_normal(receivers.shape)
    record = Record(noted if layout.is_ring else sources, noted, layout.is_ring, picks, kept)
    record, faulty = plan.slip(rng, record) if plan.slip else (record, np.empty((0, 2)))
    return replace(record, kept=kept & (record.times > 0)), faulty


def wrong_channel(rng: Generator, record: Record) -> tuple[Record, Array]:
    """Two neighbouring channels are swapped, or one sensor is noted part of the way to the next."""
    noted = record.receivers.copy()
    first = rng.integers(2, len(noted) - 3)
    if rng.random() < 0.6:
        faulty = [first, first + 1]
        noted[faulty] = noted[faulty[::-1]]
    else:
        faulty = [first]
        noted[first] += rng.uniform(0.35, 0.6) * (noted[first + 1] - noted[first])
    return replace(record, sources=noted if record.is_ring else record.sources, receivers=noted), noted[
        faulty
    ]


def wrong_shot(rng: Generator, record: Record) -> tuple[Record, Array]:
    """One shot has its channels in reverse, or the picks of a shot half the line away."""
    times, shots = record.times.copy(), len(record.sources)
    shot = rng.integers(1, shots // 3 + 1)
    times[shot] = record.times[shot, ::-1] if rng.random() < 0.5 else record.times[shot + shots // 2]
    return replace(record, times=times), record.sources[[shot]]
