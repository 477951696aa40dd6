"""How well real picks that were left out of the fit are predicted: single ones, or a line's whole shots."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from measure import DATA, available, table

from ftt_dolfinx import Survey, invert, read_survey
from ftt_dolfinx.survey.units import SECONDS_IN


def error_on_unseen_shots(line: Survey, **options: Any) -> float:
    """In ms. The odd and the even shots are inverted apart, and each half predicts the other's picks.

    It is the mean absolute residual within the fitted half's extent, less each shot's median, since the delay
    of an unseen trigger cannot be known. Picks left out singly would reward fitting shared errors as ground.
    """
    line = line.select(line.usable)
    shots = np.unique(line.sources, axis=0, return_inverse=True)[1]
    west, east = np.sort([line.sources[:, 0], line.receivers[:, 0]], axis=0)
    residuals = []
    for is_fitted in (shots % 2 == 0, shots % 2 == 1):
        is_judged = ~is_fitted & (west >= west[is_fitted].min()) & (east <= east[is_fitted].max())
        unseen = line.select(is_judged)
        late = unseen.times - invert(line.select(is_fitted), **options).predict(unseen)
        by_shot = (late[shots[is_judged] == shot] for shot in np.unique(shots[is_judged]))
        residuals += (each - np.median(each) for each in by_shot)
    return 1e3 * float(np.abs(np.concatenate(residuals)).mean())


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
