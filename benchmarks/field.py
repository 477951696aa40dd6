"""Real surveys other than lines: how well picks that were left out of the fit are predicted."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from measure import DATA, available, table

from ftt_dolfinx import Survey, invert, read_survey
from ftt_dolfinx.survey.units import SECONDS_IN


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
