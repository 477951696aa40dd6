"""The paper's kind of ground, with and without the phase field; and how steady the search is."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from batch import FIRST_SEED, SEEDS, WITHOUT_PHASE_FIELD, by_family, drawn, graded
from grading import summary_of
from measure import DATA, available, table
from surveys.families import INTRICATE

from ftt_dolfinx import read_survey

_JITTER, _RUNS, _GOOD = 1e-5, 20, 0.85
_GIVEN = "--velocities", "{velocities[0]}", "{velocities[1]}"
_SIGMAS = (0.1, 1, 10, 100, 1000)


def _jittered(case: Path, folder: Path) -> Path:
    """Copies of a survey, each with its times changed at random by far less than their errors."""
    survey = read_survey(case / "picks.csv")
    for seed in range(FIRST_SEED, FIRST_SEED + _RUNS):
        (copy := folder / f"{case.name}-{seed}").mkdir(parents=True, exist_ok=True)
        shutil.copyfile(case / "truth.npz", copy / "truth.npz")
        factors = 1 + _JITTER * np.random.default_rng(seed).standard_normal(len(survey))
        replace(survey, times=survey.times * factors).save(copy / "picks.csv")
    return folder


def _papers_method(cases: Path, out: Path) -> None:
    def run_with(name: str, *options: str) -> list[Any]:
        grades = graded(cases, results := out / f"paper-{name}", "--method", "paper", *_GIVEN, *options)
        summaries = [summary_of(results / case) for case in grades]
        means = (np.mean([summary[key] for summary in summaries]) for key in ("chi2", "interface_size"))
        return [name, np.mean(list(grades.values())), *means]

    rows = [run_with("auto"), *(run_with(str(sigma), "--sigma", str(sigma)) for sigma in _SIGMAS)]
    table(["sigma of --method paper", "mean grade", "mean chi2", "mean length of boundary (m)"], rows)


def _simulated(out: Path) -> None:
    drawn(out / "intricate-cases", FIRST_SEED, SEEDS, *INTRICATE)
    drawn(out / "given-cases", FIRST_SEED, SEEDS, "marbled")
    for name, options in (("intricate", ()), ("given", _GIVEN)):
        ours = graded(out / f"{name}-cases", out / name, *options)
        without = graded(
            out / f"{name}-cases", out / f"{name}-without", *options, program=WITHOUT_PHASE_FIELD
        )
        table([name, "mean grade", "least", "without the phase field"], by_family(ours, without))
    _papers_method(out / "given-cases", out)


def _by_others(out: Path) -> None:
    table(["outside model", "grade"], graded(DATA / "outside", out / "outside").items())
    copies = _jittered(DATA / "outside" / "four-materials", out / "jittered-cases")
    grades = np.array(list(graded(copies, out / "jittered").values()))
    table(["jittered runs", f"at {_GOOD} or more", "least"], [[_RUNS, (grades >= _GOOD).sum(), grades.min()]])


def run(out: Path) -> None:
    if available("eikonalfm"):
        _simulated(out)
    if available(DATA / "outside"):
        _by_others(out)
