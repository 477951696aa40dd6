"""The paper's kind of ground, with and without the phase field; and how steady the search is."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
from ground import FIRST_SEED, SEEDS, TOOLS, WITHOUT_PHASE_FIELD, by_family, drawn, graded
from measure import DATA, available, table

from ftt_dolfinx import read_survey

_JITTER, _RUNS, _GOOD = 1e-5, 20, 0.85


def _jittered(case: Path, folder: Path) -> Path:
    """Copies of a survey, each with its times changed at random by far less than their errors."""
    survey = read_survey(case / "picks.csv")
    for seed in range(FIRST_SEED, FIRST_SEED + _RUNS):
        (copy := folder / f"{case.name}-{seed}").mkdir(parents=True, exist_ok=True)
        shutil.copyfile(case / "truth.npz", copy / "truth.npz")
        factors = 1 + _JITTER * np.random.default_rng(seed).standard_normal(len(survey))
        replace(survey, times=survey.times * factors).save(copy / "picks.csv")
    return folder


def run(out: Path) -> None:
    if not available(TOOLS, "eikonalfm"):
        return
    drawn(out / "intricate-cases", FIRST_SEED, SEEDS, tool="intricate.py")
    drawn(out / "given-cases", FIRST_SEED, SEEDS, "marbled", tool="intricate.py")
    for name, options in (
        ("intricate", ()),
        ("given", ("--velocities", "{velocities[0]}", "{velocities[1]}")),
    ):
        ours = graded(out / f"{name}-cases", out / name, *options)
        without = graded(
            out / f"{name}-cases", out / f"{name}-without", *options, program=WITHOUT_PHASE_FIELD
        )
        table([name, "mean grade", "least", "without the phase field"], by_family(ours, without))
    table(["outside model", "grade"], graded(DATA / "outside", out / "outside").items())
    copies = _jittered(DATA / "outside" / "four-materials", out / "jittered-cases")
    grades = np.array(list(graded(copies, out / "jittered").values()))
    table(["jittered runs", f"at {_GOOD} or more", "least"], [[_RUNS, (grades >= _GOOD).sum(), grades.min()]])
