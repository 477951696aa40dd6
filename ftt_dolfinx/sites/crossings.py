"""What the lines say of the ground where they cross, apart and together."""

from collections.abc import Iterator, Sequence

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.results.layers import rock_top
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures, speed
from ftt_dolfinx.sites.preparing import Job
from ftt_dolfinx.sites.priors import COMPARED_DEPTHS, ELEVATION_ERROR
from ftt_dolfinx.sites.record import CrossingEntry
from ftt_dolfinx.sites.tying import Ties

_ROWS = 400


def crossing_entries(job: Job, ties: Ties, records: Sequence[Record]) -> Iterator[CrossingEntry]:
    """The summary's `crossings`. They compare the top of the rock, or else the depth to one velocity."""
    for number, crossing in enumerate(job.crossings):
        pair = [records[line] for line in crossing.lines]
        alone = [ties.lines[line] for line in crossing.lines]
        velocity = None
        if all(each.horizons for each in alone):
            slots = ties.indices_at(number)
            apart = [np.exp(own.values[at[own.horizons - 1]]) for own, at in zip(alone, slots, strict=True)]
        else:
            soundings = [
                own.soundings[[0, 1 + n]] for own, n in zip(alone, ties.numbers_at(number), strict=True)
            ]
            velocity = _compared_velocity(pair, soundings, job.lines[0].spread)
            apart = [_depth_to(velocity, *each) for each in soundings]
        together = np.array([_final(*each, velocity) for each in zip(pair, crossing.points, strict=True)])
        ground = [float(point[-1]) for point in crossing.points]
        slope = max(job.traces[line].rise_near(crossing.place) for line in crossing.lines)
        is_untied = number not in ties.tied
        misties = ["depth"] * is_untied + ["elevation"] * bool(np.ptp(ground) > ELEVATION_ERROR + slope)
        depth, *ends = _known(together.mean(axis=0) + (np.nan if is_untied else 0))
        yield {
            "lines": [job.names[line] for line in crossing.lines],
            "place": crossing.place.tolist(),
            "ground": ground,
            "velocity": velocity,
            "depths_apart": _known(apart),
            "depths_together": _known(together[:, 0]),
            "depth": depth,
            "depth_range": ends if ends[0] is not None else None,
            "mistie": " and ".join(misties) or None,
        }


def mistie_warnings(crossing: CrossingEntry) -> Iterator[str]:
    first, second = crossing["lines"]
    where = f"A mis-tie where {first} crosses {second}, at {place_on_map(crossing['place'])} m:"
    if "elevation" in (crossing["mistie"] or ""):
        low, high = crossing["ground"]
        yield (
            f"{where} the ground is at {low:z.1f} m on one and at {high:z.1f} m on the "
            f"other, {abs(high - low):.1f} m "
            "apart. Check their elevations and their places. Depths hold, but elevations of the rock do not."
        )
    if "depth" in (crossing["mistie"] or ""):
        what = speed(crossing["velocity"], 2) if crossing["velocity"] else "the deepest layer"
        depths = " and ".join(
            f"{figures(each, 2)} m" if each else "not known" for each in crossing["depths_apart"]
        )
        yield (
            f"{where} they disagree about the ground by more than their errors "
            "allow, and were not tied there. "
            f"Their depths to {what} are {depths}. Check their places and picks, or "
            "suspect a steep feature there."
        )


def place_on_map(place: Sequence[float]) -> str:
    return ", ".join(f"{each:z.1f}" for each in place)


def _compared_velocity(pair: Sequence[Record], soundings: Sequence[Floats], spread: float) -> float:
    """The velocity that marks the rock, or else one that both lines reach well within their rays."""
    if markers := [marker["velocity"] for each in pair if (marker := each.summary.get("rock_velocity"))]:
        return float(np.mean(markers))
    reached = min(np.interp(COMPARED_DEPTHS[-1] * spread, *each) for each in soundings)
    return float(f"{reached:.2g}")


def _depth_to(velocity: float, depths: Floats, velocities: Floats) -> float:
    return float(np.interp(velocity, np.maximum.accumulate(velocities), depths, right=np.nan))


def _final(record: Record, point: Floats, velocity: float | None) -> Floats:
    """A section's depth under a point of the survey, and the ends of its range. What is not known is NaN."""
    frame = record.model.frame
    if (rows := rock_top(record)) and (not velocity or record.summary.get("rock_velocity")):
        along = frame.to_model([*(row["station"] for row in rows), point.tolist()])[:, 0]
        table = np.array([[row["depth"], *row["depth_range"]] for row in rows], float)
        return np.array([np.interp(along[-1], along[:-1], each) for each in table.T])
    if not velocity:
        return np.full(3, np.nan)
    across, top = frame.snapped(point)
    step = (top - record.model.mesh.points[:, 1].min()) / _ROWS
    column = Grid((across, top - _ROWS * step), (step, step), (1, _ROWS + 1))
    (slowness,), location = record.model.on_grid(column, record.model.slowness[None], halo=1.0)
    depths = frame.scale * step * np.arange(_ROWS + 1)[location.active[::-1]]
    return np.array([_depth_to(velocity, depths, 1 / slowness[location.active][::-1]), np.nan, np.nan])


def _known(values: Sequence[float] | Floats) -> list[float | None]:
    return [float(each) if np.isfinite(each) else None for each in values]
