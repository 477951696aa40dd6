"""How well real picks that were left out of the fit are predicted: single ones, or a line's whole shots."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import DATA, available, table

from ftt_dolfinx import Survey, invert, read_survey
from ftt_dolfinx.survey.units import SECONDS_IN


class Halves(NamedTuple):
    """What the odd and the even shots of a line say of each other, when each half is inverted alone.

    Attributes:
        error: in ms, the mean absolute residual of the other half's picks, less each shot's median.
        contours, deepest: for the depths to velocities and for the deepest boundary: the share of them that
            differ by no more than their ranges allow, and the median range over the depth.
    """

    error: float
    contours: tuple[float, float]
    deepest: tuple[float, float]


def halves_of(line: Survey, **options: Any) -> Halves:
    """Invert the odd and the even shots apart. Each predicts the other's picks within its own extent.

    The delay of an unseen trigger cannot be known. Picks left out singly would reward fitting shared errors.
    """
    line = line.select(line.usable)
    shots = np.unique(line.sources, axis=0, return_inverse=True)[1]
    west, east = np.sort([line.sources[:, 0], line.receivers[:, 0]], axis=0)
    residuals = []
    summaries = []
    for is_fitted in (shots % 2 == 0, shots % 2 == 1):
        is_judged = ~is_fitted & (west >= west[is_fitted].min()) & (east <= east[is_fitted].max())
        unseen = line.select(is_judged)
        contours = sorted({row["velocity"] for each in summaries for row in each["velocity_depths"]})
        result = invert(line.select(is_fitted), contours=contours, **options)
        summaries.append(result.summary)
        late = unseen.times - result.predict(unseen)
        by_shot = (late[shots[is_judged] == shot] for shot in np.unique(shots[is_judged]))
        residuals += (each - np.median(each) for each in by_shot)
    agreements = (_agreement(*(each[key] for each in summaries)) for key in ("velocity_depths", "depths"))
    return Halves(1e3 * float(np.abs(np.concatenate(residuals)).mean()), *agreements)


def _agreement(*halves: list[dict[str, Any]]) -> tuple[float, float]:
    """The share of two summaries' sampled rows with closed ranges that agree, and their median width."""
    first, second = (
        {
            (round(row["station"][0], 2), row.get("velocity")): (row["depth"], *row["depth_range"])
            for row in sorted((row for row in rows if row["sampled"]), key=lambda row: row["depth"])
            if row["depth_range"][1] is not None
        }
        for rows in halves
    )
    if not (common := sorted(first.keys() & second.keys())):
        return np.nan, np.nan
    depths, lows, highs = np.array([sorted((first[key], second[key])) for key in common]).T
    allowed = np.hypot(highs[0] - depths[0], depths[1] - lows[1])
    return float(np.mean(depths[1] - depths[0] <= allowed)), float(
        np.median((highs - lows) / depths.clip(1e-9))
    )


def _surveys() -> Iterator[tuple[str, Survey, Sequence[int]]]:
    """Each with the folds that are left out in turn. A fold is every fifth pick."""
    for name in ("arrenaes", "grimsel"):
        yield name, read_survey(DATA / "field" / name / "picks.csv"), (2,) if name == "grimsel" else range(5)
    yield "trunk, one ring", read_survey(DATA / "field" / "tree" / "ring2.csv"), range(5)
    yield "trunk in 3D", read_survey(DATA / "field" / "tree" / "picks3d.csv"), (2,)


def _held_out() -> Iterator[list[Any]]:
    for name, survey, folds in _surveys():
        errors = {}
        for fold in folds:
            held = np.arange(len(survey)) % 5 == fold
            result, unseen = invert(survey.select(~held)), survey.select(held)
            squares = (result.predict(unseen) - unseen.times) ** 2
            errors[fold] = np.sqrt(np.nanmean(squares)) / SECONDS_IN[survey.time_unit]
        scatter = f"{min(errors.values()):.3g} to {max(errors.values()):.3g}"
        yield [name, survey.time_unit, errors[2], np.mean(list(errors.values())), scatter]


def run(out: Path) -> None:
    if available(DATA / "field"):
        table(["survey", "unit", "held-out rms, third fold", "mean over folds", "their scatter"], _held_out())
