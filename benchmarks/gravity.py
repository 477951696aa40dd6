"""What gravity adds: a fast body's base, what fills a cavity, and no harm from readings of mere noise."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import FIRST_SEED, SEEDS, drawn, graded
from grading import summary_of
from measure import available, table

_READINGS = ("--gravity", "{case}/gravity.csv")
_FILLED = 10


def _with_noise_alone(cases: Path, copy: Path) -> Path:
    shutil.copytree(cases, copy, dirs_exist_ok=True)
    for seed, path in enumerate(sorted(copy.glob("*/gravity.csv"))):
        header, rows = path.read_text().splitlines()[0], np.loadtxt(path, delimiter=",", skiprows=1)
        rows[:, 2] = np.random.default_rng(seed).normal(0, rows[:, 3])
        np.savetxt(path, rows, "%.3f", ",", header=header, comments="")
    return copy


def _grades(out: Path) -> Iterator[list[Any]]:
    for family, options in (("dome", (*_READINGS, "--density-contrast", "{density}")), ("filled", _READINGS)):
        cases = out / f"{family}-cases"
        runs = {
            "joint": (cases, options),
            "alone": (cases, ()),
            "noise": (_with_noise_alone(cases, out / f"{family}-noise-cases"), _READINGS),
        }
        grades = [
            list(graded(each, out / f"{family}-{name}", *more).values())
            for name, (each, more) in runs.items()
        ]
        yield [family, *np.mean(grades, axis=1), float(np.max(np.subtract(grades[1], grades[2])))]


def _contrasts(cases: list[Path], results: Path) -> Iterator[list[Any]]:
    for case in cases:
        body = summary_of(results / case.name)["bodies"][0]
        within = "{:.0f} to {:.0f}".format(*body["density_contrast_range"])
        yield [case.name, float(np.load(case / "truth.npz")["density"]), body["density_contrast"], within]


def run(out: Path) -> None:
    if not available("eikonalfm"):
        return
    drawn(out / "dome-cases", FIRST_SEED, SEEDS, "dome")
    filled = drawn(out / "filled-cases", FIRST_SEED, _FILLED, "filled")
    table(["family", "with gravity", "without", "with noise alone", "greatest loss by noise"], _grades(out))
    table(["survey", "true contrast", "found", "range"], _contrasts(filled, out / "filled-joint"))
