"""Surveys as crews make them: shared errors, slips, and sonic logs of piles."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ground import (
    RANGE_HEADER,
    SEEDS,
    TOOLS,
    by_family,
    drawn,
    family_of,
    graded,
    range_rows,
    summary_of,
    warning_rows,
)
from measure import available, table

_FIRST_SEED, _MORE_SEEDS = 91001, 10
_SLIPPED = ("miswired", "misfired")
# By folder: the tool, the number of seeds and the families.
_SETS = {
    "bodies": ("field.py", SEEDS, ("tapped", "patchy")),
    "empty": ("field.py", _MORE_SEEDS, ("barren",)),
    "slips": ("field.py", _MORE_SEEDS, _SLIPPED),
    "flawed": ("solid.py", SEEDS, ("shaft",)),
    "sound": ("solid.py", _MORE_SEEDS, ("intact",)),
    "holes": ("solid.py", 3, ("holes",)),
}


def _rows(ours: dict[str, float], results: Path) -> Iterator[list[Any]]:
    with (results / "grades.csv").open() as file:
        judged = list(csv.DictReader(file))
    for family, *grades in by_family(ours):
        own = [row for row in judged if family_of(row["case"]) == family]
        faults = "named" if family in _SLIPPED else "faults"
        counts = (sum(float(row[key] or 0) > 0 for row in own) for key in (faults, "warnings"))
        yield [family, len(own), *grades, *counts, np.mean([float(row["seconds"] or "nan") for row in own])]


def run(out: Path) -> None:
    if not available(TOOLS, "eikonalfm"):
        return
    rows, unslipped, silent, in_the_plane = [], {}, [], []
    for name, (tool, count, families) in _SETS.items():
        cases = drawn(folder := out / f"crews-{name}-cases", _FIRST_SEED, count, *families, tool=tool)
        ours = graded(folder, results := out / f"crews-{name}")
        rows += _rows(ours, results)
        for case in cases:
            summary, truth = summary_of(results / case.name), np.load(case / "truth.npz")
            silent += [case.name] * bool(
                truth["material"].any() and not summary["bodies"] + summary["warnings"]
            )
        if name != "slips":
            unslipped |= {f"crews-{name}/{case}": grade for case, grade in ours.items()}
        if tool == "field.py":
            in_the_plane += [(case, results / case.name) for case in cases]
    table(
        ["family", "surveys", "mean grade", "least", "with a fault named", "with a warning", "solve (s)"],
        rows,
    )
    table(["grade, with no slip", "surveys", "with a warning"], warning_rows(unslipped, out))
    table(["bodies missed with no warning", "surveys"], [[len(silent), " ".join(silent)]])
    table(RANGE_HEADER, range_rows(in_the_plane))
