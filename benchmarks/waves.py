"""Sizes and depths from picks of elastic waves, which an outside solver draws."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import family_of, graded
from grading import read_scores, summary_of
from measure import DATA, available, command, table
from ranges import checks

_SOLVER = DATA.parent / "tools" / "waves.py"
_FIRST_SEED, _SEEDS = 36001, 4


def _rows(cases: Path, results: Path, *options: str) -> Iterator[list[Any]]:
    graded(cases, results, *options)
    scores = read_scores(results)
    for family in dict.fromkeys(family_of(each["case"]) for each in scores):
        own = [each for each in scores if family_of(each["case"]) == family]
        found = [check for each in own for check in checks(cases / each["case"], results / each["case"])]
        held = [abs(check.miss) <= 1 for check in found if check.kind == "size"]
        grade, *depths = (
            np.mean([float(each[key] or "nan") for each in own])
            for key in ("grade", "depth_error", "depth_in_range")
        )
        blurred = sum(bool(summary_of(results / each["case"])["blur"]) for each in own)
        yield [family, grade, f"{sum(held)} of {len(held)}", *depths, blurred]


def run(out: Path) -> None:
    if not available("eikonalfm", _SOLVER.parent):
        return
    if not (cases := out / "waves-cases").exists():
        command(sys.executable, _SOLVER, cases, _FIRST_SEED, _SEEDS)
    header = ["grade", "size in its range", "depth error", "depth in its range", "given a blur"]
    table(["no options", *header], _rows(cases, out / "waves-auto"))
    table(["the true frequency", *header], _rows(cases, out / "waves-given", "--frequency", "{frequency}Hz"))
